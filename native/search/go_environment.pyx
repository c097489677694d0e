"""Go, as the search sees it. Black is the first player."""

from libc.stdint cimport uint64_t

import numpy as np

from kosumi.native.board.area cimport area_lead
from kosumi.native.board.bits cimport MAX_AREA, Bits, Shape, around, count, first, has, pop
from kosumi.native.board.board cimport BLACK, WHITE, Board, liberties_at
from kosumi.native.features.planes cimport FeatureSet
from kosumi.native.board.history cimport (
    SET_UP, SIMPLE_KO, BoardHistory, Ply, area_komi, current, legal_points, push, situation_hash,
)
from kosumi.native.search.node cimport Estimate
from kosumi.native.features.patterns cimport RolloutPolicy
from kosumi.native.board.playout cimport play_out
from kosumi.native.board.position cimport Position
from kosumi.native.rng cimport random_below, scramble
from kosumi.native.board.symmetry cimport oriented, shape_keeping_symmetries
from kosumi.native.search.tree cimport MAX_DEPTH
from kosumi.native.search.environment cimport UNSCORED, DECIDED, ONGOING, Status, Environment


cdef class GoEnvironment(Environment):
    cdef Position position  # a private copy, which keeps `history` alive
    cdef BoardHistory* history
    cdef int root_size, first_ply
    cdef uint64_t root_hash, features_key, random
    cdef bint randomises, randomises_root
    cdef RolloutPolicy rollout_policy
    cdef FeatureSet features
    cdef float[:, :, :, ::1] planes
    cdef float[:, ::1] scalars
    cdef int[::1] symmetries
    cdef int avoid_until[2][MAX_AREA + 1]
    cdef Bits legal, banned_by_ko  # in the current position, if it `is_judged`
    cdef bint is_judged

    def __cinit__(
        self, Position position not None, uint64_t seed, FeatureSet features=None, planes=None,
        scalars=None, avoid_until=None, *, bint randomises=True, bint randomises_root=True,
        RolloutPolicy rollout_policy=None,
    ):
        self.position = position.copy()
        self.position.reserve(MAX_DEPTH)
        self.history = &self.position.history
        self.root_size, self.randomises_root = self.history.size, randomises_root
        self.action_count = self.history.shape.area + 1
        self.random, self.randomises, self.rollout_policy = seed, randomises, rollout_policy
        if avoid_until is not None:
            table = np.asarray(<int[:2, :MAX_AREA + 1]>&self.avoid_until[0][0])
            table[:, :self.action_count] = avoid_until
        if features is None:
            return
        self.features_key, self.first_ply = features.key, features.first_ply
        self.root_hash = _hash_plies(self.history, self.first_ply + 1, 0)
        slots = len(planes)
        expected = (slots, features.planes, position.height, position.width)
        if planes.shape != expected or scalars.shape != (slots, features.scalars):
            raise ValueError(f"the buffers do not fit {features.name} features on this board")
        self.features, self.planes, self.scalars = features.for_one_search(), planes, scalars
        self.symmetries = np.zeros(slots, np.intc)
        self.slots = slots

    cdef void rewind(self) noexcept nogil:
        self.history.size, self.is_judged = self.root_size, False

    cdef void step(self, int action) noexcept nogil:
        push(self.history, action, current(self.history).to_move)
        self.is_judged = False

    cdef void _judge_moves(self) noexcept nogil:
        """Once for a leaf, whose key and actions both need it."""
        if not self.is_judged:
            self.legal, self.is_judged = legal_points(self.history, &self.banned_by_ko), True

    cdef int side(self) noexcept nogil:
        return 1 if current(self.history).to_move == BLACK else -1

    cdef Status status(self, Estimate* result) noexcept nogil:
        # Whoever asks for a move at the root has resumed the game.
        if current(self.history).passes < 2 or self.history.size == self.root_size:
            return ONGOING
        if self.history.agreed_dead:
            return UNSCORED
        result[0] = _count(self.history, &current(self.history).board)
        return DECIDED

    cdef int legal_actions(self, int* actions) noexcept nogil:
        cdef const Shape* shape = &self.history.shape
        cdef const int* avoid_until = self.avoid_until[current(self.history).to_move]
        cdef int action, found = 0, depth = self.history.size - self.root_size
        self._judge_moves()
        for action in range(shape.area):
            actions[found] = action
            found += has(&self.legal, shape.point_of[action]) and avoid_until[action] <= depth
        actions[found] = shape.area
        return found + (avoid_until[shape.area] <= depth or not found)

    cdef uint64_t key(self) noexcept nogil:
        if self.history.ko_rule != SIMPLE_KO:
            self._judge_moves()
        return _key(self.history, self.banned_by_ko, self.features_key, self.first_ply)

    cdef uint64_t history_hash(self) noexcept nogil:
        return _hash_plies(self.history, self.root_size, self.root_hash)

    cdef uint64_t pattern(self) noexcept nogil:
        """The last two moves, the ko, and the 5x5 square around the last move."""
        cdef const Shape* shape = &self.history.shape
        cdef const Ply* now = current(self.history)
        if now.action == SET_UP or now.action == shape.area:
            return 0
        cdef uint64_t key = scramble(
            now.action | ((now - 1).action + 1) << 10 | now.board.ko << 20 | now.mover << 30
        )
        cdef int row = now.action // shape.width, column = now.action % shape.width, y, x
        for y in range(max(row - 2, 0), min(row + 3, shape.height)):
            for x in range(max(column - 2, 0), min(column + 3, shape.width)):
                key = key * 5 + _cell(shape, &now.board, shape.point_of[y * shape.width + x])
        return scramble(key)

    cdef Estimate rollout(self) noexcept nogil:
        cdef Board board = current(self.history).board
        cdef int to_move = current(self.history).to_move
        if self.rollout_policy is None:
            play_out(&self.history.shape, &board, to_move, False, &self.random)
        else:
            self.rollout_policy.play_out(self.history, &board, &self.random)
        return _count(self.history, &board)

    cdef void encode(self, int slot) noexcept nogil:
        cdef const Shape* shape = &self.history.shape
        cdef int choices = shape_keeping_symmetries(shape.width, shape.height)
        cdef bint turns = self.randomises_root or self.history.size > self.root_size
        turns = turns and self.randomises
        self.symmetries[slot] = random_below(&self.random, choices) if turns else 0
        self.features.write(
            self.history, self.symmetries[slot], &self.planes[slot, 0, 0, 0], &self.scalars[slot, 0]
        )

    cdef void decode(
        self, int slot, const float* outputs, float* upright, int length
    ) noexcept nogil:
        cdef int width = self.history.shape.width, height = self.history.shape.height, action
        for action in range(length):
            upright[action] = outputs[oriented(action, width, height, self.symmetries[slot])]


def cache_key(Position position not None, FeatureSet features not None):
    cdef Bits banned
    legal_points(&position.history, &banned)
    return (
        _key(&position.history, banned, features.key, features.first_ply),
        _hash_plies(&position.history, features.first_ply + 1, 0),
    )


cdef uint64_t _key(
    const BoardHistory* history, Bits banned_by_ko, uint64_t features_key, int first_ply
) noexcept nogil:
    cdef uint64_t key = situation_hash(history) ^ features_key
    cdef int point
    while history.ko_rule != SIMPLE_KO and first(&history.shape, banned_by_ko):
        point = pop(&history.shape, &banned_by_ko)
        if point != current(history).board.ko:  # The situation's hash has the simple ko already.
            key = scramble(key + point)
    # An evaluation that was shown no moves must not stand in for one that is.
    return scramble(key) if first_ply and history.size == first_ply + 1 else key


cdef uint64_t _hash_plies(const BoardHistory* history, int start, uint64_t before) noexcept nogil:
    cdef int i
    for i in range(start, history.size):
        before = scramble(before + history.plies[i].board.hash) + history.plies[i].action
        before = scramble(before) + history.plies[i].mover
    return before


cdef Estimate _count(const BoardHistory* history, const Board* board) noexcept nogil:
    cdef float score = area_lead(&history.shape, board) - area_komi(history)
    return Estimate((score > 0) - (score < 0), score, 0, 0)


cdef inline int _cell(const Shape* shape, const Board* board, int point) noexcept nogil:
    """0 for an empty point, else the stone's colour and whether it is in atari."""
    if has(&board.empty, point):
        return 0
    cdef uint64_t liberties = around(shape, &board.empty, point) & shape.sides
    cdef bint in_atari = not liberties & (liberties - 1)
    in_atari = in_atari and count(shape, liberties_at(shape, board, point)) < 2
    return 1 + has(&board.stones[WHITE], point) + 2 * in_atari
