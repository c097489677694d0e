"""What happens within one node: its utility, its mean, and the opening of its actions."""

from libc.math cimport M_2_PI, M_PI, NAN, atan, atanf, exp, isnan, pow, powf, sqrt, sqrtf
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from kosumi.native.search.arena cimport Arena, allocate, find, remember


cdef double BIAS_VISITS_EXPONENT = 0.85
cdef double LARGEST_WEIGHT = 8  # the most that one visit can weigh


cdef struct Sums:  # sums over a node's visited children
    int children, visits
    double weight, unpruned_weight
    double win, score, utility, utility_squared  # Each child's value is multiplied by its weight.


cdef inline double _score_utility(double score, double stdev, double scale) noexcept nogil:
    # Widening the scale stands in for averaging the arctangent over the score's distribution.
    return M_2_PI * atan(score / sqrt(scale * scale + 1.25 * stdev * stdev))


cdef inline double _score_slope(double score, double scale) noexcept nogil:
    return M_2_PI * scale / (scale * scale + score * score)


cdef float utility_error(
    float win_error, float score, float score_error, const UtilityTerms* terms
) noexcept nogil:
    return win_error + score_error * (
        terms.static_weight * _score_slope(score, terms.static_scale)
        + terms.dynamic_weight * _score_slope(score - terms.centre, terms.dynamic_scale)
    )


cdef void revalue(Node* node, const UtilityTerms* terms) noexcept nogil:
    cdef Estimate own = node.estimate
    node.own_utility = own.win
    if terms.static_weight or terms.dynamic_weight:
        node.own_utility += (
            terms.static_weight * _score_utility(own.score, own.score_stdev, terms.static_scale)
            + terms.dynamic_weight
            * _score_utility(own.score - terms.centre, own.score_stdev, terms.dynamic_scale)
        )


cdef void add_estimate(Node* node, Estimate estimate, const UtilityTerms* terms) noexcept nogil:
    cdef double weight = 1
    if terms.uncertainty:
        weight = terms.uncertainty / (max(estimate.error, 0) + terms.uncertainty / LARGEST_WEIGHT)
    node.own_visits += 1
    node.own_weight += (weight - node.own_weight) / node.own_visits
    node.estimate.win += (estimate.win - node.estimate.win) / node.own_visits
    node.estimate.score += (estimate.score - node.estimate.score) / node.own_visits
    node.estimate.score_stdev += (
        (estimate.score_stdev - node.estimate.score_stdev) / node.own_visits
    )
    revalue(node, terms)


cdef void refresh(Node* node, const UtilityTerms* terms) noexcept nogil:
    """Recompute the mean from the node's own estimate and its children's means.

    A running sum would miss what a shared child learns through its other parents.
    """
    cdef Sums sums = _sum_children(node, terms, NAN)
    if terms.value_weight_exponent and sums.children > 1:
        sums = _sum_children(node, terms, sums.utility / sums.weight)
    cdef double own = node.own_utility
    if node.bias and node.expansion != CLOSED:
        if sums.visits:
            _report_error(
                node, sums.utility / sums.weight - own, pow(sums.weight, BIAS_VISITS_EXPONENT)
            )
        if node.bias.weight > 0.5:
            own += terms.bias_weight * node.bias.error / node.bias.weight
    cdef double weight = node.own_visits * <double>node.own_weight, total = sums.weight + weight
    node.visits = sums.visits + node.own_visits
    node.visit_weight = (sums.unpruned_weight + weight) / node.visits
    node.mean.win = (sums.win + weight * node.estimate.win) / total
    node.mean.score = (sums.score + weight * node.estimate.score) / total
    node.mean.utility = (sums.utility + weight * own) / total
    node.mean.utility_squared = (sums.utility_squared + weight * own * own) / total


cdef inline Sums _sum_children(
    const Node* node, const UtilityTerms* terms, double mean_utility
) noexcept nogil:
    """Sum the children's values. Unless `mean_utility` is NaN, better children weigh more."""
    cdef Sums sums = Sums(0, 0, 0, 0, 0, 0, 0, 0)
    cdef double weight, shifted_weight = 0
    cdef const Edge* leader = _heaviest(node) if terms.pruning_scale else NULL
    cdef const Edge* edge = node.edges
    cdef const Value* child
    while edge:
        if edge.visits:
            child = &edge.child.mean
            weight = _pruned_weight(node, edge, leader, terms) if leader else edge_weight(edge)
            sums.children += 1
            sums.visits += edge.visits
            sums.unpruned_weight += edge_weight(edge)
            sums.weight += weight
            if not isnan(mean_utility):
                weight *= powf(
                    _chance_of_being_better(node.side * (child.utility - mean_utility), weight),
                    terms.value_weight_exponent,
                )
            shifted_weight += weight
            sums.win += weight * child.win
            sums.score += weight * child.score
            sums.utility += weight * child.utility
            sums.utility_squared += weight * child.utility_squared
        edge = edge.next
    if not isnan(mean_utility):
        weight = sums.weight / shifted_weight
        sums.win, sums.score = weight * sums.win, weight * sums.score
        sums.utility, sums.utility_squared = weight * sums.utility, weight * sums.utility_squared
    return sums


cdef inline float _chance_of_being_better(float lead, float weight) noexcept nogil:
    """Return the chance that a child beats the mean.

    As in KataGo, a child's error follows Student's t with three degrees of freedom.
    """
    cdef float x = lead * sqrtf(sqrtf(weight) / 2)  # The error's variance is 1 / (1.5 √weight).
    return 0.5001 + (x / (1 + x * x) + atanf(x)) / M_PI


cdef inline const Edge* _heaviest(const Node* node) noexcept nogil:
    cdef const Edge* leader = node.edges
    cdef const Edge* edge = node.edges
    while edge:
        if edge_weight(edge) >= edge_weight(leader):
            leader = edge
        edge = edge.next
    return leader


cdef inline double _pruned_weight(
    const Node* node, const Edge* edge, const Edge* leader, const UtilityTerms* terms
) noexcept nogil:
    """Return an edge's weight, discounting a worse move's visits beyond twice its prior's share."""
    cdef double loss = node.side * (leader.child.mean.utility - edge.child.mean.utility)
    cdef double earned = 2.0 * edge_weight(leader) * edge.prior / leader.prior
    cdef double weight = edge_weight(edge)
    if loss <= 0 or weight <= earned:
        return weight
    return earned + (weight - earned) * exp(-loss / terms.pruning_scale)


cdef inline void _report_error(Node* node, float error, float weight) noexcept nogil:
    """Replace the node's share of its bias."""
    node.bias.error += <double>error * weight - <double>node.bias_error * node.bias_weight
    node.bias.weight += <double>weight - node.bias_weight
    node.bias_error, node.bias_weight = error, weight


cdef Bias* bias_for(Arena* arena, uint64_t key) noexcept nogil:
    # Odd keys are biases and even keys are nodes, so one table holds both.
    cdef Bias* bias = <Bias*>find(arena, key | 1)
    if bias == NULL:
        bias = <Bias*>allocate(arena, sizeof(Bias))
        if bias:
            remember(arena, &bias.entry, key | 1)
    return bias


cdef bint expand(Node* node, Arena* arena, const Candidate* candidates, int count) noexcept nogil:
    """Give the node these untried actions. Return False, with no change, if there is no room."""
    cdef Candidate* stored = <Candidate*>allocate(arena, count * sizeof(Candidate))
    if stored == NULL:
        return False
    if count:
        memcpy(stored, candidates, count * sizeof(Candidate))
    node.candidates, node.untried = stored, count
    node.expansion = EXPANDED if count or node.edges else CLOSED
    _move_most_probable_last(node)
    return True


cdef bint replace_priors(
    Node* node, Arena* arena, const Candidate* candidates, int count
) noexcept nogil:
    """Expand a node that has edges again, and cut off the edges that are not candidates."""
    cdef Edge** link = &node.edges
    cdef int i
    if not expand(node, arena, candidates, count):
        return False
    while link[0]:
        for i in range(node.untried):
            if node.candidates[i].action == link[0].action:
                link[0].prior = node.candidates[i].prior
                put_next(node, i)
                node.untried -= 1
                link = &link[0].next
                break
        else:
            link[0] = link[0].next
    _move_most_probable_last(node)
    return True


cdef void put_next(Node* node, int candidate) noexcept nogil:
    cdef Candidate* candidates = node.candidates
    cdef int last = node.untried - 1
    candidates[candidate], candidates[last] = candidates[last], candidates[candidate]


cdef Edge* try_next_candidate(Node* node, Arena* arena) noexcept nogil:
    """Turn the next candidate into an edge. Return NULL if there is no candidate or no room."""
    cdef Edge* edge = <Edge*>allocate(arena, sizeof(Edge)) if node.untried else NULL
    if edge:
        node.untried -= 1
        edge.prior = node.candidates[node.untried].prior
        edge.action = node.candidates[node.untried].action
        edge.next, node.edges = node.edges, edge
        _move_most_probable_last(node)
    return edge


cdef inline void _move_most_probable_last(Node* node) noexcept nogil:
    # Most nodes try only one or two actions, so finding the best is quicker than sorting them all.
    cdef Candidate* candidates = node.candidates
    cdef int i, last = node.untried - 1, best = 0
    if last < 1:
        return
    cdef float highest = candidates[0].prior
    for i in range(1, last + 1):
        if candidates[i].prior > highest:
            best, highest = i, candidates[i].prior
    put_next(node, best)
