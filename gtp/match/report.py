"""A match's result, for people and for programs."""

import math
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from kosumi.engine.rating import Sprt, Tally, elo
from kosumi.gtp.match.runner import PlayedGame
from kosumi.native.board.rules import Colour


@dataclass
class Report:
    """A match's games and their statistics, from the first engine's view."""

    commands: tuple[str, str]
    sprt: Sprt | None = None
    tally: Tally = field(default_factory=Tally)
    games: list[PlayedGame] = field(default_factory=list)

    def add(self, game: PlayedGame) -> None:
        self.tally.add(game.score)
        for other in self.games:
            if other.index // 2 == game.index // 2 and other.colour is not game.colour:
                self.tally.pair(other.score, game.score)
        self.games.append(game)

    @property
    def is_decided(self) -> bool:
        return self.sprt is not None and self.sprt.verdict(self.tally) is not None

    def as_data(self) -> dict[str, Any]:
        """Return the report for JSON, where an infinite Elo difference becomes None."""
        tally = self.tally
        middle, *ends = (elo(score) for score in (tally.score, *tally.interval()))
        return {
            "version": 1,
            "engines": self.commands,
            "games": tally.games,
            "wins": tally.wins,
            "losses": tally.losses,
            "draws": tally.draws,
            "pentanomial": tally.pentanomial,
            "wins_as_black": self._wins_as(Colour.BLACK),
            "wins_as_white": self._wins_as(Colour.WHITE),
            "forfeits": self._forfeits(),
            "score": tally.score,
            "score_interval": tally.interval(),
            "elo": _finite_or_none(middle),
            "elo_interval": [_finite_or_none(end) for end in ends],
            "seconds_per_move": self._seconds_per_move(),
            "sprt": self.sprt
            and {
                "log_likelihood_ratio": self.sprt.log_likelihood_ratio(tally),
                "passed": self.sprt.verdict(tally),
            },
        }

    def as_text(self) -> str:
        tally = self.tally
        low, high = tally.interval()
        lines = [
            f"{label}: {command} ({seconds:.2f} s a move, {forfeits} forfeits)"
            for label, command, seconds, forfeits in zip(
                "AB", self.commands, self._seconds_per_move(), self._forfeits(), strict=True
            )
        ]
        lines += [
            f"A won {tally.wins} ({self._wins_as(Colour.BLACK)} as Black), lost {tally.losses} "
            f"and drew {tally.draws} of {tally.games} games",
            f"Score {tally.score:.1%} (95% interval {low:.1%} to {high:.1%})",
            f"Elo {elo(tally.score):+.0f} (95% interval {elo(low):+.0f} to {elo(high):+.0f})",
        ]
        if self.sprt:
            verdict = {True: "passed", False: "failed", None: "undecided"}[self.sprt.verdict(tally)]
            ratio = self.sprt.log_likelihood_ratio(tally)
            lines.append(f"SPRT {verdict} (log-likelihood ratio {ratio:+.2f})")
        return "\n".join(lines)

    def _wins_as(self, colour: Colour) -> int:
        return sum(game.score == 1 for game in self.games if game.colour is colour)

    def _forfeits(self) -> list[int]:
        scores = [game.score for game in self.games if game.outcome.is_forfeit]
        return [scores.count(0), scores.count(1)]

    def _seconds_per_move(self) -> list[float]:
        return [
            fmean([seconds for game in self.games for seconds in game.thinking[engine]] or [0])
            for engine in range(2)
        ]


def _finite_or_none(number: float) -> float | None:
    return number if math.isfinite(number) else None
