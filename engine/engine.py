"""The Engine, which joins the settings, the networks and a tree. Front ends touch nothing else."""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kosumi.engine import memory, timing
from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.game import Game
from kosumi.engine.go.points import Mask, only
from kosumi.engine.network.evaluator import Evaluator, Inputs, Outputs
from kosumi.engine.network.runtime import Network
from kosumi.engine.network.team import team
from kosumi.engine.params import Params
from kosumi.engine.play import count, levels
from kosumi.engine.play.advantage import AutomaticAdvantage, fixed_advantage
from kosumi.engine.play.endgame import Ending
from kosumi.engine.play.ladders import without_futile_runs
from kosumi.engine.play.mirror import MirrorBreaker
from kosumi.engine.play.passing import pass_or_play
from kosumi.engine.play.resignation import HopelessTurns, is_hopeless
from kosumi.engine.search.avoid_moves import AvoidUntil, not_avoided
from kosumi.engine.search.go_search import GoSearch
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.result import (
    BRIEF,
    Detail,
    SearchResult,
    sample,
    selection_values,
    temperature_at,
)
from kosumi.engine.search.search import check_fit, check_profile, megabytes_for, searches_served
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.native.search.statistics import MoveInfo
from kosumi.native.search.tree import MAX_VISITS

SMALL_CACHE = 1.0  # megabytes, for a network that makes few evaluations for each move
MEGABYTES_PER_PLY = 1 / 1024  # of a game, in the two copies that a search holds
FIRST_PLIES = 2  # By then either side has had a turn, after any handicap.
PASS_PRIOR = 0.01  # With it, even a network that never thinks of passing has the pass weighed.

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Decision:
    result: SearchResult  # of the one search that was made, with the move chosen first
    resigns: bool

    @property
    def chosen(self) -> MoveInfo:
        return self.result.moves[0]


class Engine:
    """It keeps the tree of its last search. Use it from one thread at a time."""

    def __init__(
        self,
        params: Params,
        network: Network | None,
        *,
        level_network: Network | None = None,
        human: Network | None = None,
        megabytes: float = 256,
        board_sizes: int = 1,
        seed: int | None = None,
    ) -> None:
        """A `level_network` chooses the moves, and `network` does all else.

        `human` imitates people. `megabytes` is for trees and the cache. Sessions stay open for so
        many `board_sizes`.
        """
        check_fit(network, params)
        self.network, self._params, self._seed = network, params, seed
        self.tree_megabytes = (1 - memory.CACHE_SHARE) * megabytes

        def evaluator(network: Network | None, megabytes: float) -> Evaluator | None:
            return Evaluator(network, megabytes, sizes_kept=board_sizes) if network else None

        self._evaluator = evaluator(network, memory.CACHE_SHARE * megabytes)
        suits_search = params.kind in searches_served(level_network)
        self._level_evaluator = evaluator(level_network if suits_search else None, SMALL_CACHE)
        # The main network may be of human style itself, and then no second one is needed.
        is_human = network and network.is_human_style
        self.human_evaluator = evaluator(human, SMALL_CACHE) or (
            self._evaluator if is_human else None
        )
        self._advantage, self._mirror = AutomaticAdvantage(), MirrorBreaker()
        self._hopeless_turns, self._last_plies = HopelessTurns(), 0
        self.last_search: GoSearch | None = None
        self.reset()

    @property
    def params(self) -> Params:
        """Setting them raises KosumiError, and changes nothing, if they do not fit."""
        return self._params

    @params.setter
    def params(self, params: Params) -> None:
        check_fit(self.network, params)
        check_profile(self.network, params)
        megabytes = memory.left(self.tree_megabytes, self.network, self._params, params)
        if megabytes != self.tree_megabytes:  # The tree and the batches change their sizes.
            self.last_search = None
            for evaluator in self._evaluators():
                evaluator.free_batches()
        self._params, self.tree_megabytes = params, megabytes

    @property
    def playing_network(self) -> Network | None:
        """The network that chooses moves."""
        return self._level_evaluator.network if self._level_evaluator else self.network

    def clear_cache(self) -> None:
        """Forget the tree and every evaluation."""
        self.last_search = None
        for evaluator in self._evaluators():
            evaluator.clear_cache()

    def reset(self) -> None:
        """Start afresh, so that with a seed what follows owes nothing to earlier searches."""
        self.clear_cache()
        self.random = np.random.default_rng(self._seed)

    def choose_move(
        self,
        game: Game,
        colour: Colour,
        limits: Limits,
        avoid_until: AvoidUntil | None = None,
        *,
        cleans_up: bool = False,
    ) -> Decision:
        """Choose a move, or resign. If it `cleans_up`, it captures dead stones before it passes."""
        with team.allowed(self.params.threads):
            return self._decide(game, colour, limits, avoid_until, cleans_up)

    def _decide(
        self,
        game: Game,
        colour: Colour,
        limits: Limits,
        avoid_until: AvoidUntil | None,
        cleans_up: bool,
    ) -> Decision:
        params, start, position = self.params, timing.now(), game.position_for(colour)
        deadline = start + limits.seconds
        if cleans_up:
            position.rules = replace(position.rules, agreed_dead=False)
        if position.plies <= FIRST_PLIES < self._last_plies:
            self.clear_cache()  # Cached evaluations would lead a new game down the old one.
        self._last_plies = position.plies
        limits = replace(limits, visits=min(limits.visits, params.move_visits or MAX_VISITS))
        search = self._search_for_move(game, colour, position, limits, avoid_until)
        search.evaluate_root(limits)

        # 1. Mask the moves.
        ending = Ending(position, search.evaluator, deadline)
        mirror_move = None
        if params.anti_mirror and params.genmove_anti_mirror:
            mirror_move = self._mirror.move(game, colour, avoid_until, ending.halfway())
        if mirror_move is None:
            allowed = not_avoided(ending.sensible_moves(), position, avoid_until)
            points = ending.worthwhile_points(allowed)
            allowed = without_futile_runs(allowed, position, params.ladder_stones)
        else:
            allowed = only(mirror_move, position)
            points = np.zeros_like(allowed)
        # The human-style network is slow, so it goes before the search uses up the time.
        may_imitate = (
            self.human_evaluator and params.profile and params.human_share and points.any()
        )
        human_policy = self.evaluate_human(position)["policy"] if may_imitate else None

        # 2. Search once.
        search.allow(allowed, PASS_PRIOR)
        search.run(limits, start)

        # 3. Draw a move: the search's own, or at a low level one from the policy.
        def best_of(moves: Mask) -> MoveInfo:
            infos = search.visited(moves, deadline + limits.extra_seconds)
            return infos[self._draw(selection_values(infos), position) if infos[0].visits else 0]

        drawn = levels.draw(position, params, search.policy, allowed, points & allowed, self.random)
        best = best_of(allowed if drawn is None else only(drawn, position))

        # 4. Decide on passing. Unless it passes, a rank plays a person's move.
        best = pass_or_play(ending, allowed, best, best_of)
        move, passes = best.move, best.move == position.pass_move
        if human_policy is not None and not passes and self.random.random() < params.human_share:
            move = self._draw((human_policy.astype(float) + 1e-30) * points, position)

        # 5. Decide on resigning, by the values of the search's choice.
        self._advantage.note(game, colour, best.win, params)
        result = search.result(chosen=move)
        is_lost = partial(is_hopeless, game, colour, params, has_score=result.has_score)
        turns = self._hopeless_turns.count(game, colour, is_lost(best))
        resigns = params.resign and turns >= params.resign_turns
        resigns = resigns and not (passes or cleans_up or mirror_move is not None)
        resigns = resigns and not ending.may_have_misread(best.score)
        if resigns and params.resign_visits:
            # A level reads too little to judge a game, so the same search goes on.
            search.run(replace(limits, visits=params.resign_visits, playouts=MAX_VISITS), start)
            result = search.result(chosen=move)
            has_read = result.root.visits > params.resign_visits // 4
            resigns = has_read and is_lost(search.visited(allowed)[0])

        decision = Decision(result, resigns)
        _log_move(decision, search, timing.now() - start)
        return decision

    def ponder(self, game: Game, limits: Limits) -> None:
        """Search on the opponent's turn, in a tree that the next move can keep."""
        if self.params.move_visits is None:  # A level keeps no tree.
            colour = game.position.to_move.opponent
            self._search_for_move(game, colour, game.position, limits, None).run(limits)

    def search(
        self,
        position: Position,
        limits: Limits,
        avoid_until: AvoidUntil | None = None,
        params: Params | None = None,
        detail: Detail = BRIEF,
    ) -> SearchResult:
        """Analyse at full strength, whatever the level. `params` are for this search alone."""
        params = params or self.params
        evaluator = self._with_inputs(self._evaluator_for(position), position, params)
        self._next_search(position, params, limits, evaluator, avoid_until).run(limits)
        return self.result(detail)

    def result(self, detail: Detail = BRIEF, chosen: int | None = None) -> SearchResult:
        """Take a snapshot of the last search. `Limits.report` may ask while it runs."""
        assert self.last_search
        return self.last_search.result(detail, chosen)

    def new_search(
        self,
        position: Position,
        params: Params,
        limits: Limits,
        megabytes: float,
        avoid_until: AvoidUntil | None = None,
    ) -> GoSearch:
        """Make an analysis with a tree of its own, for a caller that runs several by turns."""
        evaluator = self._with_inputs(self._evaluator_for(position), position, params)
        return GoSearch(position, params, limits, evaluator, self.random, megabytes, avoid_until)

    def megabytes_needed(self, position: Position, visits: int, most: float) -> float:
        """Give the memory that such a search takes: enough for all its visits, or the `most`."""
        channels = self.network.metadata.state_channels if self.network else 0
        tree = megabytes_for(visits, position.pass_move + 1, channels * position.pass_move)
        return min(tree, max(most, megabytes_for(0, position.pass_move + 1)))

    def leaf_cores(self, position: Position) -> int:
        """Say how many cores can share the evaluation of one such position."""
        return self.network.cores_for(position.pass_move) if self.network else 1

    def mirror_move(
        self, game: Game, avoid_until: AvoidUntil | None, deadline: float
    ) -> int | None:
        """Find the move that breaks mirror Go, if the side to move is being copied."""
        return self._mirror.move(game, game.position.to_move, avoid_until, deadline)

    def evaluate(self, position: Position, symmetry: int = 0) -> Outputs:
        """Give the network's outputs, with no search."""
        evaluator = self._with_inputs(self._evaluator_for(position), position, self.params)
        if evaluator is None:
            raise KosumiError("this search uses no network")
        with team.allowed(self.params.threads):
            return evaluator.evaluate(position, symmetry)

    def evaluate_human(
        self, position: Position, symmetry: int | None = None, params: Params | None = None
    ) -> Outputs:
        """Give the human-style network's outputs, for the profile in the settings."""
        params = params or self.params
        if (human := self._with_inputs(self.human_evaluator, position, params)) is None:
            raise KosumiError("there is no human-style network; start with -human-model")
        if not params.profile:
            raise KosumiError("the human-style network needs a profile; set humanSLProfile")
        with team.allowed(self.params.threads):
            return human.evaluate(position, symmetry)

    def count(self, position: Position, seconds: float = math.inf) -> count.Count:
        """Count the game as it stands."""
        with team.allowed(self.params.threads):
            return count.count(position, self._counting_evaluator(position), timing.now() + seconds)

    def expected_score(self, position: Position, seconds: float = math.inf) -> float:
        """Give Black's margin: counted after two passes, and until then the one expected."""
        with team.allowed(self.params.threads):
            evaluator = self._counting_evaluator(position)
            return count.expected_score(position, evaluator, timing.now() + seconds)

    def _evaluators(self) -> list[Evaluator]:
        return [
            each for each in (self._evaluator, self._level_evaluator, self.human_evaluator) if each
        ]

    def _counting_evaluator(self, position: Position) -> Evaluator | None:
        """Dead stones are judged as if the two sides were equal."""
        evaluator = self._evaluator_for(position)
        return evaluator and evaluator.with_inputs(Inputs(profile=self.params.profile))

    def _evaluator_for(self, position: Position) -> Evaluator | None:
        """A level's network stands in on a board that the main one cannot play."""
        is_refused = self.network and not self.network.accepts(position.width, position.height)
        return (self._level_evaluator if is_refused else None) or self._evaluator

    def _with_inputs(
        self,
        evaluator: Evaluator | None,
        position: Position,
        params: Params,
        advantage: float | None = None,
    ) -> Evaluator | None:
        """Tell an evaluator Black's `advantage`, by default the fixed one, and the other inputs."""
        advantage = fixed_advantage(params, position.to_move) if advantage is None else advantage
        first_ply = position.plies * params.ignore_history
        return evaluator and evaluator.with_inputs(Inputs(advantage, params.profile, first_ply))

    def _search_for_move(
        self,
        game: Game,
        colour: Colour,
        position: Position,
        limits: Limits,
        avoid_until: AvoidUntil | None,
    ) -> GoSearch:
        params = self.params
        if params.move_visits is not None:
            self.last_search = None  # Its tree may hold far more reading than the level allows.
        advantage = self._advantage.blacks(game, colour, params)
        evaluator = self._with_inputs(
            self._level_evaluator or self._evaluator, position, params, advantage
        )
        return self._next_search(position, params, limits, evaluator, avoid_until, is_play=True)

    def _next_search(
        self,
        position: Position,
        params: Params,
        limits: Limits,
        evaluator: Evaluator | None,
        avoid_until: AvoidUntil | None,
        *,
        is_play: bool = False,
    ) -> GoSearch:
        """Make the search that takes over from the last one, with its tree if that will serve."""
        earlier, self.last_search = self.last_search, None
        tree = earlier.kept_tree(position, params, evaluator, avoid_until) if earlier else None
        del earlier  # The old tree must go before a new one takes its memory.
        resources = self.random, self.tree_megabytes
        self.last_search = GoSearch(
            position,
            params,
            limits,
            evaluator,
            *resources,
            avoid_until,
            tree,
            randomises_root=is_play,
        )
        return self.last_search

    def _draw(self, weights: Iterable[float], position: Position) -> int:
        temperature = temperature_at(position, self.params)
        return sample(list(weights), temperature, self.random, self.params.temperature_below)


def _log_move(decision: Decision, search: GoSearch, seconds: float) -> None:
    position, chosen = search.position, decision.chosen
    advantage = position.to_move.sign * search.evaluator.inputs.advantage if search.evaluator else 0
    log.info(
        f"{position.to_move.name.title()} {format_vertex(chosen.move, position)}: "
        f"win rate {chosen.win_rate:.1%}, lead {chosen.score:+.1f}, "
        f"{decision.result.root.visits} visits, {seconds:.2f} s"
        + (f", advantage {advantage:g}" if advantage else "")
    )
