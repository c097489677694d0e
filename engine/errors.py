"""The one kind of exception that is shown to users as a line instead of a traceback."""

from collections.abc import Iterable


class KosumiError(Exception):
    """Bad input or an unusable file. The message names the cause."""


def unknown(what: str, name: str, known: Iterable[str]) -> KosumiError:
    import difflib  # A late import speeds start-up.

    nearest = difflib.get_close_matches(name, sorted(known), n=1, cutoff=0)[0]
    return KosumiError(f"unknown {what} {name!r}; the nearest is {nearest!r}")
