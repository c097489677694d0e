"""A player: searches, and decides when to pass and when to resign."""

import logging
import math
import time
from dataclasses import dataclass, replace

import numpy as np

from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.game import Game
from kosumi.engine.go.points import Mask
from kosumi.engine.go.scoring import final_score
from kosumi.engine.network.profiles import profile_named
from kosumi.engine.network.runtime import Network
from kosumi.engine.play.adjudication import adjudicate
from kosumi.engine.play.advantage import Advantage, AdvantageSettings
from kosumi.engine.play.levels import FULL_STRENGTH, Level
from kosumi.engine.play.mirror import MirrorBreaker
from kosumi.engine.play.resignation import Resignation, ResignationSettings
from kosumi.engine.play.result import expected_result
from kosumi.engine.play.style import Style
from kosumi.engine.play.turn import Turn
from kosumi.engine.search.bans import Bans
from kosumi.engine.search.driver import Search
from kosumi.engine.search.settings import SearchSettings
from kosumi.engine.search.stopping import Limits
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.native.search.statistics import Statistics

FIRST_PLIES = 2  # by which either side has had a turn, after any handicap

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Decision:
    move: int
    resigns: bool
    statistics: Statistics


class Player:
    def __init__(
        self,
        network: Network | None,
        settings: SearchSettings,
        *,
        threads: int = 1,
        megabytes: float = 256,
        seed: int | None = None,
        may_resign: bool = True,
        resignation: ResignationSettings | None = None,
        level: Level = FULL_STRENGTH,
        advantage: AdvantageSettings | None = None,
        style: Style | None = None,
        human: Network | None = None,
    ) -> None:
        """`human` is a second network, of human style, for the `style` that draws on one."""
        self.network, self.may_resign = network, may_resign
        self.level, self.style = level, style or Style()
        self.human = human_style_among(human, network)
        random = np.random.default_rng(seed)
        self.search = Search(network, settings, threads=threads, megabytes=megabytes, random=random)
        self._mirror = MirrorBreaker()
        self.has_score = network is None or "score" in network.outputs
        self.resignation = Resignation(self.has_score, resignation, level.patience)
        self._last_plies = 0
        self.advantage = Advantage(advantage or AdvantageSettings())

    def position_for(self, game: Game, colour: Colour | None = None) -> Position:
        """A copy to analyse, by default for the side to move."""
        position = game.position_for(game.position.to_move if colour is None else colour)
        advantage = self.advantage.settings.blacks_fixed(position)
        name_players(position, self.network, advantage, self.style.profile)
        return position

    def ponder(self, game: Game, limits: Limits) -> None:
        """On the opponent's turn, in a tree that the next move can keep."""
        position, colour = game.position.copy(), game.position.to_move.opponent
        name_players(
            position, self.network, self.advantage.blacks(game, colour), self.style.profile
        )
        self.search.run(position, replace(limits, visits=min(limits.visits, self.level.visits)))

    def dead_stones(self, position: Position, seconds: float = math.inf) -> Mask:
        return adjudicate(position, self.network, time.monotonic() + seconds).dead

    def stones_to_remove(self, position: Position, seconds: float = math.inf) -> Mask:
        """At the count. Where dead stones must be captured, two passes leave every stone alive."""
        if position.passes >= 2 and not position.rules.agreed_dead:
            return np.zeros(position.pass_move, bool)
        return self.dead_stones(position, seconds)

    def result(self, position: Position, seconds: float = math.inf) -> float:
        """Black's margin: counted after two passes, and until then the one that it expects."""
        if position.passes >= 2:
            return final_score(position, self.stones_to_remove(position, seconds))
        return expected_result(position, self.network, time.monotonic() + seconds)

    def decide(
        self,
        game: Game,
        colour: Colour,
        limits: Limits,
        bans: Bans | None = None,
        *,
        cleans_up: bool = False,
    ) -> Decision:
        """One that `cleans_up` captures the dead stones before it passes, whatever the rules."""
        position = game.position_for(colour)
        name_players(
            position, self.network, self.advantage.blacks(game, colour), self.style.profile
        )
        if cleans_up:
            position.rules = replace(position.rules, agreed_dead=False)
        limits = replace(limits, visits=min(limits.visits, self.level.visits))
        if position.plies <= FIRST_PLIES < self._last_plies:
            self.search.forget()  # or cached evaluations would lead a new game down the old one
        self._last_plies = position.plies
        turn = Turn(self.search, position, limits, bans, self.style, self.human)
        anti_mirror = self.search.settings.anti_mirror
        planned = self._mirror.move(game, colour, bans, turn.halfway()) if anti_mirror else None
        best, statistics = turn.play(self.level, planned)
        self.advantage.note(game, colour, best.win)
        is_hopeless = self.resignation.is_due(game, colour, best)
        resigns = self.may_resign and is_hopeless and best.move != position.pass_move
        resigns = resigns and not cleans_up and planned is None and not turn.may_have_misread(best)
        if resigns and self.level != FULL_STRENGTH:
            opinion = turn.second_opinion()
            resigns = opinion is not None and self.resignation.is_lost(game, colour, opinion)
        log.info(
            f"{colour.name.title()} {format_vertex(best.move, position)}: "
            f"win rate {(best.win + 1) / 2:.1%}, lead {best.score:+.1f}, "
            f"{statistics.visits} visits, {time.monotonic() - turn.start:.2f} s"
            + (f", advantage {colour.sign * position.advantage:g}" if position.advantage else "")
        )
        return Decision(best.move, resigns, statistics)


def human_style_among(*networks: Network | None) -> Network | None:
    """The main network may be of that style itself, and then no second one is needed."""
    return next((each for each in networks if each and each.is_human_style), None)


def name_players(
    position: Position, network: Network | None, blacks_advantage: float, profile: str
) -> None:
    """Give the position what a search on this network can be told of who is playing."""
    position.advantage = blacks_advantage if network and network.knows_advantage else 0
    position.profile = profile_named(profile) if profile else None
