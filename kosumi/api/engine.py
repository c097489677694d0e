"""The engine, for programs. All its figures take Black's view."""

import math
from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from kosumi.api.game import Game
from kosumi.engine.catalogue.entries import HUMAN_NAME
from kosumi.engine.catalogue.home import locate, network_path
from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.scoring import final_score, format_score
from kosumi.engine.machine import default_threads
from kosumi.engine.play.levels import STRONGEST, opponent
from kosumi.engine.play.player import Player
from kosumi.engine.search import analysis
from kosumi.engine.search.fit import settings_for
from kosumi.engine.search.stopping import Limits
from kosumi.gtp.figures import variation, win_rate
from kosumi.gtp.preferences import Preferences
from kosumi.native.search.tree import MAX_VISITS
from kosumi.networks import load


@dataclass(frozen=True)
class Candidate:
    move: str
    visits: int
    prior: float  # the network's first impression, from 0 to 1
    win_rate: float
    score: float
    variation: list[str]  # starts with the move


@dataclass(frozen=True)
class Analysis:
    win_rate: float  # from 0 to 1
    score: float  # the lead in points
    visits: int
    candidates: list[Candidate]  # the best for the side to move first
    ownership: NDArray[np.float32]  # [height, width] from -1 to 1


@dataclass(frozen=True)
class Count:
    score: float
    dead: list[str]
    owners: NDArray[np.int8]  # [height, width] each side's stones and the points that they surround

    def __str__(self) -> str:
        """As SGF writes a result, such as B+1.5."""
        return format_score(self.score)


class Engine:
    """Keeps its tree from one question to the next. Use each from one thread at a time."""

    def __init__(
        self,
        model: str | PathLike[str] | None = None,
        *,
        level: int = STRONGEST,
        threads: int | None = None,
        megabytes: int = 512,
        seed: int | None = None,
        rank: str | None = None,
        human_model: str | PathLike[str] = HUMAN_NAME,
    ) -> None:
        """`model` is a name or a file; without it, the default, or below full strength the bundled.

        `level`, or a `rank` such as "5k", weakens `choose` alone. `megabytes` is for the search.
        """
        strength, style = opponent(level, rank)
        if megabytes < 8 or (threads is not None and threads < 1):
            raise KosumiError("an engine needs at least one thread and 8 megabytes")
        human = load(locate(human_model), is_human_style=True) if rank else None
        self._network = network = load(network_path(model, is_full_strength=level == STRONGEST))
        self._player = Player(
            network,
            settings_for(network),
            threads=threads or default_threads(),
            megabytes=megabytes,
            seed=seed,
            level=strength,
            style=style,
            human=human,
        )

    def analyse(
        self, game: Game, *, visits: int | None = None, seconds: float | None = None
    ) -> Analysis:
        """Until either limit. With neither, for two seconds."""
        position, search = game._core.position.copy(), self._player.search
        search.run(position, _limits(visits, seconds))
        view, sign = analysis.SearchView(search, position), position.to_move.sign
        found = view.statistics()
        candidates = [
            Candidate(
                format_vertex(branch.move, position),
                branch.visits,
                branch.prior,
                win_rate(sign * branch.win),
                sign * branch.score,
                variation(view, branch),
            )
            for branch in found.branches
        ]
        ownership = sign * view.ownership(found).mean.reshape(game.stones.shape)
        verdict = win_rate(sign * found.win), sign * found.score
        return Analysis(*verdict, found.visits, candidates, ownership)

    def policy(self, game: Game) -> dict[str, float]:
        """The network's first impression of each legal move, the likeliest first. They sum to 1."""
        position = game._core.position
        policy = self._network.evaluate(position)["policy"][0]
        legal = sorted(np.flatnonzero(position.legal_moves()).tolist(), key=lambda at: -policy[at])
        return {format_vertex(move, position): float(policy[move]) for move in legal}

    def choose(
        self,
        game: Game,
        *,
        visits: int | None = None,
        seconds: float | None = None,
        may_resign: bool = False,
    ) -> str:
        """A vertex, "pass" or, if it may, "resign". The move is not played."""
        position, self._player.may_resign = game._core.position, may_resign
        decision = self._player.decide(game._core, position.to_move, _limits(visits, seconds))
        return "resign" if decision.resigns else format_vertex(decision.move, position)

    def count(self, game: Game) -> Count:
        """The result, if the game ended now."""
        position = game._core.position
        dead = self._player.stones_to_remove(position)
        vertices = [format_vertex(point, position) for point in np.flatnonzero(dead).tolist()]
        owners = position.area(dead).reshape(game.stones.shape)
        return Count(final_score(position, dead), vertices, owners)


def _limits(visits: int | None, seconds: float | None) -> Limits:
    if visits is not None and not 1 <= visits <= MAX_VISITS:
        raise KosumiError(f"visits must be from 1 to {MAX_VISITS}, not {visits}")
    if seconds is not None and not 0 <= seconds < math.inf:
        raise KosumiError(f"seconds must be zero or more, and finite, not {seconds}")
    return Preferences(visits, seconds).limits()
