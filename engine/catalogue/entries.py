"""The catalogue of published networks, and the choice of the strongest for a machine."""

import hashlib
import math
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from kosumi.engine.errors import KosumiError
from kosumi.engine.network.bundled import BUILT_IN

FORMAT_VERSION = 1
CATALOGUE = Path(__file__).with_name("networks.toml")
HUMAN_NAME = "b18c384nbt-humanv0"
# docs/measurements.md gives the evidence for the choice.
SECONDS_A_MOVE = 2
ELO_PER_DOUBLING = 200  # of the visits
FEWEST_VISITS = 32  # Fewer in a move read nothing out, and make a review or a clock too coarse.


@dataclass(frozen=True)
class Entry:
    name: str
    addresses: list[str]  # in the order to try them
    size: int  # of the file, in bytes
    sha256: str
    licence: str
    credit: str
    cost: float  # the time of a visit on 19x19, where an evaluation by the bundled network takes 1
    megabytes: int  # of memory, at its peak on one thread
    elo: int | None = None  # as published, at equal visits
    is_human_style: bool = False  # it imitates people beside another network, and is no default

    @property
    def file_name(self) -> str:
        """The name under which its makers publish the file."""
        return self.addresses[0].rpartition("/")[2]

    def matches(self, path: Path) -> bool:
        """Tell whether a file is this network as published, byte for byte."""
        if not path.is_file() or path.stat().st_size != self.size:
            return False
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == self.sha256


class Machine(NamedTuple):
    rate: float  # the bundled network's evaluations a second, in int16 or float32
    megabytes: float  # the memory that the engine may take

    def visits_per_second(self, entry: Entry) -> float:
        return self.rate / entry.cost

    def holds(self, entry: Entry) -> bool:
        return entry.megabytes <= self.megabytes


@cache
def entries() -> list[Entry]:
    table = tomllib.loads(CATALOGUE.read_text("utf-8"))
    if table["version"] != FORMAT_VERSION:
        raise KosumiError(f"{CATALOGUE} is not of version {FORMAT_VERSION}")
    return [Entry(**fields) for fields in table["network"]]


def find_entry(name: str) -> Entry | None:
    """Find a network by its short name, or by the name that it is published under."""
    wanted = name.lower()
    for entry in entries():
        if wanted in (entry.name, entry.file_name.partition(".")[0]):
            return entry
    return None


def entry_named(name: str) -> Entry:
    if entry := find_entry(name):
        return entry
    names = ", ".join([*BUILT_IN, *(entry.name for entry in entries())])
    raise KosumiError(f"unknown network {name!r}; the names are {names}")


def is_name(text: str) -> bool:
    return text.lower() in BUILT_IN or find_entry(text) is not None


def strongest_on(machine: Machine) -> Entry:
    """Choose the strongest rated network that fits and can search, or else the lightest."""
    strengths = [
        (entry.elo + ELO_PER_DOUBLING * math.log2(visits), entry)
        for entry in entries()
        if entry.elo is not None and machine.holds(entry)
        if (visits := SECONDS_A_MOVE * machine.visits_per_second(entry)) >= FEWEST_VISITS
    ]
    if not strengths:
        return min(entries(), key=lambda entry: entry.cost)
    return max(strengths, key=lambda pair: pair[0])[1]
