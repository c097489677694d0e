"""The standard streams, set up so that they behave on Windows as they do elsewhere."""

import io
import sys


def set_up_streams() -> None:
    """Make pipes and files carry UTF-8, as the code page of Windows lacks most scripts."""
    if sys.platform == "win32":
        for stream in (sys.stdin, sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors="backslashreplace")
