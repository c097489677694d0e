"""The networks that a run keeps, the matches between them, their ratings and the gate."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from kosumi.engine.rating import Tally
from kosumi.training.recipes.schema import Evaluation
from kosumi.training.runs import Row, RunFolder
from kosumi.training.selfplay.worker import MatchResult, MatchTask

UCT = -1  # As an opponent, UCT has this in place of a generation's number.
GAMES_PER_TASK = 16
ELO_PER_LOGIT = 400 / math.log(10)
NEWTON_STEPS = 12


@dataclass
class _Match:
    opponent: int
    games: int
    tally: Tally = field(default_factory=Tally)


class Generations:
    """A run's saved networks, evaluated one at a time. Generation 0 is the one it began with."""

    def __init__(self, config: Evaluation, run: RunFolder, state: dict[str, Any]) -> None:
        self._config, self._run = config, run
        self.latest: int = state.get("latest", -1)
        self.champion: int = state.get("champion", 0)  # the last to pass the gate, if there is one
        self.samples: int = state.get("samples", 0)  # The latest had learned from this many.
        self.size: int = state.get("size", 0)  # The latest is evaluated on this board.
        self.results: list[Row] = state.get("results", [])
        self._matches = {name: _Match(name, games) for name, games in state.get("unplayed", [])}

    def state(self) -> dict[str, Any]:
        unplayed = [[match.opponent, match.games] for match in self._matches.values()]
        kept = ("latest", "champion", "samples", "size", "results")
        return {name: getattr(self, name) for name in kept} | {"unplayed": unplayed}

    @property
    def is_playing(self) -> bool:
        return bool(self._matches)

    def network(self, generation: int) -> bytes:
        return self._path(generation).read_bytes()

    def is_due(self, samples: int) -> bool:
        """Whether to add a generation. Matches that lag make them rarer, and never pile up."""
        has_learned = samples >= self.samples + self._config.generation_samples
        return self.latest < 0 or (has_learned and not self.is_playing)

    def add(self, network: bytes, samples: int, size: int) -> None:
        self.latest, self.samples, self.size = self.latest + 1, samples, size
        self._run.write(self._path(self.latest), network)
        config, earlier = self._config, self.latest - self._config.earlier
        opponents = {self.champion, earlier} - {self.latest}
        games = {opponent: config.games for opponent in opponents if self._path(opponent).exists()}
        games[UCT] = config.uct_games if size <= config.uct_largest_size else 0
        self._matches = {number: _Match(number, count) for number, count in games.items() if count}
        if not config.games:
            self.champion = self.latest

    def match_tasks(self) -> list[MatchTask]:
        """Return the tasks of the unfinished matches."""
        if not self._matches:
            return []
        tasks, challenger = [], self.network(self.latest)
        for opponent, match in self._matches.items():
            networks = challenger, None if opponent == UCT else self.network(opponent)
            for start in range(0, match.games, GAMES_PER_TASK):
                games = range(start, min(start + GAMES_PER_TASK, match.games))
                tasks.append(MatchTask(opponent, games, networks, self.size))
        return tasks

    def score(self, played: MatchResult) -> Row | None:
        """Count a task's games, and return the match's result if they were its last."""
        match = self._matches[played.match]
        for outcome in played.outcomes:
            match.tally.add((1 + (outcome > 0) - (outcome < 0)) / 2)
        if match.tally.games < match.games:
            return None
        del self._matches[played.match]
        result: Row = {"generation": self.latest, "opponent": match.opponent, "size": self.size}
        result |= {"samples": self.samples, "wins": match.tally.wins}
        result |= {"losses": match.tally.losses, "draws": match.tally.draws}
        if match.opponent == self.champion:
            passes = not self._config.gate or match.tally.score >= self._config.gate
            self.champion = self.latest if passes else self.champion
            result |= {"promoted": passes} if self._config.gate else {}
        self.results.append(result)
        return result

    def publish_and_prune(self) -> None:
        """Publish the results, and delete all but the first, the champion and the most recent."""
        self._run.write_rows(self._run.matches, self.results)
        if self._config.gate:
            self._run.write(self._run.best_network, self.network(self.champion))
        oldest = self.latest - max(self._config.kept_generations - 1, self._config.earlier)
        kept = {0, self.champion, *self._matches, *range(oldest, self.latest + 1)}
        self._run.remove(set(self._run.generations.glob("*.onnx")) - set(map(self._path, kept)))

    def metrics(self) -> dict[str, float]:
        """Return the latest Elo rating and score against UCT, as far as there are any."""
        row = {}
        if len(rated := ratings(self.results)) > 1:
            row["elo"] = rated[max(rated)]
        if against_uct := [result for result in self.results if result["opponent"] == UCT]:
            row["score_against_uct"] = tally_of(against_uct[-1]).score
        return row

    def _path(self, generation: int) -> Path:
        return self._run.generations / f"{generation:04}.onnx"


def tally_of(match: Mapping[str, Any]) -> Tally:
    return Tally(match["wins"], match["losses"], match["draws"])


def describe(result: Row) -> str:
    tally, number = tally_of(result), result["opponent"]
    opponent = "UCT" if number == UCT else f"generation {number}"
    verdict = {None: "", True: ": promoted", False: ": not promoted"}[result.get("promoted")]
    score = f"{tally.score:.0%} of {tally.games} games"
    return f"Generation {result['generation']} scored {score} against {opponent}{verdict}"


def ratings(matches: Sequence[Mapping[str, Any]]) -> dict[int, float]:
    """Fit an Elo rating to each generation, with the first at 0.

    Each match has one draw added, to keep the ratings finite. UCT is left out, as on another board
    size it would be another player.
    """
    played = [match for match in matches if match["opponent"] != UCT]
    names = sorted({0, *(match[role] for match in played for role in ("generation", "opponent"))})
    index = {name: place for place, name in enumerate(names)}
    first, second = (
        np.array([index[match[role]] for match in played], int)
        for role in ("generation", "opponent")
    )
    won = np.array([match["wins"] + (match["draws"] + 1) / 2 for match in played])
    games = np.array([match["wins"] + match["losses"] + match["draws"] + 1 for match in played])
    strength = np.zeros(len(names))
    for _ in range(NEWTON_STEPS):
        chance = 1 / (1 + np.exp(strength[second] - strength[first]))
        surprise, information = won - games * chance, games * chance * (1 - chance)
        slope, curvature = np.zeros(len(names)), 1e-6 * np.eye(len(names))
        for one, other, sign in ((first, second, 1), (second, first, -1)):
            np.add.at(slope, one, sign * surprise)
            np.add.at(curvature, (one, one), information)
            np.add.at(curvature, (one, other), -information)
        strength[1:] += np.linalg.solve(curvature[1:, 1:], slope[1:])
    return dict(zip(names, (ELO_PER_LOGIT * strength).tolist(), strict=True))
