"""Getting a strong network, or the one that imitates people, while the page shows the progress."""

import threading
from collections.abc import Callable
from enum import StrEnum

from kosumi.engine.catalogue import home
from kosumi.engine.catalogue.entries import HUMAN_NAME, Entry, entry_named, find_entry
from kosumi.engine.engine import Engine
from kosumi.engine.errors import KosumiError
from kosumi.engine.search.search import ShouldStop
from kosumi.reviewing.report import warning_for
from kosumi.startup import networks
from kosumi.startup.engine import EngineOptions, build_engine
from kosumi.studying.updates import Updates


class Stage(StrEnum):
    IDLE = "idle"
    CHOOSING = "choosing"
    DOWNLOADING = "downloading"
    PREPARING = "preparing"


class Installer:
    """As a task, it chooses and prepares a network. Both time the CPU, so no search may run.

    The download between them has a thread of its own, and the engine goes on meanwhile.
    """

    def __init__(
        self,
        options: EngineOptions,
        engine: Engine,
        updates: Updates,
        on_downloaded: Callable[[], None],
        on_new_engine: Callable[[], None],
    ) -> None:
        self.engine, self._options, self._updates = engine, options, updates
        self._on_downloaded, self._on_new_engine = on_downloaded, on_new_engine
        self._entry: Entry | None = None
        self._is_human_style, self._percent = False, 0
        self._enter(Stage.IDLE)

    def request(self, *, is_human_style: bool) -> None:
        if self._stage is not Stage.IDLE:
            raise KosumiError("a network is already on its way")
        self._entry, self._is_human_style, self._percent = None, is_human_style, 0
        self._enter(Stage.CHOOSING)

    @property
    def is_pending(self) -> bool:
        return self._stage in (Stage.CHOOSING, Stage.PREPARING)

    def work(self, should_stop: ShouldStop) -> None:
        if self._entry is None:
            self._entry = entry_named(HUMAN_NAME) if self._is_human_style else networks.recommend()
            self._enter(Stage.DOWNLOADING)
            threading.Thread(target=self._download, args=[self._entry], daemon=True).start()
            return
        networks.install(self._entry)
        if not self._is_human_style:
            self.engine = build_engine(self._options)
            self._on_new_engine()
        self._enter(Stage.IDLE)

    def fail(self, message: str) -> None:
        self._enter(Stage.IDLE, message)

    def _download(self, entry: Entry) -> None:
        from kosumi.engine.catalogue.download import download  # Its libraries are slow to import.

        def note(received: int) -> None:
            if (percent := 100 * received // entry.size) != self._percent:
                self._percent = percent
                self._enter(Stage.DOWNLOADING)

        try:
            if not entry.matches(home.installed_path(entry)):
                download(entry, note)
        except (KosumiError, OSError) as error:
            self.fail(str(error))
        else:
            self._enter(Stage.PREPARING)
            self._on_downloaded()

    def _enter(self, stage: Stage, error: str = "") -> None:
        network, entry, human = self.engine.network, self._entry, find_entry(HUMAN_NAME)
        assert network
        about = entry and {
            "name": entry.name,
            "megabytes": round(entry.size / 1e6),
            "credit": entry.credit,
            "licence": entry.licence,
        }
        state = {
            "can_be_stronger": self._options.model is None and bool(warning_for(network)),
            "has_ranks": bool(self._options.human_model or (human and home.is_installed(human))),
            "stage": stage,
            "is_human_style": self._is_human_style,
            "entry": about,
            "percent": self._percent,
            "error": error,
        }
        self._updates.publish("network", state)
        self._stage = stage  # This comes last, as the engine's thread may act on it at once.
