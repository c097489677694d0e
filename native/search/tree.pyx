"""The search tree. It knows actions, priors and values, and nothing of the game.

Threads share it under one lock, held only to choose a path or to back one up. Playing the path
out and evaluating its end, which is nearly all the work, happen outside the lock.
"""

from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock,
    PyThread_release_lock,
)
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

import numpy as np

from kosumi.native.search.arena cimport allocate, close_arena, find, open_arena, remember
from kosumi.native.search.compaction cimport Compaction
from kosumi.native.search.node cimport (
    CLOSED, EXPANDED, LEAF, Candidate, Edge, Estimate, Expansion, Node, UtilityTerms, add_estimate,
    bias_for, edge_weight, expand, node_bytes, put_next, refresh, replace_priors,
    try_next_candidate,
)
from kosumi.native.rng cimport scramble
from kosumi.native.search.selection cimport Selection

from kosumi.native.search.statistics import MoveInfo, RootStatistics

MAX_VISITS = 2**30
MAX_ACTIONS = 2**14
cdef int BYTES_PER_STATE_FLOAT = 256  # This leaves room for a few nodes in a full arena's margin.
cdef object CANDIDATE = np.dtype([("prior", np.float32), ("action", np.intc)])


cdef class Tree:
    def __cinit__(
        self, int action_count, double megabytes, *, double static_score=0, double dynamic_score=0,
        double score_scale=1, double subtree_bias=0, double noise_pruning=0,
        double uncertainty=0, double value_weight_exponent=0, bint transpositions=False,
        int state_size=0,
    ):
        if not 0 < action_count <= MAX_ACTIONS:
            raise ValueError(f"a tree takes 1 to {MAX_ACTIONS} actions, not {action_count}")
        if not 0.25 <= megabytes <= 2**24:
            raise ValueError(f"a tree needs at least 0.25 MB, not {megabytes}")
        if not 0 <= state_size <= megabytes * 2**20 / BYTES_PER_STATE_FLOAT:
            raise ValueError(f"{megabytes:.0f} MB is too little for states of {state_size} numbers")
        self.action_count, self.transpositions = action_count, transpositions
        self.state_size, self.forced_action = state_size, -1
        self.terms = UtilityTerms(
            static_score, 2 * score_scale, dynamic_score, 0.75 * score_scale, 0, subtree_bias,
            uncertainty, noise_pruning, value_weight_exponent,
        )
        self.lock = PyThread_allocate_lock()
        # The arena gets half the memory, because compaction needs a second arena beside it.
        if not self.lock or not open_arena(&self.arena, <size_t>(megabytes * 2**19)):
            raise MemoryError(f"cannot reserve {megabytes:.0f} MB for the search tree")

    def __dealloc__(self):
        close_arena(&self.arena)
        if self.lock:
            PyThread_free_lock(self.lock)

    cdef Arrival descend(self, Path* path, Selection rule, int budget) noexcept nogil:
        """Choose a path, unless `budget` visits are made or under way."""
        cdef Arrival arrival = STOPPED
        _lock(self)
        if self.top.visits + self.top.pending < budget and not _is_full(self):
            arrival = _walk(self, path, rule)
        _unlock(self)
        return arrival

    cdef Arrival attach(self, Path* path, int side, uint64_t key, uint64_t pattern) noexcept nogil:
        """Give a NEW path its node, now that the environment has said what state it reached."""
        cdef Arrival arrival = STOPPED
        _lock(self)
        if path.generation == self.generation:
            arrival = _attach(self, path, side, key, pattern)
        _unlock(self)
        return arrival

    cdef void complete(
        self, Path* path, Estimate estimate, Expansion expansion, const Candidate* candidates,
        int count,
    ) noexcept nogil:
        """Record the estimate at the end of an AT_LEAF path, and what the leaf becomes."""
        cdef Node* leaf
        _lock(self)
        if path.generation == self.generation and self.root_is_stale:
            _renew_root(self, estimate, candidates, count)
        elif path.generation == self.generation:
            leaf = path.edges[path.length - 1].child
            add_estimate(leaf, estimate, &self.terms)
            if leaf.expansion == LEAF and expansion == EXPANDED:
                expand(leaf, &self.arena, candidates, count)
            elif leaf.expansion == LEAF:
                leaf.expansion = expansion
            _back_up(self, path)
        _unlock(self)

    cdef void recall_parent(self, const Path* path, float* state) noexcept nogil:
        """Copy out the state of the node before the end of an AT_LEAF path, if there is one."""
        _lock(self)
        if path.generation == self.generation and path.length > 1:
            memcpy(state, path.edges[path.length - 2].child + 1, self.state_size * sizeof(float))
        _unlock(self)

    cdef void store_state(self, const Path* path, const float* state) noexcept nogil:
        _lock(self)
        if path.generation == self.generation:
            memcpy(path.edges[path.length - 1].child + 1, state, self.state_size * sizeof(float))
        _unlock(self)

    cdef void release(self, Path* path) noexcept nogil:
        """Lift the virtual losses of a COLLISION."""
        _lock(self)
        if path.generation == self.generation:
            _lift(path)
        _unlock(self)

    @property
    def visits(self):
        return self.top.visits

    @property
    def is_full(self):
        return _is_full(self)

    def advance(self, int action):
        cdef Edge* edge
        with nogil:
            _lock(self)
            edge = self.top.child.edges if self.top.child else NULL
            while edge and edge.action != action:
                edge = edge.next
            self.root_depth += 1
            if edge and edge.child and edge.child.expansion == EXPANDED:
                _set_root(self, edge.child)
            else:
                _set_root(self, NULL)
            _unlock(self)

    def clear(self):
        with nogil:
            _lock(self)
            _set_root(self, NULL)
            _unlock(self)
        self.compact()

    def reopen_root(self):
        with nogil:
            _lock(self)
            _set_root(self, self.top.child)
            if self.top.visits and self.top.child.expansion == EXPANDED:
                self.root_is_stale = True
                self.top.visits -= 1
            _unlock(self)

    def compact(self, double centring=0, should_stop=None):
        if self.is_compacting:
            raise RuntimeError("the tree is being compacted")
        cdef Compaction compaction = Compaction(self.arena.size, should_stop)
        cdef Node* root
        # The lock is not held during the copy, so that `should_stop` may read the tree.
        self.is_compacting = True
        with nogil:
            _lock(self)
            self.generation += 1
            root = self.top.child if self.top.child and self.top.child.visits else NULL
            _unlock(self)
        compaction.terms = self.terms
        compaction.terms.centre = centring * root.mean.score if root else 0
        try:
            root = compaction.copy_subtree(root) if root else NULL
            with nogil:
                _lock(self)
                _set_root(self, root)
                self.terms = compaction.terms
                self.arena, compaction.target = compaction.target, self.arena
                _unlock(self)
        except InterruptedError:
            pass
        finally:
            self.is_compacting = False

    def root_statistics(self):
        columns = np.zeros((3, self.action_count), np.float32)
        cdef float[:, ::1] view = columns
        cdef Node root
        memset(&root, 0, sizeof(Node))
        with nogil:
            _lock(self)
            if self.top.child:
                root = self.top.child[0]
                _describe_root(&root, &view[0, 0], &view[1, 0], &view[2, 0])
            _unlock(self)
        return RootStatistics(
            *columns, root.side * root.mean.win, root.side * root.mean.score,
            root.side * root.own_utility,
        )

    def set_root_priors(self, priors):
        cdef float[::1] view = np.array(priors, np.float32)
        if view.shape[0] != self.action_count or not np.max(priors) > 0:
            raise ValueError(f"expected {self.action_count} priors, some of them above zero")
        cdef Candidate[::1] candidates = np.empty(self.action_count, CANDIDATE)
        cdef bint done
        with nogil:
            _lock(self)
            done = _replace_priors(self, &view[0], &candidates[0])
            _unlock(self)
        if not done:
            raise RuntimeError("the root is not expanded, or the tree is full")

    def move_infos(self, int variation_length=0, policy=None):
        cdef int length = min(max(variation_length, 0), <int>MAX_DEPTH)
        rows = np.empty((self.action_count + 1, 9))
        variations = np.zeros((self.action_count + 1, 2, length + 1), np.intc)
        cdef double[:, ::1] row_view = rows
        cdef int[:, :, ::1] variation_view = variations
        cdef Edge* edge
        cdef int i, count = 0
        with nogil:
            _lock(self)
            edge = &self.top
            while edge:
                if edge.visits:
                    _describe(edge, self.top.child.side, &row_view[count, 0])
                    _follow_most_visited(
                        edge, &variation_view[count, 0, 0], &variation_view[count, 1, 0], length
                    )
                    count += 1
                edge = edge.next if edge != &self.top else edge.child.edges if edge.visits else NULL
            _unlock(self)
        if not count:
            raise RuntimeError("the root has not been visited")
        root, *moves = [
            _move_info(
                &row_view[i, 0], &variation_view[i, 0, 0], &variation_view[i, 1, 0], policy
            )
            for i in range(count)
        ]
        return root, sorted(moves, key=_standing)


cdef _move_info(const double* row, const int* actions, const int* visits, policy):
    """Build a MoveInfo from a row. Its variation ends before the first zero in `visits`."""
    cdef int i, length = 0
    while visits[length]:
        length += 1
    prior = row[2] if policy is None else float(policy[<int>row[0]])
    return MoveInfo(
        <int>row[0], <int>row[1], prior, row[2], row[3], row[4], row[5], row[6], row[7], row[8],
        tuple([actions[i] for i in range(length)]), tuple([visits[i] for i in range(length)]),
    )


def _standing(info):
    return -info.visits * info.visit_weight, -info.utility


cdef inline void _lock(Tree tree) noexcept nogil:
    PyThread_acquire_lock(tree.lock, WAIT_LOCK)


cdef inline void _unlock(Tree tree) noexcept nogil:
    PyThread_release_lock(tree.lock)


cdef inline bint _is_full(Tree tree) noexcept nogil:
    # The margin is for the descents under way. A node that finds no room to expand stays a leaf.
    return tree.is_compacting or tree.arena.used > tree.arena.size - tree.arena.size // 8


cdef void _set_root(Tree tree, Node* root) noexcept nogil:
    memset(&tree.top, 0, sizeof(Edge))
    tree.top.child, tree.top.visits = root, root.visits if root else 0
    tree.root_is_stale = False
    tree.generation += 1


cdef void _renew_root(
    Tree tree, Estimate estimate, const Candidate* candidates, int count
) noexcept nogil:
    cdef Node* root = tree.top.child
    root.own_visits -= 1
    add_estimate(root, estimate, &tree.terms)
    if count:
        replace_priors(root, &tree.arena, candidates, count)
    refresh(root, &tree.terms)
    _set_root(tree, root)


cdef Arrival _walk(Tree tree, Path* path, Selection rule) noexcept nogil:
    cdef Edge* edge = &tree.top
    cdef Node* node
    path.generation, path.length = tree.generation, 0
    while True:
        path.edges[path.length], path.actions[path.length] = edge, edge.action
        path.length += 1
        edge.pending += 1
        node = edge.child
        if node == NULL:
            return NEW if edge.pending == 1 else COLLISION
        if node.visits == 0:
            return COLLISION
        if tree.root_is_stale:
            path.visits = node.visits
            return AT_LEAF if edge.pending == 1 else COLLISION
        # Through its other parents, a shared node may already know more than this edge has used.
        if edge.visits + edge.pending <= node.visits:
            return _back_up(tree, path)
        if node.expansion == CLOSED or path.length == MAX_DEPTH:
            node.own_visits += 1
            return _back_up(tree, path)
        if node.expansion == LEAF:
            path.visits = node.visits
            return AT_LEAF
        if path.length == 1 and tree.forced_action >= 0:
            edge = _edge_of(node, tree.forced_action)
        else:
            edge = rule.choose(node, path.length == 1)
        if edge == NULL:
            edge = try_next_candidate(node, &tree.arena)
        if edge == NULL:
            _lift(path)
            return STOPPED


cdef Edge* _edge_of(Node* node, int action) noexcept nogil:
    """Return the action's edge, or else NULL, having made the action the next candidate."""
    cdef int i
    for i in range(node.untried):
        if node.candidates[i].action == action:
            put_next(node, i)
            return NULL
    cdef Edge* edge = node.edges
    while edge and edge.next and edge.action != action:
        edge = edge.next
    return edge


cdef Arrival _attach(
    Tree tree, Path* path, int side, uint64_t key, uint64_t pattern
) noexcept nogil:
    cdef Edge* edge = path.edges[path.length - 1]
    # Only nodes at one depth are shared, so the graph has no cycle. Even keys are for nodes.
    key = scramble(key + tree.root_depth + path.length) << 1 if tree.transpositions else 0
    edge.child = <Node*>find(&tree.arena, key) if key and path.length > 1 else NULL
    if edge.child:
        return _back_up(tree, path) if edge.child.visits else COLLISION
    edge.child = <Node*>allocate(&tree.arena, node_bytes(tree.state_size))
    if edge.child == NULL:
        _lift(path)
        return STOPPED
    edge.child.side, edge.child.state_size = side, tree.state_size
    if key:
        remember(&tree.arena, &edge.child.entry, key)
    if pattern and tree.terms.bias_weight:
        edge.child.bias = bias_for(&tree.arena, pattern)
    path.visits = 0
    return AT_LEAF


cdef Arrival _back_up(Tree tree, Path* path) noexcept nogil:
    cdef int depth
    for depth in range(path.length - 1, -1, -1):
        path.edges[depth].visits += 1
        refresh(path.edges[depth].child, &tree.terms)
    _lift(path)
    return BACKED_UP


cdef inline void _lift(Path* path) noexcept nogil:
    cdef int depth
    for depth in range(path.length):
        path.edges[depth].pending -= 1


cdef bint _replace_priors(
    Tree tree, const float* priors, Candidate* candidates
) noexcept nogil:
    cdef Node* root = tree.top.child
    if root == NULL or root.expansion != EXPANDED or _is_full(tree):
        return False
    cdef int action, count = 0
    for action in range(tree.action_count):
        if priors[action] > 0:
            candidates[count] = Candidate(priors[action], action)
            count += 1
    cdef bint done = replace_priors(root, &tree.arena, candidates, count)
    refresh(root, &tree.terms)
    _set_root(tree, root)
    return done


cdef void _describe_root(
    const Node* root, float* priors, float* visits, float* utilities
) noexcept nogil:
    cdef const Edge* edge = root.edges
    cdef int i
    while edge:
        priors[edge.action], visits[edge.action] = edge.prior, edge.visits
        if edge.visits:
            utilities[edge.action] = root.side * edge.child.mean.utility
        edge = edge.next
    for i in range(root.untried):
        priors[root.candidates[i].action] = root.candidates[i].prior


cdef void _describe(const Edge* edge, int side, double* row) noexcept nogil:
    """Write the numbers of a MoveInfo, in its order and without the network's prior."""
    cdef const Node* node = edge.child
    row[0], row[1], row[2] = edge.action, edge.visits, edge.prior
    row[3], row[4], row[5] = side * node.mean.win, side * node.mean.score, side * node.mean.utility
    row[6] = max(0, node.mean.utility_squared - node.mean.utility * node.mean.utility)
    row[7], row[8] = node.estimate.score_stdev, node.visit_weight


cdef void _follow_most_visited(
    const Edge* edge, int* actions, int* visits, int length
) noexcept nogil:
    cdef const Edge* other
    cdef int i
    for i in range(length):
        actions[i], visits[i] = edge.action, edge.visits
        other, edge = edge.child.edges, NULL
        while other:
            if other.visits and (edge == NULL or edge_weight(other) >= edge_weight(edge)):
                edge = other
            other = other.next
        if edge == NULL:
            return
