"""One person's game against the engine."""

import os
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rich.console import Console

from kosumi.api.engine import Engine
from kosumi.api.game import Game, Side
from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import COLUMNS
from kosumi.engine.go.scoring import format_score
from kosumi.output.console import SPINNER
from kosumi.terminal.board import DEAD, TERRITORY, Mark, label, show

HELP = """\
D4           play there         hint    the engine's best moves
pass         end your turn      score   how the game stands
undo         take a move back   resign  give up
level N      1 to 10, or 5k     review  find your mistakes
save [FILE]  keep it as SGF     quit    leave"""
OFFER = "To see your mistakes, type review."
HINTS = "abc"
SETTLED = 0.6  # ownership that an estimate shows as territory


@dataclass
class TerminalGame:
    game: Game
    engine: Engine
    side: Side  # the side that the person plays
    console: Console
    make_engine: Callable[[str], Engine]  # It makes an engine of the given level or rank.
    review: Callable[[Path], Path | None]  # It reviews a saved game and returns the page.
    visits: int | None = None
    seconds: float | None = None
    may_resign: bool = True
    _file: Path | None = field(default=None, init=False)  # where the game was last saved
    _saved: str = field(init=False)

    def run(self) -> None:
        """Play until the person leaves, then offer to save the game."""
        self._saved = self.game.sgf()
        terms = f"The rules are {self.game.rules}. Komi is {self.game.komi:g}."
        self._say(f"You are {self.side.title()}. {terms}\n{HELP}")
        with suppress(EOFError, KeyboardInterrupt):
            self._reply_and_show()
            while (line := self.console.input("> ").strip()).lower() not in ("quit", "exit", "q"):
                self._run_reporting_errors(self._execute, line)
        self._offer_to_save()

    def _run_reporting_errors(self, action: Callable[[str], None], text: str) -> None:
        try:
            action(text)
        except KosumiError as error:
            self._say(f"{error}. Type help for the commands.")

    def _execute(self, line: str) -> None:
        word, _, rest = line.partition(" ")
        commands: dict[str, Callable[[], None]] = {
            "": lambda: None,
            "help": lambda: self._say(HELP),
            "hint": self._hint,
            "score": self._estimate,
            "undo": self._undo,
            "resign": lambda: self._resign(self.side),
            "level": lambda: self._change_level(rest.strip()),
            "review": self._review,
            "save": lambda: self._save(rest.strip()),
        }
        commands.get(word.lower(), lambda: self._play(line))()

    def _play(self, move: str) -> None:
        self._check_in_play()
        self.game.play(move)
        self._reply_and_show()

    def _check_in_play(self) -> None:
        if self.game.result:
            raise KosumiError("The game is over; you can review, save, undo or quit")

    def _reply_and_show(self) -> None:
        """Let the engine answer, and show where that leaves the game."""
        game, news = self.game, ""
        if game.to_move != self.side and not game.is_over:
            with self.console.status("thinking", spinner=SPINNER):
                move = self.engine.choose(
                    game, visits=self.visits, seconds=self.seconds, may_resign=self.may_resign
                )
            if move == "resign":
                self._show()
                self._resign(game.to_move)
                return
            game.play(move)
            news = "Kosumi passes. " if move == "pass" else f"Kosumi plays {move}. "
        if game.is_over:
            self._count(news)
        else:
            self._show()
            black, white = game.prisoners.values()
            self._say(f"{news}Captures: Black {black}, White {white}.")

    def _resign(self, loser: Side) -> None:
        self._check_in_play()
        self.game.result = "W+R" if loser == "black" else "B+R"
        self._say("You resign." if loser == self.side else "Kosumi resigns. You win.")
        self._say(OFFER)

    def _count(self, news: str) -> None:
        count, stones = self.engine.count(self.game), self.game.stones
        self.game.result = str(count)
        self._show(_territory(count.owners, stones, count.dead))
        winner = "black" if count.score > 0 else "white"
        verdict = "You win" if winner == self.side else "Kosumi wins"
        self._say(f"{news}{verdict if count.score else 'A draw'}: {count}.")
        if count.dead:
            self._say(f"Dead: {' '.join(count.dead)}. If you disagree, undo and play it out.")
        self._say(OFFER)

    def _change_level(self, strength: str) -> None:
        if not strength:
            raise KosumiError("Give a level from 1 to 10, or a rank such as 5k")
        self.engine = self.make_engine(strength)
        side = "white" if self.side == "black" else "black"
        if getattr(self.game, side).startswith("Kosumi, "):
            setattr(self.game, side, self.engine.name)
        self._say(f"You now play {self.engine.name}.")

    def _review(self) -> None:
        if not self.game.moves:
            raise KosumiError("There is no move to review yet")
        self._save("")
        if self._file and (page := self.review(self._file)):
            self._say(f"Open the review in a browser: {page.absolute().as_uri()}")

    def _undo(self) -> None:
        if self.game.result.endswith("R") and self.game.to_move == self.side:
            self.game.result = ""
        elif any(side == self.side for side, _ in self.game.moves):
            while self.game.moves[-1][0] != self.side:
                self.game.undo()
            self.game.undo()
            self.game.result = ""
        else:
            raise KosumiError("You have no move to take back")
        self._show()

    def _hint(self) -> None:
        self._check_in_play()
        found = self.engine.analyse(self.game, visits=self.visits, seconds=self.seconds)
        hints = dict(zip(HINTS, found.candidates, strict=False))
        self._show({hint.move: label(letter) for letter, hint in hints.items()})
        for letter, hint in hints.items():
            lead = format_score(round(hint.score, 1))
            self._say(f"{letter}: {' '.join(hint.variation[:6])} ({lead})")

    def _estimate(self) -> None:
        found = self.engine.analyse(self.game, visits=self.visits, seconds=self.seconds)
        owners = (np.sign(found.ownership) * (abs(found.ownership) > SETTLED)).astype(np.int8)
        self._show(_territory(owners, self.game.stones))
        chance = found.win_rate if self.side == "black" else 1 - found.win_rate
        self._say(f"About {format_score(round(found.score, 1))}. Your chances are {chance:.0%}.")

    def _save(self, name: str) -> None:
        name = name.strip('"')  # Windows quotes a path that is copied or dragged.
        name = name or str(self._file or time.strftime("game-%Y%m%d-%H%M%S"))
        path = Path(os.path.expanduser(name))  # noqa: PTH111 - pathlib's raises on an unknown user
        path = path if path.suffix else Path(f"{path}.sgf")
        if path != self._file and os.path.lexists(path):
            raise KosumiError(f"{path} already exists; choose another name")
        self.game.save(path)
        self._file, self._saved = path, self.game.sgf()
        self._say(f"Saved as {path}.")

    def _offer_to_save(self) -> None:
        with suppress(EOFError, KeyboardInterrupt):
            while self.game.sgf() != self._saved:
                name = self.console.input("\nSave the game? Give a file's name, or just Enter: ")
                if not name.strip():
                    return
                self._run_reporting_errors(self._save, name.strip())

    def _show(self, marks: Mapping[str, Mark] | None = None) -> None:
        show(self.console, self.game, marks or {})

    def _say(self, text: str) -> None:
        self.console.print(text, markup=False)


def _territory(
    owners: NDArray[np.int8], stones: NDArray[np.int8], dead: Collection[str] = ()
) -> dict[str, Mark]:
    """Mark what each side owns. A `dead` stone is marked even where its point is no one's."""
    marks = {
        f"{COLUMNS[column]}{len(stones) - row}": (
            DEAD[stones[row, column]] if stones[row, column] else TERRITORY[owners[row, column]]
        )
        for row, column in np.argwhere((owners != 0) & (owners != stones)).tolist()
    }
    return marks | {at: DEAD[stones[-int(at[1:]), COLUMNS.index(at[0])]] for at in dead}
