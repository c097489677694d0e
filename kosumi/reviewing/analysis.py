"""The positions that a review or a question looks at, and searching many of them at once."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from kosumi.engine import timing
from kosumi.engine.engine import MEGABYTES_PER_PLY, Engine
from kosumi.engine.search.batched import SearchCoroutine, Task, run_side_by_side
from kosumi.engine.search.go_search import GoSearch
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.result import Detail, SearchResult
from kosumi.engine.search.search import ShouldStop
from kosumi.engine.search.threads import threads_used
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.native.search.statistics import win_rate
from kosumi.reviewing.findings import ScoredLine, Verdict

CANDIDATES = 6  # moves kept from each search
VARIATION_LENGTH = 8
LONGEST_BATCH = 0.16  # seconds, when somebody may be waiting to interrupt


@dataclass(eq=False)
class Node:
    """A position, with the longest search of it so far and the moves that were tried there."""

    source: Position  # All the nodes of a game share its last position, to save memory.
    plies: int
    to_move: Colour
    move: int | None = None  # The node is the position after this move, if there is one.
    verdict: Verdict | None = None
    children: dict[int, "Node"] = field(default_factory=dict)

    @property
    def visits(self) -> int:
        return self.verdict.visits if self.verdict else 0

    def position(self) -> Position:
        position = self.source.copy()
        while position.plies > self.plies:
            position.undo()
        position.to_move = self.to_move
        if self.move is not None:
            position.play(self.move, lenient=True)
        return position

    def child(self, move: int) -> "Node":
        if move not in self.children:
            self.children[move] = Node(self.source, self.plies, self.to_move, move)
        return self.children[move]


Requests = Mapping[Node, int]  # the visits that each node should have, the most urgent first


class Analyser:
    """It searches nodes side by side. A search that is stopped goes on at the next call."""

    def __init__(self, engine: Engine, megabytes: float) -> None:
        self._engine, self._megabytes = engine, megabytes
        self._paused: dict[tuple[Node, int], GoSearch] = {}
        self._prompt_rows = 1  # A batch of this many leaves takes at most LONGEST_BATCH.

    def search(self, requests: Requests, should_stop: ShouldStop, *, is_prompt: bool) -> None:
        """Give each node a new verdict. If it `is_prompt`, batches are small enough to stop soon.

        A longer search starts afresh, and finds the shorter one's evaluations in the cache.
        """
        self._paused = {key: each for key, each in self._paused.items() if key in requests.items()}
        waiting = sorted(requests.items(), key=lambda key: key not in self._paused)
        params, longest, most = self._engine.params, waiting[0][0].source, max(requests.values())
        history = MEGABYTES_PER_PLY * longest.plies
        share = self._megabytes / params.threads - history
        fitting = self._megabytes / (self._engine.megabytes_needed(longest, most, share) + history)
        if len(waiting) >= threads_used(params.threads, most):
            rows = self._prompt_rows if is_prompt else params.batch_size
            at_once = min(params.threads * rows, max(1, int(fitting)))
            self._search_side_by_side(waiting, at_once, share, should_stop)
            return
        for node, visits in waiting:
            search = self._resumed(node, visits, share)
            if should_stop() or not search.run(Limits(visits, is_interrupted=should_stop)):
                return
            self._finish(node, visits)

    def _search_side_by_side(
        self, waiting: list[tuple[Node, int]], at_once: int, share: float, stop: ShouldStop
    ) -> None:
        supply, longest_batch = iter(waiting), 0.0

        def run(node: Node, visits: int, search: GoSearch, *place: int) -> SearchCoroutine[None]:
            last_asked, is_stopped = timing.now(), False

            def should_stop() -> bool:
                nonlocal last_asked, longest_batch, is_stopped
                earlier, last_asked = last_asked, timing.now()
                longest_batch = max(longest_batch, last_asked - earlier)
                is_stopped = stop()
                return is_stopped

            yield from search.run_in_batch(visits, should_stop, *place)
            if not is_stopped:
                self._finish(node, visits)
                should_stop()  # The last batch is timed too.

        def next_task() -> Task | None:
            if stop() or (request := next(supply, None)) is None:
                return None
            return partial(run, *request, self._resumed(*request, share))

        params = self._engine.params
        leaf_cores = self._engine.leaf_cores(waiting[0][0].source)
        run_side_by_side(next_task, at_once, params.threads, leaf_cores)
        fitting = int(self._prompt_rows * LONGEST_BATCH / max(longest_batch, 1e-6))
        self._prompt_rows = max(1, min(fitting, 2 * self._prompt_rows, params.batch_size))

    def _resumed(self, node: Node, visits: int, megabytes: float) -> GoSearch:
        if (node, visits) not in self._paused:
            engine, position = self._engine, node.position()
            tree = engine.megabytes_needed(position, visits, megabytes)
            search = engine.new_search(position, engine.params, Limits(visits), tree)
            self._paused[node, visits] = search
        return self._paused[node, visits]

    def _finish(self, node: Node, visits: int) -> None:
        detail = Detail(CANDIDATES, VARIATION_LENGTH, ownership=True)
        verdict = _verdict(self._paused.pop((node, visits)).result(detail), visits)
        if node.verdict:
            choice, earlier = verdict.lines[0], node.verdict.lines[0]
            verdict.lines[0] = choice._replace(drift=abs(choice.score - earlier.score))
        node.verdict = verdict


def _verdict(result: SearchResult, visits: int) -> Verdict:
    assert result.ownership
    sign = result.position.to_move.sign
    lines = [
        # Adding zero turns a negative zero into a plain one.
        ScoredLine(
            each.variation, round(sign * each.score, 1) + 0, win_rate(sign * each.win), each.visits
        )
        for each in result.moves[:CANDIDATES]
    ]
    return Verdict(lines, visits, np.rint(100 * sign * result.ownership.mean).astype(np.int8))
