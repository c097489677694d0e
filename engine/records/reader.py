"""What a record's main line means: the terms of the game, and its moves."""

import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from string import ascii_lowercase
from typing import NamedTuple

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.game import Game, Move, SetUp, Step
from kosumi.engine.go.handicap import fixed_handicap
from kosumi.engine.go.rulesets import (
    RECORD_RULESET,
    RULESETS,
    format_rules,
    parse_rules_and_komi,
    usual_komi,
)
from kosumi.engine.records.archives import files_at
from kosumi.engine.records.terms import implied_rules, in_ascii_digits, read_komi
from kosumi.engine.records.tree import (
    MAX_VALUES,
    MOVE_PROPERTIES,
    SET_UP_PROPERTIES,
    GameTree,
    Node,
    RecordError,
    simple_text,
    too_many,
)
from kosumi.native.board.position import LARGEST_SIDE, MAX_PLIES, SMALLEST_SIDE
from kosumi.native.board.rules import Colour, IllegalMoveError, Rules

log = logging.getLogger(__name__)


class Terms(NamedTuple):
    rules: Rules
    komi: float
    notices: list[str]  # They tell the user of each term that is not the record's own.


@dataclass(frozen=True)
class Record:
    width: int
    height: int
    komi: float | None  # None if the record gives none, and likewise for the rules
    rules: Rules | None
    result: str
    black: str
    white: str
    steps: list[Step]
    doubts: list[str]  # what may have been misread, for the user to hear of
    is_komi_guessed: bool
    handicap: int
    implied_rules: tuple[Rules, str] | None = field(compare=False)  # with the words for why
    tree: GameTree = field(compare=False, repr=False)

    @property
    def warnings(self) -> list[str]:
        """Return all that the user should hear about the reading of the file."""
        return [*self.tree.notices, *self.doubts]

    def terms(self, rules: Rules | None = None, komi: float | None = None) -> Terms:
        """Decide the rules and komi of the game, for every front end. The arguments are the user's.

        The rules are the record's, else the user's, else its server's, else RECORD_RULESET.
        The komi is the record's, else the user's, else the usual one for those rules.
        """
        notices = []
        if self.rules:
            rules = self.rules
        else:
            default = self.implied_rules or (RULESETS[RECORD_RULESET], "by default")
            rules, why = (rules, "as asked") if rules else default
            named = simple_text(self.tree.details, "RU")
            lack = f"RU[{named[:30]}] is unknown" if named else "it names no rules"
            notices.append(f"{lack}, so they are {format_rules(rules)}, {why}")
        if self.komi is not None:
            komi = self.komi
        else:
            komi = usual_komi(rules, self.handicap) if komi is None else komi
            notices.append(f"it gives no komi, so {komi:g} is taken")
        return Terms(rules, komi, notices)

    def replay(
        self, rules: Rules | None = None, komi: float | None = None, before_move: int | None = None
    ) -> Game:
        """Play the main line, or its part before a move counted from 1, on its `terms`."""
        terms = self.terms(rules, komi)
        game = Game(self.width, self.height, terms.rules, terms.komi)
        moves = [at for at, step in enumerate(self.steps) if isinstance(step, Move)]
        end = moves[before_move - 1] if before_move and before_move <= len(moves) else None
        play_through(game, self.steps[:end])
        if end is not None and isinstance(upcoming := self.steps[end], Move):
            game.position.to_move = upcoming.colour
        return game


def play_through(game: Game, steps: list[Step]) -> None:
    """Give a new game its history, whatever rules that followed."""
    number = 0
    for step in steps:
        number += isinstance(step, Move)
        try:
            game.apply(step, lenient=True)
        except IllegalMoveError as error:
            raise RecordError(f"move {number}: {error}") from None
        game.steps.clear()  # Otherwise each step would count the handicap again.
    game.steps = list(steps)
    game.komi = game.komi  # This adds the handicap's bonus.


def load_game(
    path: Path,
    rules: Rules | None = None,
    komi: float | None = None,
    before_move: int | None = None,
) -> Game:
    """Replay a file's first game as `Record.replay` does, and log the notices of its terms."""
    record = read_first_game(path)
    for notice in record.terms(rules, komi).notices:
        log.warning(f"{path}: {notice}")
    return record.replay(rules, komi, before_move)


def read_first_game(path: Path, variation_bytes: int = 0) -> Record:
    """Read a file as far as the end of its first game, and log what is in doubt."""
    with closing(files_at(path)) as files:
        file = next(files)
        record = record_of(next(file.trees(variation_bytes=variation_bytes)))
    for warning in record.warnings:
        log.warning(f"{file}: {warning}")
    return record


def record_of(tree: GameTree | RecordError) -> Record:
    """Interpret a game's main line, or raise the error that stands in its place."""
    if isinstance(tree, RecordError):
        raise tree
    details = tree.details
    if (kind := simple_text(details, "GM")[:9]).isdecimal() and int(kind) > 1:
        raise RecordError(f"not a game of Go: GM[{kind}]")
    width, height = _size(simple_text(details, "SZ") or "19")
    steps = [step for _, step in steps_by_node(tree.nodes, width, height)]
    if len(steps) > MAX_PLIES:
        raise too_many("moves", MAX_PLIES)
    unplayed = Game(width, height)
    unplayed.steps = _implied_handicap(simple_text(details, "HA"), steps, width, height) + steps
    rules = komi_in_rules = None
    with suppress(KosumiError):  # `Record.terms` tells the user of rules that are unknown.
        rules, komi_in_rules = parse_rules_and_komi(simple_text(details, "RU"))
    komi = read_komi(details, rules, unplayed.handicap, width * height)
    return Record(
        width,
        height,
        komi_in_rules if komi.points is None else komi.points,
        rules,
        result=simple_text(details, "RE"),
        black=simple_text(details, "PB"),
        white=simple_text(details, "PW"),
        steps=unplayed.steps,
        doubts=[*tree.doubts, komi.doubt] if komi.doubt else tree.doubts,
        is_komi_guessed=komi.is_guess,
        handicap=unplayed.handicap,
        implied_rules=implied_rules(details, tree.server, komi),
        tree=tree,
    )


def _implied_handicap(text: str, steps: list[Step], width: int, height: int) -> list[Step]:
    """Place the handicap of a record that gives only its number, as older servers do."""
    first = next((step for step in steps if isinstance(step, Move) or step.changes), None)
    white_opens = isinstance(first, Move) and first.colour is Colour.WHITE
    stones = re.search(r"[0-9]{1,3}", in_ascii_digits(text[:20]))
    if not (white_opens and stones and int(stones[0]) >= 2):
        return []
    try:
        points = fixed_handicap(width, height, int(stones[0]))
    except KosumiError:
        raise RecordError(f"HA[{text[:20]}] does not say where the stones are") from None
    return [SetUp(dict.fromkeys(points, Colour.BLACK), Colour.WHITE)]


def _size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\D*(\d{1,3})(?:\.0*)?(?:\D+(\d{1,3}))?\D*", in_ascii_digits(text[:20]))
    if not match:
        raise RecordError(f"SZ[{text[:20]}] is not a board size")
    width, height = int(match[1]), int(match[2] or match[1])
    if min(width, height) < SMALLEST_SIDE or max(width, height) > LARGEST_SIDE:
        raise RecordError(f"SZ[{text[:20]}]: boards are {SMALLEST_SIDE} to {LARGEST_SIDE} a side")
    return width, height


def steps_by_node(nodes: Iterable[Node], width: int, height: int) -> Iterator[tuple[int, Step]]:
    """Yield each step of the game, with the index of its node."""
    to_move, number, points_set_up = Colour.BLACK, 0, 0
    for index, node in enumerate(nodes):
        changes: dict[int, Colour | None] = {}
        for name, colour in SET_UP_PROPERTIES.items():
            for value in listed_points(node, name):
                points = _points(value, width, height, f"{name} after move {number}")
                if (points_set_up := points_set_up + max(1, len(points))) > MAX_VALUES:
                    raise too_many("points set up", MAX_VALUES)
                changes.update(dict.fromkeys(points, colour))
        if changes or "PL" in node:
            if number == 0 and changes:
                is_handicap = len(changes) > 1 and set(changes.values()) == {Colour.BLACK}
                to_move = Colour.WHITE if is_handicap else Colour.BLACK
            to_move = MOVE_PROPERTIES.get(simple_text(node, "PL")[:1].upper(), to_move)
            yield index, SetUp(changes, to_move)
        for name, colour in MOVE_PROPERTIES.items():
            if name in node:
                number += 1
                yield index, Move(colour, _move(max(node[name]), width, height, number))
                to_move = colour.opponent


def listed_points(node: Node, name: str) -> Iterator[bytes]:
    """Yield the points of a property. Some programs put them all in one value, between commas."""
    return (point[0] for value in node.get(name, ()) for point in re.finditer(rb"[^,]+", value))


def _move(value: bytes, width: int, height: int, number: int) -> int:
    value = value.strip().lower()
    if not value or (value == b"tt" and min(width, height) <= 19):
        return width * height
    column, row = _coordinates(value, width, height, f"move {number}")
    return row * width + column


def _points(value: bytes, width: int, height: int, where: str) -> list[int]:
    """Read one point, or the rectangle between two corners."""
    corners = [_coordinates(part, width, height, where) for part in value.split(b":", 1) if part]
    if not corners:
        return []
    columns, rows = (range(min(axis), max(axis) + 1) for axis in zip(*corners, strict=True))
    return [row * width + column for row, column in product(rows, columns)]


def _coordinates(value: bytes, width: int, height: int, where: str) -> tuple[int, int]:
    text = value.decode(errors="replace").strip().lower()
    if len(text) == 2:
        column, row = ascii_lowercase.find(text[0]), ascii_lowercase.find(text[1])
        if 0 <= column < width and 0 <= row < height:
            return column, row
    raise RecordError(f"{where}: [{text[:20]}] is not on the {width}x{height} board")
