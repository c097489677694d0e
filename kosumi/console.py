"""Talking to the person at the terminal. It all goes to stderr, as stdout is for results."""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress


def complain(error: BaseException) -> None:
    text = " ".join(str(error).splitlines()) or type(error).__name__
    print(f"kosumi: {text}", file=sys.stderr, flush=True)


def progress_bars() -> "Progress":
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True, highlight=False, emoji=False, soft_wrap=True)
    return Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console)
