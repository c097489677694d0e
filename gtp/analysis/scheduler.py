"""Sharing the threads and the memory among the turns that queries ask about."""

import math
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial

from kosumi.engine import timing
from kosumi.engine.engine import MEGABYTES_PER_PLY, Engine
from kosumi.engine.params import SearchKind
from kosumi.engine.search.batched import SearchCoroutine, Task, run_side_by_side
from kosumi.engine.search.go_search import GoSearch
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.search import ShouldStop
from kosumi.engine.search.threads import threads_used
from kosumi.gtp.analysis.backlog import Backlog, WaitingQuery, WaitingTurn
from kosumi.gtp.analysis.jobs import Job
from kosumi.gtp.analysis.reports import Reply, no_results, report
from kosumi.gtp.pipes import ClientGoneError, describe

MOST_LONG = 2  # So many turns of long queries may be under way at once.
LARGEST_SHARE = 0.2  # One turn has at most this share of the memory, and an urgent one finds it.
SLICE_SECONDS = 0.1


@dataclass(eq=False)
class _Running:
    """A turn whose search has begun."""

    job: Job
    query: WaitingQuery
    turn: int
    search: GoSearch
    megabytes: float
    deadline: float
    next_report: float

    @property
    def priority(self) -> int:
        return self.job.priorities[self.turn]

    def is_done(self) -> bool:
        visits = self.search.tree.visits
        is_late = timing.now() >= self.deadline and visits >= self.job.params.query_visits
        return self.search.is_prepared and (visits >= self.job.limits.visits or is_late)


def _count_queries(turns: list[_Running]) -> int:
    """A query's turns count as one, unless each has a clock of its own."""
    return len({each if each.job.is_timed else each.query for each in turns})


class Scheduler:
    """Turns start by priority, then by age, and the most urgent of them are searched.

    Long queries get every other slice of time, so they neither starve nor starve the others.
    """

    def __init__(
        self, engine: Engine, read_job: Callable[[bytes], Job], emit: Callable[[Reply], None]
    ) -> None:
        """Any thread may call `emit`."""
        self.backlog = Backlog()
        self._engine, self._emit = engine, emit
        self._job = lru_cache(maxsize=2)(lambda query: read_job(query.line))
        self._running: list[_Running] = []  # The one that has waited longest for a slice is first.
        self._lock, self._was_long = threading.RLock(), False

    def __bool__(self) -> bool:
        return bool(
            self._running or any(self.backlog.first(is_long=each) for each in (False, True))
        )

    def is_overloaded(self) -> bool:
        """Say whether the backlog is full, and work will make room in it."""
        return self.backlog.is_full() and self.backlog.first(is_long=False) is not None

    def terminate(
        self,
        with_id: str | None = None,
        turns: Collection[int] | None = None,
        *,
        only_endless: bool = False,
    ) -> None:
        """Answer these turns with what they have so far. None stands for all."""

        def is_meant(query: WaitingQuery, turn: int) -> bool:
            is_spared = only_endless and not query.is_endless
            return (
                with_id in (None, query.id) and (turns is None or turn in turns) and not is_spared
            )

        for running in [each for each in self._running if is_meant(each.query, each.turn)]:
            with self._isolated([running]):
                self._answer(running)
        for query in self.backlog.queries(with_id):
            ended = [turn for turn in query.turns if is_meant(query, turn)]
            self.backlog.remove(query, ended)
            for turn in ended:
                self._emit(no_results(query.id, turn))

    def work(self, is_interrupted: ShouldStop) -> None:
        """Search for one slice of time, which is as long as it can be."""
        while self._start_next(is_long=False) or self._start_next(is_long=True):
            pass
        long, usual = self._long_leaders(), self._leaders()
        is_long = bool(long) and not (usual and self._was_long)
        if not (group := long if is_long else usual):
            return
        self._was_long, start = is_long, timing.now()
        outranked = [each for each in self._running if each not in (*long, *usual)]
        is_batched = not is_long and self._suits_batches(group)
        has_rivals = len(long) + len(usual) > (len(group) if is_batched else 1)
        end = start + (SLICE_SECONDS if has_rivals else math.inf)

        def should_stop() -> bool:
            return is_interrupted() or timing.now() > end

        if is_batched:
            with self._isolated(group):
                self._search_side_by_side(group, should_stop)
        else:
            with self._isolated(group[:1]):
                self._search_alone(group[0], should_stop)
        for running in outranked:  # Their clocks stand still.
            running.deadline += timing.now() - start

    def _leaders(self) -> list[_Running]:
        """List the turns to search: the most urgent, and timed turns while there are places."""
        usual = self._by_urgency(is_long=False)
        urgent = [each for each in usual if each.priority == usual[0].priority]
        timed = [each for each in usual[len(urgent) :] if each.job.is_timed]
        places = max(0, self._engine.params.queries_at_once - _count_queries(urgent))
        return sorted(urgent + timed[:places], key=self._running.index)

    def _long_leaders(self) -> list[_Running]:
        return sorted(self._by_urgency(is_long=True)[:MOST_LONG], key=self._running.index)

    def _by_urgency(self, *, is_long: bool) -> list[_Running]:
        alike = (each for each in self._running if each.job.is_long == is_long)
        return sorted(alike, key=lambda each: -each.priority)

    def _rows(self) -> int:
        """Count the rows of all the threads' batches, if the search can share a batch at all."""
        params = self._engine.params
        can_share = params.kind not in (SearchKind.UCT, SearchKind.ZETAGO)
        return params.threads * params.batch_size * can_share

    def _suits_batches(self, group: list[_Running]) -> bool:
        """Say whether the turns keep more threads busy side by side than one after another."""
        if len(group) < 2 or not self._rows():
            return False
        return len(group) >= threads_used(self._engine.params.threads, group[0].job.limits.visits)

    def _may_start(self, waiting: WaitingTurn, job: Job, megabytes: float) -> bool:
        total, at_once = self._engine.tree_megabytes, self._engine.params.queries_at_once
        free = total - sum(each.megabytes for each in self._running) - megabytes
        leaves_room, priority = free >= LARGEST_SHARE * total, -waiting.negated_priority
        if not self._running:
            return True
        if job.is_long:
            rivals = self._long_leaders()
            if len(rivals) < MOST_LONG:
                return free >= 0
            return leaves_room and priority > min(each.priority for each in rivals)
        leaders = self._leaders()
        if not leaders or priority > (highest := max(each.priority for each in leaders)):
            return free >= 0
        is_another = job.is_timed or all(each.query is not waiting.query for each in leaders)
        return (
            leaves_room
            and (priority == highest or job.is_timed)
            and _count_queries(leaders) + is_another <= at_once
            and len(leaders) < max(self._rows(), at_once)
        )

    def _start_next(self, *, is_long: bool) -> _Running | None:
        """Begin the first waiting turn, if there is room for it."""
        if (waiting := self.backlog.first(is_long=is_long)) is None:
            return None
        engine, job, turn = self._engine, self._job(waiting.query), waiting.turn
        # The queries that run at once share half of the memory.
        sharers = min(engine.params.queries_at_once, len(self._running) + len(self.backlog))
        share = min(LARGEST_SHARE, 1 if is_long else 0.5 / sharers)
        whole = job.game.position
        tree = engine.megabytes_needed(whole, job.limits.visits, share * engine.tree_megabytes)
        megabytes = tree + MEGABYTES_PER_PLY * whole.plies
        if not self._may_start(waiting, job, megabytes):
            return None
        self.backlog.remove(waiting.query, [turn])
        now, query = timing.now(), job.query
        try:
            avoid_until = job.avoid_until_with_mirror_move(engine)
            search = engine.new_search(
                job.position(turn), job.params, job.limits, tree, avoid_until
            )
        except Exception as error:
            self._emit({"id": query.id, "turnNumber": turn, "error": describe(error)})
            return None
        first_report = query.first_report_during_search_after or query.report_during_search_every
        times = now + job.limits.seconds, now + (first_report or math.inf)
        self._running.append(_Running(job, waiting.query, turn, search, megabytes, *times))
        return self._running[-1]

    def _search_alone(self, running: _Running, should_stop: ShouldStop) -> None:
        self._running.sort(key=lambda other: other is running)
        search, seconds = running.search, max(0, running.deadline - timing.now())
        # Compaction may take longer than a slice, so only the turn's own limit cuts it short.
        search.make_room(lambda: timing.now() > running.deadline)
        limits = replace(
            running.job.limits,
            seconds=seconds,
            is_interrupted=should_stop,
            report=partial(self._report_if_due, running),
        )
        fewest = min(limits.visits, running.job.params.query_visits)
        has_ended = search.run(limits) or running.is_done()
        if has_ended and search.run(Limits(fewest, is_interrupted=should_stop)):
            self._answer(running)

    def _search_side_by_side(self, group: list[_Running], should_stop: ShouldStop) -> None:
        """Waiting turns take the rows, and the places in `group`, of those that end."""
        waiting, is_open = list(group), True

        def is_over() -> bool:
            with self._lock:
                return should_stop() or not (is_open or self._suits_batches(group))

        def search(running: _Running, *place: int) -> SearchCoroutine[None]:
            def is_paused() -> bool:
                self._report_if_due(running)
                return running.is_done() or is_over()

            yield from running.search.run_in_batch(running.job.limits.visits, is_paused, *place)
            if running.is_done():
                with self._lock:
                    self._answer(running)
                    group.remove(running)

        def next_task() -> Task | None:
            nonlocal is_open
            with self._lock:
                if waiting:
                    return partial(search, waiting.pop(0))
                # Once a row has stayed empty, the rest drain, and the next slice refills them all.
                may_go_on = is_open and group and not should_stop()
                running = self._start_next(is_long=False) if may_go_on else None
                is_open = running is not None
                group.extend([running] if running else [])
                return partial(search, running) if running else None

        leaf_cores = self._engine.leaf_cores(group[0].search.position)
        run_side_by_side(next_task, len(group), self._engine.params.threads, leaf_cores)

    def _report_if_due(self, running: _Running) -> None:
        if timing.now() >= running.next_report:
            self._emit(report(self._engine, running.job, running.turn, running.search, False))
            every = running.job.query.report_during_search_every
            running.next_report = timing.now() + (every or math.inf)

    def _answer(self, running: _Running) -> None:
        if running.search.is_prepared:
            self._emit(report(self._engine, running.job, running.turn, running.search, True))
        else:
            self._emit(no_results(running.query.id, running.turn))
        self._running.remove(running)

    @contextmanager
    def _isolated(self, group: list[_Running]) -> Iterator[None]:
        """An error is the answer to these turns, and other queries go on."""
        try:
            yield
        except ClientGoneError:
            raise
        except Exception as error:
            cause = describe(error)
            for running in [each for each in self._running if each in group]:
                self._emit({"id": running.query.id, "turnNumber": running.turn, "error": cause})
                self._running.remove(running)
