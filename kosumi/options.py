"""Options that several subcommands share."""

import math
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option

from kosumi.config import NAME_OR_FILE
from kosumi.engine.catalogue.entries import HUMAN_NAME
from kosumi.engine.network.precision import Precision
from kosumi.engine.play.levels import STRONGEST
from kosumi.engine.search.settings import SearchKind
from kosumi.native.search.tree import MAX_VISITS

LOG_MEGABYTES = 100


def finite(number: float | None) -> float | None:
    if number is not None and not math.isfinite(number):
        raise BadParameter("it must be a finite number")
    return number


ModelOption = Annotated[
    Path | None,
    Option(metavar=NAME_OR_FILE, readable=False, help="A network, in place of the default."),
]
VisitsOption = Annotated[
    int | None, Option(min=1, max=MAX_VISITS, help="The most visits for a position.")
]
TimeOption = Annotated[
    float | None, Option(min=0, callback=finite, help="The most seconds for a position.")
]
LevelOption = Annotated[
    int, Option(min=1, max=STRONGEST, help="From a first opponent, 1, to full strength.")
]
RankOption = Annotated[
    str | None, Option(metavar="20k..9d", help="Play like a person of that rank, and not by level.")
]
HumanModelOption = Annotated[
    Path | None,
    Option(
        metavar=NAME_OR_FILE,
        readable=False,
        help="The network that imitates people.",
        show_default=f"for --rank, {HUMAN_NAME}",
    ),
]
AdvantageOption = Annotated[
    float | None,
    Option(
        metavar="DOUBLINGS",
        min=-3,
        max=3,
        callback=finite,
        help="Play as if the opponent read less, or below 0 more.",
        show_default="as a handicap needs",
    ),
]
ResignThresholdOption = Annotated[
    float,
    Option(metavar="RATE", min=0, max=0.5, callback=finite, help="Resign under this win rate."),
]
ResignDeficitOption = Annotated[
    float | None,
    Option(
        metavar="POINTS",
        min=0,
        callback=finite,
        help="Resign only this far behind.",
        show_default="half the board's side",
    ),
]
LogOption = Annotated[
    Path | None,
    Option(metavar="FILE", readable=False, help="Record every command, reply and search."),
]
LogSizeOption = Annotated[
    int, Option(metavar="MB", min=1, help="The most that the log and its older part may take.")
]
SeedOption = Annotated[
    int | None, Option(min=0, help="With --visits and one thread, makes searches repeat.")
]
MemoryOption = Annotated[
    int | None,
    Option(
        metavar="MB",
        min=1,
        max=2**22,
        help="A cap on the whole process.",
        show_default="1024, or what a large network needs",
    ),
]
ThreadsOption = Annotated[
    int | None, Option(min=1, max=1024, help="Search threads.", show_default="one for each core")
]
PrecisionOption = Annotated[
    Precision, Option(help="auto takes int16, unless another is clearly faster on this CPU.")
]
ProviderOption = Annotated[
    str, Option(metavar="NAME", help="ONNX Runtime's execution provider: cpu, cuda, coreml...")
]
SearchOption = Annotated[
    SearchKind | None,
    Option(help="uct uses no network.", show_default="puct, or the one that the network is for"),
]
SettingsOption = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a search setting.")
]
RulesOption = Annotated[
    str,
    Option(metavar="NAME", help="chinese-kgs, japanese, aga, new-zealand, tromp-taylor, cgos..."),
]
EncodingOption = Annotated[
    str | None, Option(metavar="NAME", help="A record's, such as gbk, shift-jis or cp1250.")
]
SizeOption = Annotated[int, Option(min=2, max=25, help="The board's side.")]
JsonOption = Annotated[bool, Option("--json", help="Print the result as JSON.")]
