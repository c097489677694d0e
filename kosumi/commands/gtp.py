"""`kosumi gtp`"""

import logging
import os
import sys
from typing import TYPE_CHECKING, Annotated, BinaryIO

from typer import Option

from engine.errors import KosumiError
from engine.game import Game
from engine.network.precision import Precision
from engine.rulesets import DEFAULT_RULESET, rules_named
from gtp.server import serve
from gtp.session import Session
from kosumi import options
from kosumi.startup import NetworkSource, Startup
from native.tree import MAX_VISITS

if TYPE_CHECKING:
    from engine.network.runtime import Network
    from engine.player import Player

INTERRUPTED = 130  # the shell's exit status for Ctrl-C


def gtp(
    model: options.ModelOption = None,
    visits: Annotated[
        int | None, Option(min=1, max=MAX_VISITS, help="The most visits for a move.")
    ] = None,
    time: Annotated[
        float | None,
        Option(
            min=0,
            callback=options.finite,
            help="The most seconds for a move.",
            show_default="2, unless there is a clock or --visits",
        ),
    ] = None,
    threads: options.ThreadsOption = None,
    rules: options.RulesOption = DEFAULT_RULESET,
    seed: Annotated[
        int | None, Option(min=0, help="With --visits and one thread, makes games repeat.")
    ] = None,
    resign: Annotated[bool, Option(help="Resign hopeless games.")] = True,
    precision: options.PrecisionOption = Precision.AUTO,
    provider: options.ProviderOption = "cpu",
    search: options.SearchOption = options.SearchKind.PUCT,
    changes: options.SettingsOption = None,
    memory: Annotated[
        int, Option(metavar="MB", min=1, max=2**22, help="A cap on the whole process.")
    ] = 1024,
    verbose: Annotated[bool, Option("--verbose", help="Describe each move on stderr.")] = False,
) -> None:
    """Play over GTP, on standard input and output."""
    settings, game = search.settings(changes), Game(19, 19, rules_named(rules))
    if settings.rollouts and model:
        raise KosumiError("--search uct uses no network; leave out --model, or use --search puct")
    logging.basicConfig(format="%(message)s", level=logging.INFO if verbose else logging.ERROR)
    replies = _take_stdout()

    def make_player(network: "Network | None") -> "Player":
        from engine.machine import share_out
        from engine.player import Player

        count, megabytes = share_out(memory, threads, network, settings.batch_size)
        return Player(
            network, settings, threads=count, megabytes=megabytes, seed=seed, may_resign=resign
        )

    source = None if settings.rollouts else NetworkSource(model, precision, provider)
    startup = Startup(source, make_player)
    try:
        serve(Session(game, startup.player, visits, time), sys.stdin.buffer, replies)
    except KeyboardInterrupt:
        startup.exit(INTERRUPTED)
    startup.exit_when_model_is_sound()


def _take_stdout() -> BinaryIO:
    """Keep the real stdout for replies, and send whatever a library prints to stderr."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return replies
