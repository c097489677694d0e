# The tree's records. Every value is from the first player's view; `side` turns it to the mover's.
from libc.stdint cimport uint64_t

from kosumi.native.search.arena cimport Arena, Entry


cdef struct Estimate:  # what a network, a rollout or the rules make of one state
    float win  # from -1 to 1
    float score, score_stdev
    float error  # expected, in utility; 0 for a result, and from a network that does not say


cdef struct Value:
    float win, score
    float utility, utility_squared  # what the search maximises, and its mean square


cdef struct UtilityTerms:
    float static_weight, static_scale  # of the score's distance from zero
    float dynamic_weight, dynamic_scale, centre  # and from the score that is expected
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
    LEAF  # may be estimated again, and expanded
    EXPANDED
    CLOSED  # its estimate is final


cdef struct Node:
    Entry entry  # key 0 if it is not shared
    Node* moved  # its copy, while the tree is being compacted
    Edge* edges
    Candidate* candidates  # the next to try is last: the most probable, unless a rule says so
    Bias* bias
    Estimate estimate
    Value mean
    float own_utility, bias_error, bias_weight
    float own_weight, visit_weight  # the mean weights of its own visits, and of them all
    int visits  # 0 while its first estimate is awaited
    int own_visits  # those that ended here
    int untried
    int side  # +1 if the first player is to move, else -1
    Expansion expansion
    int state_size  # floats that follow the struct: what a learned model made of this node


cdef inline size_t node_bytes(int state_size) noexcept nogil:
    return sizeof(Node) + state_size * sizeof(float)


cdef inline double edge_weight(const Edge* edge) noexcept nogil:
    """Its visits, each counted by how sure its estimate was."""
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
