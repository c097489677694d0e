"""Playouts by a linear softmax over local patterns, and the features that it is learned from."""

from libc.stdint cimport uint64_t
from libc.string cimport memset

import numpy as np

from kosumi.native.board.bits cimport NOWHERE, POINTS, Bits, Shape, first, has, lowest_bit, pop
from kosumi.native.board.board cimport Board
from kosumi.native.features.planes cimport Canvas, FeatureSet, mark
from kosumi.native.board.history cimport BoardHistory, current, legal_points
from kosumi.native.board.position cimport Position
from kosumi.native.rng cimport random_fraction
from kosumi.native.features.pattern_board cimport (
    CODES, MAX_TACTICS, NEAR, TACTICS, PatternBoard, code_for, codes_at, is_pointless, near_points,
    play_move, set_up_patterns,
)

WEIGHT_COUNT = CODES * (1 + 2 * NEAR) + TACTICS


cdef enum:
    GROUP = 16  # points that share a subtotal
    GROUPS = POINTS >> 4

# Odds are whole numbers, so that their sums never drift.
cdef double UNIT = 2**20, MOST_ODDS = 2.0**56
cdef double LARGEST_WEIGHT = 13


cdef struct OddsTable:  # one colour's odds for each point
    uint64_t odds[POINTS]
    uint64_t subtotals[GROUPS]
    uint64_t total


cdef struct Boosts:  # the points whose odds are changed for one move, and their earlier odds
    int count
    int points[NEAR + MAX_TACTICS + 1]
    uint64_t odds[NEAR + MAX_TACTICS + 1]


cdef class Patterns(FeatureSet):
    def __cinit__(self):
        self.name, self.planes, self.scalars = "patterns", 3, 1

    cdef void write(
        self, const BoardHistory* history, int symmetry, float* planes, float* scalars
    ) noexcept nogil:
        FeatureSet.write(self, history, symmetry, planes, scalars)
        cdef const Shape* shape = &history.shape
        cdef Canvas canvas = Canvas(shape, symmetry, planes)
        cdef PatternBoard state
        cdef Bits banned
        cdef Bits legal = legal_points(history, &banned)
        cdef int[NEAR] near
        cdef int i, point, mover = current(history).to_move
        set_up_patterns(&state, history)
        if state.last:
            scalars[0] = code_for(codes_at(&state, shape, state.last), mover)
            near_points(&state, shape, near)
            for i in range(NEAR):
                if has(&legal, near[i]):
                    mark(&canvas, 1, near[i], 1 + i)
        for i in range(state.tactic_count):
            mark(&canvas, 2, state.tactic_points[i], 1 + state.tactics[i])
        while first(shape, legal):
            point = pop(shape, &legal)
            mark(&canvas, 0, point, 1 + code_for(codes_at(&state, shape, point), mover))


cdef class RolloutPolicy:
    def __cinit__(self, weights):
        weights = np.asarray(weights, np.float32)
        if weights.shape != (WEIGHT_COUNT,) or not np.isfinite(weights).all():
            raise ValueError(f"a rollout policy has {WEIGHT_COUNT} finite weights")
        odds = np.exp(weights.clip(-LARGEST_WEIGHT, LARGEST_WEIGHT))
        shapes, near_shapes, replies, self.tactics = np.split(
            odds, np.cumsum([CODES, CODES * NEAR, CODES * NEAR])
        )
        self.near_shapes, self.replies = near_shapes.reshape(-1, NEAR), replies.reshape(-1, NEAR)
        self.shapes = shapes
        cdef int code
        for code in range(CODES):
            self.shapes[code] *= 0 if is_pointless(code) else UNIT

    def sample(self, Position position not None, uint64_t seed, int most_moves):
        cdef int[::1] points = np.zeros(max(most_moves, 1), np.intc)
        cdef Board board
        cdef const Shape* shape = &position.history.shape
        cdef int made = _play_out(self, &position.history, &board, &seed, most_moves, &points[0])
        return [shape.action_of[points[i]] if points[i] else shape.area for i in range(made)]

    cdef void play_out(
        self, const BoardHistory* history, Board* board, uint64_t* random
    ) noexcept nogil:
        """Play to the end under simple ko. `board` receives the last position."""
        _play_out(self, history, board, random, 3 * history.shape.area, NULL)


cdef int _play_out(
    RolloutPolicy policy, const BoardHistory* history, Board* board, uint64_t* random,
    int most_moves,
    int* record,
) noexcept nogil:
    cdef const Shape* shape = &history.shape
    cdef PatternBoard state
    cdef OddsTable[2] tables
    cdef int point, made = 0, passes = 0, colour = current(history).to_move
    set_up_patterns(&state, history)
    memset(tables, 0, sizeof(tables))
    _update_odds(policy, &state, shape, tables, state.board.empty)
    while passes < 2 and made < most_moves:
        point = _choose(policy, &state, shape, &tables[colour], colour, random)
        if point:
            _set(&tables[0], point, 0)
            _set(&tables[1], point, 0)
            _update_odds(policy, &state, shape, tables, play_move(&state, shape, point, colour))
        else:
            state.last, state.board.ko, state.tactic_count = NOWHERE, NOWHERE, 0
        if record:
            record[made] = point
        passes, made, colour = 0 if point else passes + 1, made + 1, 1 - colour
    board[0] = state.board
    return made


cdef inline void _set(OddsTable* table, int point, uint64_t odds) noexcept nogil:
    cdef uint64_t change = odds - table.odds[point]  # Any wrap-around cancels in the sums.
    table.odds[point] = odds
    table.subtotals[point // GROUP] += change
    table.total += change


cdef inline void _update_odds(
    RolloutPolicy policy, const PatternBoard* state, const Shape* shape, OddsTable* tables,
    Bits points,
) noexcept nogil:
    cdef uint64_t word, codes
    cdef int i, point, colour
    for i in range(1, shape.end):
        word = points.word[i]
        while word:
            point = 64 * i + lowest_bit(word)
            word &= word - 1
            codes = codes_at(state, shape, point)
            for colour in range(2):
                _set(&tables[colour], point, <long long>policy.shapes[code_for(codes, colour)])


cdef inline int _choose(
    RolloutPolicy policy, const PatternBoard* state, const Shape* shape, OddsTable* table,
    int colour, uint64_t* random,
) noexcept nogil:
    """Draw a point by the policy's odds, or return NOWHERE to pass."""
    cdef Boosts boosts
    cdef int[NEAR] near
    cdef int i, code, last_code, point
    cdef double factor
    boosts.count = 0
    _boost(table, &boosts, state.board.ko, 0)
    if state.last:
        last_code = code_for(codes_at(state, shape, state.last), colour)
        near_points(state, shape, near)
        for i in range(NEAR):
            if table.odds[near[i]]:
                code = code_for(codes_at(state, shape, near[i]), colour)
                factor = policy.near_shapes[code, i] * policy.replies[last_code, i]
                _boost(table, &boosts, near[i], factor)
    for i in range(state.tactic_count):
        _boost(table, &boosts, state.tactic_points[i], policy.tactics[<int>state.tactics[i]])
    point = _draw(table, random)
    for i in range(boosts.count - 1, -1, -1):
        _set(table, boosts.points[i], boosts.odds[i])
    return point


cdef inline void _boost(OddsTable* table, Boosts* boosts, int point, double factor) noexcept nogil:
    if table.odds[point]:
        boosts.points[boosts.count], boosts.odds[boosts.count] = point, table.odds[point]
        boosts.count += 1
        _set(table, point, <long long>min(factor * <long long>table.odds[point], MOST_ODDS))


cdef inline int _draw(const OddsTable* table, uint64_t* random) noexcept nogil:
    if not table.total:
        return NOWHERE
    cdef uint64_t draw = min(<uint64_t>(random_fraction(random) * table.total), table.total - 1)
    cdef int point = 64  # This is the first point on any board.
    while draw >= table.subtotals[point // GROUP]:
        draw -= table.subtotals[point // GROUP]
        point += GROUP
    while draw >= table.odds[point]:
        draw -= table.odds[point]
        point += 1
    return point
