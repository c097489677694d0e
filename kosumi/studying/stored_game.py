"""Keeping the game in play in Kosumi's own folder, so that it survives a restart."""

import itertools
import logging
import os
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Literal

from filelock import BaseFileLock, FileLock, Timeout
from pydantic import BaseModel, NonNegativeInt

from kosumi.engine.catalogue.home import home
from kosumi.engine.errors import KosumiError
from kosumi.engine.files import write_atomically
from kosumi.engine.records.formats import read_trees
from kosumi.engine.records.reader import record_of
from kosumi.native.board.rules import Colour
from kosumi.studying.game_in_play import GameInPlay
from kosumi.studying.messages import Opponent

STEM = "game-in-play"

log = logging.getLogger(__name__)


class _Stored(BaseModel):
    """A count and a warning are left out, as the engine finds them again."""

    version: Literal[1]
    sgf: str
    opponent: Opponent
    fixed_steps: NonNegativeInt
    resigned: Colour | None


class GameStore:
    """Each server holds a file of its own, and writes over no game but the one that it read."""

    def __init__(self) -> None:
        self._held: tuple[Path, BaseFileLock] | None = None

    def load(self) -> GameInPlay | None:
        """Take the latest game that no other server holds, and that this version can read."""
        paths = filter(Path.is_file, home().glob(f"{STEM}*.json"))
        for path in sorted(paths, key=os.path.getmtime, reverse=True):
            try:
                self._hold(path)
                return _read(path)
            except Timeout:
                log.warning(f"kosumi: another `kosumi study` is running, and has {path}")
            except OSError as error:
                log.warning(f"kosumi: cannot take up the game in {path}: {error.strerror}")
            except (ValueError, KosumiError):
                log.warning(f"kosumi: {path} is damaged, or is from a later version")
            self.close()
        return None

    def store(self, play: GameInPlay) -> None:
        stored = _Stored(
            version=1,
            sgf=play.sgf().decode(),
            opponent=play.opponent,
            fixed_steps=play.fixed_steps,
            resigned=play.resigned,
        )
        path = self._held[0] if self._held else self._hold_unused_path()
        write_atomically(path, stored.model_dump_json(indent=1).encode())

    def close(self) -> None:
        if self._held:
            self._held[1].release()
        self._held = None

    def _hold(self, path: Path) -> None:
        """The system frees the lock when its holder dies."""
        lock = FileLock(path.with_suffix(".lock"), blocking=False, thread_local=False)
        lock.acquire()
        self._held = path, lock

    def _hold_unused_path(self) -> Path:
        home().mkdir(parents=True, exist_ok=True)
        tags = (f".{number}" if number > 1 else "" for number in itertools.count(1))
        while True:
            path = home() / f"{STEM}{next(tags)}.json"
            with suppress(Timeout):
                self._hold(path)
                if not os.path.lexists(path):
                    return path
                self.close()


def _read(path: Path) -> GameInPlay:
    stored = _Stored.model_validate_json(path.read_bytes())
    record = record_of(next(read_trees(BytesIO(stored.sgf.encode()))))
    return GameInPlay(record.replay(), stored.opponent, stored.fixed_steps, stored.resigned)
