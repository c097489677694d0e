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
        """The other methods cannot raise, so one that may fail keeps its error for this."""
        return 0

    cdef void rewind(self) noexcept nogil:
        """Return to the root's state."""

    cdef void step(self, int action) noexcept nogil:
        """Take an action. One that is not legal here must do no harm."""

    cdef int side(self) noexcept nogil:
        """+1 if the first player is to move, else -1."""
        return 1

    cdef Status status(self, Estimate* result) noexcept nogil:
        """If it is DECIDED, `result` receives the outcome for the first player."""
        result[0] = Estimate(0, 0, 0, 0)
        return DECIDED

    cdef int legal_actions(self, int* actions) noexcept nogil:
        """List them, and return how many there are."""
        return 0

    cdef uint64_t key(self) noexcept nogil:
        """States with one key may share an evaluation and a node."""
        return 0

    cdef uint64_t history_hash(self) noexcept nogil:
        """A hash of the way here, which a network may see but the key leaves out."""
        return 0

    cdef uint64_t pattern(self) noexcept nogil:
        """A network tends to make the same mistake on states with one pattern. 0 for none."""
        return 0

    cdef Estimate rollout(self) noexcept nogil:
        """The outcome of one random continuation, for the first player."""
        return Estimate(0, 0, 0, 0)

    cdef void encode(self, int slot) noexcept nogil:
        """Write the network's input."""

    cdef void decode(
        self, int slot, const float* outputs, float* upright, int length
    ) noexcept nogil:
        """Put a slot's outputs for the first `length` actions into the order of the actions."""
        memcpy(upright, outputs, length * sizeof(float))
