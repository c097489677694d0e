"""A game, in the words that people use: "black", "D4", "pass"."""

import logging
import os
from contextlib import closing
from dataclasses import replace
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.errors import KosumiError
from kosumi.engine.files import back_up, check_writable, write_atomically
from kosumi.engine.go import game as core
from kosumi.engine.go.coordinates import diagram, format_vertex, parse_vertex
from kosumi.engine.go.handicap import free_handicap
from kosumi.engine.go.rulesets import (
    DEFAULT_RULESET,
    RulesText,
    format_rules,
    parse_rules_and_komi,
    usual_komi,
)
from kosumi.engine.records.archives import files_at
from kosumi.engine.records.decoding import check_encoding
from kosumi.engine.records.formats import read_trees
from kosumi.engine.records.reader import Record, play_through, record_of
from kosumi.engine.records.tree import MAX_FILE_BYTES, GameTree, RecordError
from kosumi.engine.records.writer import (
    continued,
    describe,
    is_replaceable,
    rewritten,
    serialise_tree,
    state_terms,
    tree_of,
)
from kosumi.native.board.rules import Colour, IllegalMoveError

log = logging.getLogger(__name__)

Side = Literal["black", "white"]
_SIDES: tuple[Side, Side] = ("black", "white")


class Game:
    """A board with its history. Whatever it refuses raises KosumiError and changes nothing.

    `black`, `white` and `result` are free text, which is loaded and saved with it.
    """

    def __init__(
        self,
        size: int | tuple[int, int] = 19,
        *,
        rules: RulesText = DEFAULT_RULESET,
        komi: float | None = None,
        handicap: int = 0,
    ) -> None:
        """Start a game. `size` is a side, or a width and a height. Komi defaults to the usual."""
        width, height = size if isinstance(size, tuple) else (size, size)
        parsed, komi_in_rules = parse_rules_and_komi(rules)
        komi = next(k for k in (komi, komi_in_rules, usual_komi(parsed, handicap)) if k is not None)
        try:
            self._core = core.Game(width, height, parsed, komi)
        except (ValueError, OverflowError) as error:
            raise KosumiError(str(error)) from None
        if handicap not in (0, 1):
            stones = free_handicap(width, height, handicap)
            self._core.apply(core.SetUp(dict.fromkeys(stones, Colour.BLACK), Colour.WHITE))
        self.black = self.white = self.result = ""
        # A loaded game remembers its record, which never changes, and how it was loaded.
        self._record: Record | None = None
        self._source: Path | None = None
        self._encoding: str | None = None
        self._has_users_rules = self._has_users_komi = False
        self._fingerprints: set[object] = set()  # of the files as this game read or wrote them

    @classmethod
    def load(
        cls,
        path: str | PathLike[str],
        *,
        moves: int | None = None,
        rules: RulesText | None = None,
        komi: float | None = None,
        encoding: str | None = None,
    ) -> "Game":
        """Load the main line of a record's first game, or only its first `moves`.

        `rules` are for a record that names none. `komi` and `encoding` replace the record's own.
        """
        try:
            check_encoding(encoding)
            with closing(files_at(Path(path))) as files:
                file = next(files)
                tree = next(file.trees(encoding, MAX_FILE_BYTES))
            game = cls._from_tree(tree, str(file), moves, rules, komi)
        except RecordError as error:
            raise KosumiError(f"{path}: {error}") from None
        game._source, game._encoding = Path(path).resolve(), encoding
        game._fingerprints = {_fingerprint(game._source)}
        return game

    @classmethod
    def from_sgf(
        cls,
        content: str | bytes,
        *,
        moves: int | None = None,
        rules: RulesText | None = None,
        komi: float | None = None,
        encoding: str | None = None,
    ) -> "Game":
        """Load a game from a file's bytes, or from text, whose CA is then ignored."""
        check_encoding(encoding)
        if isinstance(content, str):
            content, encoding = content.encode(errors="replace"), "utf-8"
        tree = next(read_trees(BytesIO(content), encoding, MAX_FILE_BYTES))
        return cls._from_tree(tree, "the record", moves, rules, komi)

    @classmethod
    def _from_tree(
        cls,
        tree: GameTree | RecordError,
        name: str,
        moves: int | None,
        rules: RulesText | None,
        komi: float | None,
    ) -> "Game":
        if moves is not None and moves < 0:
            raise KosumiError(f"moves must be zero or more, not {moves}")
        game, record = cls(komi=komi), record_of(tree)  # The constructor checks the komi.
        record = record if komi is None else replace(record, komi=komi)
        users_rules, users_komi = (None, None) if rules is None else parse_rules_and_komi(rules)
        game._core = record.replay(users_rules, users_komi, None if moves is None else moves + 1)
        for notice in [*record.warnings, *record.terms(users_rules, users_komi).notices]:
            log.warning(f"{name}: {notice}")
        game.black, game.white, game.result = record.black, record.white, record.result
        game._record = record
        game._has_users_rules, game._has_users_komi = rules is not None, komi is not None
        return game

    def save(self, path: str | PathLike[str]) -> None:
        """Write the game as SGF. The collection that it came from keeps its other games.

        If that would lose anything in the file that Kosumi did not write, a copy is kept beside it.
        """
        try:
            target = Path(os.path.realpath(path))
            check_writable(target)
            tree, is_unchanged = self._tree(), _fingerprint(target) in self._fingerprints
            if target == self._source and target.exists() and target.stat().st_size:
                content, is_whole = rewritten(target, tree, self._encoding)
                is_safe = is_whole and is_unchanged
            else:
                content, is_safe = serialise_tree(tree), is_unchanged or is_replaceable(target)
            if not is_safe and target.read_bytes() != content:
                log.warning(f"{path}: what it held is kept in {back_up(target)}")
            if target.exists() and target.stat().st_nlink > 1:
                target.write_bytes(content)  # Replacing the file would part it from its hard links.
            else:
                write_atomically(target, content)
        except (OSError, ValueError, RecordError) as error:
            raise KosumiError(f"cannot save {path}: {getattr(error, 'strerror', error)}") from None
        self._fingerprints = self._fingerprints | {_fingerprint(target)}
        self._encoding = None if target == self._source else self._encoding

    def sgf(self) -> str:
        """Return the game as SGF, with all else that a loaded record held."""
        return serialise_tree(self._tree()).decode()

    def _tree(self) -> GameTree:
        details, record = {"PB": self.black, "PW": self.white, "RE": self.result}, self._record
        if record is None:
            return tree_of(self._core, **details)
        tree = continued(record, self._core)
        describe(tree, **details)
        # Rules and a komi that were only assumed are not written into the record.
        # A komi in stones implies the rules, so it stays as it is, or they are stated in its place.
        is_plain = not (record.komi is None or record.is_komi_guessed or record.implied_rules)
        has_rules = self._has_users_rules or (self._has_users_komi and bool(record.implied_rules))
        state_terms(tree, self._core, rules=has_rules, komi=self._has_users_komi or is_plain)
        return tree

    def play(self, *moves: str | tuple[Side, str]) -> None:
        """Play vertices such as "D4" or "pass" for each side in turn, or pairs as in `moves`."""
        trial = self._core.copy()
        for move in moves:
            match move:
                case str(vertex):
                    colour = trial.position.to_move
                case ("black" | "white" as side, str(vertex)):
                    colour = Colour(_SIDES.index(side))
                case _:
                    raise KosumiError(f"{move!r} is neither a vertex nor a side and a vertex")
            try:
                trial.apply(core.Move(colour, parse_vertex(vertex, trial.position)))
            except IllegalMoveError as error:
                raise KosumiError(f"{vertex} is illegal: {error}") from None
        self._core = trial

    def undo(self) -> None:
        self._core.undo()

    def legal_moves(self) -> list[str]:
        position = self._core.position
        return [format_vertex(m, position) for m in np.flatnonzero(position.legal_moves()).tolist()]

    @property
    def moves(self) -> list[tuple[Side, str]]:
        played = (step for step in self._core.steps if isinstance(step, core.Move))
        return [(_SIDES[side], format_vertex(at, self._core.position)) for side, at in played]

    @property
    def to_move(self) -> Side:
        return _SIDES[self._core.position.to_move]

    @property
    def is_over(self) -> bool:
        """Whether both sides have just passed."""
        return self._core.position.passes >= 2

    @property
    def stones(self) -> NDArray[np.int8]:
        """The board, [height, width] from the top left: +1 for Black, -1 for White, else 0."""
        position = self._core.position
        return position.stones().reshape(position.height, position.width)

    @property
    def prisoners(self) -> dict[Side, int]:
        """How many stones each side has captured."""
        return {_SIDES[colour]: self._core.position.prisoners(colour) for colour in Colour}

    @property
    def komi(self) -> float:
        return self._core.komi

    @property
    def rules(self) -> str:
        return format_rules(self._core.rules)

    def __str__(self) -> str:
        return diagram(self._core.position)

    def __getstate__(self) -> dict[str, Any]:
        """Give `copy` and `pickle` the history from which the native position is rebuilt."""
        game, position = self._core, self._core.position
        terms = position.width, position.height, game.rules, game.komi
        return vars(self) | {"_core": (terms, game.steps, position.to_move)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        terms, steps, to_move = state["_core"]
        self._core = core.Game(*terms)
        play_through(self._core, steps)
        self._core.position.to_move = to_move


def _fingerprint(path: Path) -> tuple[Path, int, int] | None:
    """Return what tells this state of a file from later ones, or None if there is no file."""
    return (path, path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else None
