"""What every experiment does: train its runs, play its matches, and lay out its tables."""

import json
import math
import shutil
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from rich.progress import Progress

from kosumi.engine.errors import KosumiError, unknown
from kosumi.engine.machine import default_threads
from kosumi.engine.rating import Tally
from kosumi.gtp.controller import split_command
from kosumi.native.board.rules import Colour
from kosumi.output.console import say
from kosumi.research.players import Player, network_player
from kosumi.research.tournament import Board, Tournament
from kosumi.training.recipes.loading import load_recipe
from kosumi.training.recipes.schema import SelfPlayRecipe
from kosumi.training.report.page import write_report
from kosumi.training.resuming import resolve_recipe
from kosumi.training.runs import RunFolder, TrainingJob

REPORT_VISITS = 400

Plan = tuple[str, Mapping[str, Any]]  # a built-in recipe, and its changes
Table = Sequence[Mapping[str, object]]  # rows, each by the columns' headings


@dataclass
class Experiment:
    """A folder of runs, with one file of their matches. The same steps again go on from there."""

    folder: Path
    hours: float  # of training, for all the runs together
    games: int  # in each match
    records: Path | None
    size: int | None
    opponent_command: str
    settings: Sequence[str]  # the user's KEY=VALUE, for each run that has the key
    threads: int | None
    progress: Progress

    def train(self, plans: Mapping[str, Plan]) -> dict[str, RunFolder]:
        """Train a run for each plan, in equal shares of the hours.

        A plan's own `hours` keys are shares of its run's time. With none, its schedule has it all.
        """
        from kosumi.training import pipeline  # Torch is slow to load.

        runs, recipes = {name: RunFolder(self.folder / name) for name in plans}, {}
        self._tournament  # noqa: B018 - a file in its way is refused before any training
        known: set[str] = set()
        for name, (method, changes) in plans.items():
            known |= (keys := load_recipe(method).values().keys())
            shares = {key: changes[key] for key in changes if key.endswith(".hours")}
            hours = {
                key: share * self.hours / len(plans)
                for key, share in (shares or {"schedule.hours": 1}).items()
            }
            settings = [
                f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in {**changes, **hours}.items()
            ]
            settings += [each for each in self.settings if _key_of(each) in keys]
            recipes[name] = resolve_recipe(runs[name], method, settings, say)
        for key in map(_key_of, self.settings):
            if key not in known:
                raise unknown("recipe key", key, known)
        for name, recipe in recipes.items():
            workers = self.threads if isinstance(recipe, SelfPlayRecipe) else None
            job = TrainingJob(self.progress, math.inf, self.threads, workers)
            pipeline.train(recipe, runs[name], job)
        return runs

    def report(self, runs: Mapping[str, RunFolder]) -> None:
        page = self.folder / "report.html"
        write_report(list(runs.values()), page, [], REPORT_VISITS, self._tournament.scales())
        say(f"The curves are in {page}")

    def data(self) -> dict[str, Any]:
        """Return the changes that give a recipe the user's records."""
        if not self.records:
            raise KosumiError("this experiment learns from game records; give them with --records")
        return {"data.games": [str(self.records.absolute())], "data.playouts": 1}

    def opponent(self) -> Player:
        """Return the outside engine. Ask before training, so that a missing one wastes no time."""
        if not shutil.which(program := split_command(self.opponent_command)[0]):
            raise KosumiError(f"cannot find {program}; install it, or name another with --opponent")
        return Player(Path(program).stem, self.opponent_command)

    def match(
        self, first: Player, second: Player, board: Board, colour: Colour | None = None
    ) -> str:
        """Play the games that the match still lacks, and give the first player's score."""
        tournament, players = self._tournament, [first, second]
        tournament.enter(players)
        if (missing := self.games - tournament.games_among(players, board)) > 0:
            self._play(tournament.play(first, second, board, missing), missing)
        return percent(tournament.tally(first.key, board, second.key, colour))

    def ratings(self, players: Sequence[Player], board: Board) -> list[str]:
        """Give each player's Elo above the first, after a match's worth of games for each."""
        tournament, games = self._tournament, self.games * len(players)
        tournament.enter(players)
        missing = games - tournament.games_among(players, board)
        self._play(tournament.rate(players, board, games), missing)
        rated = {each.key: each.rating for each in tournament.standings(board)}
        return [
            f"{rating.elo:+.0f} ± {rating.margin:.0f}" if (rating := rated.get(each.key)) else ""
            for each in players
        ]

    def _play(self, games: Generator[None, None, None], count: int) -> None:
        bar = self.progress.add_task("playing", total=count)
        with closing(games):
            for _ in games:
                self.progress.advance(bar)
        self.progress.remove_task(bar)

    @cached_property
    def _tournament(self) -> Tournament:
        return Tournament(self.folder / "ratings.json", self.threads or default_threads())


def player(run: RunFolder, options: str, network: Path | None = None) -> Player:
    """Make a player of one of a run's networks, by default its latest."""
    return network_player(network or run.latest_network, options, run.path.name)


def percent(tally: Tally) -> str:
    low, high = tally.interval()
    return f"{tally.score:.1%} of {tally.games:,} ({low:.1%} to {high:.1%})"


def as_markdown(table: Table) -> str:
    def line(cells: Iterable[object]) -> str:
        return f"| {' | '.join(map(_cell, cells))} |"

    headings = list(dict.fromkeys(heading for row in table for heading in row))
    rows = (line(row.get(heading, "") for heading in headings) for row in table)
    return "\n".join([line(headings), "|---" * len(headings) + "|", *rows])


def _cell(value: object) -> str:
    return format(value, {int: ",", float: ".3f"}.get(type(value), ""))


def _key_of(setting: str) -> str:
    return setting.partition("=")[0].strip()
