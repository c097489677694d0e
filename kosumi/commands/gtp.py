"""`kosumi gtp`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from kosumi import katago_options, options
from kosumi.config import ConfigOption
from kosumi.console import INTERRUPTED, say, start_logging, take_stdout
from kosumi.engine.catalogue.entries import HUMAN_NAME
from kosumi.engine.catalogue.home import locate
from kosumi.engine.errors import KosumiError
from kosumi.engine.go.clock import DEFAULT_LAG
from kosumi.engine.go.game import Game
from kosumi.engine.go.rulesets import DEFAULT_RULESET, parse_rules_and_komi, usual_komi
from kosumi.engine.network.precision import Precision
from kosumi.engine.play.advantage import AdvantageSettings
from kosumi.engine.play.levels import STRONGEST, opponent
from kosumi.engine.play.resignation import ResignationSettings
from kosumi.gtp.katago import identity, start
from kosumi.gtp.katago.parameters import Configuration, check_profile, unsupported
from kosumi.gtp.preferences import Preferences
from kosumi.gtp.server import serve
from kosumi.gtp.session import Session
from kosumi.katago_options import KataGoStart
from kosumi.native.board.rules import Rules
from kosumi.startup import Startup, network_source

if TYPE_CHECKING:
    from kosumi.engine.network.runtime import Network
    from kosumi.engine.play.player import Player


def gtp(
    context: Context,
    model: options.ModelOption = None,
    visits: options.VisitsOption = None,
    time: options.TimeOption = None,
    threads: options.ThreadsOption = None,
    level: options.LevelOption = STRONGEST,
    rank: options.RankOption = None,
    human_model: options.HumanModelOption = None,
    advantage: options.AdvantageOption = None,
    rules: options.RulesOption = DEFAULT_RULESET,
    seed: options.SeedOption = None,
    resign: Annotated[bool, Option(help="Resign hopeless games.")] = True,
    resign_threshold: options.ResignThresholdOption = ResignationSettings.threshold,
    resign_deficit: options.ResignDeficitOption = None,
    ponder: Annotated[bool, Option(help="Think on the opponent's time.")] = False,
    lag: Annotated[
        float,
        Option(min=0, callback=options.finite, help="Seconds that each move loses on its way."),
    ] = DEFAULT_LAG,
    save_games: Annotated[
        Path | None, Option(metavar="FOLDER", help="Keep every game that it plays, as SGF.")
    ] = None,
    log: options.LogOption = None,
    log_size: options.LogSizeOption = options.LOG_MEGABYTES,
    ogs_chat: Annotated[bool, Option(help="Give gtp2ogs each move's evaluation.")] = False,
    chat: Annotated[bool, Option(help="Answer kgs-chat. It crashes recent kgsGtp.")] = False,
    gtp_name: Annotated[str, Option(help="The answer to `name`.")] = Preferences.name,
    gtp_version: Annotated[str, Option(help="The answer to `version`.")] = Preferences.version,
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
    katago = KataGoStart.of(context, katago_configs, katago_overrides)
    if katago.is_standing_in:
        gtp_name = gtp_name if "gtp_name" in katago.given else identity.NAME
        gtp_version = gtp_version if "gtp_version" in katago.given else identity.GTP_VERSION
    name, version = (" ".join(text.split()) for text in (gtp_name, katago_version or gtp_version))
    strength, style = opponent(level, rank)
    usual = Configuration(
        preferences=Preferences(visits, time, lag, ponder, chat, name, version, ogs_chat),
        resignation=ResignationSettings(resign_threshold, resign_deficit),
        advantage=AdvantageSettings()
        if advantage is None
        else AdvantageSettings(advantage, None, 0),
        style=style,
        may_resign=resign,
        threads=threads,
    )
    usual.preferences.forced_komi = start.take_forced_komi(katago.settings)
    # A bad setting need not wait for the network.
    preferences = katago.configure(usual, None, search, changes).preferences
    game, chosen_rules, chosen_komi = _first_game(katago, rules)
    configs_log, configs_seed = start.take_log(katago.settings), start.take_seed(katago.settings)
    source = network_source(search, model or katago_model, precision, provider, level)
    human = human_model or katago_human_model or (Path(HUMAN_NAME) if rank else None)
    human = human and locate(human)
    if (level != STRONGEST or human) and source is None:
        raise KosumiError("--level and --rank need a network; leave out --search uct")
    recorder = None
    if save_games:
        from kosumi.gtp.recorder import Recorder

        recorder = Recorder(save_games, name if "gtp_name" in katago.given else Preferences.name)
    start_logging(verbose)
    replies = take_stdout()
    if log := log or configs_log:
        from kosumi.log_file import start_log_file

        start_log_file(log, log_size)

    def make_player(network: "Network | None", human: "Network | None") -> "Player":
        from kosumi.engine.memory import share_out
        from kosumi.engine.play.player import Player

        wanted = katago.configure(usual, network, search, changes)
        check_profile(network, wanted.style.profile)
        size = wanted.search.batch_size
        count, megabytes = share_out(memory, wanted.threads, network, size, human=human)
        player = Player(
            network,
            wanted.search,
            threads=count,
            megabytes=megabytes,
            seed=configs_seed if seed is None else seed,
            may_resign=wanted.may_resign,
            resignation=wanted.resignation,
            level=strength,
            advantage=wanted.advantage,
            style=wanted.style,
            human=human,
        )
        if katago.is_standing_in:
            katago.warn(has_human=bool(player.human))
            say("GTP ready, beginning main protocol loop")  # some clients wait for these words
        return player

    startup = Startup(source, make_player, human)
    session = Session(game, startup.loading, preferences, recorder, chosen_rules, chosen_komi)
    session.warned_of.update(unsupported(katago.settings))
    try:
        serve(session, sys.stdin.buffer, replies)
    except KeyboardInterrupt:
        startup.exit(INTERRUPTED)
    startup.exit_when_model_is_sound()


def _first_game(katago: KataGoStart, rules_option: str) -> tuple[Game, Rules | None, float | None]:
    """Return the first game, with the rules and the komi that the user chose, if any."""
    configs_rules, sides = start.take_rules(katago.settings), start.take_sides(katago.settings)
    if configs_rules is None or "rules" in katago.given:
        rules, komi = parse_rules_and_komi(rules_option)
        game = Game(*sides, rules)
    else:
        rules, komi = parse_rules_and_komi(configs_rules)
        game = Game(*sides, rules, usual_komi(rules))
    game.komi = game.komi if komi is None else komi
    return game, rules if configs_rules or "rules" in katago.given else None, komi
