"""A game whose rules are in Python. It takes the GIL once to observe a leaf, and once to encode."""

from libc.math cimport isfinite

import numpy as np

from kosumi.native.search.node cimport Estimate
from kosumi.native.search.tree cimport MAX_DEPTH
from kosumi.native.search.environment cimport DECIDED, ONGOING, Status, Environment


cdef class PythonEnvironment(Environment):
    cdef object observe, write, error
    cdef int history[MAX_DEPTH]
    cdef int depth
    cdef bint has_observed
    cdef int mover, legal_count
    cdef float outcome
    cdef int[::1] legal

    def __cinit__(self, int action_count, int slots, observe, write):
        if action_count < 1 or slots < 0:
            raise ValueError(f"no environment has {action_count} actions and {slots} slots")
        self.action_count, self.slots = action_count, slots
        self.observe, self.write = observe, write
        self.legal = np.zeros(action_count, np.intc)

    cdef int raise_any_error(self) except -1:
        if self.error is not None:
            raise self.error
        return 0

    cdef void rewind(self) noexcept nogil:
        self.depth, self.has_observed = 0, False

    cdef void step(self, int action) noexcept nogil:
        if self.depth < MAX_DEPTH:
            self.history[self.depth] = action
            self.depth, self.has_observed = self.depth + 1, False

    cdef int side(self) noexcept nogil:
        self._observe_once()
        return self.mover

    cdef Status status(self, Estimate* result) noexcept nogil:
        self._observe_once()
        result[0] = Estimate(self.outcome, 0, 0, 0)
        return ONGOING if self.legal_count else DECIDED

    cdef int legal_actions(self, int* actions) noexcept nogil:
        cdef int i
        self._observe_once()
        for i in range(self.legal_count):
            actions[i] = self.legal[i]
        return self.legal_count

    cdef void encode(self, int slot) noexcept nogil:
        with gil:
            try:
                self.write(slot)
            except BaseException as error:
                self.error = error

    cdef void _observe_once(self) noexcept nogil:
        if self.has_observed:
            return
        # If `observe` fails, the state passes for a draw until the searcher asks for the error.
        self.has_observed, self.mover, self.legal_count, self.outcome = True, 1, 0, 0
        with gil:
            try:
                self._take(self.observe([self.history[i] for i in range(self.depth)]))
            except BaseException as error:
                self.error = error

    cdef int _take(self, observation) except -1:
        side, legal, outcome = observation
        cdef int action, count = 0
        for action in legal:
            if not 0 <= action < self.action_count or count == self.action_count:
                raise ValueError(f"the game has only {self.action_count} actions")
            self.legal[count] = action
            count += 1
        if not isfinite(outcome):
            raise ValueError(f"an outcome is a finite number, not {outcome}")
        self.mover, self.legal_count, self.outcome = 1 if side > 0 else -1, count, outcome
        return 0
