"""Options that several subcommands share."""

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Context, Option

from kosumi.engine.catalogue.entries import HUMAN_NAME
from kosumi.engine.errors import KosumiError
from kosumi.engine.go.rulesets import RECORD_RULESET
from kosumi.engine.network.precision import Precision
from kosumi.engine.params import SETTINGS, SearchKind, assignments
from kosumi.engine.play.levels import STRONGEST
from kosumi.flags.config import NAME_OR_FILE
from kosumi.startup.engine import EngineOptions

LOG_MEGABYTES = 100
ADVANCED = "Advanced options"  # In --help, these come after those that a player needs.

_advanced = partial(Option, rich_help_panel=ADVANCED)


def finite(number: float | None) -> float | None:
    if number is not None and not math.isfinite(number):
        raise BadParameter("it must be a finite number")
    return number


def given(context: Context) -> set[str]:
    """Name the options that the user gave, on the command line or in a config file."""
    sources = {name: context.get_parameter_source(name) for name in context.params}
    return {name for name, source in sources.items() if source and source.name != "DEFAULT"}


def engine_options(context: Context, defaults: Mapping[str, object] | None = None) -> EngineOptions:
    """Gather those of a command's options that say which engine it is to have."""
    values = context.params
    settings = {name: values[name] for name in SETTINGS if name in given(context)}
    if "visits" in settings:
        settings["playouts"] = None  # Kosumi's own limit wins over a KataGo config's.
    if "advantage" in settings:
        settings["advantage_per_point"] = 0  # Even 0 is then meant in the automatic one's place.
    return EngineOptions(
        values.get("model") or values.get("katago_model"),
        values.get("human_model") or values.get("katago_human_model"),
        Precision(values.get("precision", Precision.AUTO)),
        values.get("provider", "cpu"),
        values.get("search") and SearchKind(values["search"]),
        values.get("level"),
        values.get("rank"),
        values.get("seed"),
        values.get("memory"),
        defaults=defaults or {},
        settings=settings | assignments(values.get("changes") or ()),
    )


def visits_or_minutes(context: Context) -> tuple[int | None, float | None]:
    """Give a review's effort. If one of the two is a config's, the command line's overrides it."""
    visits, minutes = context.params["visits"], context.params["minutes"]
    if not (visits and minutes):
        return visits, minutes
    sources = [context.get_parameter_source(name) for name in ("visits", "minutes")]
    if sources[0] == sources[1]:
        raise KosumiError("give --visits or --minutes, not both")
    return (visits, None) if sources[0] and sources[0].name == "COMMANDLINE" else (None, minutes)


def _setting(name: str, metavar: str | None = None, panel: str | None = None) -> Any:
    return Option(metavar=metavar, help=SETTINGS[name].help, rich_help_panel=panel)


ModelOption = Annotated[
    Path | None,
    Option(metavar=NAME_OR_FILE, readable=False, help="A network, in place of the default."),
]
# An option that has a setting's name takes its help and its range from that setting.
VisitsOption = Annotated[int | None, _setting("visits")]
TimeOption = Annotated[float | None, _setting("time")]
ThreadsOption = Annotated[int | None, _setting("threads", panel=ADVANCED)]
LagOption = Annotated[float, _setting("lag", panel=ADVANCED)]
PonderOption = Annotated[bool, _setting("ponder")]
ResignOption = Annotated[bool, _setting("resign")]
ResignThresholdOption = Annotated[float, _setting("resign_threshold", "RATE", ADVANCED)]
ResignDeficitOption = Annotated[float | None, _setting("resign_deficit", "POINTS", ADVANCED)]
AdvantageOption = Annotated[float | None, _setting("advantage", "DOUBLINGS", ADVANCED)]
OgsChatOption = Annotated[bool, _setting("ogs_chat", panel=ADVANCED)]
LevelOption = Annotated[
    int | None, Option(min=1, max=STRONGEST, help="From a first opponent, 1, to full strength.")
]
RankOption = Annotated[
    str | None, Option(metavar="20k..9d", help="Play like a person of that rank, and not by level.")
]
HumanModelOption = Annotated[
    Path | None,
    _advanced(
        metavar=NAME_OR_FILE,
        readable=False,
        help="The network that imitates people.",
        show_default=f"for --rank, {HUMAN_NAME}",
    ),
]
LogOption = Annotated[
    Path | None,
    _advanced(metavar="FILE", readable=False, help="Record every command, reply and search."),
]
LogSizeOption = Annotated[
    int, _advanced(metavar="MB", min=1, help="The most that the log and its older part may take.")
]
SeedOption = Annotated[
    int | None, _advanced(min=0, help="With --visits and one thread, makes searches repeat.")
]
MemoryOption = Annotated[
    int | None,
    _advanced(
        metavar="MB",
        min=1,
        max=2**22,
        help="A cap on the whole process.",
        show_default="1024, or what a large network needs",
    ),
]
PrecisionOption = Annotated[
    Precision, _advanced(help="auto takes int16, unless another is clearly faster on this CPU.")
]
ProviderOption = Annotated[
    str, _advanced(metavar="NAME", help="ONNX Runtime's execution provider: cpu, cuda, coreml...")
]
SearchOption = Annotated[
    SearchKind | None,
    _advanced(help="uct uses no network.", show_default="puct, or the one that the network is for"),
]
SettingsOption = Annotated[
    list[str] | None,
    _advanced("--set", metavar="KEY=VALUE", help="Change a setting; `kosumi settings` lists them."),
]
RulesOption = Annotated[
    str,
    Option(metavar="NAME", help="chinese-kgs, japanese, aga, new-zealand, tromp-taylor, cgos..."),
]
RecordRulesOption = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="For records that name none.",
        show_default=f"the server's, or {RECORD_RULESET}",
    ),
]
ReviewMinutesOption = Annotated[
    float | None,
    Option(min=0.01, max=10**4, callback=finite, help="For each game.", show_default="at most 3"),
]
ReviewVisitsOption = Annotated[
    int | None,
    Option(min=2, max=10**6, help="For each move; mistakes get more.", show_default="by time"),
]
EncodingOption = Annotated[
    str | None, Option(metavar="NAME", help="A record's, such as gbk, shift-jis or cp1250.")
]
SizeOption = Annotated[int, Option(min=2, max=25, help="The board's side.")]
JsonOption = Annotated[bool, Option("--json", help="Print the result as JSON.")]
