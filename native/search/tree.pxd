from cpython.pythread cimport PyThread_type_lock
from libc.stdint cimport uint64_t

from kosumi.native.search.arena cimport Arena
from kosumi.native.search.node cimport Candidate, Edge, Estimate, Expansion, UtilityTerms
from kosumi.native.search.selection cimport Selection


cdef enum:
    MAX_DEPTH = 256


cdef enum Arrival:
    NEW  # The path ends at an edge with no node yet.
    AT_LEAF  # The path ends at a leaf that needs an estimate.
    BACKED_UP  # The tree knew the value, and the visit is complete.
    COLLISION  # The path ends at a node that another descent is estimating.
    STOPPED  # The budget or the memory is used up, and there is nothing to release.


cdef struct Path:
    uint64_t generation
    int length
    int visits  # the last node's visits on arrival
    Edge* edges[MAX_DEPTH]  # The first edge leads to the root.
    int actions[MAX_DEPTH]


cdef class Tree:
    cdef PyThread_type_lock lock  # The lock guards every field below, and all nodes.
    cdef Arena arena
    cdef Edge top
    cdef UtilityTerms terms
    cdef uint64_t generation  # A new root or arena changes the generation, which voids all paths.
    cdef uint64_t root_depth
    cdef bint root_is_stale  # The root's own visit is to be made again.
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
