"""`kosumi analysis`"""

from dataclasses import replace
from typing import TYPE_CHECKING

from typer import Context

from kosumi.engine.network.precision import Precision
from kosumi.engine.version import VERSION
from kosumi.flags import katago_options, options
from kosumi.flags.config import ConfigOption
from kosumi.gtp.katago import parameters
from kosumi.output.console import INTERRUPTED, say, start_logging
from kosumi.output.streams import take_stdin, take_stdout
from kosumi.startup.engine import Startup

if TYPE_CHECKING:
    from kosumi.engine.engine import Engine

DEFAULT_VISITS = 500
# These differ from GTP's defaults, as they do in KataGo.
DEFAULTS = {
    "visits": DEFAULT_VISITS,
    "variation_length": 15,
    "anti_mirror": False,
    "ignore_history": True,
}
BOARD_SIZES = 3  # Queries may alternate among so many at no cost.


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
    from kosumi.gtp.analysis.server import AnalysisServer

    katago = katago_options.read_config(context)
    if katago_queries:
        katago.values["numAnalysisThreads"] = str(katago_queries)
    defaults = DEFAULTS | {"view": None if katago_configs else "black"} | katago.analysis_threads()
    wanted = katago_options.engine_options(context, katago, defaults)
    start_logging(verbose=False)
    queries, replies = take_stdin(), take_stdout()

    def announce(engine: "Engine") -> None:
        katago_options.warn_of_unsupported(katago, engine)
        # KaTrain and Ogatak wait for these words.
        say("Kosumi is ready to begin handling requests")

    startup = Startup(replace(wanted, board_sizes=BOARD_SIZES, queries_name_profile=True), announce)
    version = parameters.PROTOCOL_VERSION if katago_options.is_standing_in(context) else VERSION
    try:
        server = AnalysisServer(startup.result(), replies, version)
        server.serve(queries, finishes=not katago_quits_at_once)
    except KeyboardInterrupt:
        startup.exit(INTERRUPTED)
    startup.exit(0)
