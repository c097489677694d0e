"""What a search needs from a game. This base is the game that is over before it starts."""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from kosumi.native.search.node cimport Estimate


cdef class Environment:
    cdef int claim(self) except -1:
        if self.taken:
            raise ValueError("an environment serves one searcher")
        self.taken = True
        return 0

    cdef int raise_any_error(self) except -1:
        """Raise any error that another method has kept, as those methods cannot raise."""
        return 0

    cdef void rewind(self) noexcept nogil:
        """Return to the root's state."""

    cdef void step(self, int action) noexcept nogil:
        """Take an action. An illegal action must do no harm."""

    cdef int side(self) noexcept nogil:
        """Return +1 if the first player is to move, else -1."""
        return 1

    cdef Status status(self, Estimate* result) noexcept nogil:
        """Return the state's status. If it is DECIDED, `result` gets the first player's outcome."""
        result[0] = Estimate(0, 0, 0, 0)
        return DECIDED

    cdef int legal_actions(self, int* actions) noexcept nogil:
        """List the legal actions, and return how many there are."""
        return 0

    cdef uint64_t key(self) noexcept nogil:
        """Return the state's key. States with one key may share an evaluation and a node."""
        return 0

    cdef uint64_t history_hash(self) noexcept nogil:
        """Hash the path to this state, which a network may see but the key leaves out."""
        return 0

    cdef uint64_t pattern(self) noexcept nogil:
        """Return a key for the states on which a network tends to err alike, or 0 for none."""
        return 0

    cdef Estimate rollout(self) noexcept nogil:
        """Return the outcome of one random continuation, for the first player."""
        return Estimate(0, 0, 0, 0)

    cdef void encode(self, int slot) noexcept nogil:
        """Write the network's input."""

    cdef void decode(
        self, int slot, const float* outputs, float* upright, int length
    ) noexcept nogil:
        """Put a slot's outputs for the first `length` actions into the order of the actions."""
        memcpy(upright, outputs, length * sizeof(float))
