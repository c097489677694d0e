from kosumi.native.search.node cimport Edge, Node


cdef class Selection:
    cdef Edge* choose(self, Node* node, bint at_root) noexcept nogil
