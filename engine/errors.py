"""The one kind of exception that is shown to users as a line instead of a traceback."""


class KosumiError(Exception):
    """Bad input or an unusable file. The message names the cause."""
