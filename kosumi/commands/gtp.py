"""`kosumi gtp`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from kosumi.engine.go.game import Game
from kosumi.engine.go.rulesets import DEFAULT_RULESET, parse_rules_and_komi, usual_komi
from kosumi.engine.network.precision import Precision
from kosumi.engine.params import Params
from kosumi.engine.play.levels import strength_in_words
from kosumi.engine.version import VERSION
from kosumi.flags import katago_options, options
from kosumi.flags.config import ConfigOption
from kosumi.gtp.katago import parameters
from kosumi.gtp.katago.config_file import Config
from kosumi.gtp.server import serve
from kosumi.gtp.session import NAME, Session
from kosumi.native.board.rules import Rules
from kosumi.output.console import INTERRUPTED, say, start_logging
from kosumi.output.streams import take_stdin, take_stdout
from kosumi.startup.engine import Startup

if TYPE_CHECKING:
    from kosumi.engine.engine import Engine

TO_A_PERSON = """\
Kosumi is waiting for GTP commands, which a Go program such as Sabaki would send. Type quit to end.
To play in a terminal, run: kosumi play. For everything else: kosumi --help"""


def gtp(
    context: Context,
    model: options.ModelOption = None,
    visits: options.VisitsOption = None,
    time: options.TimeOption = None,
    threads: options.ThreadsOption = None,
    level: options.LevelOption = None,
    rank: options.RankOption = None,
    human_model: options.HumanModelOption = None,
    advantage: options.AdvantageOption = None,
    rules: options.RulesOption = DEFAULT_RULESET,
    seed: options.SeedOption = None,
    resign: options.ResignOption = True,
    resign_threshold: options.ResignThresholdOption = Params.resign_threshold,
    resign_deficit: options.ResignDeficitOption = None,
    ponder: options.PonderOption = False,
    lag: options.LagOption = Params.lag,
    save_games: Annotated[
        Path | None, Option(metavar="FOLDER", help="Keep every game that it plays, as SGF.")
    ] = None,
    log: options.LogOption = None,
    log_size: options.LogSizeOption = options.LOG_MEGABYTES,
    ogs_chat: options.OgsChatOption = False,
    chat: Annotated[bool, Option(help="Answer kgs-chat. It crashes recent kgsGtp.")] = False,
    gtp_name: Annotated[str, Option(help="The answer to `name`.")] = NAME,
    gtp_version: Annotated[str, Option(help="The answer to `version`.")] = VERSION,
    precision: options.PrecisionOption = Precision.AUTO,
    provider: options.ProviderOption = "cpu",
    search: options.SearchOption = None,
    changes: options.SettingsOption = None,
    memory: options.MemoryOption = None,
    verbose: Annotated[bool, Option("--verbose", help="Describe each move on stderr.")] = False,
    config: ConfigOption = None,
    katago_model: katago_options.ModelOption = None,
    katago_human_model: katago_options.HumanModelOption = None,
    katago_configs: katago_options.ConfigsOption = None,
    katago_overrides: katago_options.OverridesOption = None,
    katago_version: katago_options.VersionOption = None,
) -> None:
    """Play over GTP, on standard input and output."""
    given, is_katago = options.given(context), katago_options.is_standing_in(context)
    katago = katago_options.read_config(context)
    wanted = katago_options.engine_options(context, katago)
    own_name = " ".join(gtp_name.split())
    name = parameters.NAME if is_katago and "gtp_name" not in given else own_name
    version = parameters.GTP_VERSION if is_katago and "gtp_version" not in given else gtp_version
    game, users_rules, users_komi = _first_game(katago, rules, "rules" in given)
    forced_komi, configs_log = katago.forced_komi(), katago.log()
    recorder = None
    if save_games:
        from kosumi.gtp.recorder import Recorder

        recorder = Recorder(save_games, own_name, strength_in_words(level, rank))
    start_logging(verbose)
    commands, replies = take_stdin(), take_stdout()
    if commands.isatty() and sys.stderr.isatty():  # A person may have double-clicked the program.
        say(TO_A_PERSON)
    if log := log or configs_log:
        from kosumi.output.log_file import start_log_file

        start_log_file(log, log_size)

    def announce(engine: "Engine") -> None:
        if is_katago:
            katago_options.warn_of_unsupported(katago, engine)
            say("GTP ready, beginning main protocol loop")  # Some clients wait for these words.

    startup = Startup(wanted, announce)
    session = Session(
        game,
        startup,
        wanted.params(),
        name,
        " ".join((katago_version or version).split()),
        chat,
        forced_komi,
        recorder,
        users_rules,
        users_komi,
        warned_of=set(parameters.unsupported(katago.values)),
    )
    try:
        serve(session, commands, replies)
    except KeyboardInterrupt:
        startup.exit(INTERRUPTED)
    startup.exit_when_model_is_sound()


def _first_game(
    katago: Config, rules_option: str, is_given: bool
) -> tuple[Game, Rules | None, float | None]:
    """Return the first game, with the rules and the komi that the user chose, if any."""
    configs_rules, sides = katago.rules(), katago.sides()
    if configs_rules is None or is_given:
        rules, komi = parse_rules_and_komi(rules_option)
        game = Game(*sides, rules)
    else:
        rules, komi = parse_rules_and_komi(configs_rules)
        game = Game(*sides, rules, usual_komi(rules))
    game.komi = game.komi if komi is None else komi
    return game, rules if configs_rules or is_given else None, komi
