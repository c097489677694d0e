"""`kosumi experiment`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from kosumi.commands.train import check_installed
from kosumi.engine.errors import unknown
from kosumi.flags import options
from kosumi.flags.config import ConfigOption
from kosumi.output.console import progress_bars

NAMES = (
    "five-by-five, thesis, architectures, supervised, alphago-policy, alphago, muzero, zetago, "
    "beyond-go"
)
GNU_GO = "gnugo --mode gtp --level 10 --chinese-rules --positional-superko"


def experiment(
    name: Annotated[str, Argument(help=f"One of {NAMES}.")],
    folder: Annotated[
        Path, Option("--dir", metavar="FOLDER", help="For its runs. Give it again to resume.")
    ],
    hours: Annotated[
        float,
        Option(min=1e-6, callback=options.finite, help="Of training, for all its runs together."),
    ],
    games: Annotated[int, Option(min=2, max=100_000, help="In each match.")] = 100,
    records: Annotated[
        Path | None,
        Option(metavar="FILE", exists=True, help="Games to learn from: an archive or a folder."),
    ] = None,
    size: Annotated[
        int | None, Option(min=2, max=25, show_default="19 with records, and otherwise 9")
    ] = None,
    opponent: Annotated[str, Option(metavar="'COMMAND'", help="A GTP engine.")] = GNU_GO,
    changes: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Change a key in each recipe that has it."),
    ] = None,
    threads: Annotated[
        int | None, Option(min=1, max=1024, help="Cores to use.", show_default="all")
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Repeat an experiment from the AlphaGo family's papers, and print its tables."""
    check_installed()
    from kosumi.research.experiment import Experiment, as_markdown
    from kosumi.research.papers import EXPERIMENTS

    if name not in EXPERIMENTS:
        raise unknown("experiment", name, EXPERIMENTS)
    with progress_bars() as progress:
        terms = Experiment(
            folder, hours, games, records, size, opponent, changes or [], threads, progress
        )
        for table in EXPERIMENTS[name](terms):
            print(as_markdown(table), end="\n\n", flush=True)
