"""What the report plots of each run, and the charts on which several runs' curves meet."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from kosumi.engine.bradley_terry import Rating
from kosumi.engine.errors import KosumiError
from kosumi.engine.network.file import NetworkFile
from kosumi.engine.network.loading import open_network
from kosumi.engine.network.metadata import GO
from kosumi.training.recipes.schema import SelfPlayRecipe, StagedRecipe
from kosumi.training.report.plots import Plot, Series, chart
from kosumi.training.runs import RunFolder, cpu_seconds, read_rows
from kosumi.training.selfplay.generations import UCT, ratings, tally_of

STRENGTH, CPU_TIME = "Strength", "CPU minutes"
# These give each chart's title, the metrics on it, and their labels.
_LOSSES = {
    f"{head.replace('_', ' ').capitalize()} loss": {
        f"training_{head}": "training",
        head: "held out",
    }
    for head in ("policy", "value", "score", "ownership", "hints", "next_board")
}
_OTHERS = {
    "Moves predicted": {"training_accuracy": "training", "accuracy": "held out"},
    "Value's squared error on held-out positions": {"value_error": ""},
    "Board size": {"size": ""},
    "Game length, in moves": {"game_length": ""},
    "First player's score in self-play": {"first_players_score": ""},
    "Share of resignations that would be wrong": {"wrong_resignations": ""},
    "Score against the first policy": {"score_against_start": ""},
    "Variance of the policy's gradient": {
        "gradient_variance": "plain",
        "gradient_variance_with_baseline": "with the baseline",
    },
    "Learning rate": {"learning_rate": ""},
    "Evaluations a second": {"evaluations_per_second": ""},
}

# Each scale has a title, and the ratings of networks by the SHA-256 of their files.
Scales = Mapping[str, Mapping[str, Rating]]
Curve = tuple[str, str, Series]  # with its section's heading and its chart's title


class RunHistory:
    """What a run has recorded. It is only read, so a trainer may be at work in the folder."""

    def __init__(self, run: RunFolder, name: str) -> None:
        self.run, self.name, self.recipe = run, name, run.stored_recipe()
        stages = self.recipe.stages if isinstance(self.recipe, StagedRecipe) else [""]
        self._metrics = {
            each: rows for each in stages if (rows := read_rows(run.stage(each).metrics))
        }
        if not self._metrics:
            raise KosumiError(f"{run.path} has nothing to report until its first checkpoint")

    def total(self, metric: str) -> float:
        """Add up a metric's last values over the stages."""
        last = [
            rows[-1] | {"cpu_seconds": cpu_seconds(rows[-1])} for rows in self._metrics.values()
        ]
        return sum(float(row.get(metric, 0)) for row in last)

    def curves(self, scales: Scales, *, is_alone: bool) -> Iterator[Curve]:
        """Among other runs it has one curve for each chart, and all are against CPU time."""
        yield from self._rated(scales)
        if isinstance(self.recipe, SelfPlayRecipe):
            yield from self._own_matches(self.recipe)
        for stage, rows in self._metrics.items():
            for title, labels in (_LOSSES | _OTHERS).items():
                names = [name for name in labels if any(name in row for row in rows)]
                for colour, name in enumerate(names if is_alone else names[-1:]):
                    having = [row for row in rows if name in row]
                    x = [row["samples"] if is_alone else cpu_seconds(row) / 60 for row in having]
                    line = Series(labels[name], x, [row[name] for row in having], colour=colour)
                    full_title = title if is_alone or not line.label else f"{title}, {line.label}"
                    yield f"Stage: {stage}" if stage else "Learning", full_title, line

    def _rated(self, scales: Scales) -> Iterator[Curve]:
        paths = {NetworkFile(path).digest: path for path in self.run.lasting_networks()}
        for title, scale in scales.items():
            points = [
                (samples_of(path), scale[digest].elo, scale[digest].interval)
                for digest, path in paths.items()
                if digest in scale
            ]
            yield from self._strength(title, points)

    def _own_matches(self, recipe: SelfPlayRecipe) -> Iterator[Curve]:
        """A title names the conditions, so that only runs that can be compared share a chart."""
        matches, game, config = read_rows(self.run.matches), recipe.game, recipe.evaluation
        samples = {0: 0} | {match["generation"]: match["samples"] for match in matches}
        uct = f"UCT at {config.uct_simulations:,}"
        for size in sorted({match["size"] for match in matches}):
            board = f"{size}x{size}, komi {game.komi:g}" if game.name == GO else game.name
            terms, rated = f"{board}, {config.simulations} simulations", ratings(matches, size)
            zero = uct if UCT in rated else f"generation {min(rated)} of {self.name}"
            elos = [
                (samples[n], each.elo, each.interval) for n, each in rated.items() if n in samples
            ]
            yield from self._strength(f"Elo above {zero}: {terms}", elos)
            played = [m for m in matches if (m["opponent"], m["size"]) == (UCT, size)]
            scores = [(m["samples"], tally_of(m).score, tally_of(m).interval()) for m in played]
            yield from self._strength(f"Score against {uct}: {terms}", scores)

    def _strength(
        self, title: str, points: Iterable[tuple[int, float, tuple[float, float]]]
    ) -> Iterator[Curve]:
        """Make a curve, if there are any points: samples, each with a value and its interval."""
        if ordered := sorted(points):
            samples, values, intervals = zip(*ordered, strict=True)
            yield STRENGTH, title, Series("", list(map(self._minutes, samples)), values, intervals)

    def _minutes(self, samples: int) -> float:
        if not (rows := self._metrics.get("")):  # A run of stages has only its final network.
            return self.total("cpu_seconds") / 60
        known = [0, *(row["samples"] for row in rows)], [0, *map(cpu_seconds, rows)]
        return float(np.interp(samples, *known)) / 60 if samples else 0


def samples_of(network: Path) -> int:
    """Return how many samples a run's network had learned from."""
    return int(str(open_network(network).metadata.origin.get("samples", 0)))


def charts(histories: Sequence[RunHistory], scales: Scales) -> dict[str, list[Plot]]:
    """Draw the charts of each section. Curves with the same title share one."""
    is_alone = len(histories) == 1
    sections: dict[str, dict[str, list[Series]]] = defaultdict(partial(defaultdict, list))
    sections[STRENGTH].clear()  # It comes first.
    for colour, history in enumerate(histories):
        for heading, title, line in history.curves(scales, is_alone=is_alone):
            named = line._replace(label=history.name, colour=colour)
            sections[heading][title].append(line if is_alone else named)
    return {
        heading: [
            chart(title, "samples" if is_alone and heading != STRENGTH else CPU_TIME, series)
            for title, series in section.items()
        ]
        for heading, section in sections.items()
    }
