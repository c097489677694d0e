"""Copying a subtree into a fresh arena, which is how the tree frees memory.

Only the `moved` marks of the original are written, so it can be read meanwhile, and is whole if the
copy is given up.
"""

from libc.string cimport memcpy

from kosumi.native.search.arena cimport allocate, close_arena, open_arena, remember
from kosumi.native.search.node cimport (
    EXPANDED, LEAF, Bias, Candidate, Edge, Node, bias_for, expand, node_bytes, refresh, revalue,
)


cdef enum:
    NODES_PER_POLL = 1024  # a few milliseconds of copying


cdef class Compaction:
    def __cinit__(self, size_t size, should_stop):
        self.should_stop = should_stop
        if not open_arena(&self.target, size):
            raise MemoryError("cannot reserve memory to compact the search tree")

    def __dealloc__(self):
        close_arena(&self.target)

    cdef Node* copy_subtree(self, Node* root) except NULL:
        """Copy a subtree into at most half the target. Raise InterruptedError if told to stop."""
        try:
            with nogil:
                while not _fits(self, root) and self.min_visits <= root.visits:
                    self.min_visits = 2 * self.min_visits + 2
                return _copy(self, root)
        except BaseException:
            _unmark(root)
            raise


cdef inline int _poll(Compaction compaction) except -1 nogil:
    compaction.nodes_seen += 1
    if compaction.nodes_seen % NODES_PER_POLL == 0:
        with gil:
            if compaction.should_stop is not None and compaction.should_stop():
                raise InterruptedError
    return 0


cdef int _fits(Compaction compaction, Node* root) except -1 nogil:
    cdef size_t size = compaction.target.used + _measure(compaction, root)
    _unmark(root)
    return size <= compaction.target.size // 2


cdef long long _measure(Compaction compaction, Node* node) except -1 nogil:
    """Return at least the bytes that `_copy` needs. Marks make a shared node count once."""
    if node.moved:
        return 0
    _poll(compaction)
    node.moved = node
    cdef long long size = node_bytes(node.state_size) + sizeof(Bias) + 8  # 8 bytes of padding
    cdef Edge* edge = node.edges
    if node.visits < compaction.min_visits:
        return size
    while edge:
        size += sizeof(Edge) + (_measure(compaction, edge.child) if _is_estimated(edge) else 0)
        edge = edge.next
    return size + node.untried * sizeof(Candidate)


cdef void _unmark(Node* node) noexcept nogil:
    cdef Edge* edge = node.edges
    node.moved = NULL
    while edge:
        if edge.child and edge.child.moved:
            _unmark(edge.child)
        edge = edge.next


cdef inline bint _is_estimated(const Edge* edge) noexcept nogil:
    return edge.child and edge.child.visits


cdef Node* _copy(Compaction compaction, Node* node) except NULL nogil:
    if node.moved:
        return node.moved
    _poll(compaction)
    cdef Node* copy = <Node*>allocate(&compaction.target, node_bytes(node.state_size))
    node.moved = copy
    copy.estimate, copy.own_visits = node.estimate, node.own_visits
    copy.own_weight = node.own_weight
    copy.side, copy.expansion, copy.state_size = node.side, node.expansion, node.state_size
    memcpy(copy + 1, node + 1, node.state_size * sizeof(float))
    if node.entry.key:
        remember(&compaction.target, &copy.entry, node.entry.key)
    if node.bias:
        copy.bias = bias_for(&compaction.target, node.bias.entry.key)
    if node.expansion == EXPANDED and node.visits < compaction.min_visits:
        # The leaf keeps the mean of its subtree, and is expanded again if the search comes back.
        copy.expansion, copy.own_visits, copy.own_weight = LEAF, node.visits, node.visit_weight
        copy.estimate.win, copy.estimate.score = node.mean.win, node.mean.score
    elif node.expansion == EXPANDED:
        _copy_edges(compaction, node, copy)
        expand(copy, &compaction.target, node.candidates, node.untried)
    revalue(copy, &compaction.terms)
    refresh(copy, &compaction.terms)
    return copy


cdef int _copy_edges(Compaction compaction, Node* node, Node* copy) except -1 nogil:
    cdef Edge** tail = &copy.edges
    cdef Edge* edge = node.edges
    while edge:
        tail[0] = <Edge*>allocate(&compaction.target, sizeof(Edge))
        tail[0].prior, tail[0].action, tail[0].visits = edge.prior, edge.action, edge.visits
        if _is_estimated(edge):
            tail[0].child = _copy(compaction, edge.child)
        tail, edge = &tail[0].next, edge.next
    return 0
