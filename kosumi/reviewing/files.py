"""Reviewing files: each game in one gets an annotated record and a page."""

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from rich.progress import Progress

from kosumi.engine.errors import KosumiError, unknown
from kosumi.engine.files import is_writable_folder, legal_name, shortened, write_atomically
from kosumi.engine.go.game import Game
from kosumi.engine.machine import release_freed_memory
from kosumi.engine.records.archives import ARCHIVE_SUFFIXES, RecordFile, files_at, paths_in
from kosumi.engine.records.reader import Record, record_of
from kosumi.engine.records.tree import MAX_MAIN_LINE_BYTES, GameTree, RecordError, simple_text
from kosumi.native.board.rules import Rules
from kosumi.output.console import progress_bars
from kosumi.reviewing.annotation import annotate, without_notes
from kosumi.reviewing.index import IndexedGame, link_back, regular_player, render_index
from kosumi.reviewing.page import render
from kosumi.reviewing.report import Review, report, warning_for
from kosumi.reviewing.reviewer import Reviewer

VARIATION_BYTES = MAX_MAIN_LINE_BYTES
# A review takes this many bytes, as findings and then as two files.
PER_MOVE, PER_POINT_AND_MOVE, PER_VALUE, PER_TEXT_BYTE = 24_000, 20, 500, 8
_OUR_OWN = re.compile(r".*\.review(-[0-9]+)?\.sgf", re.DOTALL)


class ReviewedGame(NamedTuple):
    name: str  # of the file, and of the game in a collection
    review: Review
    record: Path
    page: Path


@dataclass
class FileReviewer:
    reviewer: Reviewer
    progress: Progress
    rules: Rules | None  # for records that name none
    komi: float | None
    encoding: str | None
    folder: Path | None  # None for beside each record
    failures: int = 0
    _done: list[IndexedGame] = field(default_factory=list, init=False)

    def review_all(self, given: Sequence[Path]) -> Iterator[ReviewedGame]:
        """Review every game in the files. One that fails is reported, and the others go on."""
        if warning := warning_for(self.reviewer.network):
            self._say(warning)
        self._bar = self.progress.add_task("reviewing", total=1)
        for path in [path for source in given for path in self._paths_at(source)]:
            try:
                for file in files_at(path):
                    yield from self._review_file(file)
            except RecordError as error:
                self._fail(str(path), error)

    def write_index(self, player: str | None) -> Path | None:
        """Write the index beside the first review, if there are several or `player` is given."""
        games = self._done
        if len(games) < (1 if player else 2):
            return None
        if player and not any(game.side_of(player) for game in games):
            names = {side.name for game in games for side in (game.black, game.white)}
            self._fail("--player", unknown("player", player, names))
        folder = self.folder or games[0].page.parent
        *_, path = _unused_paths(folder, "index")
        warning = warning_for(self.reviewer.network)
        write_atomically(
            path, render_index(games, player or regular_player(games), folder, warning)
        )
        link_back(games, path)
        return path

    def _paths_at(self, source: Path) -> list[Path]:
        if not os.path.isdir(source):  # noqa: PTH112 - pathlib's raises on too long a name
            return [source]
        found = paths_in(source)
        records = [path for path in found if not _OUR_OWN.fullmatch(path.name)]
        if skipped := len(found) - len(records):
            self._say(f"{source}: earlier reviews are left out ({skipped}); name one to review it")
        if not records:
            self._fail(str(source), RecordError("the folder holds no game records"))
        return records

    def _review_file(self, file: RecordFile) -> Iterator[ReviewedGame]:
        trees = file.trees(self.encoding, VARIATION_BYTES)
        waiting = list(itertools.islice(trees, 2))
        is_collection, said = len(waiting) > 1, list[str]()
        for number in itertools.count(1):
            if (tree := waiting.pop(0) if waiting else next(trees, None)) is None:
                return
            if isinstance(tree, GameTree) and tree.notices != said:
                for notice in (said := tree.notices):
                    self._say(f"{file}: {notice}")
            name = f"{file}, game {number}" if is_collection else str(file)
            folder, stem = self._place(file)
            stem = f"{stem}.{number}" if is_collection else stem
            try:
                record = without_notes(record_of(tree))
                megabytes = self.reviewer.megabytes_beside(
                    file.archive_bytes + _bytes_to_review(record)
                )
                reviewed = self._review(megabytes, record, name, folder, stem)
            except (KosumiError, OSError) as error:
                self._fail(name, error)
            else:
                yield reviewed

    def _place(self, file: RecordFile) -> tuple[Path, str]:
        """Choose the folder and stem of a file's reviews. An archive's keep its layout."""
        folder, name = self.folder or file.path.parent, file.path.name
        if file.member:
            suffix = next((s for s in ARCHIVE_SUFFIXES if name.lower().endswith(s)), "")
            # No part of a member's name may lead out of that folder, on any system.
            parts = re.split(r"[/\\]", file.member)
            archive = f"{shortened(name[: len(name) - len(suffix)])}.review"
            *folders, name = (legal_name(part) for part in parts if part.strip(". "))
            folder = folder.joinpath(archive, *folders)
        return folder, shortened(Path(name).stem)

    def _review(
        self, megabytes: float, record: Record, name: str, folder: Path, stem: str
    ) -> ReviewedGame:
        game = self._game(record, name)
        folder.mkdir(parents=True, exist_ok=True)
        if not is_writable_folder(folder):
            raise KosumiError(f"cannot write in {folder}; choose a folder with --output")
        self.progress.reset(self._bar, description=f"reviewing game {len(self._done) + 1}")
        findings = self.reviewer.review(
            game, lambda done: self.progress.update(self._bar, completed=done), megabytes
        )
        release_freed_memory()
        self.progress.update(self._bar, completed=1)
        names = record.black, record.white
        review = report(findings, names, self.reviewer.network, record.result)
        page = render(record, findings, review)
        record_path, page_path = _unused_paths(folder, stem)
        write_atomically(record_path, annotate(record, findings, review))
        write_atomically(page_path, page)
        date = simple_text(record.tree.details, "DT")
        self._done.append(IndexedGame.of(review, page_path, date, record.result))
        return ReviewedGame(name, review, record_path, page_path)

    def _game(self, record: Record, name: str) -> Game:
        if self.komi is not None:
            record = replace(record, komi=self.komi)
        for notice in [*record.doubts, *record.terms(self.rules).notices]:
            self._say(f"{name}: {notice}")
        return record.replay(self.rules)

    def _fail(self, name: str, error: Exception) -> None:
        self.failures += 1
        self._say(f"kosumi: error: {name}: {error}")

    def _say(self, text: str) -> None:
        self.progress.console.print(text, markup=False)


def review_saved_game(path: Path, reviewer: Reviewer) -> Path | None:
    """Write a game's review beside it and give the page, or say why not and give None."""
    with progress_bars(counting=False) as progress:
        batch = FileReviewer(reviewer, progress, None, None, None, None)
        return next((game.page for game in batch.review_all([path])), None)


def _bytes_to_review(record: Record) -> int:
    sizes = [
        len(value) for node in record.tree.nodes for values in node.values() for value in values
    ]
    text = sum(sizes) + sum(map(len, record.tree.variations.values()))
    moves = len(record.steps) * (PER_MOVE + PER_POINT_AND_MOVE * record.width * record.height)
    return moves + PER_VALUE * len(sizes) + PER_TEXT_BYTE * text


def _unused_paths(folder: Path, stem: str) -> list[Path]:
    """Find free names for a review's two files. An earlier review may have been edited."""
    tags = (f"review-{number}" if number > 1 else "review" for number in itertools.count(1))
    pairs = ([folder / f"{stem}.{tag}.{kind}" for kind in ("sgf", "html")] for tag in tags)
    return next(pair for pair in pairs if not any(map(os.path.lexists, pair)))
