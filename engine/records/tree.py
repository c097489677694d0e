"""A game as SGF describes it, whichever format it was read from, and the limits on its size."""

from dataclasses import dataclass, field

from sgfmill import sgf_grammar

from kosumi.engine.errors import KosumiError
from kosumi.native.board.position import MAX_PLIES
from kosumi.native.board.rules import Colour

MAX_FILE_BYTES = 64 * 2**20
MAX_MAIN_LINE_BYTES = 8 * 2**20
MAX_NESTING = 20_000  # some servers open a variation at every move
MAX_NODES = 3 * MAX_PLIES  # and some give each remark a node of its own
MAX_VALUES = 150_000
LONGEST_TEXT = 2**16  # bytes of a name or a comment that are shown; all of it is kept
SET_UP_PROPERTIES = {"AE": None, "AB": Colour.BLACK, "AW": Colour.WHITE}
MOVE_PROPERTIES = {"B": Colour.BLACK, "W": Colour.WHITE}
CUT_SHORT = "the file may be cut short, as the game has no end"

Node = dict[str, list[bytes]]  # values are UTF-8, and still escaped


class RecordError(KosumiError):
    pass


@dataclass
class GameTree:
    """A game whose main line is taken apart. Its variations stay text, which is far smaller."""

    nodes: list[Node] = field(default_factory=list)
    # By a node's index, the variations that could take its place, each in its parentheses.
    variations: dict[int, bytes] = field(default_factory=dict)
    # Both are for the user to hear of. Only a doubt means that the game may have been misread.
    doubts: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    encoding: str = "utf-8"  # of the file; the nodes hold UTF-8
    is_encoding_guessed: bool = False
    server: str = ""  # whose own format the file is in; empty for SGF

    @property
    def details(self) -> Node:
        """Return the root's properties. Some programs put them in the second node."""
        return {name: values for node in self.nodes[1::-1] for name, values in node.items()}

    @property
    def has_stones(self) -> bool:
        return any(node.keys() & {"B", "W", "AB", "AW"} for node in self.nodes)

    def add_variation(self, index: int, text: bytes) -> None:
        self.variations[index] = self.variations.get(index, b"") + text


def too_large(what: str, limit: int) -> RecordError:
    return RecordError(f"{what} is larger than {limit >> 20} MB")


def too_many(what: str, limit: int) -> RecordError:
    return RecordError(f"the main line has more than {limit} {what}")


def simple_text(node: Node, name: str) -> str:
    if name not in node:
        return ""
    text: str = sgf_grammar.simpletext_value(node[name][0][:LONGEST_TEXT]).decode(errors="replace")
    return text.strip()


def comment(node: Node) -> str:
    text: bytes = sgf_grammar.text_value(b"\n".join(node.get("C", ()))[:LONGEST_TEXT])
    return text.decode(errors="replace")


def escaped(text: str) -> bytes:
    value: bytes = sgf_grammar.escape_text(text.replace("\0", "").encode(errors="replace"))
    return value


def line_ends(text: bytes, end: int) -> int:
    """Count the line ends before an offset, in any system's spelling."""
    return text.count(b"\n", 0, end) + text.count(b"\r", 0, end) - text.count(b"\r\n", 0, end)
