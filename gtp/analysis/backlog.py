"""The turns that wait for a search. A query waits as its line, which is smaller than its job."""

import heapq
import itertools
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from kosumi.engine.errors import KosumiError
from kosumi.gtp.analysis.jobs import Job

MAX_BYTES = 2**24
BYTES_PER_TURN = 400  # for its entries here


@dataclass(eq=False)
class WaitingQuery:
    id: str
    line: bytes
    is_endless: bool
    turns: dict[int, None]  # those that still wait, in the order asked for


class WaitingTurn(NamedTuple):
    """These sort by priority, and then by age."""

    negated_priority: int
    arrival: int
    query: WaitingQuery
    turn: int


class Backlog:
    def __init__(self) -> None:
        # There is one heap for long queries and one for the rest. A turn that is no longer among
        # its query's stays in its heap until it comes to the top.
        self._heaps: dict[bool, list[WaitingTurn]] = {False: [], True: []}
        self._queries: dict[WaitingQuery, None] = {}
        self._arrivals, self._bytes = itertools.count(), 0

    def __len__(self) -> int:
        return sum(map(len, self._heaps.values()))

    def is_full(self) -> bool:
        return self._bytes + BYTES_PER_TURN * len(self) > MAX_BYTES

    def add(self, job: Job, line: bytes) -> None:
        if self.is_full():
            raise KosumiError(f"{MAX_BYTES >> 20} MB of queries are waiting; terminate some")
        query = WaitingQuery(job.query.id, line, job.is_endless, dict.fromkeys(job.priorities))
        self._queries[query] = None
        self._bytes += len(line)
        for turn, priority in job.priorities.items():
            waiting = WaitingTurn(-priority, next(self._arrivals), query, turn)
            heapq.heappush(self._heaps[job.is_long], waiting)

    def first(self, *, is_long: bool) -> WaitingTurn | None:
        heap = self._heaps[is_long]
        while heap and heap[0].turn not in heap[0].query.turns:
            heapq.heappop(heap)
        return heap[0] if heap else None

    def remove(self, query: WaitingQuery, turns: Collection[int]) -> None:
        for turn in turns:
            del query.turns[turn]
        if not query.turns:
            del self._queries[query]
            self._bytes -= len(query.line)
            query.line = b""

    def queries(self, with_id: str | None = None) -> Iterator[WaitingQuery]:
        """Yield the queries by age. They may be removed meanwhile."""
        return iter([query for query in self._queries if with_id in (None, query.id)])
