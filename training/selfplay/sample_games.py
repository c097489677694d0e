"""A few of the self-play games, as SGF for people to look through."""

import math
from collections.abc import Sequence
from pathlib import Path

from kosumi.engine.files import write_atomically
from kosumi.engine.go.game import Game
from kosumi.engine.go.scoring import format_score
from kosumi.engine.records.writer import serialise
from kosumi.native.board.rules import Rules
from kosumi.training.selfplay.record import SelfPlayRecord

GAMES_EACH_TIME = 4
MOST_FILES = 200


def save_samples(
    records: Sequence[SelfPlayRecord], last_number: int, rules: Rules, folder: Path
) -> None:
    """The last few. When there are too many every other one goes, so that early play stays."""
    for back, record in enumerate(reversed(records[-GAMES_EACH_TIME:])):
        game = Game(record.size, record.size, rules, record.komi)
        for action in record.actions.tolist():
            game.play(action)
        resigned = f"{'B' if record.outcome > 0 else 'W'}+R"
        result = resigned if math.isnan(record.score) else format_score(record.score)
        name = f"Self-play game {last_number - back}"
        content = serialise(game, PB="Kosumi", PW="Kosumi", RE=result, GN=name)
        write_atomically(folder / f"{last_number - back:09}.sgf", content)
    files = sorted(folder.glob(f"{'[0-9]' * 9}.sgf"))
    if len(files) > MOST_FILES:
        for path in files[1:-GAMES_EACH_TIME:2]:
            path.unlink()
