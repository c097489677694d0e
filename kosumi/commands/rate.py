"""`kosumi rate`"""

import json
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from kosumi.commands.train import check_installed
from kosumi.engine.errors import KosumiError
from kosumi.flags import options
from kosumi.flags.config import ConfigOption
from kosumi.output.console import progress_bars

if TYPE_CHECKING:
    from kosumi.research.tournament import Board

GAMES_PER_PLAYER, USUAL_VISITS = 40, 64


def rate(
    names: Annotated[
        list[str] | None,
        Argument(
            metavar="PLAYER...",
            help="Runs' folders, networks and GTP commands. The first is put at 0 Elo.",
            show_default="none, to show the ratings so far",
        ),
    ] = None,
    sizes: Annotated[
        list[int] | None,
        Option("--size", min=2, max=25, help="May be repeated.", show_default="a run's, or 19"),
    ] = None,
    komi: Annotated[
        float | None,
        Option(min=-1000, max=1000, callback=options.finite, show_default="a run's, or 7.5"),
    ] = None,
    games: Annotated[
        int | None,
        Option(
            min=0,
            max=1_000_000,
            help="On each board, earlier ones between these players included.",
            show_default=f"{GAMES_PER_PLAYER} for each player",
        ),
    ] = None,
    visits: Annotated[
        int | None, Option(min=1, help="For a network's move.", show_default=str(USUAL_VISITS))
    ] = None,
    time: Annotated[
        float | None,
        Option(min=0.001, max=300, callback=options.finite, help="Seconds, in place of visits."),
    ] = None,
    parallel: Annotated[
        int | None, Option(min=1, max=1024, help="Games at once.", show_default="one for each core")
    ] = None,
    ratings: Annotated[
        Path, Option(metavar="FILE", help="Where the results are kept. Give it again to resume.")
    ] = Path("ratings.json"),
    as_json: options.JsonOption = False,
    config: ConfigOption = None,
) -> None:
    """Put any number of runs, networks and GTP engines on one Elo scale."""
    from kosumi.engine.machine import default_threads
    from kosumi.research.players import is_run_like, players_of
    from kosumi.research.tournament import Tournament

    tournament = Tournament(ratings, parallel or default_threads())
    if names:
        if runs := list(filter(is_run_like, names)):
            check_installed()
        limit = f"--time {time:g}" if time else f"--visits {visits or USUAL_VISITS}"
        limit += f" --visits {visits}" if time and visits else ""
        players = list({p.key: p for name in names for p in players_of(name, limit)}.values())
        fields = {
            board: [player for player in players if board.size in player.sides]
            for board in _boards(runs, sizes, komi)
        }
        for board, field in fields.items():
            if len(field) < 2:
                raise KosumiError(f"fewer than two different players can play on {board}")
        tournament.enter(players)
        # Ctrl-C ends the games early, and those so far still count.
        with suppress(KeyboardInterrupt), progress_bars() as progress:
            for board, field in fields.items():
                total = GAMES_PER_PLAYER * len(field) if games is None else games
                done = tournament.games_among(field, board)
                bar = progress.add_task(str(board), total=total, completed=done)
                with closing(tournament.rate(field, board, total)) as played:
                    for _ in played:
                        progress.advance(bar)
    tables = {board: tournament.table(board) for board in tournament.boards}
    if not tables:
        raise KosumiError(
            f"{ratings} has no games yet; name two or more players, and let them play"
        )
    boards = [board._asdict() | {"players": rows} for board, rows in tables.items()]
    text = "\n\n".join(map(_as_text, tables, tables.values()))
    print(json.dumps({"version": 1, "boards": boards}) if as_json else text)


def _boards(runs: list[str], sizes: list[int] | None, komi: float | None) -> list["Board"]:
    """Where the options are silent, the first run that has a board decides."""
    from kosumi.research.tournament import usual_board

    values: dict[str, Any] = {"game.size": 19, "game.komi": 7.5}
    for run in reversed(runs):
        from kosumi.training.runs import RunFolder

        values |= RunFolder(Path(run)).stored_recipe().values()
        values["game.size"] = values.pop("data.size", 0) or values["game.size"]
    komi = values["game.komi"] if komi is None else komi
    return [usual_board(size, komi) for size in sizes or [values["game.size"]]]


def _as_text(board: "Board", rows: list[dict[str, Any]]) -> str:
    lines = [str(board), f"{'Elo':>6}  {'95% interval':^16}  Games  Score  Player"]
    for row in rows:
        rating = "not yet linked"
        if row["elo"] is not None:
            rating = "{:+6.0f}  {:+6.0f} to {:+6.0f}".format(row["elo"], *row["elo_interval"])
        player = f"{row['name']} {row['options']}".strip()
        lines.append(f"{rating:>24}  {row['games']:5}  {row['score']:5.0%}  {player}")
    return "\n".join(lines)
