"""Saving the games that the engine plays, move by move, so that being killed loses nothing."""

import re
import secrets
import time
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from kosumi.engine.errors import KosumiError
from kosumi.engine.files import is_writable_folder, write_atomically
from kosumi.engine.go.game import Game, Step
from kosumi.engine.go.scoring import format_score
from kosumi.engine.records.tree import Node, escaped
from kosumi.engine.records.writer import serialise_tree, tree_of
from kosumi.engine.version import VERSION
from kosumi.gtp.search_report import spelled_variation
from kosumi.native.board.rules import Colour
from kosumi.native.search.statistics import win_rate

if TYPE_CHECKING:
    from kosumi.engine.engine import Decision, Engine

GAMES_KEPT = 64  # Recent games can be continued, as gtp2ogs has one engine play many by turns.


@dataclass(eq=False)
class _Entry:
    path: Path
    game: Game  # the session's own Game object, which changes as play goes on
    properties: dict[str, str]
    steps: list[Step] = field(default_factory=list)  # the game's steps as last noted or saved
    evaluations: dict[int, Node] = field(default_factory=dict)  # keyed by the number of steps made
    is_due: bool = False

    def leads_to(self, game: Game) -> bool:
        boards = {(each.position.width, each.position.height) for each in (game, self.game)}
        return len(boards) == 1 and game.steps[: len(self.steps)] == self.steps


class Recorder:
    def __init__(self, folder: Path, name: str, strength: str = "") -> None:
        """Record games in `folder`. `strength` is the engine's level or rank in words, if any."""
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise KosumiError(f"cannot save games in {folder}: {error.strerror}") from None
        if not is_writable_folder(folder):
            raise KosumiError(f"cannot save games in {folder}: it is not writable")
        self._folder, self._name, self._strength = folder, name, strength
        self._entries: deque[_Entry] = deque(maxlen=GAMES_KEPT)  # the latest first
        self.opponent = self.opponents_rating = ""

    def note_move(
        self, game: Game, colour: Colour, decision: "Decision", seconds: float, engine: "Engine"
    ) -> None:
        """Note a move that has just been played, or a resignation."""
        entry = self._continued_entry(game, decision.resigns) or self._new_entry(game, colour)
        if entry in self._entries:
            self._entries.remove(entry)
        self._entries.appendleft(entry)
        entry.game, entry.steps, entry.is_due = game, list(game.steps), True
        entry.properties[f"P{colour.letter}"] = self._name
        entry.properties["RE"] = f"{colour.opponent.letter}+R" if decision.resigns else ""
        network = engine.playing_network
        name = f"network {network.metadata.name}" if network else ""
        player = f"Kosumi {VERSION}", self._strength, name
        entry.properties["GC"] = f"Played by {', '.join(filter(None, player))}."
        entry.evaluations[len(game.steps)] = _evaluation(colour, decision, seconds)

    def note_result(self, game: Game, result: str) -> None:
        if entry := self._entry_of(game):
            # CGOS's client leaves the plus out of a forfeit.
            entry.properties["RE"] = re.sub(r"^([BW])(?=Forfeit)", r"\1+", result)
            entry.is_due = True

    def save(self, game: Game) -> None:
        """Save the game if the engine has moved, a side has passed, or there is a new result.

        At those times the engine's clock is stopped, so writing costs it nothing.
        """
        entry = self._entry_of(game)
        if entry is None:
            return
        if entry.is_due or (len(game.steps) > len(entry.steps) and game.position.passes):
            entry.steps, entry.is_due = list(game.steps), False
            tree = tree_of(game, **entry.properties)
            for later_steps, node in enumerate(reversed(tree.nodes)):
                node.update(entry.evaluations.get(len(game.steps) - later_steps, {}))
            try:
                write_atomically(entry.path, serialise_tree(tree))
            except OSError as error:
                raise KosumiError(f"cannot save {entry.path}: {error.strerror}") from None

    def _entry_of(self, game: Game) -> _Entry | None:
        entry = self._entries[0] if self._entries else None
        return entry if entry and entry.game is game and entry.leads_to(game) else None

    def _continued_entry(self, game: Game, has_resigned: bool) -> _Entry | None:
        """Find the entry that this game continues, as some clients replay it before every move.

        A replayed game never continues an entry that has a result.
        """
        before_the_move = len(game.steps) - (not has_resigned)
        parts = [
            entry
            for entry in self._entries
            if len(entry.steps) <= before_the_move
            and entry.leads_to(game)
            and (entry.game is game or not entry.properties["RE"])
        ]
        return max(parts, key=lambda entry: len(entry.steps), default=None)

    def _new_entry(self, game: Game, colour: Colour) -> _Entry:
        """Start a file for a game. A branch after an undo keeps the evaluations made so far."""
        name = f"{time.strftime('%Y-%m-%d-%H%M%S')}-{secrets.token_hex(2)}.sgf"
        them = colour.opponent.letter
        properties = {
            "DT": time.strftime("%Y-%m-%d"),
            f"P{them}": self.opponent,
            f"{them}R": self.opponents_rating,
        }
        entry = _Entry(self._folder / name, game, properties)
        if self._entries and (last := self._entries[0]).game is game:
            entry.evaluations = {
                steps: evaluation
                for steps, evaluation in last.evaluations.items()
                if game.steps[:steps] == last.steps[:steps]
            }
        return entry


def _evaluation(colour: Colour, decision: "Decision", seconds: float) -> Node:
    """Return a move's evaluation from Black's view. Sabaki graphs SBKV, and V is SGF's score."""
    result, chosen, has_score = decision.result, decision.chosen, decision.result.has_score
    rate, score = win_rate(colour.sign * chosen.win), round(colour.sign * chosen.score, 1)
    verdict = f"Black wins {rate:.0%}" + (f", {format_score(score)}" if has_score else "")
    comment = (
        f"{colour.name.title()} {'resigns, thinking' if decision.resigns else 'thought'}: "
        f"{verdict}, after {result.root.visits} visits in {seconds:.1f} s.\n"
        f"Variation: {spelled_variation(result, chosen)}"
    )
    texts = {"C": comment, "SBKV": f"{100 * rate:.1f}", "V": f"{score:.1f}" if has_score else ""}
    return {name: [escaped(text)] for name, text in texts.items() if text}
