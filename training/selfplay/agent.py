"""How a worker plays: one move, and whole games, as coroutines that wait for their network."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from kosumi.engine.go.handicap import fixed_handicap, most_fixed_stones
from kosumi.engine.network.evaluator import Slot
from kosumi.engine.network.runtime import Floats, softmax
from kosumi.engine.params import Params, SearchKind
from kosumi.engine.search.batched import SearchCoroutine, Visits
from kosumi.engine.search.result import last_survivor, sample
from kosumi.engine.search.search import Search, megabytes_for, new_tree
from kosumi.native.search.gumbel import improved_logits
from kosumi.native.search.statistics import RootStatistics
from kosumi.native.search.tree import Tree
from kosumi.training.domain import Domain, Result, State
from kosumi.training.recipes.schema import Evaluation, SelfPlay
from kosumi.training.selfplay.record import SelfPlayRecord, packed
from kosumi.training.selfplay.resignation import NEVER_RESIGN

KEPT_SEARCHES = 4  # A tree that is reused has room for this many searches.
MOST_LEGAL_ACTIONS = 626  # Chess and shogi have thousands of actions, and few are legal at once.
EVENED_SPREAD = 0.2  # An evened komi varies around the fair one by this share of the board's side.


class SearchedMove(NamedTuple):
    action: int
    statistics: RootStatistics
    params: Params

    def policy(self) -> Floats:
        """Return the policy's training target."""
        statistics = self.statistics
        if self.params.kind is SearchKind.GUMBEL:
            return softmax(improved_logits(statistics, self.params.gumbel_scale))
        shares: Floats = statistics.visits / statistics.visits.sum()
        return shares


class SelfPlayAgent:
    def __init__(self, slot: Slot, random: np.random.Generator, keeps_tree: bool = False) -> None:
        self._slot, self._random = slot, random
        self._keeps_tree = keeps_tree and not slot.states.size
        self._tree: Tree | None = None

    def search(
        self,
        state: State,
        params: Params,
        simulations: int,
        *,
        samples: bool = False,
        may_pass: bool = True,
    ) -> SearchCoroutine[SearchedMove]:
        """Search a state. If it `samples`, the move is drawn by Gumbel noise or by visits."""
        is_gumbel = params.kind is SearchKind.GUMBEL
        tree = (None if is_gumbel else self._tree) or self._new_tree(params, simulations)
        search = Search(tree, params, self._random, simulations, has_gumbel_noise=samples)
        yield from self._run(search, state, may_pass)
        self._tree = tree if self._keeps_tree else None
        _, moves = tree.move_infos()
        if is_gumbel:
            best = last_survivor(moves, params, search.gumbel_noise)
        else:
            # The policy target is the visits, so the LCB has no say.
            temperature = (params.temperature or 1) * samples
            best = moves[sample([info.weight for info in moves], temperature, self._random)]
        return SearchedMove(best.move, tree.root_statistics(), params)

    def evaluate(self, state: State, params: Params) -> SearchCoroutine[RootStatistics]:
        """Evaluate a state by the network alone."""
        search = Search(self._new_tree(params, 0), params, self._random, 0)
        yield from self._run(search, state)
        self._tree = None
        return search.tree.root_statistics()

    def advance(self, action: int) -> None:
        if self._tree:
            self._tree.advance(action)

    def _run(self, search: Search, state: State, may_pass: bool = True) -> SearchCoroutine[None]:
        slot = self._slot
        searcher = search.searcher(state.environment(slot, search.params, search.seed + 1), slot)
        yield Visits(search, searcher, slot, search.open())
        allowed = None
        if not may_pass:
            allowed = search.tree.root_statistics().priors > 0
            allowed[-1] = not allowed[:-1].any()
        search.prepare(slot.planes[0, 0].size, allowed)
        yield Visits(search, searcher, slot, search.tree.visits + search.simulations)

    def _new_tree(self, params: Params, simulations: int) -> Tree:
        actions, state_size = self._slot.batch.outputs["policy"].shape[1], self._slot.states.size
        room = simulations * (KEPT_SEARCHES if self._keeps_tree else 1)
        megabytes = megabytes_for(room, min(actions, MOST_LEGAL_ACTIONS), state_size)
        return new_tree(params, actions, megabytes, state_size)


def play_against_itself(
    domain: Domain,
    komi: float,
    player: SelfPlayAgent,
    config: SelfPlay,
    params: Params,
    resigns_below: float,
    random: np.random.Generator,
) -> SearchCoroutine[SelfPlayRecord]:
    """Play one game to learn from."""
    side = domain.layout.width
    state = domain.start(komi + _to_half_points(random.normal(0, config.komi_spread * side)))
    actions, values, sides, target_plies = [], [], [], []
    policies: list[Floats] = []
    noiseless = replace(params, noise=0, usual_noise=False)

    def play(action: int, movers_value: float) -> None:
        actions.append(action)
        values.append(state.side * movers_value)
        sides.append(state.side)
        state.play(action)
        player.advance(action)

    if config.handicap_share and random.random() < config.handicap_share:
        for action in _handicap_moves(side, random):
            play(action, 0)
    for _ in range(int(random.exponential(config.random_opening * domain.layout.points))):
        if not state.result():
            play(int(random.choice(state.legal_actions())), 0)
    if not state.result() and random.random() < config.evened_share:
        lead = state.side * (yield from player.evaluate(state, noiseless)).score
        state.komi += _to_half_points(random.normal(lead, EVENED_SPREAD * side))

    may_resign = random.random() >= config.played_out_share and resigns_below > NEVER_RESIGN
    while not (result := state.result()):
        # A young network likes the pass, which is the one move that every position has.
        may_pass = len(actions) >= config.earliest_pass * domain.layout.points
        search = partial(player.search, state, may_pass=may_pass)
        if random.random() < config.quick_share:
            searched = yield from search(noiseless, config.quick_simulations)
        else:
            # Gumbel's noise is what explores, as Dirichlet's does for the others.
            samples = len(actions) < config.sampled_moves or params.kind is SearchKind.GUMBEL
            searched = yield from search(params, config.simulations, samples=samples)
            target_plies.append(len(actions))
            policies.append(searched.policy())
        if may_resign and searched.statistics.win < resigns_below:
            result = Result(-state.side)
            play(searched.action, searched.statistics.win)  # This position is learned from too.
            break
        play(searched.action, searched.statistics.win)
    return SelfPlayRecord(
        side,
        state.komi,
        result.outcome,
        result.score,
        may_resign,
        result.ownership,
        np.array(actions, np.int16),
        np.array(values, np.float16),
        np.array(sides, np.int8),
        np.array(target_plies, np.int16),
        *packed(np.array(policies, np.float32).reshape(-1, domain.layout.actions)),
    )


def _handicap_moves(side: int, random: np.random.Generator) -> list[int]:
    """Draw a handicap, as Black's moves with White's passes between them."""
    if not (most := most_fixed_stones(side, side)):
        return []
    stones = fixed_handicap(side, side, int(random.integers(2, most + 1)))
    return [move for stone in stones for move in (stone, side * side)][:-1]


def _to_half_points(points: float) -> float:
    return round(2 * points) / 2


def play_evaluation_game(
    state: State,
    players: Sequence[SelfPlayAgent | None],
    config: Evaluation,
    params: Params,
    random: np.random.Generator,
) -> SearchCoroutine[float]:
    """Play a game of a match, and return the first player's outcome. A player of None is UCT."""
    noiseless, ply = replace(params, noise=0, usual_noise=False), 0
    while not (result := state.result()):
        if player := players[state.side < 0]:
            samples = ply < config.sampled_moves
            searched = yield from player.search(
                state, noiseless, config.simulations, samples=samples
            )
            action = searched.action
        else:
            action = state.uct_action(config, random)
        state.play(action)
        ply += 1
    return result.outcome
