"""KataGo's flags. Any one of them makes a command stand in for KataGo."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from kosumi.flags import options
from kosumi.gtp.katago import parameters
from kosumi.gtp.katago.config_file import Config
from kosumi.output.console import say
from kosumi.startup.engine import EngineOptions

if TYPE_CHECKING:
    from kosumi.engine.engine import Engine

_PANEL = "As KataGo spells them"

ModelOption = Annotated[
    Path | None, Option("-model", metavar="FILE", readable=False, rich_help_panel=_PANEL)
]
HumanModelOption = Annotated[
    Path | None, Option("-human-model", metavar="FILE", readable=False, rich_help_panel=_PANEL)
]
ConfigsOption = Annotated[
    list[Path] | None, Option("-config", metavar="FILE.cfg", readable=False, rich_help_panel=_PANEL)
]
OverridesOption = Annotated[
    list[str] | None, Option("-override-config", metavar="KEY=VALUE,...", rich_help_panel=_PANEL)
]
VersionOption = Annotated[str | None, Option("-override-version", rich_help_panel=_PANEL)]
AnalysisThreadsOption = Annotated[
    int | None, Option("-analysis-threads", min=1, rich_help_panel=_PANEL)
]
QuitOption = Annotated[bool, Option("-quit-without-waiting", rich_help_panel=_PANEL)]


def is_standing_in(context: Context) -> bool:
    return any(name.startswith("katago_") for name in options.given(context))


def read_config(context: Context) -> Config:
    """Read what `-config` and `-override-config` give, having said who is really answering."""
    if is_standing_in(context):
        say(parameters.NOTICE)
    files, overrides = (
        context.params[name] or () for name in ("katago_configs", "katago_overrides")
    )
    return Config(map(Path, files), overrides)


def engine_options(
    context: Context, config: Config, defaults: Mapping[str, object] | None = None
) -> EngineOptions:
    """The config goes over the command's `defaults`, and Kosumi's own options go over both."""
    own, seed = (
        options.engine_options(context, {**(defaults or {}), **config.settings()}),
        config.seed(),
    )
    return own if own.seed is not None else replace(own, seed=seed)


def warn_of_unsupported(config: Config, engine: "Engine") -> None:
    """Warn about the config's settings that will have no effect."""
    if ignored := parameters.unsupported(config.values):
        say(parameters.warning_of(ignored))
    if "humanSLProfile" in config.values and not engine.human_evaluator:
        say("kosumi: humanSLProfile has no effect without a human-style network: -human-model")
