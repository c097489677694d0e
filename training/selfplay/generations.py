"""The networks that a run keeps, the matches between them, their ratings and the gate."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kosumi.engine.bradley_terry import BradleyTerry, Rating
from kosumi.engine.rating import Tally
from kosumi.training.recipes.schema import Evaluation
from kosumi.training.runs import Row, RunFolder, is_milestone
from kosumi.training.selfplay.worker import MatchResult, MatchTask

UCT = -1  # As an opponent, UCT has this in place of a generation's number.
GAMES_PER_TASK = 16
FIXED_OPPONENTS = 2  # A generation is rated against this many of the latest milestones.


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
        config = self._config
        stored = [number for number in range(self.latest) if self._path(number).exists()]
        fixed = list(filter(is_milestone, stored))[-FIXED_OPPONENTS:]
        games = {number: 2 * math.ceil(config.games / 2 / len(fixed)) for number in fixed}
        self.champion = self.champion if config.gate else self.latest
        rivals = {self.champion, self.latest - config.earlier}.intersection(stored)
        games |= dict.fromkeys(rivals, config.games)
        games[UCT] = config.uct_games if size <= config.uct_largest_size else 0
        self._matches = {number: _Match(number, count) for number, count in games.items() if count}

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
        if self._config.gate and match.opponent == self.champion:
            result["promoted"] = match.tally.score >= self._config.gate
            self.champion = self.latest if result["promoted"] else self.champion
        self.results.append(result)
        return result

    def publish_and_prune(self) -> None:
        """Publish the results, and delete all but the milestones, the champion and the newest."""
        self._run.write_rows(self._run.matches, self.results)
        if self._config.gate:
            self._run.write(self._run.best_network, self.network(self.champion))
        oldest = self.latest - max(self._config.kept_generations - 1, self._config.earlier)
        kept = {self.champion, *self._matches, *range(oldest, self.latest + 1)}
        kept |= set(filter(is_milestone, range(oldest)))
        self._run.remove(set(self._run.generations.glob("*.onnx")) - set(map(self._path, kept)))

    def metrics(self) -> dict[str, float]:
        """Return the latest Elo rating and score against UCT, as far as there are any."""
        row = {}
        if rated := ratings(self.results, self.size):
            row["elo"] = rated[max(rated)].elo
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


def ratings(matches: Sequence[Row], size: int) -> dict[int, Rating]:
    """Rate the players on one board. UCT is at 0 if it played there, or else the oldest of them."""
    played = [(m["generation"], m["opponent"], tally_of(m)) for m in matches if m["size"] == size]
    if not played:
        return {}
    return BradleyTerry([], played).ratings(zero=min(opponent for _, opponent, _ in played))
