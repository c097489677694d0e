"""The charts of one run, or of one of its stages."""

from collections.abc import Iterator, Sequence

from kosumi.training.report.figures import Series, chart
from kosumi.training.runs.folder import Row
from kosumi.training.selfplay.ratings import UCT, ratings, tally_of

# Each chart's title, with the metrics on it and their labels.
_LOSSES = {
    f"{head.replace('_', ' ').capitalize()} loss": {
        f"training_{head}": "training",
        head: "held out",
    }
    for head in ("policy", "value", "score", "ownership", "hints", "next_board")
}
_OTHERS = {
    "Moves predicted": {"training_accuracy": "training", "accuracy": "held out"},
    "Board size": {"size": ""},
    "Game length, in moves": {"game_length": ""},
    "First player's score in self-play": {"first_players_score": ""},
    "Score against the first policy": {"score_against_start": ""},
    "Variance of the policy's gradient": {
        "gradient_variance": "plain",
        "gradient_variance_with_baseline": "with the baseline",
    },
    "Learning rate": {"learning_rate": ""},
    "Evaluations a second": {"evaluations_per_second": ""},
}


def strength_charts(matches: Sequence[Row]) -> Iterator[str]:
    if len(rated := ratings(matches)) > 1:
        yield chart("Elo", "generation", [Series("", list(rated), list(rated.values()))])
    against_uct = [match for match in matches if match["opponent"] == UCT]
    series = []
    for size in sorted({match["size"] for match in against_uct}):
        played = {m["generation"]: tally_of(m) for m in against_uct if m["size"] == size}
        scores, intervals = zip(*((t.score, t.interval()) for t in played.values()), strict=True)
        series.append(Series(f"{size}x{size}", list(played), scores, intervals))
    if series:
        yield chart("Score against UCT, with its 95% interval", "generation", series)


def metric_charts(rows: Sequence[Row]) -> Iterator[str]:
    for title, labels in (_LOSSES | _OTHERS).items():
        series = [
            Series(label, [row["samples"] for row in having], [row[name] for row in having])
            for name, label in labels.items()
            if (having := [row for row in rows if name in row])
        ]
        if series:
            yield chart(title, "samples", series)
