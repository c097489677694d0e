"""The `kosumi` command."""

import os
import sys
from collections.abc import Callable

# Each search thread has a core to itself, and a pool of BLAS threads would only slow start-up.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import typer

from kosumi.commands import (
    analysis,
    bench,
    convert,
    experiment,
    gtp,
    katago,
    match,
    models,
    play,
    rate,
    report,
    review,
    settings,
    solve,
    study,
    train,
)
from kosumi.engine.errors import KosumiError
from kosumi.engine.version import VERSION
from kosumi.flags.wildcards import command_line
from kosumi.output.console import complain, is_started_as_katago
from kosumi.output.streams import set_up_streams

HELP = ["-h", "--help", "-help"]

app = typer.Typer(
    help="Kosumi plays Go. For a board in your browser, run: kosumi study\n\n"
    "With no command it runs gtp, which is what Go programs talk to.",
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": HELP},
)
PLAYERS = "For players"
COMMANDS: dict[str, list[Callable[..., None]]] = {
    PLAYERS: [study.study, review.review, play.play, solve.solve],
    "For Go programs and bots": [
        gtp.gtp,
        analysis.analysis,
        settings.settings,
        katago.benchmark,
        katago.version,
    ],
    "For researchers": [
        train.train,
        report.report,
        rate.rate,
        experiment.experiment,
        match.match,
        bench.bench,
        convert.convert,
    ],
}
for panel, commands in COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)
app.add_typer(models.app, name="models", rich_help_panel=PLAYERS)


def main() -> None:
    set_up_streams()
    arguments = command_line()
    if arguments == ["--version"]:
        print(f"Kosumi {VERSION}")
        return
    if not arguments or (arguments[0].startswith("-") and arguments[0] not in HELP):
        arguments.insert(0, "gtp")
    try:
        # A client of KataGo's must hear of a bad flag in the same way as of any other failure.
        sys.exit(app(arguments, prog_name="kosumi", standalone_mode=not is_started_as_katago()))
    except (KosumiError, OSError, MemoryError) as error:
        complain(error)
        sys.exit(1)
    except typer.TyperException as error:
        complain(KosumiError(error.format_message()))
        sys.exit(2)
