"""Wildcards on the command line, which the shells of Windows leave to the program."""

import glob
import sys


def command_line() -> list[str]:
    """Return the arguments as a Unix shell would have passed them."""
    arguments = sys.argv[1:]
    return expand_wildcards(arguments) if sys.platform == "win32" else arguments


def expand_wildcards(arguments: list[str]) -> list[str]:
    """Replace each argument that has `*` or `?` by the files that it matches, if there are any.

    Brackets are literal, since Fox names its records like `[Black]vs[White]1234.sgf`.
    """
    expanded = []
    for word in arguments:
        is_pattern = "*" in word or "?" in word
        matches = glob.glob(word.replace("[", "[[]")) if is_pattern else []  # noqa: PTH207
        expanded += sorted(matches) or [word]
    return expanded
