"""Reviewing a game progressively: a rough look at every position, and then ever longer searches.

Each round doubles the visits. Within a round the worst mistakes go first, and get the most.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, islice, pairwise, product
from os import PathLike

from kosumi.engine import memory, timing
from kosumi.engine.engine import Engine
from kosumi.engine.go.game import Game, Move, SetUp
from kosumi.engine.network.runtime import Network
from kosumi.engine.params import SearchKind
from kosumi.engine.search.search import ShouldStop
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.reviewing.analysis import Analyser, Node
from kosumi.reviewing.findings import JUMP, SLIGHT_MISTAKE, Board, Findings, Judgement, Verdict
from kosumi.reviewing.judge import (
    MOST_VISITS,
    QUESTIONS_SHARE,
    judge_move,
    judgement_of,
    searches_for,
)
from kosumi.reviewing.lessons import fights_of
from kosumi.reviewing.report import JudgedMove
from kosumi.startup.engine import EngineOptions, wait_for_engine

USUAL_MINUTES = 3.0
MOST_USUAL_VISITS = 64  # Unless it is asked for more time, a fast network finishes early.
MOST_TIMED_VISITS = 2**20
MARGIN = 0.97  # of the time, as the files must still be written
# A round's visits for an ordinary position are multiplied by these.
SUSPECT_DEPTH, LESSON_DEPTH = 4, 16
MAIN_LESSONS = 7  # for each player. They get LESSON_DEPTH, and their other candidates are searched.
STEP_SECONDS = 1.0
STEP_SEARCHES = 64


@dataclass(frozen=True)
class Effort:
    """An effort is set visits, which make a review repeat; or else a time for each game."""

    visits: int | None = None
    minutes: float | None = None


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

    def start(self, game: Game) -> "GameReview":
        """Make a review that its caller runs step by step, with questions in between."""
        megabytes = (1 - QUESTIONS_SHARE) * self.engine.tree_megabytes
        return GameReview(self.engine, game, self.effort, megabytes)

    def review(
        self,
        game: Game,
        report: Callable[[float], None] = lambda _: None,
        megabytes: float | None = None,
    ) -> Findings:
        """`report` is told the share of the work that is done. `megabytes` is for the trees."""
        self.engine.reset()
        run = GameReview(self.engine, game, self.effort, megabytes or self.engine.tree_megabytes)
        while not run.is_finished:
            run.step()
            report(run.progress)
        findings = run.findings()
        assert findings
        return findings


def usual_reviewer(
    model: str | PathLike[str] | None, effort: Effort, threads: int | None, seed: int | None = None
) -> Reviewer:
    """Make a reviewer with the default settings, for the terminal and for Python."""
    settings = {} if threads is None else {"threads": threads}
    options = EngineOptions(model, search=SearchKind.PUCT, seed=seed, settings=settings)
    return Reviewer(wait_for_engine(options), effort)


class GameReview:
    """One game's review, while it runs. Use it from the thread that has the engine."""

    def __init__(self, engine: Engine, game: Game, effort: Effort, megabytes: float) -> None:
        self._engine, self._game = engine, game.copy()
        self._analyser = Analyser(engine, megabytes)
        self._moves = [step for step in game.steps if isinstance(step, Move)]
        self._nodes = _main_line(self._game)
        self._stones = [node.position().stones() for node in self._nodes]
        self._unjudged = _unjudged(game)
        self._judged: dict[int, tuple[list[int], Judgement]] = {}  # with the visits behind each
        self._seconds = (
            math.inf if effort.visits else 60 * MARGIN * (effort.minutes or USUAL_MINUTES)
        )
        self._most_visits = effort.visits or (
            MOST_TIMED_VISITS if effort.minutes else MOST_USUAL_VISITS
        )
        self._visits = 1  # for an ordinary position, in this round
        self._seconds_spent = 0.0
        self.is_finished, self.progress = False, 0.0

    @property
    def first_look(self) -> float:
        """Return the share of the positions that have been evaluated at all."""
        return sum(node.visits > 0 for node in self._nodes) / len(self._nodes)

    def step(self, should_stop: ShouldStop | None = None) -> None:
        """Search for about a second, or until `should_stop`. The first look outlasts any limit."""
        start = timing.now()
        requests = self._requests()
        has_graph, seconds_left = self.first_look == 1, self._seconds - self._seconds_spent
        if not requests or (has_graph and seconds_left <= 0):
            self.is_finished, self.progress = True, 1.0
            return
        # With set visits the clock has no say, so that a review repeats.
        is_sliced = should_stop is not None or self._seconds < math.inf
        seconds = min(STEP_SECONDS, seconds_left) if has_graph else STEP_SECONDS
        end = timing.now() + seconds if is_sliced else math.inf
        count = max(STEP_SEARCHES, 2 * self._engine.params.threads * self._engine.params.batch_size)
        self._analyser.search(
            dict(islice(requests.items(), count)),
            lambda: timing.now() > end or bool(should_stop and should_stop()),
            is_prompt=should_stop is not None,
        )
        self._seconds_spent += timing.now() - start
        self._note_progress(requests)

    def search_longer(self) -> None:
        """Double the effort, even if the review has finished."""
        self._seconds, self._most_visits = 2 * self._seconds, 2 * self._most_visits
        self.is_finished, self.progress = False, self.progress / 2

    def findings(self) -> Findings | None:
        """Take a snapshot, once every position has been evaluated."""
        verdicts = [node.verdict for node in self._nodes if node.verdict]
        if len(verdicts) < len(self._nodes):
            return None
        return Findings(
            self._game,
            verdicts[0],
            list(map(Board, self._stones, (verdict.ownership for verdict in verdicts))),
            [self._judgement(index, after) for index, after in enumerate(verdicts[1:])],
            min(verdict.visits for verdict in verdicts),
            self.progress,
            self._unjudged,
        )

    def judge_move(
        self,
        position: Position,
        move: int,
        should_stop: ShouldStop = lambda: False,
        most_visits: int = MOST_VISITS,
    ) -> Iterator[JudgedMove]:
        """Judge any move. In a position of the game, the review and the answer share searches."""
        known = next(
            (
                node
                for index, node in enumerate(self._nodes)
                if node.plies == position.plies
                and index not in self._unjudged
                and _is_same(node.position(), position)
            ),
            None,
        )
        return judge_move(self._engine, position, move, should_stop, most_visits, known)

    def _judgement(self, index: int, after: Verdict) -> Judgement:
        node, move = self._nodes[index], self._moves[index]
        if index in self._unjudged:
            assert node.verdict
            is_first_choice = node.verdict.lines[0].move == move.point
            return Judgement(move, [after.after(move.point)], is_first_choice)
        visits = [each.visits for each in (node, *node.children.values())]
        if index not in self._judged or self._judged[index][0] != visits:
            self._judged[index] = visits, judgement_of(node, move.point)
        return self._judged[index][1]

    def _requests(self) -> dict[Node, int]:
        """List the searches that this round still needs, or begin the next if there are none."""
        findings = self.findings()
        if findings is None:
            return {node: 1 for node in self._nodes if not node.visits}
        while not (requests := self._left_in_round(findings)) and self._visits < self._most_visits:
            self._visits = min(2 * self._visits, self._most_visits)
        return requests

    def _left_in_round(self, findings: Findings) -> dict[Node, int]:
        requests: dict[Node, int] = {}

        def study(index: int, depth: int) -> None:
            node, move = self._nodes[index], self._moves[index].point
            for each, visits in searches_for(node, move, depth * self._visits).items():
                requests.setdefault(each, visits)

        doubts = {
            index: max(judgement.loss, abs(findings.jump(index)) * SLIGHT_MISTAKE / JUMP)
            for index, judgement in enumerate(findings.judgements)
        }
        suspects = [index for index, doubt in doubts.items() if doubt >= SLIGHT_MISTAKE]
        suspects.sort(key=lambda index: -doubts[index])
        fights = (fights_of(colour, findings)[:MAIN_LESSONS] for colour in Colour)
        main = sorted((fight.worst for own in fights for fight in own), key=suspects.index)
        # A move that has just become a lesson catches up before the others go deeper.
        for depth, index in product((SUSPECT_DEPTH, LESSON_DEPTH // 2, LESSON_DEPTH), main):
            study(index, depth)
        for index in suspects:
            study(index, SUSPECT_DEPTH)
        for node in self._nodes:
            if node.visits < self._visits:
                requests.setdefault(node, self._visits)
        # The quiz asks about the lessons, and can mark only the guesses that were searched.
        for index in main:
            node, visits = self._nodes[index], SUSPECT_DEPTH * self._visits
            assert node.verdict
            for line in node.verdict.lines:
                if max(line.visits, node.child(line.move).visits) < visits:
                    requests.setdefault(node.child(line.move), visits)
        return requests

    def _note_progress(self, requests: dict[Node, int]) -> None:
        """Each round takes as long as all those before it."""
        nodes = [each for node in self._nodes for each in (node, *node.children.values())]
        made = sum(node.visits for node in set(nodes))
        wanted = sum(max(0, visits - node.visits) for node, visits in requests.items())
        by_visits = made / max(made + wanted, 1) * self._visits / self._most_visits
        share = max(by_visits, self._seconds_spent / self._seconds)
        self.progress = max(self.progress, min(share, 0.99))


def _main_line(game: Game) -> list[Node]:
    """Make a node for the position before each move, and for the last. Each has the whole komi."""
    whole = game.position
    nodes = [
        Node(whole, plies, step.colour)
        for plies, step in enumerate(game.steps, whole.plies - len(game.steps))
        if isinstance(step, Move)
    ]
    nodes.append(Node(whole, whole.plies, whole.to_move))
    moves = (step for step in game.steps if isinstance(step, Move))
    for (node, following), move in zip(pairwise(nodes), moves, strict=True):
        node.children[move.point] = following
    return nodes


def _unjudged(game: Game) -> frozenset[int]:
    """No move is judged that is beside one out of turn, or after which stones were set up."""
    counts = accumulate(isinstance(step, Move) for step in game.steps)
    steps = zip(counts, game.steps, strict=True)
    edited = {count - 1 for count, step in steps if isinstance(step, SetUp) and step.changes}
    pairs = enumerate(pairwise(step for step in game.steps if isinstance(step, Move)))
    twice = {
        at + step for at, (one, other) in pairs if one.colour is other.colour for step in (0, 1)
    }
    return frozenset(edited | twice)


def _is_same(one: Position, other: Position) -> bool:
    def facts(position: Position) -> tuple[object, ...]:
        prisoners = [position.prisoners(colour) for colour in Colour]
        terms = position.width, position.rules, position.komi, position.to_move, position.passes
        return *terms, prisoners, position.stones().tolist(), position.legal_moves().tolist()

    return facts(one) == facts(other)
