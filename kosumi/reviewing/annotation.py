"""A review written into the record itself. Everything that the record held stays in it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

from kosumi.engine.go.game import Move
from kosumi.engine.go.rulesets import RECORD_RULESET, RULESETS
from kosumi.engine.go.scoring import format_score
from kosumi.engine.records.reader import Record
from kosumi.engine.records.tree import MOVE_PROPERTIES, GameTree, Node, escaped
from kosumi.engine.records.writer import node_of, serialise_tree, standardised, state_terms
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.reviewing.findings import SLIGHT_MISTAKE, Findings, ScoredLine
from kosumi.reviewing.report import Review, same_fight

# Private properties let a later review tell a review's additions from the user's.
OWN = "KSOWN"  # This property lists which of _ADDED the node had before the review.
END = "KSEND"  # This property marks the last move of a suggested line.
SENTENCES = "KSTEXT"  # This property repeats the sentences that follow the figures in a comment.
MARKS = "KSMARK"  # This property repeats, in one value, the points that the review marked.
_ADDED = {"SBKV", "V", "BM"}

_SCORE = rb"(?:[BW]\+[0-9.]*[0-9]|0)"
_NOTE = re.compile(
    rb"(?:\r?\n){0,2}Kosumi\\?: Black wins (?P<rate>[0-9]{1,3})%%, (?P<score>%s)\."
    rb"(?P<loss> This (?:loses|may lose) [0-9.]+ points\. Better\\?: \w+, for %s\.)?"
    rb"(?: This review used [^\n]*? models get)?" % (_SCORE, _SCORE)
)
# This matches a suggested line that the user has not added to. Values match only to be skipped.
_SUGGESTION = re.compile(
    rb"(?P<value>\[(?:[^\\\]]++|\\.)*+\])|\n\(;(?:[BW]\[[a-z]*\])?C\[%s\]"
    rb"(?:;?[BW]\[[a-z]*\])*+(?:;?%s\[\](?:[BW]\[[a-z]*\])?)?\)" % (_NOTE.pattern, END.encode()),
    re.DOTALL,
)


def move_nodes(tree: GameTree) -> list[int]:
    """List the index of the main line's node for each move."""
    return [at for at, node in enumerate(tree.nodes) for name in MOVE_PROPERTIES if name in node]


def without_notes(record: Record) -> Record:
    """Return the record less what an earlier review added to it."""
    nodes = [_without_note(_without_sentences_and_marks(node)) for node in record.tree.nodes]
    variations = {
        index: left
        for index, text in record.tree.variations.items()
        if (left := _SUGGESTION.sub(lambda found: found["value"] or b"", text))
    }
    return replace(record, tree=replace(record.tree, nodes=nodes, variations=variations))


def _without_sentences_and_marks(node: Node) -> Node:
    if not node.keys() & {SENTENCES, MARKS}:
        return node
    text, marks = b"\n\n".join(node.get("C", ())), b"".join(node.get(MARKS, ()))
    for sentence in node.get(SENTENCES, ()):
        text = text.replace(b" " + sentence, b"", 1)
    ours = {marks[at : at + 2] for at in range(0, len(marks), 2)}
    left = [point for point in node.get("MA", ()) if point not in ours]
    kept = node | {"C": [text] if text else [], "MA": left, SENTENCES: [], MARKS: []}
    return {name: values for name, values in kept.items() if values}


def _without_note(node: Node) -> Node:
    """Take out the note in a comment, and the figures that still agree with it."""
    text = b"\n\n".join(node.get("C", ()))
    if not (note := _NOTE.search(text)):
        return node
    score = float(note["score"].replace(b"W+", b"-").replace(b"B+", b""))
    rates = [f"{int(note['rate']) + tenths / 10:.1f}".encode() for tenths in range(-5, 6)]
    ours = {
        "SBKV": rates,
        "V": [f"{score:.1f}".encode()] if score else [b"0.0", b"-0.0"],
        "BM": [b"1"] if note["loss"] else [],
    }
    kept = {
        name: values
        for name, values in node.items()
        if values[0] not in ours.get(name, ()) or name.encode() in node.get(OWN, ())
    }
    text = _NOTE.sub(b"", text).lstrip(b"\r\n")
    kept |= {"C": [text] if text else [], OWN: []}
    return {name: values for name, values in kept.items() if values}


def annotate(record: Record, findings: Findings, review: Review) -> bytes:
    """Return the record as SGF, with the findings and the terms that they were made on."""
    tree, position = standardised(record, findings.game), findings.game.position
    is_default = findings.game.rules == RULESETS[RECORD_RULESET] and not record.implied_rules
    state_terms(tree, findings.game, rules=not is_default, komi=True)
    for at in [0, *move_nodes(tree)]:
        if own := sorted(tree.nodes[at].keys() & _ADDED):
            tree.nodes[at][OWN] = [name.encode() for name in own]
    lessons = {
        number: lesson
        for lesson in (*review.black.lessons, *review.white.lessons)
        for number in lesson.numbers
    }
    _add_comment(tree.nodes[0], findings.start.lines[0], review.warning)
    _add_sentences(tree.nodes[0], review.certainty * review.is_rough)
    for at, judgement, move in zip(
        move_nodes(tree), findings.judgements, review.moves, strict=True
    ):
        node, remark, lesson = tree.nodes[at], "", lessons.get(move.number)
        if move.loss >= SLIGHT_MISTAKE:
            better, standing = move.alternatives[0].move, format_score(judgement.best.score)
            loses = "loses" if move.is_sure else "may lose"
            remark = f"This {loses} {move.loss:.1f} points. Better: {better}, for {standing}."
            tree.add_variation(at, _variation(judgement.best, judgement.move.colour, position))
        if move.explanation:
            tree.add_variation(at, _variation(judgement.played, judgement.move.colour, position))
            _add_marks(node, judgement.explanation.points, position)
        if lesson and move.is_sure and not node.keys() & {"TE", "DO", "IT"}:
            node.setdefault("BM", [b"1"])
        _add_comment(node, judgement.played, remark)
        _add_sentences(node, move.explanation, same_fight(lesson) if lesson else "", move.note)
    return serialise_tree(tree)


def _describe(line: ScoredLine) -> str:
    return f"Kosumi: Black wins {line.win_rate:.0%}, {format_score(line.score)}."


def _add_comment(node: Node, line: ScoredLine, remark: str) -> None:
    ours = f"{_describe(line)} {remark}".strip()
    node["C"] = [b"\n\n".join(filter(None, [*node.get("C", ()), escaped(ours)]))]
    node.setdefault("SBKV", [f"{100 * line.win_rate:.1f}".encode()])  # Sabaki graphs SBKV.
    node.setdefault("V", [f"{line.score:.1f}".encode()])


def _add_sentences(node: Node, *sentences: str) -> None:
    if added := [escaped(each) for each in sentences if each]:
        node["C"] = [b" ".join([*node["C"], *added])]
        node[SENTENCES] = node.get(SENTENCES, []) + added


def _add_marks(node: Node, points: Sequence[int], position: Position) -> None:
    """SGF allows one mark on a point, so a node with the user's own marks gets none."""
    if points and not node.keys() & {"CR", "MA", "SQ", "TR"}:
        node["MA"] = [node_of(Move(Colour.BLACK, point), position)["B"][0] for point in points]
        node[MARKS] = [b"".join(node["MA"])]


def _variation(line: ScoredLine, colour: Colour, position: Position) -> bytes:
    moves = map(Move, cycle([colour, colour.opponent]), line.variation)
    nodes = [node_of(move, position) for move in moves]
    nodes[0]["C"] = [escaped(_describe(line))]
    nodes[-1][END] = [b""]
    return serialise_tree(GameTree(nodes))
