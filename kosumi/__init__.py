"""Kosumi: a Go engine for ordinary CPUs."""

from importlib import import_module
from typing import TYPE_CHECKING

from kosumi.engine.errors import KosumiError
from kosumi.engine.version import VERSION as __version__  # noqa: N811

if TYPE_CHECKING:
    from kosumi.api.engine import Analysis, Candidate, Count, Engine
    from kosumi.api.game import Game
    from kosumi.api.reviews import review
    from kosumi.reviewing.report import Alternative, Lesson, PlayerReview, Review, ReviewedMove

__all__ = [
    "Alternative",
    "Analysis",
    "Candidate",
    "Count",
    "Engine",
    "Game",
    "KosumiError",
    "Lesson",
    "PlayerReview",
    "Review",
    "ReviewedMove",
    "__version__",
    "review",
]

if not TYPE_CHECKING:

    def __getattr__(name):
        """Imported on first use, as the command must answer before ONNX Runtime has loaded."""
        if name not in __all__:
            raise AttributeError(f"module 'kosumi' has no attribute {name!r}")
        modules = (import_module(f"kosumi.api.{each}") for each in ("game", "engine", "reviews"))
        return next(getattr(module, name) for module in modules if hasattr(module, name))
