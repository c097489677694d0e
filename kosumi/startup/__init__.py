"""Getting an engine and its networks ready, for the commands and for Python."""
