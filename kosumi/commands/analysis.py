"""`kosumi analysis`"""

import sys
from typing import TYPE_CHECKING

from typer import Context

from kosumi import katago_options, options
from kosumi.config import ConfigOption
from kosumi.console import INTERRUPTED, say, start_logging, take_stdout
from kosumi.engine.catalogue.home import locate
from kosumi.engine.network.precision import Precision
from kosumi.engine.search.settings import SearchSettings
from kosumi.gtp.katago import identity, start
from kosumi.gtp.katago.parameters import Configuration
from kosumi.gtp.preferences import Preferences
from kosumi.katago_options import KataGoStart
from kosumi.native.board.rules import Colour
from kosumi.startup import Startup, network_source

if TYPE_CHECKING:
    from kosumi.engine.network.runtime import Network
    from kosumi.engine.search.driver import Search

    _Loaded = tuple[list[Search], Configuration, Network | None]

DEFAULT_VISITS = 500
VARIATION_LENGTH = 15


def analysis(
    context: Context,
    model: options.ModelOption = None,
    human_model: options.HumanModelOption = None,
    visits: options.VisitsOption = DEFAULT_VISITS,
    time: options.TimeOption = None,
    threads: options.ThreadsOption = None,
    seed: options.SeedOption = None,
    precision: options.PrecisionOption = Precision.AUTO,
    provider: options.ProviderOption = "cpu",
    search: options.SearchOption = None,
    changes: options.SettingsOption = None,
    memory: options.MemoryOption = None,
    config: ConfigOption = None,
    katago_model: katago_options.ModelOption = None,
    katago_human_model: katago_options.HumanModelOption = None,
    katago_configs: katago_options.ConfigsOption = None,
    katago_overrides: katago_options.OverridesOption = None,
    katago_queries: katago_options.AnalysisThreadsOption = None,
    katago_quits_at_once: katago_options.QuitOption = False,
) -> None:
    """Answer queries in KataGo's JSON analysis protocol, as KaTrain and Ogatak send them."""
    import numpy as np

    from kosumi.engine.play.player import human_style_among
    from kosumi.gtp.analysis.scheduler import SEARCHES
    from kosumi.gtp.analysis.server import AnalysisServer

    katago = KataGoStart.of(context, katago_configs, katago_overrides)
    if katago_queries:
        katago.settings["numAnalysisThreads"] = str(katago_queries)
    configs_threads = start.take_analysis_threads(katago.settings)
    configs_seed = start.take_seed(katago.settings)
    preferences = Preferences(
        visits,
        time,
        version=identity.PROTOCOL_VERSION if katago.is_standing_in else Preferences.version,
        view=None if katago_configs else Colour.BLACK,
        variation_length=VARIATION_LENGTH,
    )
    usual = Configuration(SearchSettings(anti_mirror=False), preferences)
    katago.configure(usual, None, search, changes)  # a bad setting need not wait for the network
    source = network_source(search, model or katago_model, precision, provider)
    human = human_model or katago_human_model
    start_logging(verbose=False)
    replies = take_stdout()

    def make_searches(network: "Network | None", human: "Network | None") -> "_Loaded":
        from kosumi.engine.memory import share_out
        from kosumi.engine.search.driver import Search

        wanted = katago.configure(usual, network, search, changes)
        settings, wanted_threads = wanted.search, threads or configs_threads
        count, megabytes = share_out(
            memory, wanted_threads, network, settings.batch_size, SEARCHES, human
        )
        random = np.random.default_rng(configs_seed if seed is None else seed)
        searches = [
            Search(network, settings, threads=count, megabytes=megabytes, random=random)
            for _ in range(SEARCHES)
        ]
        katago.warn(has_human=bool(human_style_among(human, network)))
        return searches, wanted, human

    startup = Startup(source, make_searches, human and locate(human))
    try:
        searches, configuration, human_network = startup.loading.result()
        server = AnalysisServer(searches, replies, configuration, human_network)
        say("Kosumi is ready to begin handling requests")  # KaTrain and Ogatak wait for these words
        server.serve(sys.stdin.buffer, finishes=not katago_quits_at_once)
    except KeyboardInterrupt:
        startup.exit(INTERRUPTED)
    startup.exit(0)
