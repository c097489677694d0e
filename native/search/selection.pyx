"""Rules for choosing which action to explore next."""

from libc.math cimport INFINITY, log, sqrt
from libc.stdint cimport uint64_t

from kosumi.native.search.node cimport Edge, Node, edge_weight, put_next
from kosumi.native.rng cimport random_fraction


cdef double LOSS = -1
cdef double USUAL_DEVIATION = 0.4  # the usual standard deviation of a node's utility
cdef double USUAL_DEVIATION_WEIGHT = 2  # in visits


cdef class Selection:
    cdef Edge* choose(self, Node* node, bint at_root) noexcept nogil:
        """Return an edge to follow, or NULL to try the node's next candidate."""
        return NULL if node.untried else node.edges


cdef inline double _value(
    const Node* node, const Edge* edge, double unknown, double virtual_loss
) noexcept nogil:
    """Return the mover's utility for an edge, with `virtual_loss` losses per pending descent."""
    if not edge.visits:
        return LOSS if edge.pending else unknown
    cdef double utility = node.side * edge.child.mean.utility, losses = virtual_loss * edge.pending
    if not edge.pending:
        return utility
    return (utility * edge_weight(edge) + LOSS * losses) / (edge_weight(edge) + losses)


cdef class Puct(Selection):
    cdef double exploration, growth, growth_base, urgency, root_urgency, variance_weight
    cdef double inheritance, loss_share, virtual_loss

    def __cinit__(
        self, *, double exploration, double growth, double growth_base, double urgency,
        double root_urgency, double variance_weight, double inheritance=1, double loss_share=0,
        double virtual_loss=1,
    ):
        self.exploration, self.growth, self.growth_base = exploration, growth, growth_base
        self.urgency, self.root_urgency = urgency, root_urgency
        self.variance_weight, self.inheritance = variance_weight, inheritance
        self.loss_share, self.virtual_loss = loss_share, virtual_loss

    cdef Edge* choose(self, Node* node, bint at_root) noexcept nogil:
        cdef double visits = 0, prior_tried = 0
        cdef Edge* edge = node.edges
        while edge:
            visits += edge_weight(edge) + edge.pending
            prior_tried += edge.prior
            edge = edge.next
        cdef double bonus = self._rate(node, visits) * sqrt(visits + 0.01)
        cdef double untried = self._first_play_value(node, min(prior_tried, 1), at_root)
        cdef double score, best_score = -INFINITY
        cdef Edge* best = NULL
        if node.untried:
            best_score = untried + bonus * node.candidates[node.untried - 1].prior
        edge = node.edges
        while edge:
            score = _value(node, edge, untried, self.virtual_loss)
            score += bonus * edge.prior / (1 + edge_weight(edge) + edge.pending)
            if score > best_score:
                best, best_score = edge, score
            edge = edge.next
        return best

    cdef inline double _rate(self, const Node* node, double visits) noexcept nogil:
        """Return AlphaZero's growing cPUCT, scaled by how much the node's evaluations disagree."""
        cdef double rate = self.exploration + self.growth * log(1 + visits / self.growth_base)
        cdef double seen = max(0, node.mean.utility_squared - node.mean.utility * node.mean.utility)
        cdef double weight = node.visits * <double>node.visit_weight
        cdef double deviation = sqrt(
            (seen * weight + USUAL_DEVIATION * USUAL_DEVIATION * USUAL_DEVIATION_WEIGHT)
            / (weight - 1 + USUAL_DEVIATION_WEIGHT)
        )
        return rate * (1 + self.variance_weight * (deviation / USUAL_DEVIATION - 1))

    cdef inline double _first_play_value(
        self, const Node* node, double prior_tried, bint at_root
    ) noexcept nogil:
        """Return the FPU: the parent's value, reduced as the prior of the actions tried grows."""
        cdef double trust = prior_tried * prior_tried
        cdef double parent = trust * node.mean.utility + (1 - trust) * node.own_utility
        cdef double urgency = self.root_urgency if at_root else self.urgency
        cdef double value = self.inheritance * node.side * parent - urgency * sqrt(prior_tried)
        return value + self.loss_share * (LOSS - value)


cdef class Uct(Selection):
    cdef double exploration

    def __cinit__(self, *, double exploration):
        self.exploration = exploration

    cdef Edge* choose(self, Node* node, bint at_root) noexcept nogil:
        if node.untried:
            return NULL
        cdef double bonus = self.exploration * sqrt(log(node.visits + 1))
        cdef double score, best_score = -INFINITY
        cdef Edge* best = NULL
        cdef Edge* edge = node.edges
        while edge:
            score = _value(node, edge, INFINITY, 1)
            score += bonus / sqrt(<float>(edge.visits + edge.pending))
            if score > best_score:
                best, best_score = edge, score
            edge = edge.next
        return best


cdef class Sampled(Selection):
    cdef uint64_t random  # The tree's lock guards this state.

    def __cinit__(self, uint64_t seed):
        self.random = seed

    cdef Edge* choose(self, Node* node, bint at_root) noexcept nogil:
        cdef double draw = 0
        cdef int i
        cdef Edge* edge = node.edges
        for i in range(node.untried):
            draw += node.candidates[i].prior
        while edge:
            draw += edge.prior / (1 + edge.visits + edge.pending)
            edge = edge.next
        draw *= random_fraction(&self.random)
        for i in range(node.untried):
            draw -= node.candidates[i].prior
            if draw < 0:
                put_next(node, i)
                return NULL
        edge = node.edges
        while edge and edge.next:
            draw -= edge.prior / (1 + edge.visits + edge.pending)
            if draw < 0:
                break
            edge = edge.next
        return edge
