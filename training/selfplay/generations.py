"""Generations: the networks that a run keeps, the matches that rate them, and the gate."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kosumi.engine.files import write_atomically
from kosumi.engine.play.rating import Tally
from kosumi.training.recipes.schema import Evaluation
from kosumi.training.runs.folder import Row, RunFolder, write_rows
from kosumi.training.selfplay.ratings import UCT
from kosumi.training.selfplay.weights import Weights
from kosumi.training.selfplay.worker import MatchResult, MatchTask

GAMES_PER_TASK = 16


@dataclass
class _Match:
    opponent: int
    games: int
    tally: Tally = field(default_factory=Tally)


class Generations:
    """Generation 0 is the network that the run began with. One at a time is evaluated."""

    def __init__(self, config: Evaluation, run: RunFolder, state: dict[str, Any]) -> None:
        self._config, self._run = config, run
        self.latest: int = state.get("latest", -1)
        self.champion: int = state.get("champion", 0)  # the last to pass the gate, if there is one
        self.samples: int = state.get("samples", 0)  # that the latest had learned from
        self.size: int = state.get("size", 0)  # of the board that it is evaluated on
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
        """Matches that lag make generations rarer, and never pile up."""
        has_learned = samples >= self.samples + self._config.generation_samples
        return self.latest < 0 or (has_learned and not self.is_playing)

    def add(self, network: bytes, samples: int, size: int) -> None:
        self.latest, self.samples, self.size = self.latest + 1, samples, size
        write_atomically(self._path(self.latest), network)
        config, earlier = self._config, self.latest - self._config.earlier
        opponents = {self.champion, earlier} - {self.latest}
        games = {opponent: config.games for opponent in opponents if self._path(opponent).exists()}
        games[UCT] = config.uct_games if size <= config.uct_largest_size else 0
        self._matches = {number: _Match(number, count) for number, count in games.items() if count}
        if not config.games:
            self.champion = self.latest

    def match_tasks(self, prepare: Callable[[bytes], Weights]) -> list[MatchTask]:
        """Those of every match that is not finished. `prepare` makes a network fit for workers."""
        if not self._matches:
            return []
        tasks, challenger = [], prepare(self.network(self.latest))
        for opponent, match in self._matches.items():
            networks = challenger, None if opponent == UCT else prepare(self.network(opponent))
            for start in range(0, match.games, GAMES_PER_TASK):
                games = range(start, min(start + GAMES_PER_TASK, match.games))
                tasks.append(MatchTask(opponent, games, networks, self.size))
        return tasks

    def score(self, played: MatchResult) -> Row | None:
        """The match's result, if these were its last games."""
        match = self._matches[played.match]
        for outcome in played.outcomes:
            match.tally.add((1 + (outcome > 0) - (outcome < 0)) / 2)
        if match.tally.games < match.games:
            return None
        del self._matches[played.match]
        result: Row = {"generation": self.latest, "opponent": match.opponent, "size": self.size}
        result |= {"samples": self.samples, **vars(match.tally)}
        if match.opponent == self.champion:
            passes = not self._config.gate or match.tally.score >= self._config.gate
            self.champion = self.latest if passes else self.champion
            result |= {"promoted": passes} if self._config.gate else {}
        self.results.append(result)
        return result

    def publish_and_prune(self) -> None:
        """Publish the results, and delete all but the first, the champion and the most recent."""
        write_rows(self._run.matches, self.results)
        if self._config.gate:
            write_atomically(self._run.best_network, self.network(self.champion))
        oldest = self.latest - max(self._config.kept_generations - 1, self._config.earlier)
        kept = {0, self.champion, *self._matches, *range(oldest, self.latest + 1)}
        for path in self._run.generations.glob("*.onnx"):
            if path.stem.isdecimal() and int(path.stem) not in kept:
                path.unlink()

    def _path(self, generation: int) -> Path:
        return self._run.generations / f"{generation:04}.onnx"
