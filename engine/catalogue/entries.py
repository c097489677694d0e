"""Reading the catalogue."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from kosumi.engine.errors import KosumiError
from kosumi.engine.network.bundled import BUILT_IN

FORMAT_VERSION = 1
CATALOGUE = Path(__file__).with_name("networks.toml")
HUMAN_NAME = "b18c384nbt-humanv0"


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
        """As its makers publish it."""
        return self.addresses[0].rpartition("/")[2]


@cache
def entries() -> list[Entry]:
    table = tomllib.loads(CATALOGUE.read_text("utf-8"))
    if table["version"] != FORMAT_VERSION:
        raise KosumiError(f"{CATALOGUE} is not of version {FORMAT_VERSION}")
    return [Entry(**fields) for fields in table["network"]]


def find_entry(name: str) -> Entry | None:
    """By its short name, or by the one that it is published under."""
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
