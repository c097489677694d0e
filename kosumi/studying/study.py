"""The record that is open: its review as that sharpens, and the variations that a player keeps."""

import itertools

from kosumi.engine import timing
from kosumi.engine.errors import KosumiError
from kosumi.engine.go.game import Game, Move
from kosumi.engine.records.writer import serialise_tree, standardised
from kosumi.engine.search.search import ShouldStop
from kosumi.native.board.rules import Rules
from kosumi.reviewing import page
from kosumi.reviewing.annotation import annotate
from kosumi.reviewing.findings import Findings
from kosumi.reviewing.report import Review, report
from kosumi.reviewing.reviewer import GameReview, Reviewer
from kosumi.studying.messages import Line, NamedMove
from kosumi.studying.opening import Opened
from kosumi.studying.updates import Updates
from kosumi.studying.variations import Variation, variations_in, with_variations

PUBLISHING_SECONDS = 1.5  # A review is costly to send, and is hard to read if it changes faster.

_numbers = itertools.count(1)


class Study:
    """As a task, it reviews the game."""

    def __init__(
        self, opened: Opened, name: str, rules: Rules | None, reviewer: Reviewer, updates: Updates
    ) -> None:
        """`rules` are for a record that names none."""
        record, self._later_games = opened
        self._record, self._rules, self._updates = record, rules, updates
        self._game, self.number = record.replay(rules), next(_numbers)
        self._own, self._kept = variations_in(record), list[Variation]()
        self.review_with(reviewer)
        notices = [*record.warnings, *record.terms(rules).notices]
        about = {"number": self.number, "name": name, "notices": notices}
        updates.publish("record", page.record_data(record, self._game) | about)
        self._publish_variations()

    def review_with(self, reviewer: Reviewer) -> None:
        """Start the review, or start it again with another network."""
        self._reviewer, self._has_failed = reviewer, False
        self.run: GameReview = reviewer.start(self._game)
        self._found: tuple[Findings, Review] | None = None
        self._is_deeper_wanted, self._next_publication = False, 0.0

    def look_deeper(self) -> None:
        self._is_deeper_wanted = True

    @property
    def is_pending(self) -> bool:
        return not self._has_failed and (self._is_deeper_wanted or not self.run.is_finished)

    def work(self, should_stop: ShouldStop) -> None:
        if self._is_deeper_wanted:
            self.run.search_longer()
            self._is_deeper_wanted, self._next_publication = False, 0
        self.run.step(should_stop)
        # A question that is waiting goes first, unless there will be no later chance to publish.
        is_due = timing.now() >= self._next_publication and not should_stop()
        if is_due or self.run.is_finished:
            self._publish_review()

    def fail(self, message: str) -> None:
        self._has_failed = True
        self._updates.publish("analysis", {"record": self.number, "error": message})

    def game_after(self, line: Line) -> Game:
        """Replay the record as far as the line's start, and then the line."""
        if line.record != self.number:
            raise KosumiError("another record has been opened")
        if line.at > sum(isinstance(step, Move) for step in self._game.steps):
            raise KosumiError(f"the game has no move {line.at}")
        game = self._record.replay(self._rules, before_move=line.at + 1)
        for move in line.moves:
            move.play_in(game, lenient=True)
        game.position.komi = self._game.position.komi  # The handicap bonus holds from the start.
        return game

    def keep(self, line: Line) -> None:
        """Keep a variation. It takes the place of any that it continues."""
        new = self._variation(line)
        if not any(old.starts_with(new) for old in self._own + self._kept):
            self._kept = [*(old for old in self._kept if not new.starts_with(old)), new]
            self._publish_variations()

    def discard(self, line: Line) -> None:
        unwanted = self._variation(line)
        self._kept = [old for old in self._kept if old != unwanted]
        self._publish_variations()

    def sgf(self) -> bytes:
        """Write the record with the kept variations, and the review's notes if it has finished."""
        record = with_variations(self._record, self._kept)
        if self._found and self._found[1].is_finished:
            return annotate(record, *self._found) + self._later_games
        return serialise_tree(standardised(record, self._game)) + self._later_games

    def offline_page(self) -> bytes:
        if not self._found:
            raise KosumiError("there is no review yet")
        return page.render(self._record, *self._found)

    def _variation(self, line: Line) -> Variation:
        if not line.moves:
            raise KosumiError("a variation needs a move")
        steps = self.game_after(line).steps[-len(line.moves) :]
        return Variation(line.at, tuple(step for step in steps if isinstance(step, Move)))

    def _publish_review(self) -> None:
        analysis: dict[str, object] = {"record": self.number, "first_look": self.run.first_look}
        if findings := self.run.findings():
            names = self._record.black, self._record.white
            self._found = (
                findings,
                report(findings, names, self._reviewer.network, self._record.result),
            )
            self._next_publication = timing.now() + PUBLISHING_SECONDS
            analysis |= page.analysis_data(*self._found)
        self._updates.publish("analysis", analysis)

    def _publish_variations(self) -> None:
        position = self._game.position
        listed = [
            {
                "at": variation.at,
                "moves": [NamedMove.of(move, position).model_dump() for move in variation.moves],
                "is_kept": variation in self._kept,
            }
            for variation in sorted(self._kept) + self._own
        ]
        self._updates.publish("variations", listed)
