"""One search of a Go position: running it under either driver, and reading its result."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from kosumi.engine import timing
from kosumi.engine.go.points import Mask
from kosumi.engine.network.evaluator import Evaluator, Outputs, Slot
from kosumi.engine.network.runtime import Floats
from kosumi.engine.network.team import team
from kosumi.engine.network.timer import LeafTimer
from kosumi.engine.params import Group, Params, SearchKind
from kosumi.engine.search.avoid_moves import AvoidUntil, below_root, not_avoided
from kosumi.engine.search.batched import SearchCoroutine, Visits
from kosumi.engine.search.limits import Limits, StoppingRule
from kosumi.engine.search.policy_games import PolicyWorker
from kosumi.engine.search.result import BRIEF, Detail, Ownership, SearchResult, ranked
from kosumi.engine.search.search import Search, ShouldStop, new_tree
from kosumi.engine.search.threads import LeafQuota, NetworkWorker, ThreadGroup, Worker
from kosumi.native.board.position import MAX_PLIES, Position
from kosumi.native.search.go_environment import GoEnvironment
from kosumi.native.search.searcher import Searcher
from kosumi.native.search.statistics import MoveInfo
from kosumi.native.search.tree import MAX_VISITS, Tree

ENDLESS_PLAN = 10.0  # Gumbel search plans for these seconds if only an interruption will end it.
COPYING_SHARE = 0.5  # At most this share of a search's time goes on compacting a kept tree.
GRACE = 0.03  # A search may run over by these seconds, so as to visit one move.
NOTABLE_SHARE = 0.05  # A position counts in ownership if it has this share of the root's visits.
DEEPEST_OWNERSHIP = 6  # plies
PLAYOUTS = 24  # These stand in for one evaluation of ownership by a network.

Variation = tuple[int, ...]


def go_environment(
    slot: Slot,
    position: Position,
    params: Params,
    seed: int,
    avoid_until: AvoidUntil | None = None,
    *,
    randomises_root: bool = True,
) -> GoEnvironment:
    network = slot.batch.network
    return GoEnvironment(
        position,
        seed,
        slot.features,
        slot.planes,
        slot.scalars,
        avoid_until,
        randomises=params.symmetries and not network.is_latent,
        randomises_root=randomises_root,
        rollout_policy=network.rollout_policy if params.rollout_weight else None,
    )


class GoSearch(Search):
    """With no evaluator, leaves are valued by rollouts."""

    def __init__(
        self,
        position: Position,
        params: Params,
        limits: Limits,
        evaluator: Evaluator | None,
        random: np.random.Generator,
        megabytes: float,
        avoid_until: AvoidUntil | None = None,
        tree: Tree | None = None,
        *,
        randomises_root: bool = False,
    ) -> None:
        """`tree` comes from `kept_tree`. The root is seen upright unless `randomises_root`."""
        self.position, self.evaluator, self.avoid_until = position.copy(), evaluator, avoid_until
        self.timer = evaluator.timer(position) if evaluator else LeafTimer()
        self.raw = Outputs()
        self._randomises_root, self._is_sound = randomises_root, True
        self._workers: list[Worker] = []
        self._ownerships: dict[Variation, Floats] = {}  # at the end of the lines last shown
        if tree is None:
            outputs = evaluator.outputs if evaluator else ()
            channels = evaluator.network.metadata.state_channels if evaluator else 0
            actions, state_size = position.pass_move + 1, channels * position.pass_move
            tree = new_tree(
                params, actions, megabytes, state_size, has_errors="value_error" in outputs
            )
        visits = min(limits.visits, limits.playouts)
        is_endless = visits == MAX_VISITS and limits.seconds == math.inf
        in_time = self.timer.visits_per_second * (ENDLESS_PLAN if is_endless else limits.seconds)
        super().__init__(tree, params, random, int(min(visits - 1, in_time)))

    @property
    def evaluations(self) -> int:
        """Count the leaves that its threads have had the network evaluate."""
        return sum(worker.evaluations for worker in self._workers)

    def kept_tree(
        self,
        position: Position,
        params: Params,
        evaluator: Evaluator | None,
        avoid_until: AvoidUntil | None,
    ) -> Tree | None:
        """Hand the subtree at a later position to a search on those terms, if it will serve."""
        # A ban's depth counts from its root. Halving starts from no visits, and a learned state is
        # no stand-in for a real one.
        avoids_below_root = (
            below_root(avoid_until) is not None or below_root(self.avoid_until) is not None
        )
        is_latent = evaluator and evaluator.network.is_latent
        if avoids_below_root or is_latent or params.kind is SearchKind.GUMBEL or not self._is_sound:
            return None
        if _tree_inputs(params, evaluator) != _tree_inputs(self.params, self.evaluator):
            return None
        if (moves := position.moves_since(self.position)) is None:
            return None
        if not moves and _avoid_key(self.avoid_until) not in (b"", _avoid_key(avoid_until)):
            return None  # Visits that a ban sent to a few moves would outweigh all the others.
        for move in moves:
            self.tree.advance(move)
        return self.tree

    def evaluate_root(self, limits: Limits) -> None:
        """Make the root's own visit, however short the time."""
        copy_until = timing.now() + COPYING_SHARE * limits.seconds
        with self._threads() as threads:
            threads.visit_until(
                self.open(lambda: limits.is_interrupted() or timing.now() > copy_until)
            )
        self._note_root()

    def allow(self, moves: Mask | None = None, pass_prior: float = 0) -> None:
        """Let the search try these moves, by default all, less the banned ones."""
        position = self.position
        moves = position.legal_moves() if moves is None else moves
        self.prepare(position.pass_move, not_avoided(moves, position, self.avoid_until), pass_prior)

    def run(self, limits: Limits, start: float | None = None) -> bool:
        """Search on all the threads, and say whether a limit ended it, and not an interruption.

        Earlier visits count towards the limit, and time from `start`, or else from now.
        """
        start = timing.now() if start is None else start
        if not self.is_prepared:
            if not self._workers:
                self.evaluate_root(limits)
            self.allow()
        tree, first_visit, began = self.tree, self.tree.visits, timing.now()
        budget = min(limits.visits, first_visit - 1 + limits.playouts)
        if limits.saves_time and np.count_nonzero(tree.root_statistics().priors) == 1:
            return True
        rule = StoppingRule(tree, limits, self.params, self.timer, start)
        cores = self.evaluator.network.cores_for(self.position.pass_move) if self.evaluator else 1
        with self._threads() as threads:
            while tree.visits < budget and not rule():
                self.make_room(rule)
                quota = LeafQuota(self.params.threads, budget, cores, rule.leaves_in_time())
                threads.work(quota, rule)
        if made := tree.visits - first_visit:
            self.timer.visits_per_second = made / max(timing.now() - began, 1e-3)
        return not rule.was_interrupted

    def run_in_batch(
        self, visits: int, should_stop: ShouldStop | None, thread: int, rows: int, row: int
    ) -> SearchCoroutine[None]:
        """Search in one row of a thread's batch. The root is evaluated even if it `should_stop`."""
        assert self.evaluator
        slot = self.evaluator.slot((self.position.width, self.position.height), rows, thread, row)
        searcher = self._searcher(slot, self.seed + 1 + self.tree.visits)
        if not self.is_prepared:
            yield Visits(self, searcher, slot, self.open())
            self._note_root()
            self.allow()
        yield Visits(self, searcher, slot, visits, should_stop)

    def visited(self, moves: Mask, deadline: float = math.inf) -> list[MoveInfo]:
        """Rank those of the moves that have visits. If none has, the likeliest gets one now.

        If there is no time for that by the deadline, it stands alone with the root's values.
        """
        policy = self.policy
        root, infos = self.tree.move_infos(policy=policy)
        if not any(moves[info.move] for info in infos):
            likeliest = int(np.where(moves, policy, -1).argmax())
            if not self.timer.leaves_by(deadline + GRACE):
                return [_unvisited(likeliest, policy, root)]
            self.tree.forced_action = likeliest
            with self._threads() as threads:
                threads.visit_until(self.tree.visits + 1)
            self.tree.forced_action = -1
            _, infos = self.tree.move_infos(policy=policy)
        return ranked([info for info in infos if moves[info.move]], self.params)

    def result(self, detail: Detail = BRIEF, chosen: int | None = None) -> SearchResult:
        """Take a snapshot, even while the search runs. A move that is `chosen` comes first."""
        policy = self.policy
        root, moves = self.tree.move_infos(detail.variation_length, policy)
        moves = ranked(moves, self.params)
        if (missing := detail.fewest_moves - len(moves)) > 0:
            priors = self.tree.root_statistics().priors
            priors[[info.move for info in moves]] = 0
            likeliest = np.argsort(-priors)[: min(missing, np.count_nonzero(priors))]
            moves += [_unvisited(move, policy, root) for move in likeliest.tolist()]
        if chosen is not None:
            first = [info for info in moves if info.move == chosen]
            others = [info for info in moves if info.move != chosen]
            moves = (first or [_unvisited(chosen, policy, root)]) + others
        ownership, by_move = self._ownership(root, moves, detail, has_time=chosen is None)
        return SearchResult(
            self.position, self.params, root, moves, policy, self.raw, ownership, by_move
        )

    def _note_root(self) -> None:
        """The root's outputs are read at once, while the cache is sure to hold them."""
        if self.evaluator:
            self.raw = self.evaluator.evaluate(self.position)

    @property
    def policy(self) -> Floats:
        """The network's policy at the root. With no network, all legal moves are alike."""
        if self.raw:
            return self.raw["policy"]
        legal = self.position.legal_moves().astype(np.float32)
        even: Floats = legal / legal.sum()
        return even

    @contextmanager
    def _threads(self) -> Iterator[ThreadGroup]:
        try:
            with team.allowed(self.params.threads):
                yield ThreadGroup(self, self._worker, self.timer)
        except BaseException:
            self._is_sound = False  # The tree may hold leaves that will never be evaluated.
            raise

    def _worker(self, thread: int) -> Worker:
        for number in range(len(self._workers), thread + 1):
            self._workers.append(self._new_worker(number, self.seed + 2 * number + 1))
        return self._workers[thread]

    def _new_worker(self, thread: int, seed: int) -> Worker:
        position, evaluator = self.position, self.evaluator
        if evaluator is None:
            environment = GoEnvironment(position, seed, avoid_until=below_root(self.avoid_until))
            return Worker(Searcher(self.tree, environment, self.rule, seed + 1))
        slot = evaluator.slot((position.width, position.height), self.params.batch_size, thread)
        if self.params.kind is SearchKind.ZETAGO:
            return PolicyWorker(self._searcher(slot, seed), slot, position, evaluator.logits, seed)
        return NetworkWorker(self._searcher(slot, seed), slot)

    def _searcher(self, slot: Slot, seed: int) -> Searcher:
        terms = self.position, self.params, seed, below_root(self.avoid_until)
        environment = go_environment(slot, *terms, randomises_root=self._randomises_root)
        return self.searcher(environment, slot)

    def _ownership(
        self, root: MoveInfo, moves: list[MoveInfo], detail: Detail, *, has_time: bool
    ) -> tuple[Ownership | None, dict[int, Ownership]]:
        """Average over the main lines of the tree, which see what one evaluation misses."""
        if not (detail.ownership or detail.moves_ownership):
            return None, {}
        fewest = max(1, NOTABLE_SHARE * root.visits)
        lines = {info.move: _weights_along(info, fewest) for info in moves}
        notable = {line: weight for each in lines.values() for line, weight in each.items()}
        if detail.moves_ownership and "ownership" in self.raw:
            lines = {info.move: lines[info.move] or _weights_along(info, 1, 1) for info in moves}
        # A main line that a long search has pushed out of the cache is worth evaluating again.
        rows = {
            line: self._ownership_at(line, may_evaluate=has_time and line in notable)
            for line in {(), *(line for each in lines.values() for line in each)}
        }
        known = self._ownerships = {line: row for line, row in rows.items() if row is not None}

        def average(weights: dict[Variation, float]) -> Ownership:
            weights = {line: weights[line] for line in weights if line in known} or {(): 1.0}
            boards = np.stack([known[line] for line in weights])
            shares = np.array(list(weights.values()), np.float32) / sum(weights.values())
            mean = shares @ boards
            return Ownership(mean, np.sqrt(shares @ (boards - mean) ** 2))

        by_move = {move: average(lines[move]) for move in lines if detail.moves_ownership}
        return average({(): 1.0, **notable}), by_move

    def _ownership_at(self, line: Variation, *, may_evaluate: bool) -> Floats | None:
        """Give the root mover's ownership after a line, or None if that is no longer known."""
        if line in self._ownerships:
            return self._ownerships[line]
        if not line and "ownership" in self.raw:
            return self.raw["ownership"]
        position, sign = self.position.copy(), self.position.to_move.sign
        for move in line[: MAX_PLIES - position.plies]:
            position.play(move, lenient=True)
        if self.evaluator is None or "ownership" not in self.raw:
            return sign * position.playout_ownership(PLAYOUTS, 0)
        movers = self.evaluator.cached_ownership(position)
        if movers is None and may_evaluate:
            movers = self.evaluator.evaluate(position)["ownership"]
        return None if movers is None else sign * position.to_move.sign * movers


def _tree_inputs(params: Params, evaluator: Evaluator | None) -> object:
    """Give all that the values below a root depend on."""
    told = evaluator and (evaluator.network, evaluator.inputs.advantage, evaluator.inputs.profile)
    return params.kind, params.of_group(Group.SEARCH), told


def _avoid_key(avoid_until: AvoidUntil | None) -> bytes:
    return avoid_until.tobytes() if avoid_until is not None and avoid_until.any() else b""


def _unvisited(move: int, policy: Floats, root: MoveInfo) -> MoveInfo:
    """A move that the search has not visited takes the root's values."""
    prior, values = float(policy[move]), (root.win, root.score, root.utility, 0, root.score_stdev)
    return MoveInfo(move, 0, prior, prior, *values, 1, (move,), (0,))


def _weights_along(
    info: MoveInfo, fewest_visits: float, depth: int = DEEPEST_OWNERSHIP
) -> dict[Variation, float]:
    """Each position of a variation stands for the visits that reached it and went no further."""
    visits = [*[count for count in info.variation_visits if count >= fewest_visits][:depth], 0]
    return {
        info.variation[: ply + 1]: max(1, visits[ply] - visits[ply + 1])
        for ply in range(len(visits) - 1)
    }
