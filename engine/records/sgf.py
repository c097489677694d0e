"""SGF's syntax, read a piece at a time, with mends for what common programs get wrong."""

import re
from collections import deque
from collections.abc import Iterator
from functools import lru_cache

from kosumi.engine.records.tree import (
    CUT_SHORT,
    MAX_MAIN_LINE_BYTES,
    MAX_NESTING,
    MAX_NODES,
    MAX_VALUES,
    MOVE_PROPERTIES,
    GameTree,
    Node,
    RecordError,
    line_ends,
    too_large,
    too_many,
)

# Space includes a no-break or ideographic space, a byte order mark, and a line end spelt as in C.
_SPACE = rb"(?:\s++|\xc2\xa0|\xe3\x80\x80|\xef\xbb\xbf|\\[rn])*+"
START = re.compile(rb"\(%s(?:;%s[A-Za-z;()]|[A-Z]++\s*+\[)" % (_SPACE, _SPACE))
_TOKEN = re.compile(
    _SPACE + rb"(?:([;()])|([A-Za-z]{0,64}+)\s*+\[((?:[^\\\]]++|\\.)*+)\])", re.DOTALL
)
_BLANK = re.compile(_SPACE)
_UNFINISHED = re.compile(rb"([A-Za-z]{0,64}+)\s*+(\[|\Z)")
_AFTER_VALUE = re.compile(rb"\s*+(?:[;()\[]|[A-Z][A-Za-z]*+\s*+\[)")
_TEXT = rb"(?:[^\\\[\];]++|\\.|;(?!\s*+[A-Za-z]++\[))*+"  # it never takes in a node
_WITH_PAIRED_BRACKETS = re.compile(rb"(%s(?:\[%s\]%s)++)\]" % (_TEXT, _TEXT, _TEXT), re.DOTALL)
_BARE_BRACKET = re.compile(rb"(\\.)|\]", re.DOTALL)
# The rest of a value after a bracket that lacks its backslash. It takes in no other property.
_REST_OF_VALUE = re.compile(
    rb"((?:\\.|\](?!%s)|(?!;\s*+[A-Za-z]++\[|[A-Z]\[)[^\\\]]){0,9999}+)\]" % _AFTER_VALUE.pattern,
    re.DOTALL,
)
_STRAY_TEXT = re.compile(rb"(?:\[[^\[\]]*+\]|(?![A-Z]{1,64}+\s{0,9}+\[|\(\s{0,64}+;)[^;)]){1,999}+")
_MOVE = re.compile(rb";\s*+[BW]\[")
_ROOT = re.compile(rb"\s*+;\s*+(?:GM|FF|SZ|CA)\[")
_LOOKAHEAD = 2**16  # bytes
_MOST_FAULTS = 10  # in one game; past that it is taken for something other than SGF
_OTHER_COLOUR = {"B": "W", "W": "B"}

Token = tuple[str, bytes | None]  # a property's name and one value, or one of ;() and None


def read_sgf(chunks: Iterator[bytes], variation_bytes: int) -> Iterator[GameTree | RecordError]:
    """Yield each game, or the error of one that is past a limit.

    A break in the syntax that cannot be mended is raised, as the next game cannot then be found.
    """
    scanner = _Scanner(chunks)
    while scanner.find_game():
        tokens = scanner.tokens()
        try:
            tree = _tree(tokens, variation_bytes)
            if scanner.faults and not tree.has_stones:
                raise scanner.faults[0][0]
            tree.doubts = [doubt for _, doubt in scanner.faults]
            yield tree
        except RecordError as error:
            if scanner.is_lost:
                raise
            yield error
        deque(tokens, maxlen=0)


def _tree(tokens: Iterator[Token], variation_bytes: int) -> GameTree:
    """Build a game. Its main line is all that comes before the first closing parenthesis."""
    tree, branch_points, values, size = GameTree(), [], 0, 0
    for name, value in tokens:
        if value is not None:
            values, size = values + 1, size + len(value)
            if values > MAX_VALUES:
                raise too_many("values", MAX_VALUES)
            if size > MAX_MAIN_LINE_BYTES:
                raise too_large("the main line", MAX_MAIN_LINE_BYTES)
            if _OTHER_COLOUR.get(name) in tree.nodes[-1]:  # A semicolon is missing.
                tree.nodes.append({})
            tree.nodes[-1].setdefault(name, []).append(value)
        elif name == ";":
            if len(tree.nodes) >= MAX_NODES:
                raise too_many("nodes", MAX_NODES)
            tree.nodes.append({})
        elif name == "(":
            branch_points.append(len(tree.nodes))
        else:
            break
    for node in tree.nodes:
        _set_up_listed_moves(node)
    if variation_bytes:
        room = variation_bytes
        for index in reversed(branch_points[1:]):
            if text := _siblings(tokens, room):
                tree.variations[index] = text
            if (room := room - len(text)) < 0:
                raise too_large("the text of the variations", variation_bytes)
    return tree


def _set_up_listed_moves(node: Node) -> None:
    """Turn a move of several points into set-up stones. OGS writes a forked game's that way."""
    for name in MOVE_PROPERTIES:
        if len(node.get(name, ())) > 1 and len(set(node[name]) - {b""}) > 1:
            node.setdefault(f"A{name}", []).extend(filter(None, node.pop(name)))


def _siblings(tokens: Iterator[Token], room: int) -> bytes:
    """Write out the variations up to their parent's end, or until they pass `room` bytes."""
    text, depth, last_name = bytearray(), 0, ""
    for name, value in tokens:
        depth += (name == "(") - (name == ")")
        if depth < 0 or len(text) > room:
            break
        if value is None:
            text += b"\n(" if name == "(" else name.encode()
        else:
            text += b"%s[%s]" % (b"" if name == last_name else name.encode(), value)
        last_name = name
    return bytes(text)


@lru_cache(256)
def _property_name(written: bytes) -> str:
    """Return a property's standard name. Old files say `AddBlack` for `AB`, and some `ab`."""
    return (re.sub(rb"[a-z]", b"", written) or written.upper()).decode()


class _Scanner:
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._has_more = chunks, True
        self._text, self._at, self._first_line = b"", 0, 1
        self._name = ""  # of the latest property
        self.is_lost = False
        # What was mended in this game: each as an error, and as a doubt for a game that is kept.
        self.faults: list[tuple[RecordError, str]] = []

    def find_game(self) -> bool:
        while not (start := START.search(self._text, self._at)):
            self._at = max(self._at, len(self._text) - _LOOKAHEAD)
            if not self._read_on():
                return False
        self._at, self._name, self.faults = start.start(), "", []
        return True

    def tokens(self) -> Iterator[Token]:
        """Yield the tokens of one game, in an order that the grammar allows."""
        depth, last, has_moves = 0, "", False
        try:
            while depth or not last:
                name, value = self._token()
                # Records that each lack their last parenthesis may be joined in one file.
                if name == "(" and depth == 1 and has_moves and _ROOT.match(self._text, self._at):
                    self._at -= 1
                    name, value = self._cut_short()
                has_moves = has_moves or name in MOVE_PROPERTIES
                if not name:
                    if last in "(;)":
                        raise self._error("a value has no property")
                    name = last
                if last == ")" and name not in "()":
                    raise self._error("a node follows the variations that should end its line")
                if last == "(" and name != ")":  # held back until it proves not to be empty
                    if name == "(":
                        raise self._error("a variation has no node")
                    yield "(", None
                    if name != ";":
                        yield ";", None
                if value is None:
                    depth += (name == "(") - (name == ")")
                    if depth > MAX_NESTING:
                        raise self._error(f"variations are nested more than {MAX_NESTING} deep")
                    if not depth and self._has_stray_moves():
                        raise self._error("a ')' ends the game before its moves do")
                if name != "(" and (last, name) != ("(", ")"):
                    yield name, value
                last = name
        except RecordError:
            self.is_lost = True
            raise

    def _has_stray_moves(self) -> bool:
        """Return whether moves lie between this game's end and the start of the next."""
        move = _MOVE.search(self._text, self._at, self._at + _LOOKAHEAD)
        return move is not None and not START.search(self._text, self._at, move.end())

    def _token(self) -> Token:
        """Read the next token. A further value of the same property has no name."""
        while self._has_more and len(self._text) - self._at < _LOOKAHEAD:
            self._read_on()
        while not (token := _TOKEN.match(self._text, self._at)):
            if not self._find_token():
                return self._cut_short()
        mark, written, value = token.groups()
        self._at = token.end()
        if mark:
            return mark.decode(), None
        name = _property_name(written)
        self._name = name or self._name
        if self._name in MOVE_PROPERTIES or _AFTER_VALUE.match(self._text, self._at):
            return name, value
        if whole := _WITH_PAIRED_BRACKETS.match(self._text, token.start(3)):  # US[north[3d]]
            self._at = whole.end()
        elif not _TOKEN.match(self._text, self._at):
            rest = _REST_OF_VALUE.match(self._text, self._at)  # C[a smile :] here]
            self._at = rest.end() if rest else self._at
        value = self._text[token.start(3) : self._at - 1]
        return name, _BARE_BRACKET.sub(lambda found: found[1] or rb"\]", value)

    def _find_token(self) -> bool:
        """Read on, or skip text that is not SGF. Return False at the end of the file."""
        blank = _BLANK.match(self._text, self._at)
        self._at = blank.end() if blank else self._at
        unfinished = _UNFINISHED.match(self._text, self._at)
        if unfinished and unfinished[1] and unfinished[2]:
            self._name = _property_name(unfinished[1])
        if len(self._text) - self._at > MAX_MAIN_LINE_BYTES:
            raise self._error(str(too_large("a value", MAX_MAIN_LINE_BYTES)))
        if unfinished:
            return self._read_on()
        stray = _STRAY_TEXT.match(self._text, self._at)
        found = self._text[self._at : stray.end() if stray else None][:20].decode(errors="ignore")
        error = self._error(f"unexpected {found.strip()!r}")
        if not stray or len(self.faults) == _MOST_FAULTS:
            raise error
        self.faults.append((error, f"{error}, which is skipped"))
        self._at = stray.end()
        return True

    def _cut_short(self) -> Token:
        """Stand in for a closing parenthesis that the file lacks."""
        if not (self.faults and self.faults[-1][1] == CUT_SHORT):
            self.faults.append((self._error("unexpected end of the file"), CUT_SHORT))
        return ")", None

    def _read_on(self) -> bool:
        """Forget what has been read, and add a chunk."""
        chunk = next(self._chunks, None)
        self._has_more = chunk is not None
        if chunk is not None:
            self._first_line += line_ends(self._text, self._at)
            self._text, self._at = self._text[self._at :] + chunk, 0
        return self._has_more

    def _error(self, cause: str) -> RecordError:
        line = self._first_line + line_ends(self._text, self._at)
        near = f", property {self._name}" if self._name else ""
        return RecordError(f"not valid SGF at line {line}{near}: {cause}")
