"""A game as MuZero models it: below the root every action is legal, and play never ends."""

from kosumi.native.search.node cimport Estimate
from kosumi.native.search.environment cimport ONGOING, Status, Environment

cdef int NO_ACTION = -1
FROM_OBSERVATION = NO_ACTION


cdef class LatentEnvironment(Environment):
    cdef Environment root  # The real game stays at the root, and is never stepped.
    cdef int[::1] last_actions
    cdef int depth, last_action

    def __cinit__(self, Environment root not None, int[::1] last_actions not None):
        if last_actions.shape[0] != root.slots:
            raise ValueError(f"expected room for {root.slots} actions")
        root.claim()
        self.root, self.last_actions = root, last_actions
        self.action_count, self.slots = root.action_count, root.slots

    cdef int raise_any_error(self) except -1:
        return self.root.raise_any_error()

    cdef void rewind(self) noexcept nogil:
        self.root.rewind()
        self.depth, self.last_action = 0, NO_ACTION

    cdef void step(self, int action) noexcept nogil:
        self.depth, self.last_action = self.depth + 1, action

    cdef int side(self) noexcept nogil:
        return -self.root.side() if self.depth % 2 else self.root.side()

    cdef Status status(self, Estimate* result) noexcept nogil:
        return ONGOING if self.depth else self.root.status(result)

    cdef int legal_actions(self, int* actions) noexcept nogil:
        cdef int action
        if not self.depth:
            return self.root.legal_actions(actions)
        for action in range(self.action_count):
            actions[action] = action
        return self.action_count

    cdef void encode(self, int slot) noexcept nogil:
        self.last_actions[slot] = self.last_action
        if not self.depth:
            self.root.encode(slot)
