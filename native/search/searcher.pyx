"""One thread's part in a search: it joins the tree, an environment and an evaluator."""

cimport cython
from libc.math cimport expf, isfinite
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free

from kosumi.native.search.cache cimport Cache
from kosumi.native.search.node cimport CLOSED, EXPANDED, LEAF, Candidate, Estimate, utility_error
from kosumi.native.rng cimport random_below, scramble
from kosumi.native.search.selection cimport Selection
from kosumi.native.search.tree cimport (
    BACKED_UP, COLLISION, NEW, STOPPED, AT_LEAF, Arrival, Path, Tree,
)
from kosumi.native.search.environment cimport DECIDED, ONGOING, Environment


cdef enum:
    MAX_COLLISIONS = 16  # in one batch
    MAX_DESCENTS = 512  # in one batch, so that the caller can watch the clock
    MAX_ROLLOUTS = 32  # likewise

cdef float SMALLEST_WEIGHT = 1e-20  # keeps every legal action's prior above zero


cdef struct Leaf:
    Path path
    uint64_t key, history
    float optimism
    int side
    bint may_expand
    Estimate rollout
    int legal_count
    int* legal


cdef inline uint64_t _cache_key(const Leaf* leaf) noexcept nogil:
    """The cache holds the blended policy, so each blend has its own entry."""
    return leaf.key + scramble(<uint64_t>(leaf.optimism * 1e6))


@cython.final
cdef class Evaluations:
    cdef const float[:, ::1] policy, optimistic_policy
    cdef const float[::1] win, score, spread, win_error, score_error
    cdef bint has_optimism, has_errors

    def __cinit__(
        self, policy not None, win not None, score not None, spread not None,
        optimistic_policy=None, win_error=None, score_error=None,
    ):
        self.policy, self.win, self.score, self.spread = policy, win, score, spread
        self.has_optimism = optimistic_policy is not None
        self.optimistic_policy = optimistic_policy if self.has_optimism else policy
        self.has_errors = win_error is not None and score_error is not None
        self.win_error, self.score_error = win_error, score_error

    cdef int check(self, int count, int actions) except -1:
        _check_policy(self.policy, count, actions)
        _check_values(self.win, count)
        _check_values(self.score, count)
        _check_values(self.spread, count)
        if self.has_optimism:
            _check_policy(self.optimistic_policy, count, actions)
        if self.has_errors:
            _check_values(self.win_error, count)
            _check_values(self.score_error, count)
        return 0


@cython.final
cdef class Searcher:
    cdef Tree tree
    cdef Environment env
    cdef Selection rule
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
    cdef float* policy
    cdef float* blend  # of the network's two policies
    cdef Candidate* candidates

    def __cinit__(
        self, Tree tree not None, Environment env not None, Selection rule not None, uint64_t seed,
        Cache cache=None, *, float rollout_weight=0, int expansion_visits=0, states=None,
        float optimism=0, float root_optimism=0,
    ):
        cdef int slot, actions = tree.action_count, slots = max(env.slots, 1)
        if env.action_count != actions or cache is not None and cache.action_count != actions:
            raise ValueError("the tree, environment and cache differ in their number of actions")
        if tree.state_size:
            if states is None or states.shape != (slots, tree.state_size) or cache is not None:
                raise ValueError("a tree with states needs a buffer for them, and no cache")
            self.states = states
        env.claim()
        self.rollout_weight, self.expansion_visits = rollout_weight, expansion_visits
        self.tree, self.env, self.rule, self.cache, self.random = tree, env, rule, cache, seed
        self.optimism, self.root_optimism = optimism, root_optimism
        self.leaves = <Leaf*>calloc(slots, sizeof(Leaf))
        self.legal_lists = <int*>calloc(slots, actions * sizeof(int))
        self.policy = <float*>calloc(2 * actions, sizeof(float))
        self.candidates = <Candidate*>calloc(actions, sizeof(Candidate))
        if not (self.leaves and self.legal_lists and self.policy and self.candidates):
            raise MemoryError()
        self.blend = self.policy + actions
        for slot in range(slots):
            self.leaves[slot].legal = self.legal_lists + <size_t>slot * actions

    def __dealloc__(self):
        free(self.leaves)
        free(self.legal_lists)
        free(self.policy)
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

    def deliver(self, Evaluations found not None):
        cdef int slot, count = self.waiting
        cdef Estimate estimate
        cdef Leaf* leaf
        found.check(count, self.env.action_count)
        self._begin(count)
        with nogil:
            for slot in range(count):
                leaf = &self.leaves[slot]
                estimate = Estimate(
                    leaf.side * found.win[slot], leaf.side * found.score[slot], found.spread[slot],
                    0,
                )
                if found.has_errors:
                    estimate.error = utility_error(
                        found.win_error[slot], estimate.score, found.score_error[slot],
                        &self.tree.terms,
                    )
                self._deliver(
                    slot, estimate, &found.policy[slot, 0], &found.optimistic_policy[slot, 0]
                )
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
        cdef Estimate estimate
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
                leaf.optimism = self.root_optimism if leaf.path.length == 1 else self.optimism
                leaf.legal_count = self.env.legal_actions(leaf.legal)
                if self.rollout_weight:
                    leaf.rollout = self.env.rollout()
                if self._recall(leaf, &estimate):
                    self._expand(leaf, estimate)
                else:
                    self.env.encode(self.waiting)
                    if self.tree.state_size:
                        self.tree.recall_parent(&leaf.path, &self.states[self.waiting, 0])
                    self.waiting += 1
        for i in range(collisions):
            self.tree.release(&self.collisions[i])

    cdef bint _recall(self, Leaf* leaf, Estimate* estimate) noexcept nogil:
        """From the cache. The root's priors are shown to users, so its moves must match too."""
        if self.cache is None:
            return False
        leaf.history = self.env.history_hash()
        cdef const uint64_t* history = &leaf.history if leaf.path.length == 1 else NULL
        return self.cache.get(_cache_key(leaf), history, estimate, self.policy)

    cdef void _deliver(
        self, int slot, Estimate estimate, const float* policy, const float* optimistic
    ) noexcept nogil:
        cdef Leaf* leaf = &self.leaves[slot]
        cdef int i
        if leaf.optimism:
            for i in range(self.env.action_count):
                self.blend[i] = policy[i] + leaf.optimism * (optimistic[i] - policy[i])
            policy = self.blend
        self.env.decode(slot, policy, self.policy)
        if self.cache is not None:
            self.cache.put(_cache_key(leaf), leaf.history, estimate, self.policy)
        if self.tree.state_size:
            self.tree.store_state(&leaf.path, &self.states[slot, 0])
        self._expand(leaf, estimate)

    cdef void _expand(self, Leaf* leaf, Estimate estimate) noexcept nogil:
        """Complete a path, with priors from the softmax of `policy` over the legal actions."""
        cdef float total = 0, highest = self.policy[leaf.legal[0]]
        cdef int i
        if self.rollout_weight:
            estimate.win += self.rollout_weight * (leaf.rollout.win - estimate.win)
            estimate.score += self.rollout_weight * (leaf.rollout.score - estimate.score)
        if leaf.path.visits < self.expansion_visits and leaf.path.length > 1:
            self.tree.complete(&leaf.path, estimate, LEAF, NULL, 0)
            return
        for i in range(leaf.legal_count):
            highest = max(highest, self.policy[leaf.legal[i]])
        for i in range(leaf.legal_count):
            self.candidates[i] = Candidate(
                expf(self.policy[leaf.legal[i]] - highest) + SMALLEST_WEIGHT, leaf.legal[i]
            )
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


cdef int _check_values(const float[::1] values, int count) except -1:
    cdef int i
    if values.shape[0] < count:
        raise ValueError(f"expected outputs for {count} leaves")
    for i in range(count):
        if not isfinite(values[i]):
            raise FloatingPointError("the network's output is not finite")
    return 0


cdef int _check_policy(const float[:, ::1] policy, int count, int actions) except -1:
    cdef int slot
    if policy.shape[0] < count or policy.shape[1] != actions:
        raise ValueError(f"expected outputs for {count} leaves, over {actions} actions")
    for slot in range(count):
        _check_values(policy[slot], actions)
    return 0
