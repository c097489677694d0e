"""Variations as lists of moves: reading a record's own, and writing those that a player kept."""

import copy
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from sgfmill import sgf_grammar

from kosumi.engine.go.game import Move
from kosumi.engine.records.reader import Record, steps_by_node
from kosumi.engine.records.tree import GameTree, RecordError
from kosumi.engine.records.writer import node_of, serialise_tree
from kosumi.native.board.position import Position
from kosumi.reviewing.annotation import move_nodes
from kosumi.studying.messages import LONGEST_LINE

# These bound what the page lists. A saved record keeps all of its variations.
MOST_LISTED, LARGEST_BRANCH_BYTES = 200, 2**18

Moves = tuple[Move, ...]


class Variation(NamedTuple):
    at: int  # the number of the main line's moves that come before it
    moves: Moves

    def starts_with(self, other: "Variation") -> bool:
        return self.at == other.at and self.moves[: len(other.moves)] == other.moves


def variations_in(record: Record) -> list[Variation]:
    """List the record's own variations, each as far as it holds nothing but moves."""
    nodes = move_nodes(record.tree)
    found = (
        Variation(bisect_left(nodes, index), moves)
        for index, text in sorted(record.tree.variations.items())
        if len(text) <= LARGEST_BRANCH_BYTES
        for moves in _lines_in(text, record)
        if moves
    )
    return list(dict.fromkeys(islice(found, MOST_LISTED)))


def _lines_in(text: bytes, record: Record) -> Iterator[Moves]:
    with suppress(ValueError, RecordError):  # A damaged variation must not keep a game closed.
        branches = sgf_grammar.parse_sgf_collection(text)
        waiting: list[tuple[Moves, sgf_grammar.Coarse_game_tree]]
        waiting = [((), branch) for branch in reversed(branches)]
        while waiting:
            moves, branch = waiting.pop()
            children = branch.children
            for _, step in steps_by_node(branch.sequence, record.width, record.height):
                if not isinstance(step, Move) or len(moves) == LONGEST_LINE:
                    children = []
                    break
                moves += (step,)
            waiting += [(moves, child) for child in reversed(children)]
            if not children:
                yield moves


def with_variations(record: Record, variations: Sequence[Variation]) -> Record:
    """Copy the record and add variations, which share the moves that they begin with."""
    tree, position = copy.deepcopy(record.tree), Position(record.width, record.height)
    nodes = [*move_nodes(tree), len(tree.nodes)]
    for at in {variation.at for variation in variations}:
        if nodes[at] == len(tree.nodes):
            tree.nodes.append({})  # An empty node ends the main line, so that the game stays whole.
        lines = [variation.moves for variation in variations if variation.at == at]
        tree.add_variation(nodes[at], _branches(lines, position))
    return replace(record, tree=tree)


def _branches(lines: Sequence[Moves], position: Position) -> bytes:
    """Write lines that start from one position as SGF, with a branch for each first move."""
    by_first_move = defaultdict(list)
    for line in filter(None, lines):
        by_first_move[line[0]].append(line)
    text = b""
    for first, *others in by_first_move.values():
        tree = GameTree([node_of(move, position) for move in first])
        for depth in range(1, len(first)):
            leaving = [
                line[depth:]
                for line in others
                if line[:depth] == first[:depth] and line[depth : depth + 1] != (first[depth],)
            ]
            if branches := _branches(leaving, position):
                tree.add_variation(depth, branches)
        text += serialise_tree(tree)
    return text
