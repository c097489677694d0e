"""`kosumi report`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from kosumi.commands.train import check_installed
from kosumi.engine.errors import KosumiError
from kosumi.flags.config import ConfigOption


def report(
    folders: Annotated[
        list[Path], Argument(metavar="RUN...", help="Folders that `train` has written.")
    ],
    positions: Annotated[
        list[str] | None,
        Option(
            "--position",
            metavar="MOVES|FILE.sgf[:N]",
            help="A position to show: 'E5 C3', or a record's last, or the one before its move N.",
            show_default="for one run, three from the network's own game",
        ),
    ] = None,
    visits: Annotated[int, Option(min=2, max=1_000_000, help="Visits for each position.")] = 400,
    ratings: Annotated[
        Path | None, Option(metavar="FILE", help="Plot the ratings that `rate` has stored here.")
    ] = None,
    output: Annotated[
        Path | None,
        Option(metavar="FILE", show_default="report.html in the run's folder, or comparison.html"),
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Write a run's curves and its view of some positions, or compare runs, as one HTML page."""
    check_installed()
    from kosumi.research.tournament import Tournament
    from kosumi.training.report.page import write_report
    from kosumi.training.runs import RunFolder

    if ratings and not ratings.exists():
        raise KosumiError(f"there is no {ratings}; `kosumi rate` writes such a file")
    scales = Tournament(ratings).scales() if ratings else {}
    runs = list(map(RunFolder, dict.fromkeys(folders)))
    output = output or (Path("comparison.html") if runs[1:] else runs[0].report)
    write_report(runs, output, positions or [], visits, scales)
    print(output)
