"""`kosumi report`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from kosumi.commands.train import check_installed
from kosumi.flags.config import ConfigOption


def report(
    folder: Annotated[Path, Argument(metavar="RUN", help="A folder that `train` has written.")],
    positions: Annotated[
        list[str] | None,
        Option(
            "--position",
            metavar="MOVES|FILE.sgf[:N]",
            help="A position to show: 'E5 C3', or a record's last, or the one before its move N.",
            show_default="three from the network's own game",
        ),
    ] = None,
    visits: Annotated[int, Option(min=2, max=1_000_000, help="Visits for each position.")] = 400,
    output: Annotated[
        Path | None, Option(metavar="FILE", show_default="report.html in the run's folder")
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Write a run's curves, and its network's view of some positions, as one HTML page."""
    check_installed()
    from kosumi.training.report.page import write_report
    from kosumi.training.runs import RunFolder

    run = RunFolder(folder)
    write_report(run, output or run.report, positions or [], visits)
    print(output or run.report)
