"""`kosumi gtp`"""

import logging
import os
import sys
import threading
from concurrent.futures import Future
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, BinaryIO

from typer import Option

from engine.errors import KosumiError
from engine.game import Game
from engine.network.precision import Precision
from engine.rulesets import DEFAULT_RULESET, rules_named
from gtp.server import serve
from gtp.session import Session
from kosumi import options
from kosumi.console import complain
from native.tree import MAX_VISITS

if TYPE_CHECKING:
    from engine.network.runtime import Network
    from engine.player import Player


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
    player: Future[Player] = Future()
    is_model_sound = threading.Event()

    def load() -> None:
        """Beside the server, so that a client's first questions are answered at once."""
        try:
            from engine.machine import default_threads, search_megabytes
            from engine.player import Player

            network = None
            if not settings.rollouts:
                network = _load_network(model, precision, provider, is_model_sound)
            thread_count = threads or default_threads()
            megabytes = search_megabytes(memory, thread_count, network)
            player.set_result(
                Player(
                    network,
                    settings,
                    threads=thread_count,
                    megabytes=megabytes,
                    seed=seed,
                    may_resign=resign,
                )
            )
            is_model_sound.set()
        except Exception as error:
            complain(error)
            os._exit(1)

    replies = _take_stdout()
    threading.Thread(target=load, daemon=True).start()
    serve(Session(game, player.result, visits, time), sys.stdin.buffer, replies)
    if model:
        is_model_sound.wait()  # a bad file must fail even a session that never used it
    os._exit(0)  # the loader may be inside ONNX Runtime, which cannot be interrupted


def _load_network(
    model: Path | None, precision: Precision, provider: str, opened: threading.Event
) -> "Network":
    from engine.network.loading import BUNDLED, in_precision, open_network
    from engine.network.runtime import find_provider

    network = open_network(model or BUNDLED, find_provider(provider))
    opened.set()
    return in_precision(network, model or BUNDLED, precision)


def _take_stdout() -> BinaryIO:
    """Keep the real stdout for replies, and send whatever a library prints to stderr."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return replies
