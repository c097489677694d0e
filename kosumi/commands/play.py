"""`kosumi play`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from kosumi.engine.catalogue.entries import HUMAN_NAME
from kosumi.engine.errors import KosumiError
from kosumi.engine.go.rulesets import DEFAULT_RULESET, RECORD_RULESET
from kosumi.engine.play.levels import STRONGEST, settings_of
from kosumi.flags import options
from kosumi.flags.config import ConfigOption
from kosumi.output.console import new_console
from kosumi.startup.networks import offer_download

DEFAULT_LEVEL = 3


class StoneColour(StrEnum):
    BLACK = "black"
    WHITE = "white"


def play(
    size: options.SizeOption = 9,
    level: Annotated[
        int | None,
        Option(
            min=1, max=STRONGEST, help="From 1 to full strength.", show_default=str(DEFAULT_LEVEL)
        ),
    ] = None,
    rank: options.RankOption = None,
    human_model: options.HumanModelOption = None,
    resign: Annotated[bool, Option(help="Let the engine resign hopeless games.")] = True,
    colour: Annotated[
        StoneColour | None,
        Option(
            "--colour",
            "--color",
            help="Yours.",
            show_default="black; in a saved game, the side to move",
        ),
    ] = None,
    handicap: Annotated[int, Option(min=0, help="Stones for Black.")] = 0,
    komi: Annotated[
        float | None, Option(callback=options.finite, show_default="as the rules have it")
    ] = None,
    rules: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="japanese, aga... With --load, for a record that names none.",
            show_default=f"{DEFAULT_RULESET}; for a record, its server's or {RECORD_RULESET}",
        ),
    ] = None,
    load: Annotated[
        Path | None, Option(metavar="FILE", readable=False, help="Go on with a saved game.")
    ] = None,
    encoding: options.EncodingOption = None,
    visits: options.VisitsOption = None,
    time: options.TimeOption = None,
    model: options.ModelOption = None,
    threads: options.ThreadsOption = None,
    seed: options.SeedOption = None,
    config: ConfigOption = None,
) -> None:
    """Play a game in the terminal."""
    from kosumi.api.engine import Engine
    from kosumi.api.game import Game
    from kosumi.reviewing.files import review_saved_game
    from kosumi.reviewing.reviewer import Effort, usual_reviewer
    from kosumi.terminal.game import TerminalGame

    def make_engine(strength: str) -> Engine:
        if strength.isdecimal() and len(strength) < 9:
            engine = Engine(model, level=int(strength), threads=threads, seed=seed)
        else:
            human = human_model or HUMAN_NAME
            engine = Engine(model, rank=strength, human_model=human, threads=threads, seed=seed)
        engine.policy(game)  # A network for another board size refuses here, and not in play.
        return engine

    def review(path: Path) -> Path | None:
        return review_saved_game(path, usual_reviewer(model, Effort(), threads, seed))

    if load and handicap:
        raise KosumiError("a saved game has its own handicap")
    settings_of(level, rank)  # A level beside a rank is refused before anything is loaded.
    level = level or DEFAULT_LEVEL
    if load:
        game = Game.load(load, rules=rules, komi=komi, encoding=encoding)
    else:
        game = Game(size, rules=rules or DEFAULT_RULESET, komi=komi, handicap=handicap)
    is_black = (colour or (game.to_move if load else StoneColour.BLACK)) == StoneColour.BLACK
    if model is None:
        offer_download("" if level == STRONGEST else "It is for hints, scores and reviews. ")
    engine = make_engine(rank or str(level))
    names = ["You", engine.name]
    black, white = names if is_black else names[::-1]
    game.black, game.white, game.result = game.black or black, game.white or white, ""
    table = TerminalGame(
        game,
        engine,
        "black" if is_black else "white",
        new_console(),
        make_engine,
        review,
        visits,
        time,
        may_resign=resign,
    )
    table.run()
