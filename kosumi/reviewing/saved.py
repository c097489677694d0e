"""Reviewing one game with the usual settings, for the terminal and for Python."""

from os import PathLike
from pathlib import Path

from kosumi.console import progress_bars
from kosumi.engine.catalogue.home import network_path
from kosumi.engine.memory import share_out
from kosumi.engine.search.settings import SearchSettings
from kosumi.networks import load
from kosumi.reviewing.effort import Effort
from kosumi.reviewing.files import FileReviewer
from kosumi.reviewing.reviewer import Reviewer


def usual_reviewer(
    model: str | PathLike[str] | None, effort: Effort, threads: int | None, seed: int | None = None
) -> Reviewer:
    network, settings = load(network_path(model)), SearchSettings()
    resources = share_out(None, threads, network, settings.batch_size)
    return Reviewer(network, settings, effort, *resources, seed)


def review_saved_game(path: Path, reviewer: Reviewer) -> Path | None:
    """Writes the review beside it, and gives the page. None, once it has said why, if it fails."""
    with progress_bars(counting=False) as progress:
        batch = FileReviewer(reviewer, progress, None, None, None, None)
        return next((game.page for game in batch.review_all([path])), None)
