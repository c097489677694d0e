# The tree's records. Every value is from the first player's view; `side` turns it to the mover's.
from libc.stdint cimport uint64_t

from kosumi.native.search.arena cimport Arena, Entry


cdef struct Estimate:  # what a network, a rollout or the rules make of one state
    float win  # from -1 to 1
    float score, score_stdev
    float error  # the expected error in utility; 0 for a result, or if the network gives none


cdef struct Value:
    float win, score
    float utility, utility_squared  # what the search maximises, and its mean square


cdef struct UtilityTerms:
    float static_weight, static_scale  # of the score's distance from zero
    float dynamic_weight, dynamic_scale, centre  # of the score's distance from the expected score
    float bias_weight
    float uncertainty  # the error at which an estimate weighs about 1; with 0, all weigh 1
    float pruning_scale  # the loss of utility at which exploratory visits stop counting
    float value_weight_exponent  # how far a mean leans towards the better children


cdef struct Bias:  # how far the search has corrected the estimates of nodes that look alike
    Entry entry
    double error, weight


cdef struct Candidate:  # an action not yet tried
    float prior
    int action


cdef struct Edge:
    Node* child  # NULL until the first descent arrives; transposed edges share one
    Edge* next
    float prior
    int action
    int visits
    int pending  # descents in flight, each of which counts as a loss meanwhile


cdef enum Expansion:
    LEAF  # The node may be estimated again, and expanded.
    EXPANDED
    CLOSED  # The node's estimate is final.


cdef struct Node:
    Entry entry  # The key is 0 if the node is not shared.
    Node* moved  # its copy, while the tree is being compacted
    Edge* edges
    Candidate* candidates  # The next to try is last. By default it is the most probable.
    Bias* bias
    Estimate estimate
    Value mean
    float own_utility, bias_error, bias_weight
    float own_weight, visit_weight  # the mean weights of its own visits, and of all its visits
    int visits  # 0 while its first estimate is awaited
    int own_visits  # the visits that ended at this node
    int untried
    int side  # +1 if the first player is to move, else -1
    Expansion expansion
    int state_size  # floats that follow the struct: what a learned model made of this node


cdef inline size_t node_bytes(int state_size) noexcept nogil:
    return sizeof(Node) + state_size * sizeof(float)


cdef inline double edge_weight(const Edge* edge) noexcept nogil:
    """Return an edge's visits, each weighted by the certainty of its estimate."""
    return edge.visits * <double>edge.child.visit_weight if edge.visits else 0


cdef float utility_error(
    float win_error, float score, float score_error, const UtilityTerms* terms
) noexcept nogil
cdef void add_estimate(Node* node, Estimate estimate, const UtilityTerms* terms) noexcept nogil
cdef void revalue(Node* node, const UtilityTerms* terms) noexcept nogil
cdef void refresh(Node* node, const UtilityTerms* terms) noexcept nogil
cdef Bias* bias_for(Arena* arena, uint64_t key) noexcept nogil
cdef bint expand(Node* node, Arena* arena, const Candidate* candidates, int count) noexcept nogil
cdef bint replace_priors(
    Node* node, Arena* arena, const Candidate* candidates, int count
) noexcept nogil
cdef void put_next(Node* node, int candidate) noexcept nogil
cdef Edge* try_next_candidate(Node* node, Arena* arena) noexcept nogil
