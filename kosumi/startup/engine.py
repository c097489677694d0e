"""Building an Engine from a user's options: the one way that every front end gets one."""

import logging
import math
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from kosumi.engine.catalogue.entries import HUMAN_NAME
from kosumi.engine.catalogue.home import locate, network_path
from kosumi.engine.errors import KosumiError
from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.precision import Precision
from kosumi.engine.params import Params, SearchKind, preset
from kosumi.engine.play import levels
from kosumi.engine.waits import end_process, wait_in_spells
from kosumi.output.console import complain, waiting
from kosumi.startup.networks import check_style

if TYPE_CHECKING:
    from kosumi.engine.engine import Engine
    from kosumi.engine.network.runtime import Network

# Preparing a network is given up after this long, which is many times what a slow laptop needs.
PREPARING_SECONDS, PREPARING_SECONDS_PER_MEGABYTE = 60.0, 2.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class EngineOptions:
    model: str | os.PathLike[str] | None = None
    human_model: str | os.PathLike[str] | None = None
    precision: Precision = Precision.AUTO
    provider: str = "cpu"
    search: SearchKind | None = None
    level: int | None = None
    rank: str | None = None
    seed: int | None = None
    memory: int | None = None  # a cap on the whole process, in megabytes
    megabytes: int | None = None  # for the trees and the cache alone, in place of that cap
    board_sizes: int = 1  # how many are in use at once
    queries_name_profile: bool = False  # If so, a human-style network may start without one.
    # A level's settings go over the `defaults`, and the user's own `settings` go over both.
    defaults: Mapping[str, object] = field(default_factory=dict)
    settings: Mapping[str, object] = field(default_factory=dict)

    def params(self, usual_kind: SearchKind = SearchKind.PUCT) -> Params:
        """Lay the settings over the preset of the kind of search. This needs no network."""
        params = preset(self.search or usual_kind).updated(self.defaults)
        return params.updated(levels.settings_of(self.level, self.rank)).updated(self.settings)

    def paths(self) -> dict[str, Path]:
        """Find the file of each network, by the name of its argument to `Engine`."""
        is_weakened = self.level not in (None, levels.STRONGEST)
        human = self.human_model or (HUMAN_NAME if self.rank else None)
        if self.search is SearchKind.UCT:
            if self.model:
                raise KosumiError("--search uct uses no network; leave out --model or --search")
            if is_weakened or human:
                raise KosumiError("--level and --rank need a network; leave out --search uct")
            return {}
        paths = {"network": network_path(self.model)}
        # The levels keep the network that they were tuned on, unless another is named.
        if is_weakened and self.model is None and paths["network"] != BUNDLED:
            paths["level_network"] = BUNDLED
        return paths | ({"human": locate(human)} if human else {})


def build_engine(options: EngineOptions) -> "Engine":
    """Load the networks and share out the memory."""
    from kosumi.engine import memory
    from kosumi.engine.engine import Engine
    from kosumi.engine.machine import default_threads
    from kosumi.engine.search.search import check_profile, searches_served

    paths = options.paths()
    networks: dict[str, Network] = {}
    for role, path in paths.items():
        precision = Precision.AUTO if role == "human" else options.precision
        networks[role] = _load(path, precision, options.provider)
    if "human" in paths:
        check_style(networks["human"], paths["human"], is_human_style=True)
    network = networks.pop("network", None)
    params = options.params(searches_served(network)[0])
    if not options.queries_name_profile:
        check_profile(network, params)
    has_threads = {"threads", "numSearchThreads"} & {*options.defaults, *options.settings}
    threads = params.threads if has_threads else None
    if options.megabytes:
        threads, megabytes = threads or default_threads(), float(options.megabytes)
    else:
        loaded = [network, *networks.values()] if network else []
        threads, megabytes = memory.share_out(
            options.memory, threads, loaded, params.batch_size, options.board_sizes
        )
    return Engine(
        replace(params, threads=threads),
        network,
        level_network=networks.get("level_network"),
        human=networks.get("human"),
        megabytes=megabytes,
        board_sizes=options.board_sizes,
        seed=options.seed,
    )


def wait_for_engine(options: EngineOptions) -> "Engine":
    """Build an engine, with a spinner for a person who is watching."""
    with waiting("loading the network"):
        return build_engine(options)


class Startup(Future["Engine"]):
    """Builds an engine beside a server, so that a client's first questions never wait.

    A failure ends the whole process, with one line on stderr.
    """

    def __init__(self, options: EngineOptions, when_ready: "Callable[[Engine], None]") -> None:
        super().__init__()
        # A bad setting or name is refused here, without waiting for the network.
        options.params()
        options.paths()
        self._options, self._when_ready = options, when_ready
        self._spinner = ExitStack()  # A failure on the loading thread must clear it too.
        threading.Thread(target=self._run, daemon=True).start()

    def result(self, timeout: float | None = None) -> "Engine":
        """Wait for the engine. A spinner shows only now, and so never across what a user types."""
        if not self.done():
            with self._spinner:
                self._spinner.enter_context(waiting("loading the network"))
                wait_in_spells(self.exception, math.inf if timeout is None else timeout)
        return super().result()

    def exit_when_model_is_sound(self) -> NoReturn:
        """Exit once any network that the user named has loaded, so that a bad one always fails."""
        options = self._options
        if options.model or options.human_model or options.rank or options.provider != "cpu":
            self.result()
        self.exit(0)

    def exit(self, status: int) -> NoReturn:
        logging.shutdown()
        os._exit(status)  # The loading thread may be inside ONNX Runtime, which cannot be stopped.

    def _run(self) -> None:
        try:
            engine = build_engine(self._options)
            self._when_ready(engine)
            self.set_result(engine)
        except Exception as error:
            self._spinner.close()
            complain(error)
            self.exit(1)


def _load(path: Path, precision: Precision, provider: str) -> "Network":
    from kosumi.engine.network import loading
    from kosumi.engine.network.runtime import CPU, find_provider

    provider = find_provider(provider)
    on_cpu = precision if provider == CPU else Precision.FLOAT32  # A GPU needs only the conversion.
    if not loading.is_prepared(path, on_cpu):
        _prepare(path, on_cpu)
    return loading.load_network(path, precision, provider)


def _prepare(path: Path, precision: Precision) -> None:
    """Fill the cache from another process, which has its own GIL and gives its memory back.

    If that fails or hangs, loading does the work again here and so meets the error itself.
    """
    log.info(f"preparing {path}; this happens once")
    command = [sys.executable, "-P", "-m", "kosumi.startup.prepare", str(path), precision]
    with suppress(OSError):
        seconds = PREPARING_SECONDS + PREPARING_SECONDS_PER_MEGABYTE * path.stat().st_size / 1e6
        child = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # Windows would open one.
        )
        assert child.stdin
        with child.stdin:  # It stays open until the child has ended, as closing it ends the child.
            if not end_process(child, seconds):
                log.warning(f"kosumi: preparing {path} stalled for {seconds:.0f} s; trying again")
