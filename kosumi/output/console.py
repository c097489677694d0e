"""Talking to the person at the terminal. It all goes to stderr, as stdout is for results."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from kosumi.output.streams import enable_escape_codes, has_wide_symbols

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

INTERRUPTED = 130  # the shell's exit status for Ctrl-C
SHORT_WAIT_SECONDS = 0.7
SPINNER = "line" if sys.platform == "win32" else "dots"  # Its console's fonts have no Braille.
_KATAGO_FLAGS = ("-model", "-human-model", "-config", "-override-")


def say(text: str, end: str = "\n") -> None:
    print(text, end=end, file=sys.stderr, flush=True)


def complain(error: BaseException) -> None:
    text = " ".join(str(error).splitlines()) or type(error).__name__
    # KaTrain and Ogatak show a line from the engine to their user only if it has KataGo's words.
    say(f"{'Uncaught exception: ' * is_started_as_katago()}kosumi: error: {text}")
    logging.getLogger(__name__).debug(f"error: {text}")


def is_started_as_katago() -> bool:
    arguments = sys.argv[1:]
    has_its_flag = any(word.startswith(_KATAGO_FLAGS) for word in arguments)
    return has_its_flag or arguments[:1] == ["analysis"]


def start_logging(verbose: bool) -> None:
    stderr = logging.StreamHandler()
    stderr.setLevel(logging.INFO if verbose else logging.WARNING)  # A log file may take more.
    logging.basicConfig(format="%(message)s", level=stderr.level, handlers=[stderr])


def new_console(*, stderr: bool = False) -> "Console":
    """Make a console that draws well on any terminal. On stderr it never breaks a line."""
    from rich.console import Console

    class AsciiConsole(Console):
        encoding = "ascii"  # Rich picks its symbols by this, and writes any text as before.

    # Rich judges a console of Windows by stdout alone, and does not ask it for colours.
    is_legacy = False if enable_escape_codes(stderr=stderr) else None
    return (AsciiConsole if has_wide_symbols() else Console)(
        stderr=stderr, highlight=False, emoji=False, soft_wrap=stderr, legacy_windows=is_legacy
    )


def progress_bars(counting: bool = True) -> "Progress":
    from rich.progress import MofNCompleteColumn, Progress

    count = [MofNCompleteColumn()] if counting else []
    columns = [*Progress.get_default_columns(), *count]
    return Progress(*columns, console=new_console(stderr=True), redirect_stdout=sys.stdout.isatty())


@contextmanager
def download_bar(size: int) -> Iterator[Callable[[int], None]]:
    """Show a download's progress, and yield a function that takes the bytes received so far."""
    from rich.progress import DownloadColumn, Progress, TransferSpeedColumn

    columns = [*Progress.get_default_columns(), DownloadColumn(), TransferSpeedColumn()]
    console = new_console(stderr=True)
    with Progress(*columns, console=console, disable=not _is_terminal()) as progress:
        task = progress.add_task("downloading", total=size)
        yield lambda count: progress.update(task, completed=count)


@contextmanager
def waiting(description: str) -> Iterator[None]:
    """Show a spinner and the time so far, if stderr is a terminal and the wait is not short."""
    if not _is_terminal():
        yield
        return
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    text, console = TextColumn("{task.description}", markup=False), new_console(stderr=True)
    columns = SpinnerColumn(SPINNER), text, TimeElapsedColumn()
    progress = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    progress.add_task(description, total=None)

    timer = threading.Timer(SHORT_WAIT_SECONDS, progress.start)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        progress.live.stop()


def _is_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
