from kosumi.native.search.arena cimport Arena
from kosumi.native.search.node cimport Node, UtilityTerms


cdef class Compaction:
    cdef Arena target
    cdef UtilityTerms terms
    cdef int min_visits  # A node with fewer visits is folded into a leaf.
    cdef unsigned int nodes_seen
    cdef object should_stop

    cdef Node* copy_subtree(self, Node* root) except NULL
