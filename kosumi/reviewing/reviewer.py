"""Searching a game: a look at each position, then a study of the moves that seem to lose."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from os import PathLike

import numpy as np

from kosumi.engine import memory, timing
from kosumi.engine.benchmark import network_rate
from kosumi.engine.engine import Engine
from kosumi.engine.go.game import Game, Move, SetUp
from kosumi.engine.network.runtime import Network
from kosumi.engine.params import SearchKind
from kosumi.engine.search.go_search import GoSearch
from kosumi.engine.search.result import Detail, SearchResult
from kosumi.native.board.position import Position
from kosumi.native.search.statistics import win_rate
from kosumi.reviewing.findings import Board, Findings, Judgement, ScoredLine, Verdict
from kosumi.reviewing.lessons import worth_studying
from kosumi.startup.engine import EngineOptions, wait_for_engine

USUAL_MINUTES = 3.0
MOST_USUAL_VISITS = 100  # unless asked for more time, a fast network finishes early
DEPTH = 4  # a study's visits, as a multiple of the first look's
FIRST_LOOKS_SHARE = 0.35  # of the time
MARGIN = 0.92  # of the time, as a search cannot be foreseen exactly
FEWEST_VISITS = 2
LINES = 5  # shown for a position
RIVALS = 2  # of those, that a study searches beside the move played
SEARCHES_PER_STUDY = 3  # on average, as studies share positions and some moves are cleared
ENOUGH = 0.7  # of a study's visits, for a position not to be searched again
STUDIES_AT_ONCE = 6
VARIATION_LENGTH = 8
TIMING_SECONDS = 0.5


@dataclass(frozen=True)
class Effort:
    """An effort is set visits, which make a review repeat; or else a time for each game."""

    visits: int | None = None
    minutes: float | None = None


class Budget:
    """One game's visits. It learns the search's rate as the review goes on."""

    def __init__(self, effort: Effort, positions: int, evaluations_per_second: float) -> None:
        seconds = 60 * (effort.minutes or USUAL_MINUTES) * MARGIN
        self._start, self._visits_made = timing.now(), 0
        self._deadline = math.inf if effort.visits else self._start + seconds
        affordable = FIRST_LOOKS_SHARE * seconds * evaluations_per_second / positions
        usual = affordable if effort.minutes else min(affordable, MOST_USUAL_VISITS)
        self.first_visits = max(effort.visits or int(usual), FEWEST_VISITS)
        self._most = DEPTH * self.first_visits * (1 if effort.visits or usual < affordable else 2)

    def spend(self, visits: int) -> None:
        self._visits_made += visits

    def visits_for(self, searches: float) -> int:
        """Share the time left among so many searches, with no fewer visits than the first look."""
        return int(max(self.first_visits, min(self._most, self._visits_left() / max(searches, 1))))

    def affords(self, searches: float, visits: int) -> bool:
        return searches * visits <= self._visits_left()

    def _visits_left(self) -> float:
        if self._deadline == math.inf:
            return math.inf
        now = timing.now()
        return (self._deadline - now) * self._visits_made / max(now - self._start, 1e-3)


Key = tuple[int, int | None]  # the position before a move, by its index; and a move played there


@dataclass(frozen=True)
class Reviewer:
    engine: Engine
    effort: Effort

    @property
    def network(self) -> Network:
        assert self.engine.network
        return self.engine.network

    def megabytes_beside(self, record_bytes: int) -> float:
        """A record's memory comes out of the allowance for input, and then out of the trees'."""
        params, taken = self.engine.params, max(0, record_bytes / 2**20 - memory.INPUT)
        return memory.left(self.engine.tree_megabytes, self.network, params, params, taken)

    def review(
        self,
        game: Game,
        report: Callable[[float], None] = lambda _: None,
        megabytes: float | None = None,
    ) -> Findings:
        """`report` is told the share of the work that is done. `megabytes` is for the trees."""
        self.engine.reset()
        return _GameReview(self, game, report, megabytes or self.engine.tree_megabytes).run()

    def evaluations_per_second(self, position: Position) -> float:
        if self.effort.visits:
            return 0
        return network_rate(self.network, position, self.engine.params, TIMING_SECONDS)


def usual_reviewer(
    model: str | PathLike[str] | None, effort: Effort, threads: int | None, seed: int | None = None
) -> Reviewer:
    """Make a reviewer with the default settings, for the terminal and for Python."""
    settings = {} if threads is None else {"threads": threads}
    options = EngineOptions(model, search=SearchKind.PUCT, seed=seed, settings=settings)
    return Reviewer(wait_for_engine(options), effort)


class _GameReview:
    def __init__(
        self, reviewer: Reviewer, game: Game, report: Callable[[float], None], megabytes: float
    ) -> None:
        self._engine, self._game, self._report = reviewer.engine, game, report
        self._moves = [step for step in game.steps if isinstance(step, Move)]
        rate, self._megabytes = reviewer.evaluations_per_second(game.position), megabytes
        self._budget = Budget(reviewer.effort, len(self._moves) + 1, rate)
        self._verdicts: dict[Key, Verdict] = {}
        self._boards: dict[int, Board] = {}

    def run(self) -> Findings:
        indices, budget = range(len(self._moves) + 1), self._budget
        self._search([(index, None) for index in indices], budget.first_visits)
        studied: dict[int, Judgement] = {}
        # A study changes its positions' values, and so may cast doubt on the moves beside it.
        while waiting := [index for index in self._suspects() if index not in studied]:
            visits = budget.visits_for(SEARCHES_PER_STUDY * len(waiting))
            # The worst are studied however late it is, or there would be nothing to show.
            if studied and not budget.affords(SEARCHES_PER_STUDY, visits):
                break
            is_early = budget.affords(2 * SEARCHES_PER_STUDY * STUDIES_AT_ONCE, visits)
            count = STUDIES_AT_ONCE if is_early else 2
            studied |= self._study(waiting[:count], visits)
            self._report(0.4 + 0.6 * len(studied) / (len(studied) + len(waiting[count:])))
        judgements = [studied.get(index) or self._at_first_look(index) for index in indices[:-1]]
        boards = [self._boards[index] for index in indices]
        return Findings(
            self._game, self._verdicts[0, None], boards, judgements, budget.first_visits
        )

    def _suspects(self) -> list[int]:
        """Rank moves by the fall in the mover's lead. The search's own choice may have misread."""
        scores = [
            self._verdicts[index, None].lines[0].score for index in range(len(self._moves) + 1)
        ]
        falls = {
            index: (move.colour, move.colour.sign * (scores[index] - scores[index + 1]))
            for index, move in enumerate(self._moves)
            if index not in self._unjudged
        }
        return worth_studying(falls)

    def _at_first_look(self, index: int) -> Judgement:
        """The move played takes its value from the search of the next position."""
        move, before = self._moves[index], self._verdicts[index, None]
        played = self._verdicts[index + 1, None].after(move.point)
        is_first_choice = before.lines[0].move == move.point
        if index in self._unjudged:
            return Judgement(move, [played], is_first_choice)
        if is_first_choice:
            return Judgement(move, _with_the_rest(move, [played], before), is_first_choice)
        return Judgement(move, _with_the_rest(move, [before.lines[0], played], before), False)

    def _study(self, indices: list[int], visits: int) -> dict[int, Judgement]:
        """Search the positions before and after each move again, and after its rivals alike."""
        around: list[Key] = [(at, None) for at in sorted({*indices, *(at + 1 for at in indices)})]
        self._search(
            [key for key in around if self._verdicts[key].visits < ENOUGH * visits], visits
        )
        rivals = {index: self._rivals(index) for index in indices}
        # The position after the move may have had more visits, as part of an earlier study.
        for count in {self._verdicts[index + 1, None].visits for index in indices}:
            alike = (index for index in indices if self._verdicts[index + 1, None].visits == count)
            self._search([(index, rival) for index in alike for rival in rivals[index]], count)
        judgements = {}
        for index in indices:
            move, before = self._moves[index], self._verdicts[index, None]
            lines = [self._verdicts[index + 1, None].after(move.point)]
            lines += [self._verdicts.pop((index, rival)).after(rival) for rival in rivals[index]]
            lines = _with_the_rest(move, lines, before)
            judgements[index] = Judgement(move, lines, not rivals[index], is_studied=True)
        return judgements

    def _rivals(self, index: int) -> list[int]:
        """List the moves to compare with the one played, unless that is the search's choice."""
        played, lines = self._moves[index].point, self._verdicts[index, None].lines
        best = [line.move for line in lines[:RIVALS]]
        return [] if best[0] == played else [move for move in best if move != played]

    def _search(self, keys: list[Key], visits: int) -> None:
        def note(key: Key, search: GoSearch) -> None:
            is_first_look = key[0] not in self._boards
            result = search.result(Detail(1, VARIATION_LENGTH, ownership=is_first_look))
            self._verdicts[key], position = _verdict(result), result.position
            self._budget.spend(visits)
            if result.ownership:
                blacks = np.rint(100 * position.to_move.sign * result.ownership.mean)
                self._boards[key[0]] = Board(position.stones(), blacks.astype(np.int8))
                self._report(0.4 * len(self._boards) / (len(self._moves) + 1))

        wanted: dict[int, list[int | None]] = {}
        for index, move in keys:
            wanted.setdefault(index, []).append(move)
        positions = _positions(self._game, wanted)
        self._engine.search_many(positions, self._game.position, visits, self._megabytes, note)

    @cached_property
    def _unjudged(self) -> set[int]:
        """No move is judged that is beside one out of turn, or after which stones were set up."""
        counts = accumulate(isinstance(step, Move) for step in self._game.steps)
        steps = zip(counts, self._game.steps, strict=True)
        edited = {count - 1 for count, step in steps if isinstance(step, SetUp) and step.changes}
        pairs = enumerate(pairwise(self._moves))
        twice = {
            at + step for at, (one, other) in pairs if one.colour is other.colour for step in (0, 1)
        }
        return edited | twice


def _verdict(result: SearchResult) -> Verdict:
    sign = result.position.to_move.sign
    lines = [
        ScoredLine(
            each.variation, round(sign * each.score, 1), win_rate(sign * each.win), each.visits
        )
        for each in result.moves[:LINES]
    ]
    return Verdict(lines, result.root.visits)


def _with_the_rest(move: Move, compared: list[ScoredLine], before: Verdict) -> list[ScoredLine]:
    """Sort the lines, best first, with the search's others, each as far behind as it found it."""
    sign, known = move.colour.sign, {line.move for line in compared}
    choice = before.lines[0]
    anchor = next(line for line in compared if line.move == choice.move)
    rest = [
        line._replace(
            score=round(anchor.score - sign * max(0, sign * (choice.score - line.score)), 1)
        )
        for line in before.lines
        if line.move not in known
    ]
    return sorted(compared + rest, key=lambda line: -sign * line.score)


def _positions(
    game: Game, wanted: Mapping[int, Collection[int | None]]
) -> Iterator[tuple[Key, Position]]:
    """The handicap bonus holds from the start."""
    whole = game.position
    replay, index = Game(whole.width, whole.height, game.rules), 0
    for step in game.steps:
        if isinstance(step, Move):
            for move in wanted.get(index, ()):
                position = replay.position_for(step.colour)
                position.komi = whole.komi
                if move is not None:
                    position.play(move, lenient=True)
                yield (index, move), position
            index += 1
        replay.apply(step, lenient=True)
    if index in wanted:
        yield (index, None), whole.copy()
