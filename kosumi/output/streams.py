"""The standard streams and the console, set up to behave on Windows as they do elsewhere."""

import ctypes
import io
import os
import sys
from pathlib import Path
from typing import BinaryIO

_OUTPUT_HANDLE, _ERROR_HANDLE = -11, -12
_VIRTUAL_TERMINAL_PROCESSING = 4
_EAST_ASIAN_CODE_PAGES = (932, 936, 949, 950)


def set_up_streams() -> None:
    """Make sure that there is a stderr, and that pipes and files can carry any script."""
    if sys.stderr is None:  # A client with no console may pass on only the two pipes that it needs.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        sys.stderr = os.fdopen(2, "w", errors="backslashreplace", closefd=False)
    if sys.platform == "win32":  # Its own choice is a code page.
        for stream in (sys.stdin, sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def take_stdin() -> BinaryIO:
    """Keep the real stdin for a thread that reads it, and put the null device in its place.

    On Windows a library that loads looks at stdin, and hangs for as long as a read of it waits.
    """
    commands = os.fdopen(os.dup(0), "rb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return commands


def take_stdout() -> BinaryIO:
    """Keep the real stdout for replies, and send whatever a library prints to stderr."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return replies


def enable_escape_codes(*, stderr: bool) -> bool:
    """Ask a console of Windows for full colour, and return whether one is there and agreed."""
    if sys.platform == "win32":
        kernel, mode = ctypes.WinDLL("kernel32"), ctypes.c_uint32()
        kernel.GetStdHandle.restype = ctypes.c_void_p
        handle = ctypes.c_void_p(kernel.GetStdHandle(_ERROR_HANDLE if stderr else _OUTPUT_HANDLE))
        if kernel.GetConsoleMode(handle, ctypes.byref(mode)):
            return bool(kernel.SetConsoleMode(handle, mode.value | _VIRTUAL_TERMINAL_PROCESSING))
    return False


def has_wide_symbols() -> bool:
    """Tell whether stones and bars would take two cells, as in an East Asian console window."""
    if sys.platform == "win32" and "WT_SESSION" not in os.environ:  # Windows Terminal sets this.
        return ctypes.WinDLL("kernel32").GetConsoleOutputCP() in _EAST_ASIAN_CODE_PAGES
    return False
