from native.arena cimport Arena
from native.node cimport Node, Valuation


cdef Node* copy_subtree(Node* root, Arena* target, const Valuation* valuation) noexcept nogil
