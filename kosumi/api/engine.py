"""The engine, for programs. All its figures take Black's view."""

import math
from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from kosumi.api.game import Game
from kosumi.engine.catalogue.entries import HUMAN_NAME
from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.scoring import format_score
from kosumi.engine.play.levels import STRONGEST, strength_in_words
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.result import Detail
from kosumi.native.search.statistics import win_rate
from kosumi.startup.engine import EngineOptions, wait_for_engine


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
        """`model` is a name or a file; without it, the default.

        `level`, or a `rank` such as "5k", weakens `choose` alone. `megabytes` is for the search.
        """
        if megabytes < 8:
            raise KosumiError("an engine needs at least 8 megabytes")
        options = EngineOptions(
            model,
            human_model if rank else None,
            level=level,
            rank=rank,
            seed=seed,
            megabytes=megabytes,
            settings={} if threads is None else {"threads": threads},
        )
        self._engine = wait_for_engine(options)
        network = self._engine.playing_network
        assert network
        self.name = f"Kosumi, {strength_in_words(level, rank)} ({network.metadata.name})"

    def analyse(
        self, game: Game, *, visits: int | None = None, seconds: float | None = None
    ) -> Analysis:
        """Search until either limit; with neither, for two seconds."""
        position, limits = game._core.position, self._limits(visits, seconds)
        result = self._engine.search(position, limits, detail=Detail(ownership=True))
        root, sign = result.root, position.to_move.sign
        candidates = [
            Candidate(
                format_vertex(info.move, position),
                info.visits,
                info.prior,
                win_rate(sign * info.win),
                sign * info.score,
                result.vertices(info),
            )
            for info in result.moves
        ]
        assert result.ownership
        ownership = sign * result.ownership.mean.reshape(game.stones.shape)
        verdict = win_rate(sign * root.win), sign * root.score
        return Analysis(*verdict, root.visits, candidates, ownership)

    def policy(self, game: Game) -> dict[str, float]:
        """Give the network's first impression of each legal move, the likeliest first."""
        position = game._core.position
        policy = self._engine.evaluate(position)["policy"]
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
        """Choose a vertex, "pass" or, if it may, "resign". The move is not played."""
        engine, position, limits = self._engine, game._core.position, self._limits(visits, seconds)
        engine.params = engine.params.updated({"resign": bool(may_resign)})
        decision = engine.choose_move(game._core, position.to_move, limits)
        return "resign" if decision.resigns else format_vertex(decision.chosen.move, position)

    def count(self, game: Game) -> Count:
        """Give the result, if the game ended now."""
        position = game._core.position
        score, dead, owners = self._engine.count(position)
        vertices = [format_vertex(point, position) for point in np.flatnonzero(dead).tolist()]
        return Count(score, vertices, owners.reshape(game.stones.shape))

    def _limits(self, visits: int | None, seconds: float | None) -> Limits:
        if seconds is not None and not 0 <= seconds < math.inf:
            raise KosumiError(f"seconds must be zero or more, and finite, not {seconds}")
        return Limits.for_move(self._engine.params.updated({"visits": visits, "time": seconds}))
