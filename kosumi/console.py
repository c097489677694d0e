"""Talking to the person at the terminal. It all goes to stderr, as stdout is for results."""

import logging
import os
import sys
from typing import TYPE_CHECKING, BinaryIO

if TYPE_CHECKING:
    from rich.progress import Progress


def complain(error: BaseException) -> None:
    text = " ".join(str(error).splitlines()) or type(error).__name__
    print(f"kosumi: error: {text}", file=sys.stderr, flush=True)


def start_logging(verbose: bool) -> None:
    logging.basicConfig(format="%(message)s", level=logging.INFO if verbose else logging.ERROR)


def take_stdout() -> BinaryIO:
    """Keep the real stdout for replies, and send whatever a library prints to stderr."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return replies


def progress_bars(counting: bool = True) -> "Progress":
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True, highlight=False, emoji=False, soft_wrap=True)
    count = [MofNCompleteColumn()] if counting else []
    columns = [*Progress.get_default_columns(), *count]
    return Progress(*columns, console=console, redirect_stdout=sys.stdout.isatty())
