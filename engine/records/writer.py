"""Writing a game as SGF, without losing what its record or its file held."""

import copy
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import takewhile
from pathlib import Path
from string import ascii_lowercase

from sgfmill import sgf_grammar

from kosumi.engine.go.game import Game, Move, Step
from kosumi.engine.go.rulesets import format_rules
from kosumi.engine.records.archives import files_at
from kosumi.engine.records.formats import read_trees
from kosumi.engine.records.reader import Record, listed_points, steps_by_node
from kosumi.engine.records.tree import (
    MAX_FILE_BYTES,
    MOVE_PROPERTIES,
    SET_UP_PROPERTIES,
    GameTree,
    Node,
    RecordError,
    escaped,
    simple_text,
)
from kosumi.engine.version import VERSION
from kosumi.native.board.position import Position

_SET_UP_NAMES = {colour: name for name, colour in SET_UP_PROPERTIES.items()}
_TERMS = {"HA", "RU", "KM", "PB", "PW", "RE"}  # which are read from the first two nodes alone
_BARE_MOVE = {"B", "W", "BL", "WL", "OB", "OW"}  # a move and its clock
# Writing a record anew changes only its layout: space, parentheses and the names of properties.
_LAYOUT = re.compile(rb"[\0\s(;)]++|[A-Z][A-Za-z]{0,63}+(?=\[)")


def serialise(game: Game, **properties: str) -> bytes:
    return serialise_tree(tree_of(game, **properties))


def tree_of(game: Game, **properties: str) -> GameTree:
    """Build a game's tree. `properties` join its root as text: PB, PW, RE, C and the like."""
    position = game.position
    root = {
        **_format_and_size(position),
        "KM": f"{game.komi:g}",
        "RU": format_rules(position.rules),
        "HA": str(game.handicap or ""),
        "AP": f"Kosumi:{VERSION}",
        **properties,
    }
    nodes = [{name: [escaped(text)] for name, text in root.items() if text}]
    for index, step in enumerate(game.steps):
        if index == 0 and not isinstance(step, Move):
            nodes[0].update(node_of(step, position))
        else:
            nodes.append(node_of(step, position))
    return GameTree(nodes)


def serialise_tree(tree: GameTree) -> bytes:
    content: bytes = sgf_grammar.block_format(_pieces(tree))
    return content + b"\n"


def _pieces(tree: GameTree) -> Iterator[bytes]:
    yield b"("
    for index, node in enumerate(tree.nodes):
        yield b"(;" if index in tree.variations else b";"
        for name in sorted(node, key=lambda name: (name != "FF", name)):
            yield b"%s[%s]" % (name.encode(), b"][".join(node[name]))
    for index in sorted(tree.variations, reverse=True):
        yield b")"
        yield tree.variations[index].lstrip()
    yield b")"


def is_replaceable(path: Path) -> bool:
    """Return whether a path is free, an empty file, or a single game that Kosumi wrote."""
    if not path.is_file() or not path.stat().st_size:
        return path.is_file() or not path.exists()
    with path.open("rb") as file:
        trees = read_trees(file)
        first = next(trees)
        is_ours = isinstance(first, GameTree) and simple_text(first.details, "AP")[:7] == "Kosumi:"
        return is_ours and next(trees, None) is None


def rewritten(path: Path, first: GameTree, encoding: str | None) -> tuple[bytes, bool]:
    """Return a file's content with `first` as its first game, and whether all its text was read.

    The content is UTF-8, unless the file's encoding is only a guess. Its text then goes back to the
    bytes that it came from, so that a wrong guess does no harm.
    """
    with closing(files_at(path)) as files:
        if (file := next(files)).member:
            raise RecordError("it is an archive, whose other records would be lost")
        trees = []
        for tree in file.trees(encoding, MAX_FILE_BYTES):
            if isinstance(tree, RecordError):
                raise RecordError(f"a game in it would be lost, being unreadable: {tree}")
            trees.append(tree)
    encoding, declared = trees[-1].encoding, simple_text(trees[0].details, "CA")
    read = b"".join(map(serialise_tree, trees)).decode().encode(encoding, "replace")
    lost = Counter(_LAYOUT.sub(b"", path.read_bytes())) - Counter(read)
    trees[0] = first
    if is_guess := trees[-1].is_encoding_guessed:
        describe(first, CA=declared)
        with suppress(UnicodeError):
            return b"".join(map(serialise_tree, trees)).decode().encode(encoding), not lost
    for tree in trees:
        describe(tree, CA="UTF-8")
    return b"".join(map(serialise_tree, trees)), not (lost or is_guess)


def standardised(record: Record, game: Game) -> GameTree:
    """Copy a record's tree and spell out what was inferred, so that editors show the same game."""
    tree = copy.deepcopy(record.tree)
    root = tree.nodes[0]
    if root.keys() & MOVE_PROPERTIES.keys():  # A variation needs a node to branch from.
        moves = {name: root.pop(name) for name in MOVE_PROPERTIES if name in root}
        root.update({name: tree.details[name] for name in tree.details.keys() & _TERMS})
        tree.nodes.insert(1, moves)
        tree.variations = {index + 1: text for index, text in tree.variations.items()}
    for node in tree.nodes:
        for name in node.keys() & SET_UP_PROPERTIES.keys():
            node[name] = [point.lower() for point in listed_points(node, name)] or [b""]
    written = sum(1 for _ in steps_by_node(tree.nodes, record.width, record.height))
    if len(record.steps) > written:  # HA alone had given the handicap
        root["AB"] = node_of(record.steps[0], game.position)["AB"]
    describe(tree, **_format_and_size(game.position))
    return tree


def state_terms(tree: GameTree, game: Game, *, rules: bool, komi: bool) -> None:
    """Write the game's rules, unless the record names any, and its komi in plain points."""
    if rules and not simple_text(tree.details, "RU"):
        describe(tree, RU=format_rules(game.rules))
    written = re.sub(r"\.0*$|(?<=\.5)0+$", "", simple_text(tree.details, "KM"))
    if komi and written != f"{game.komi:g}":
        describe(tree, KM=f"{game.komi:g}")


def continued(record: Record, game: Game) -> GameTree:
    """Return the record's tree with this game as its main line.

    Where the game took another way or stops early, the record's line becomes a variation. Only bare
    moves that were taken back, with no others played, are left out.
    """
    tree = standardised(record, game)
    pairs = zip(record.steps, game.steps, strict=False)
    shared = sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
    if shared < len(record.steps):
        owners = [index for index, _ in steps_by_node(tree.nodes, record.width, record.height)]
        cut, has_branched = owners[shared - len(record.steps)], shared < len(game.steps)
        shared = len(record.steps) - sum(index >= cut for index in owners)  # Whole nodes go.
        later = {at - cut: tree.variations.pop(at) for at in [*tree.variations] if at >= cut}
        siblings = later.pop(0, b"")
        tail, tree.nodes = tree.nodes[cut:], tree.nodes[:cut]
        if has_branched or later or any(node.keys() - _BARE_MOVE for node in tail):
            siblings = serialise_tree(GameTree(tail, later)) + siblings
        if siblings:
            tree.add_variation(cut, siblings)
            tree.nodes += [] if has_branched else [{}]  # An empty node ends the main line here.
    tree.nodes += [node_of(step, game.position) for step in game.steps[shared:]]
    return tree


def describe(tree: GameTree, **properties: str) -> None:
    """Change the game's details, in whichever node has them. An empty text removes one."""
    for name, text in properties.items():
        if text != simple_text(tree.details, name):
            for node in tree.nodes[:2]:
                node.pop(name, None)
            tree.nodes[0].update({name: [escaped(text)]} if text else {})


def node_of(step: Step, position: Position) -> Node:
    if isinstance(step, Move):
        return {step.colour.letter: [_point(step.point, position)]}
    node = {"PL": [step.to_move.letter.encode()]}
    for point, colour in step.changes.items():
        node.setdefault(_SET_UP_NAMES[colour], []).append(_point(point, position))
    return node


def _format_and_size(position: Position) -> dict[str, str]:
    width, height = position.width, position.height
    size = str(width) if width == height else f"{width}:{height}"
    return {"FF": "4", "GM": "1", "CA": "UTF-8", "SZ": size}


def _point(point: int, position: Position) -> bytes:
    if point == position.pass_move:
        return b""
    row, column = divmod(point, position.width)
    return (ascii_lowercase[column] + ascii_lowercase[row]).encode()
