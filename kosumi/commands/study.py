"""`kosumi study`"""

import os
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.rulesets import parse_rules
from kosumi.engine.network.precision import Precision
from kosumi.engine.params import SearchKind
from kosumi.flags import options
from kosumi.flags.config import ConfigOption
from kosumi.output.console import say
from kosumi.startup.engine import wait_for_engine

BOARD_SIZES = 2  # A game may be played on one board while a record on another is reviewed.


def study(
    context: Context,
    file: Annotated[
        Path | None,
        Argument(metavar="FILE", readable=False, help="A record. The page can open one too."),
    ] = None,
    minutes: options.ReviewMinutesOption = None,
    rules: options.RecordRulesOption = None,
    komi: Annotated[
        float | None, Option(callback=options.finite, help="In place of the FILE's.")
    ] = None,
    encoding: options.EncodingOption = None,
    browser: Annotated[bool, Option(help="Open the page, or only print its address.")] = True,
    model: options.ModelOption = None,
    visits: options.ReviewVisitsOption = None,
    port: Annotated[
        int,
        Option(min=0, max=65535, show_default="any free one", rich_help_panel=options.ADVANCED),
    ] = 0,
    human_model: options.HumanModelOption = None,
    threads: options.ThreadsOption = None,
    seed: options.SeedOption = None,
    precision: options.PrecisionOption = Precision.AUTO,
    provider: options.ProviderOption = "cpu",
    changes: options.SettingsOption = None,
    memory: options.MemoryOption = None,
    config: ConfigOption = None,
) -> None:
    """Review a game, try other moves, or play, on a board in your browser."""
    import webbrowser

    from kosumi.engine.records.decoding import check_encoding
    from kosumi.engine.records.tree import RecordError
    from kosumi.reviewing.reviewer import Effort
    from kosumi.studying.opening import read_file
    from kosumi.studying.server import StudyServer
    from kosumi.studying.session import Session

    effort = Effort(*options.visits_or_minutes(context))
    wanted = replace(
        options.engine_options(context), search=SearchKind.PUCT, board_sizes=BOARD_SIZES
    )
    wanted.params()  # A bad setting or record need not wait for the network.
    users_rules = None if rules is None else parse_rules(rules)
    check_encoding(encoding)
    try:
        opened = file and read_file(file, encoding, komi)
        session = Session(wait_for_engine(wanted), wanted, effort, users_rules)
        if file and opened:
            session.open(opened, file.name)
    except RecordError as error:
        raise KosumiError(f"{file}: {error}") from None
    server = StudyServer(session, port)
    say("Kosumi's board is at this address. Ctrl-C stops it.")
    print(server.address, flush=True)
    if browser:  # Some browsers do not return until they are closed.
        threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
    with suppress(KeyboardInterrupt):
        server.serve_until_stopped()
    if session.worker.is_running:
        os._exit(0)  # Its thread may be inside ONNX Runtime, which cannot be stopped.
