"""Kosumi: a Go engine for ordinary CPUs."""

from engine.version import VERSION as __version__  # noqa: N811

__all__ = ["__version__"]
