"""The engine that plays a level or a rank."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from kosumi.engine.catalogue.entries import HUMAN_NAME
from kosumi.engine.engine import Engine
from kosumi.engine.errors import KosumiError
from kosumi.engine.memory import SMALLEST_SEARCH
from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.play.levels import STRONGEST
from kosumi.startup.engine import EngineOptions, build_engine
from kosumi.studying.messages import Opponent


class Opponents:
    """The main engine plays if it has the networks that an opponent needs.

    Otherwise a second engine searches with the bundled network, on which the levels were tuned.
    """

    def __init__(self, options: EngineOptions, engine: Callable[[], Engine]) -> None:
        self._options, self._engine = options, engine
        self._second: tuple[str, Engine] | None = None  # with its level or rank

    def check(self, opponent: Opponent) -> None:
        """Refuse an opponent whose network is missing, or is not counted in the cap on memory."""
        options = self._options_for(opponent)
        if options.rank and options.memory and not options.human_model:
            raise KosumiError(f"with --memory, a rank needs --human-model {HUMAN_NAME} as well")
        options.paths()

    @contextmanager
    def engine_for(self, opponent: Opponent) -> Iterator[Engine]:
        options, main = self._options_for(opponent), self._engine()
        has_networks = options.human_model if options.rank else options.model
        if not (has_networks or options.level == STRONGEST):
            yield self._second_engine(opponent)
            return
        usual = main.params
        if options.level != STRONGEST:
            main.params = replace(options.params(), threads=usual.threads)
        try:
            yield main
        finally:
            main.params = usual

    def _second_engine(self, opponent: Opponent) -> Engine:
        if not self._second or self._second[0] != opponent.strength:
            self.check(opponent)  # A stored game may have begun under other options.
            self._second = None  # The old engine must go before a new one takes its memory.
            options = self._options_for(opponent)
            options = replace(
                options,
                model=BUNDLED,
                human_model=None,
                megabytes=SMALLEST_SEARCH,
                board_sizes=1,
                settings={**options.settings, "threads": self._engine().params.threads},
            )
            self._second = opponent.strength, build_engine(options)
        return self._second[1]

    def _options_for(self, opponent: Opponent) -> EngineOptions:
        level, rank = opponent.level_and_rank
        return replace(self._options, level=level, rank=rank)
