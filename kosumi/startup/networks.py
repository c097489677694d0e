"""Loading and installing networks while a person waits."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from kosumi.engine.catalogue import home
from kosumi.engine.catalogue.entries import Entry, Machine, strongest_on
from kosumi.engine.errors import KosumiError
from kosumi.engine.files import is_writable_folder, write_atomically
from kosumi.engine.machine import default_threads, spare_megabytes
from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.precision import Precision
from kosumi.output.console import complain, download_bar, say, waiting

if TYPE_CHECKING:
    from kosumi.engine.network.runtime import Network

TIMINGS, TIMING_SECONDS = 3, 0.15


def load(path: Path, *, must_cache: bool = False, is_human_style: bool = False) -> None:
    """Load a network, to check that it runs and to fill the cache."""
    from kosumi.engine.network.loading import load_network

    with waiting(f"loading {path.name}"):
        network = load_network(path, must_cache=must_cache)
    check_style(network, path, is_human_style=is_human_style)


def check_style(network: "Network", path: Path, *, is_human_style: bool) -> None:
    if network.is_human_style and not is_human_style:
        raise KosumiError(f"{path} imitates people, and must be told whom; use it through --rank")
    if is_human_style and not network.is_human_style:
        raise KosumiError(f"{path} is not a human-style network")


def rate_of(path: Path, precision: Precision) -> float:
    """Measure a network's evaluations a second on 19x19, on every default thread."""
    from kosumi.engine.benchmark import network_rate
    from kosumi.engine.network.loading import load_network
    from kosumi.engine.params import Params
    from kosumi.native.board.position import Position

    network, position, threads = load_network(path, precision), Position(19, 19), default_threads()
    # The quickest timing is the one that other programs disturbed least.
    return max(
        network_rate(network, position, Params(threads=threads), TIMING_SECONDS)
        for _ in range(TIMINGS)
    )


def this_machine() -> Machine:
    """Time the bundled network, though not in int8, in which no download runs."""
    with waiting("measuring this CPU"):
        rates = (rate_of(BUNDLED, each) for each in (Precision.INT16, Precision.FLOAT32))
        return Machine(max(rates), spare_megabytes())


def recommend() -> Entry:
    machine = this_machine()
    entry = strongest_on(machine)
    rate = machine.visits_per_second(entry)
    say(f"The strongest network for this CPU is {entry.name}, at about {rate:.0f} visits a second.")
    return entry


def introduce(entry: Entry) -> None:
    say(f"{entry.name} is {entry.size / 1e6:.0f} MB, by {entry.credit}.")
    say(f"Licence: {entry.licence}")


def install(entry: Entry, saved: Path | None = None) -> None:
    """Download a network, or copy one that the user `saved`. The default changes once it runs."""
    from kosumi.engine.catalogue.download import download

    path = home.installed_path(entry)
    if not entry.matches(path):
        if saved:  # A download that is already whole needs no host.
            write_atomically(home.partial_paths(entry)[0], saved.read_bytes())
        with download_bar(entry.size) as on_progress:
            download(entry, on_progress)
    load(path, must_cache=True, is_human_style=entry.is_human_style)
    if not entry.is_human_style:
        home.set_default(path)


def offer_download(note: str = "") -> None:
    """Offer a stronger network to a person at a terminal, until they have answered once."""
    streams = (sys.stdin, sys.stdout, sys.stderr)
    if home.has_chosen() or not all(stream and stream.isatty() for stream in streams):
        return
    with suppress(OSError):
        home.home().mkdir(parents=True, exist_ok=True)
    if not is_writable_folder(home.home()):
        return  # It would ask every time, and could keep no download.
    say("Kosumi's own network is small. KataGo's are far stronger, and free.")
    introduce(entry := recommend())
    say(f"{note}Download it now? [y/N] ", end="")
    if not (answer := sys.stdin.readline()):
        return
    if answer.strip().lower() in ("y", "yes"):
        try:
            install(entry)
            return
        except KosumiError as error:
            complain(error)
            say("Going on with the bundled network.")
    with suppress(OSError):
        home.set_default(BUNDLED)
        say("Kosumi will not ask again. To get it later, run: kosumi models get")
