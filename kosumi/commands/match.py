"""The `kosumi match` command."""

import json
import secrets
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from kosumi.engine.catalogue.home import locate
from kosumi.engine.errors import KosumiError
from kosumi.engine.files import write_atomically
from kosumi.engine.go.rulesets import DEFAULT_RULESET, parse_rules
from kosumi.flags import options
from kosumi.flags.config import NAME_OR_FILE, ConfigOption
from kosumi.output.console import progress_bars, waiting

MAX_SPRT_ELO = 2000


def match(
    first: Annotated[str, Argument(metavar="'COMMAND A'", help="A GTP engine's command line.")],
    second: Annotated[str, Argument(metavar="'COMMAND B'", help="Its opponent's.")],
    size: options.SizeOption = 19,
    games: Annotated[int, Option(min=1, max=1_000_000)] = 20,
    komi: Annotated[float, Option(callback=options.finite)] = 7.5,
    rules: options.RulesOption = DEFAULT_RULESET,
    handicap: Annotated[int, Option(min=0, help="Stones for B, who then always plays Black.")] = 0,
    opening: Annotated[
        int | None,
        Option(min=0, max=100, help="Random first moves.", show_default="2; 4 from 13x13"),
    ] = None,
    parallel: Annotated[
        int | None, Option(min=1, help="Games at once.", show_default="one for each core")
    ] = None,
    timeout: Annotated[
        float, Option(min=0.1, max=1e6, callback=options.finite, help="Seconds for one reply.")
    ] = 120,
    sprt: Annotated[
        tuple[float, float] | None,
        Option(metavar="LOW HIGH", help="Stop once A is shown to be LOW or HIGH Elo stronger."),
    ] = None,
    referee_model: Annotated[
        Path | None,
        Option(metavar=NAME_OR_FILE, help="The network that settles disputes over dead stones."),
    ] = None,
    sgf_dir: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Where the games go.", show_default="match-DATE-TIME"),
    ] = None,
    seed: Annotated[int | None, Option(min=0, help="For the openings.")] = None,
    as_json: options.JsonOption = False,
    config: ConfigOption = None,
) -> None:
    """Play two GTP engines against each other, and rate the first."""
    from kosumi.engine.machine import default_threads
    from kosumi.engine.network.bundled import BUNDLED
    from kosumi.engine.network.loading import open_network
    from kosumi.engine.rating import Sprt
    from kosumi.gtp.match.report import Report
    from kosumi.gtp.match.runner import MatchConditions, play_match

    if sprt and not -MAX_SPRT_ELO <= sprt[0] < sprt[1] <= MAX_SPRT_ELO:
        raise KosumiError(f"--sprt needs LOW below HIGH, and both within {MAX_SPRT_ELO} of zero")
    folder = sgf_dir or Path(time.strftime("match-%Y%m%d-%H%M%S"))
    if any(folder.glob("game-*.sgf")):
        raise KosumiError(f"{folder} already holds a match; choose another --sgf-dir")
    terms = MatchConditions(
        size=size,
        games=games,
        komi=komi,
        rules=parse_rules(rules),
        handicap=handicap,
        opening_moves=(4 if size >= 13 else 2) if opening is None else opening,
        timeout=timeout,
        parallel=parallel or default_threads(),
        seed=secrets.randbits(32) if seed is None else seed,
    )
    report = Report((first, second), Sprt(*sprt) if sprt else None)
    with waiting("loading the referee's network"):
        referee = open_network(locate(referee_model) if referee_model else BUNDLED)
    played = play_match(report.commands, terms, referee)
    # Ctrl-C ends the match early, and the games so far still count.
    with suppress(KeyboardInterrupt), closing(played), progress_bars() as progress:
        for game in progress.track(played, games, description="playing"):
            report.add(game)
            write_atomically(folder / f"game-{game.index + 1:04}.sgf", game.sgf)
            tally, outcome = report.tally, game.outcome
            progress.console.print(
                f"Game {game.index + 1}, A as {game.colour.name.title()}: {outcome.result}. "
                f"{tally.wins}-{tally.losses}-{tally.draws}. {outcome.note}",
                markup=False,
            )
            if report.is_decided:
                break
    if not report.games:
        raise KosumiError("the match was stopped before any game ended")
    print(json.dumps(report.as_data()) if as_json else report.as_text())
