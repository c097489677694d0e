"""Keeping the game in play in Kosumi's own folder, so that it survives a restart."""

import logging
from io import BytesIO
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, NonNegativeInt

from kosumi.engine.catalogue.home import home
from kosumi.engine.errors import KosumiError
from kosumi.engine.files import back_up, write_atomically
from kosumi.engine.records.formats import read_trees
from kosumi.engine.records.reader import record_of
from kosumi.native.board.rules import Colour
from kosumi.studying.game_in_play import GameInPlay
from kosumi.studying.messages import Opponent

log = logging.getLogger(__name__)


class _Stored(BaseModel):
    """A count and a warning are left out, as the engine finds them again."""

    version: Literal[1]
    sgf: str
    opponent: Opponent
    fixed_steps: NonNegativeInt
    resigned: Colour | None


def stored_path() -> Path:
    return home() / "game-in-play.json"


def load_game_in_play() -> GameInPlay | None:
    """Return the stored game, if there is one that this version can read."""
    try:
        return _read()
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KosumiError):
        log.warning(f"kosumi: {stored_path()} is damaged, or is from a later version")
        return None


def store_game_in_play(play: GameInPlay) -> None:
    """Replace the stored game. A file in its place that cannot be read is kept beside it."""
    try:
        _Stored.model_validate_json(stored_path().read_bytes())
    except FileNotFoundError:
        pass
    except ValueError:
        log.warning(f"kosumi: what {stored_path()} held is kept in {back_up(stored_path())}")
    stored = _Stored(
        version=1,
        sgf=play.sgf().decode(),
        opponent=play.opponent,
        fixed_steps=play.fixed_steps,
        resigned=play.resigned,
    )
    write_atomically(stored_path(), stored.model_dump_json(indent=1).encode())


def _read() -> GameInPlay:
    stored = _Stored.model_validate_json(stored_path().read_bytes())
    record = record_of(next(read_trees(BytesIO(stored.sgf.encode()))))
    return GameInPlay(record.replay(), stored.opponent, stored.fixed_steps, stored.resigned)
