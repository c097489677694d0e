"""Who takes part in a rating: a network, the networks of a run, or any GTP engine."""

import os
import shlex
import shutil
import sys
from dataclasses import dataclass, replace
from pathlib import Path

from kosumi.engine.catalogue.entries import is_name
from kosumi.engine.catalogue.home import is_file_like, locate
from kosumi.engine.errors import KosumiError
from kosumi.engine.network.file import NetworkFile
from kosumi.engine.network.loading import open_network
from kosumi.native.board.position import LARGEST_SIDE

# This is the running program itself, whether or not it is on the PATH.
KOSUMI = shlex.join([sys.executable, "-P", "-m", "kosumi", "--threads", "1", "--no-resign"])


@dataclass(frozen=True)
class Player:
    name: str
    command: str
    sides: range = range(LARGEST_SIDE + 1)  # of the boards that it can play
    path: Path | None = None  # This and the rest belong to a network.
    digest: str = ""
    options: str = ""

    @property
    def key(self) -> str:
        """Identify the player. A network is known by its content, so its file may move."""
        return f"{self.digest[:16]} {self.options}" if self.digest else self.command

    @property
    def is_unchanged(self) -> bool:
        """Whether its file is still the same. A run that is training replaces its latest."""
        path = self.path
        return not path or (path.is_file() and NetworkFile(path).digest == self.digest)


def network_player(path: Path, options: str, run_name: str = "") -> Player:
    """Make a player of a network, with options for `kosumi gtp` such as `--visits 64`."""
    facts = open_network(path).metadata
    name = f"{run_name} at {facts.origin.get('samples', 0):,} samples" if run_name else str(path)
    command = f"{KOSUMI} --model={shlex.quote(str(path))} {options}"
    sides = range(facts.smallest_side, facts.largest_side + 1)
    return Player(name, command, sides, path, NetworkFile(path).digest, options)


def players_of(text: str, options: str) -> list[Player]:
    """Return the players that a user means by a run's folder, a network or a command."""
    path = Path(text)
    if is_run_like(text):
        from kosumi.training.runs import RunFolder  # The other players need no training packages.

        RunFolder(path).stored_recipe()  # This says why a folder is no run.
        if not (networks := RunFolder(path).lasting_networks()):
            raise KosumiError(f"{path} has no network until its first checkpoint")
        return [network_player(each, options, text) for each in networks]
    if not shutil.which(text) and (is_file_like(path) or is_name(text) or text.endswith(".onnx")):
        return [replace(network_player(locate(text), options), name=text)]
    return [Player(text, text)]


def is_run_like(text: str) -> bool:
    return bool(text) and os.path.isdir(text)  # noqa: PTH112 - this one never raises
