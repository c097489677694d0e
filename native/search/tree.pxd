from cpython.pythread cimport PyThread_type_lock
from libc.stdint cimport uint64_t

from kosumi.native.search.arena cimport Arena
from kosumi.native.search.node cimport Candidate, Edge, Estimate, Expansion, UtilityTerms
from kosumi.native.search.selection cimport Selection


cdef enum:
    MAX_DEPTH = 256


cdef enum Arrival:
    NEW  # at an edge with no node yet
    AT_LEAF  # at a leaf that wants an estimate
    BACKED_UP  # the tree knew the value, and the visit is complete
    COLLISION  # at a node that another descent is estimating
    STOPPED  # the budget or the memory is used up; there is nothing to release


cdef struct Path:
    uint64_t generation
    int length
    int visits  # that the last node had on arrival
    Edge* edges[MAX_DEPTH]  # the first leads to the root
    int actions[MAX_DEPTH]


cdef class Tree:
    cdef PyThread_type_lock lock  # guards everything below, and all nodes
    cdef Arena arena
    cdef Edge top
    cdef UtilityTerms terms
    cdef uint64_t generation  # changes when the root or the arena does, which voids all paths
    cdef uint64_t root_depth
    cdef bint root_is_stale  # its own visit is to be made again
    cdef bint is_compacting
    cdef readonly int action_count, state_size
    cdef readonly bint transpositions
    cdef public int forced_action

    cdef Arrival descend(self, Path* path, Selection rule, int budget) noexcept nogil
    cdef Arrival attach(self, Path* path, int side, uint64_t key, uint64_t pattern) noexcept nogil
    cdef void complete(
        self, Path* path, Estimate estimate, Expansion expansion, const Candidate* candidates,
        int count,
    ) noexcept nogil
    cdef void recall_parent(self, const Path* path, float* state) noexcept nogil
    cdef void store_state(self, const Path* path, const float* state) noexcept nogil
    cdef void release(self, Path* path) noexcept nogil
