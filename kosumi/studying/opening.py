"""Reading the record to study, and the rest of its file, which is saved again with it."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from kosumi.engine.records.archives import files_at
from kosumi.engine.records.formats import read_trees
from kosumi.engine.records.reader import Record, record_of
from kosumi.engine.records.tree import GameTree, RecordError
from kosumi.engine.records.writer import describe, serialise_tree
from kosumi.reviewing.annotation import without_notes
from kosumi.reviewing.files import VARIATION_BYTES


class Opened(NamedTuple):
    record: Record
    later_games: bytes  # of a collection, as SGF in UTF-8


def read_file(path: Path, encoding: str | None, komi: float | None) -> Opened:
    """Read a file, or the first in an archive. A `komi` replaces the record's."""
    with closing(files_at(path)) as files:
        opened = _opened(next(files).trees(encoding, VARIATION_BYTES))
    return opened if komi is None else opened._replace(record=replace(opened.record, komi=komi))


def read_content(content: bytes, encoding: str | None = None) -> Opened:
    return _opened(read_trees(BytesIO(content), encoding, VARIATION_BYTES))


def _opened(trees: Iterator[GameTree | RecordError]) -> Opened:
    record, later, error = without_notes(record_of(next(trees))), [], None
    for tree in trees:
        if isinstance(tree, RecordError):
            error = error or tree
        else:
            describe(tree, CA="UTF-8")
            later.append(serialise_tree(tree))
    if later:
        record.tree.notices.append("it holds several games, and this is the first")
    if error:
        record.tree.notices.append(f"Save SGF leaves out a later part that is unreadable: {error}")
    return Opened(record, b"".join(later))
