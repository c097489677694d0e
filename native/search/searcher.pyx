"""One thread's part in a search: it joins the tree, an environment and an evaluator."""

cimport cython
from libc.math cimport INFINITY, expf, isfinite
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free

from kosumi.native.search.cache cimport Cache
from kosumi.native.search.node cimport CLOSED, EXPANDED, LEAF, Candidate, Estimate, utility_error
from kosumi.native.rng cimport random_below
from kosumi.native.search.selection cimport Selection
from kosumi.native.search.tree cimport (
    BACKED_UP, COLLISION, NEW, STOPPED, AT_LEAF, Arrival, Path, Tree,
)
from kosumi.native.search.environment cimport DECIDED, ONGOING, Environment


cdef enum:
    MAX_COLLISIONS = 16  # in one batch
    MAX_DESCENTS = 512  # in one batch, so that the caller can watch the clock
    MAX_ROLLOUTS = 32  # likewise

cdef enum:  # The search reads these, which come first among a row's values.
    WIN, SCORE, SCORE_STDEV, WIN_ERROR, SCORE_ERROR, VALUES_READ

cdef float SMALLEST_WEIGHT = 1e-20  # keeps every legal action's prior above zero


cdef struct Leaf:
    Path path
    uint64_t key, history
    int side
    bint may_expand
    Estimate rollout
    int legal_count
    int* legal


@cython.final
cdef class Evaluations:
    cdef const float[:, :] values
    cdef const float[:, ::1] policy, optimistic_policy, ownership
    cdef int rows, actions, points
    cdef int policy_at, optimistic_at, ownership_at, length  # places in a cached row

    def __cinit__(self, values not None, policy not None, optimistic_policy=None, ownership=None):
        self.values, self.policy = values, policy
        self.optimistic_policy = policy if optimistic_policy is None else optimistic_policy
        self.ownership = policy[:, :0] if ownership is None else ownership
        self.rows, self.actions = self.policy.shape[0], self.policy.shape[1]
        self.points = self.ownership.shape[1]
        if (
            self.values.shape[0] < VALUES_READ or self.points > self.actions
            or self.optimistic_policy.shape[1] != self.actions
            or not self.rows == self.values.shape[1] == self.optimistic_policy.shape[0]
            or self.rows != self.ownership.shape[0]
        ):
            raise ValueError("the outputs differ in their numbers of leaves or of actions")
        self.policy_at = self.values.shape[0]
        self.optimistic_at = self.policy_at + (optimistic_policy is not None) * self.actions
        self.ownership_at = self.optimistic_at + self.actions
        self.length = self.ownership_at + self.points

    cdef void collect(self, int slot, Environment env, float* row) noexcept nogil:
        """Gather all of one leaf's outputs into a row, turned upright."""
        cdef int i
        for i in range(self.policy_at):
            row[i] = self.values[i, slot]
        env.decode(slot, &self.policy[slot, 0], row + self.policy_at, self.actions)
        if self.optimistic_at != self.policy_at:
            env.decode(
                slot, &self.optimistic_policy[slot, 0], row + self.optimistic_at, self.actions
            )
        if self.points:
            env.decode(slot, &self.ownership[slot, 0], row + self.ownership_at, self.points)

    cdef bint are_finite(self, int count) noexcept nogil:
        cdef int slot, i
        for slot in range(count):
            for i in range(VALUES_READ):
                if not isfinite(self.values[i, slot]):
                    return False
            for i in range(self.actions):
                if not isfinite(self.policy[slot, i] + self.optimistic_policy[slot, i]):
                    return False
        return True


@cython.final
cdef class Searcher:
    cdef Tree tree
    cdef Environment env
    cdef Selection rule
    cdef Evaluations evaluations
    cdef Cache cache
    cdef uint64_t random
    cdef float rollout_weight, optimism, root_optimism
    cdef int expansion_visits
    cdef float[:, ::1] states
    cdef bint busy
    cdef int waiting  # leaves gathered and not yet delivered
    cdef Leaf* leaves
    cdef Path collisions[MAX_COLLISIONS]
    cdef int* legal_lists
    cdef float* row  # one leaf's outputs, as the cache holds them
    cdef Candidate* candidates

    def __cinit__(
        self, Tree tree not None, Environment env not None, Selection rule not None, uint64_t seed,
        Evaluations evaluations=None, Cache cache=None, *, float rollout_weight=0,
        int expansion_visits=0, states=None, float optimism=0, float root_optimism=0,
    ):
        cdef int slot, actions = tree.action_count, slots = max(env.slots, 1)
        if env.action_count != actions:
            raise ValueError("the tree and the environment differ in their number of actions")
        if env.slots and (
            evaluations is None or evaluations.actions != actions or evaluations.rows < slots
        ):
            raise ValueError(f"expected outputs for {slots} leaves, over {actions} actions")
        if tree.state_size:
            if states is None or states.shape != (slots, tree.state_size) or cache is not None:
                raise ValueError("a tree with states needs a buffer for them, and no cache")
            self.states = states
        env.claim()
        self.rollout_weight, self.expansion_visits = rollout_weight, expansion_visits
        self.tree, self.env, self.rule, self.cache, self.random = tree, env, rule, cache, seed
        self.evaluations, self.optimism, self.root_optimism = evaluations, optimism, root_optimism
        self.leaves = <Leaf*>calloc(slots, sizeof(Leaf))
        self.legal_lists = <int*>calloc(slots, actions * sizeof(int))
        self.row = <float*>calloc(evaluations.length if env.slots else 1, sizeof(float))
        self.candidates = <Candidate*>calloc(actions, sizeof(Candidate))
        if not (self.leaves and self.legal_lists and self.row and self.candidates):
            raise MemoryError()
        for slot in range(slots):
            self.leaves[slot].legal = self.legal_lists + <size_t>slot * actions

    def __dealloc__(self):
        free(self.leaves)
        free(self.legal_lists)
        free(self.row)
        free(self.candidates)

    def gather(self, int batch_size, int budget):
        self._begin(0)
        with nogil:
            self._gather(min(batch_size, self.env.slots), budget)
        self.busy = False
        self.env.raise_any_error()
        return self.waiting

    def waiting_lines(self):
        cdef Path* path
        lines = []
        for slot in range(self.waiting):
            path = &self.leaves[slot].path
            lines.append([path.actions[depth] for depth in range(1, path.length)])
        return lines

    def deliver(self):
        cdef int slot, count = self.waiting
        if count and not self.evaluations.are_finite(count):
            raise FloatingPointError("the network's output is not finite")
        self._begin(count)
        with nogil:
            for slot in range(count):
                self._deliver(slot)
        self.waiting, self.busy = 0, False

    def roll_out(self, int count, int budget):
        cdef int _descent
        cdef Arrival arrival
        self._begin(0)
        with nogil:
            for _descent in range(count):
                arrival = self._reach(self.leaves, budget)
                if arrival == AT_LEAF:
                    self._roll_out(self.leaves)
                elif arrival == COLLISION:
                    self.tree.release(&self.leaves.path)
                elif arrival == STOPPED:
                    break
        self.busy = False
        self.env.raise_any_error()

    cdef int _begin(self, int waiting) except -1:
        if self.busy:
            raise RuntimeError("a searcher serves one thread")
        if self.waiting != waiting:
            raise RuntimeError("the last batch has not been delivered")
        self.busy = True
        return 0

    cdef Arrival _reach(self, Leaf* leaf, int budget) noexcept nogil:
        """Descend. Only an AT_LEAF path is left to estimate, with the environment at its end."""
        cdef Path* path = &leaf.path
        cdef Arrival arrival = self.tree.descend(path, self.rule, budget)
        cdef Estimate result
        cdef int depth
        if arrival != NEW and arrival != AT_LEAF:
            return arrival
        self.env.rewind()
        for depth in range(1, path.length):
            self.env.step(path.actions[depth])
        leaf.key = self.env.key() if self.tree.transpositions or self.cache is not None else 0
        leaf.side = self.env.side()
        if arrival == NEW:
            arrival = self.tree.attach(
                path, leaf.side, leaf.key,
                self.env.pattern() if self.tree.terms.bias_weight else 0,
            )
        if arrival != AT_LEAF:
            return arrival
        status = self.env.status(&result)
        leaf.may_expand = status == ONGOING
        if status != DECIDED:
            return AT_LEAF
        self.tree.complete(path, result, CLOSED, NULL, 0)
        return BACKED_UP

    cdef void _gather(self, int batch_size, int budget) noexcept nogil:
        cdef int i, _descent, collisions = 0
        cdef Leaf* leaf
        cdef Arrival arrival
        for _descent in range(MAX_ROLLOUTS if self.rollout_weight else MAX_DESCENTS):
            if self.waiting >= batch_size or collisions == MAX_COLLISIONS:
                break
            leaf = &self.leaves[self.waiting]
            arrival = self._reach(leaf, budget)
            if arrival == STOPPED:
                break
            if arrival == COLLISION:
                # Its virtual losses stay for now, and turn the next descent elsewhere.
                self.collisions[collisions] = leaf.path
                collisions += 1
            elif arrival == AT_LEAF:
                leaf.legal_count = self.env.legal_actions(leaf.legal)
                if self.rollout_weight:
                    leaf.rollout = self.env.rollout()
                if self._recall(leaf):
                    self._expand(leaf)
                else:
                    self.env.encode(self.waiting)
                    if self.tree.state_size:
                        self.tree.recall_parent(&leaf.path, &self.states[self.waiting, 0])
                    self.waiting += 1
        for i in range(collisions):
            self.tree.release(&self.collisions[i])

    cdef bint _recall(self, Leaf* leaf) noexcept nogil:
        """Fill `row` from the cache. Users see the root's outputs, so its moves must match too."""
        if self.cache is None:
            return False
        leaf.history = self.env.history_hash()
        cdef const uint64_t* history = &leaf.history if leaf.path.length == 1 else NULL
        return self.cache.read(leaf.key, history, self.row, self.evaluations.length)

    cdef void _deliver(self, int slot) noexcept nogil:
        cdef Leaf* leaf = &self.leaves[slot]
        self.evaluations.collect(slot, self.env, self.row)
        if self.cache is not None:
            self.cache.write(leaf.key, leaf.history, self.row, self.evaluations.length)
        if self.tree.state_size:
            self.tree.store_state(&leaf.path, &self.states[slot, 0])
        self._expand(leaf)

    cdef void _expand(self, Leaf* leaf) noexcept nogil:
        """Complete a path by `row`. The priors are a softmax over the legal actions."""
        cdef const float* row = self.row
        cdef Estimate estimate = Estimate(
            leaf.side * row[WIN], leaf.side * row[SCORE], row[SCORE_STDEV], 0
        )
        cdef float total = 0, highest = -INFINITY, logit
        cdef float optimism = self.root_optimism if leaf.path.length == 1 else self.optimism
        cdef const float* policy = row + self.evaluations.policy_at
        cdef const float* optimistic = row + self.evaluations.optimistic_at
        cdef int i
        if self.tree.terms.uncertainty:
            estimate.error = utility_error(
                row[WIN_ERROR], estimate.score, row[SCORE_ERROR], &self.tree.terms
            )
        if self.rollout_weight:
            estimate.win += self.rollout_weight * (leaf.rollout.win - estimate.win)
            estimate.score += self.rollout_weight * (leaf.rollout.score - estimate.score)
        if leaf.path.visits < self.expansion_visits and leaf.path.length > 1:
            self.tree.complete(&leaf.path, estimate, LEAF, NULL, 0)
            return
        for i in range(leaf.legal_count):
            logit = policy[leaf.legal[i]]
            logit += optimism * (optimistic[leaf.legal[i]] - logit)
            self.candidates[i], highest = Candidate(logit, leaf.legal[i]), max(highest, logit)
        for i in range(leaf.legal_count):
            self.candidates[i].prior = expf(self.candidates[i].prior - highest) + SMALLEST_WEIGHT
            total += self.candidates[i].prior
        for i in range(leaf.legal_count):
            self.candidates[i].prior /= total
        self.tree.complete(
            &leaf.path, estimate, EXPANDED if leaf.may_expand else CLOSED, self.candidates,
            leaf.legal_count,
        )

    cdef void _roll_out(self, Leaf* leaf) noexcept nogil:
        # Most leaves are never seen again, so only the root and a revisited one list their actions.
        cdef bint expands = leaf.may_expand and (leaf.path.visits > 0 or leaf.path.length == 1)
        cdef int i, count = self.env.legal_actions(leaf.legal) if expands else 0
        for i in range(count):
            # Nearly even priors, whose noise sets the order of trial.
            self.candidates[i] = Candidate(
                (1 + random_below(&self.random, 1 << 16) * 1e-6) / count, leaf.legal[i]
            )
        self.tree.complete(
            &leaf.path, self.env.rollout(), EXPANDED if expands else LEAF, self.candidates, count
        )
