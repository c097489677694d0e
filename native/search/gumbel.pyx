"""Sequential halving at the root (Danihelka et al., 2022)."""

from libc.math cimport INFINITY, log, logf

import numpy as np

from kosumi.native.search.node cimport Edge, Node, put_next
from kosumi.native.search.selection cimport Selection


cdef double BASE_VISITS = 50


cpdef double value_weight(double most_visits, double scale) noexcept nogil:
    return scale * (BASE_VISITS + most_visits) / 2  # The paper's values run from 0 to 1.


def improved_logits(root, double scale):
    cdef const float[::1] priors = root.priors, visits = root.visits
    cdef const float[::1] utilities = root.utilities
    if not priors.shape[0] == visits.shape[0] == utilities.shape[0]:
        raise ValueError("root statistics have one entry for each action")
    cdef double total = 0, most = 0, tried = 0, worth = 0
    cdef int action
    for action in range(priors.shape[0]):
        if visits[action]:
            total, most = total + visits[action], max(most, visits[action])
            tried, worth = tried + priors[action], worth + priors[action] * utilities[action]
    cdef double mixed = (root.own_utility + (total * worth / tried if tried else 0)) / (1 + total)
    cdef double weight = value_weight(most, scale)
    logits = np.empty(priors.shape[0], np.float32)
    cdef float[::1] view = logits
    for action in range(priors.shape[0]):
        view[action] = logf(priors[action]) if priors[action] > 0 else -INFINITY
        view[action] += weight * (utilities[action] if visits[action] else mixed)
    return logits


cdef class Gumbel(Selection):
    cdef Selection below
    cdef double[::1] noise_factors  # e to the power of each action's noise
    cdef int simulations, considered
    cdef double scale

    def __cinit__(
        self, Selection below not None, noise, *, int simulations, int considered, double scale
    ):
        if simulations < 1 or considered < 2:
            raise ValueError("halving needs a simulation, and two actions to consider")
        self.below, self.noise_factors = below, np.exp(noise, dtype=float)
        self.simulations, self.considered, self.scale = simulations, considered, scale

    cdef Edge* choose(self, Node* node, bint at_root) noexcept nogil:
        if not at_root:
            return self.below.choose(node, False)
        cdef int spent = 0, most = 0, actions = node.untried
        cdef Edge* edge = node.edges
        while edge:
            spent += edge.visits + edge.pending
            most = max(most, edge.visits)
            actions += 1
            edge = edge.next
        cdef int due = self._visits_due(spent, min(self.considered, max(actions, 2)))
        if due == 0 and node.untried:
            self._put_best_next(node)
            return NULL
        return self._best_with(node, due, value_weight(most, self.scale))

    cdef int _visits_due(self, int spent, int survivors) noexcept nogil:
        """Return how many visits the next action to visit has had. Dropped actions have fewer."""
        cdef int each, due = 0, rounds = 1
        while 1 << rounds < survivors:
            rounds += 1
        while survivors > 2:
            each = max(1, self.simulations // (rounds * survivors))
            if spent < each * survivors:
                break
            spent -= each * survivors
            due += each
            survivors = max(2, survivors // 2)
        return due + spent // survivors

    cdef inline double _noisy_prior(self, int action, float prior) noexcept nogil:
        return prior * self.noise_factors[action] if action < self.noise_factors.shape[0] else prior

    cdef void _put_best_next(self, Node* node) noexcept nogil:
        cdef double noisy, highest = 0
        cdef int i, best = 0
        for i in range(node.untried):
            noisy = self._noisy_prior(node.candidates[i].action, node.candidates[i].prior)
            if noisy > highest:
                best, highest = i, noisy
        put_next(node, best)

    cdef Edge* _best_with(self, Node* node, int visits, double weight) noexcept nogil:
        """Return the best of the edges whose visit count is nearest to `visits`."""
        cdef double score, best_score = -INFINITY
        cdef int distance, nearest = 2**31 - 1
        cdef Edge* best = NULL
        cdef Edge* edge = node.edges
        while edge:
            distance = abs(edge.visits + edge.pending - visits)
            if distance <= nearest:
                score = log(self._noisy_prior(edge.action, edge.prior))
                score += weight * node.side * (edge.child if edge.visits else node).mean.utility
                if distance < nearest or score > best_score:
                    best, best_score, nearest = edge, score, distance
            edge = edge.next
        return best
