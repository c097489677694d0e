"""The Python face of the rules. Arguments are checked here, once, and trusted below."""

from libc.math cimport isfinite
from libc.stdint cimport int8_t, int16_t, uint8_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset

import numpy as np

from kosumi.native.board.area cimport area_of, pass_alive
from kosumi.native.board.bits cimport (
    MAX_SIDE, MIN_SIDE, NOWHERE, Bits, Shape, first, has, pop, pop_part, touching, without,
)
from kosumi.native.board.board cimport BLACK, WHITE, Board, clear, put, self_atari_size, set_shape
from kosumi.native.board.ladder cimport read_ladders
from kosumi.native.board.history cimport (
    KO, LEGAL, OCCUPIED, SET_UP, SUICIDE, Ply, area_komi, current, has_button,
    judge, legal_points, points_outside_eyes, push,
)
from kosumi.native.board.playout cimport play_out

from kosumi.native.board.rules import Colour, IllegalMoveError, Ko, Rules, Scoring, Tax

SMALLEST_SIDE = MIN_SIDE
LARGEST_SIDE = MAX_SIDE
MAX_PLIES = 10_000
cdef float KOMI_BOUND = 1e6  # This exceeds any board, so clamping to it changes no winner.
cdef dict REASONS = {OCCUPIED: "the point is occupied", SUICIDE: "suicide", KO: "ko"}


cdef class Position:
    def __cinit__(self, int width, int height, rules=None, double komi=7.5):
        if not (MIN_SIDE <= width <= MAX_SIDE and MIN_SIDE <= height <= MAX_SIDE):
            raise ValueError(f"a board is {MIN_SIDE} to {MAX_SIDE} a side, not {width}x{height}")
        set_shape(&self.history.shape, width, height)
        self.rules = rules or Rules()
        self.komi = komi
        self.reserve(1)
        cdef Ply* start = self.history.plies
        memset(start, 0, sizeof(Ply))
        clear(&self.history.shape, &start.board)
        start.action, start.mover, start.to_move = SET_UP, WHITE, BLACK
        self.history.size = 1

    def __dealloc__(self):
        free(self.history.plies)

    cdef int reserve(self, int more_plies) except -1:
        cdef int needed = self.history.size + more_plies
        if needed <= self.history.capacity:
            return 0
        needed += needed // 2 + 16
        cdef Ply* plies = <Ply*>realloc(self.history.plies, needed * sizeof(Ply))
        if plies == NULL:
            raise MemoryError()
        self.history.plies, self.history.capacity = plies, needed
        return 0

    cpdef Position copy(self):
        cdef Position twin = Position(self.width, self.height, self._rules, self.history.komi)
        twin.reserve(self.history.size)
        memcpy(twin.history.plies, self.history.plies, self.history.size * sizeof(Ply))
        twin.history.size = self.history.size
        return twin

    @property
    def width(self):
        return self.history.shape.width

    @property
    def height(self):
        return self.history.shape.height

    @property
    def pass_move(self):
        return self.history.shape.area

    @property
    def rules(self):
        return self._rules

    @rules.setter
    def rules(self, rules):
        self.history.ko_rule = Ko(rules.ko)
        self.history.territory = rules.scoring == Scoring.TERRITORY
        self.history.tax = Tax(rules.tax)
        self.history.suicide, self.history.button = rules.suicide, rules.button
        self.history.agreed_dead = rules.agreed_dead
        self._rules = rules

    @property
    def komi(self):
        return self.history.komi

    @komi.setter
    def komi(self, double komi):
        if not isfinite(komi):
            raise ValueError(f"komi must be a finite number, not {komi}")
        self.history.komi = min(max(komi, -KOMI_BOUND), KOMI_BOUND)

    @property
    def area_komi(self):
        return area_komi(&self.history)

    @property
    def to_move(self):
        return Colour(current(&self.history).to_move)

    @to_move.setter
    def to_move(self, colour):
        cdef int to_move = Colour(colour)
        cdef Ply* now = current(&self.history)
        if now.to_move != to_move:
            now.to_move, now.passes, now.board.ko = to_move, 0, NOWHERE

    @property
    def passes(self):
        return current(&self.history).passes

    @property
    def plies(self):
        return self.history.size - 1

    @property
    def has_button(self):
        return has_button(&self.history)

    def prisoners(self, colour):
        cdef int captor = Colour(colour)
        return current(&self.history).lost[1 - captor]

    def moves_since(self, Position earlier not None):
        if _terms(self) != _terms(earlier) or earlier.history.size > self.history.size:
            return None
        cdef int i, start = earlier.history.size
        cdef Ply* ours = self.history.plies
        cdef Ply* theirs = earlier.history.plies
        for i in range(start):
            if ours[i].board.hash != theirs[i].board.hash or ours[i].action != theirs[i].action:
                return None
        if ours[start - 1].to_move != theirs[start - 1].to_move:
            return None
        for i in range(start, self.history.size):
            if ours[i].action == SET_UP:
                return None
            if not ours[i - 1].to_move == ours[i].mover != ours[i].to_move:
                return None
        return [ours[i].action for i in range(start, self.history.size)]

    def play(self, int move, colour=None, *, bint lenient=False):
        cdef int mover = current(&self.history).to_move if colour is None else colour
        if mover not in (BLACK, WHITE):
            raise ValueError(f"{colour} is not a colour")
        if not 0 <= move <= self.history.shape.area:
            raise IllegalMoveError("the move is off the board")
        verdict = judge(&self.history, move, mover, lenient)
        if verdict != LEGAL:
            raise IllegalMoveError(REASONS[verdict])
        _make_room(self)
        push(&self.history, move, mover)

    def undo(self):
        if self.history.size == 1:
            raise IndexError("there is nothing to undo")
        self.history.size -= 1

    def set_up(self, stones, to_move):
        cdef const Shape* shape = &self.history.shape
        cdef int colour, next_colour = Colour(to_move)
        cdef Board board = _board_from(shape, stones)
        cdef Bits breathing
        for colour in range(2):
            breathing = board.stones[colour]
            while first(shape, breathing):
                if not first(shape, touching(shape, pop_part(shape, &breathing), board.empty)):
                    raise IllegalMoveError("the set-up leaves stones without a liberty")
        _make_room(self)
        cdef Ply* ply = &self.history.plies[self.history.size]
        ply[0] = current(&self.history)[0]
        ply.board = board
        ply.ever_occupied = without(shape, shape.on_board, board.empty)
        ply.action, ply.mover, ply.to_move, ply.passes = SET_UP, 1 - next_colour, next_colour, 0
        self.history.size += 1

    def stones(self):
        cdef const Board* board = &current(&self.history).board
        return _signed(&self.history.shape, board.stones[BLACK], board.stones[WHITE])

    def legal_moves(self):
        cdef Bits banned
        return _moves(&self.history.shape, legal_points(&self.history, &banned), True)

    def moves_outside_eyes(self):
        cdef Bits points = points_outside_eyes(&self.history)
        return _moves(&self.history.shape, points, not first(&self.history.shape, points))

    def self_ataris(self):
        cdef const Shape* shape = &self.history.shape
        sizes = np.zeros(shape.area, np.int16)
        cdef int16_t[::1] view = sizes
        cdef const Ply* now = current(&self.history)
        cdef Bits empty = now.board.empty
        cdef int point
        while first(shape, empty):
            point = pop(shape, &empty)
            view[shape.action_of[point]] = max(
                0, self_atari_size(shape, &now.board, point, now.to_move)
            )
        return sizes

    def parts(self, points):
        cdef const Shape* shape = &self.history.shape
        cdef Bits remaining = _board_from(shape, np.asarray(points, bool)).stones[BLACK]
        found = []
        while first(shape, remaining):
            found.append(np.flatnonzero(_mask(shape, pop_part(shape, &remaining))))
        return found

    def laddered(self):
        cdef const Shape* shape = &self.history.shape
        return _mask(shape, read_ladders(shape, &current(&self.history).board).caught)

    def pass_alive(self):
        cdef const Shape* shape = &self.history.shape
        cdef const Board* board = &current(&self.history).board
        return _signed(
            shape,
            pass_alive(shape, board, BLACK, self.history.suicide, False),
            pass_alive(shape, board, WHITE, self.history.suicide, False),
        )

    def area(self, dead=None):
        cdef const Shape* shape = &self.history.shape
        stones = self.stones() if dead is None else np.where(dead, 0, self.stones())
        cdef Board board = _board_from(shape, stones)
        return _signed(shape, area_of(shape, &board, BLACK), area_of(shape, &board, WHITE))

    def played_out(self, uint64_t seed):
        cdef const Shape* shape = &self.history.shape
        cdef Ply end = current(&self.history)[0]
        play_out(shape, &end.board, end.to_move, True, &seed)
        return _signed(shape, end.board.stones[BLACK], end.board.stones[WHITE])

    def playout_ownership(self, int playouts, uint64_t seed):
        if playouts < 1:
            raise ValueError("ownership needs at least one playout")
        cdef const Shape* shape = &self.history.shape
        totals = np.zeros(shape.area, np.float32)
        cdef float[::1] view = totals
        cdef Ply start = current(&self.history)[0]  # Other threads may play, so this is a copy.
        cdef Board board
        cdef Bits black, white
        cdef int _playout, action, point
        with nogil:
            for _playout in range(playouts):
                board = start.board
                play_out(shape, &board, start.to_move, True, &seed)
                black, white = area_of(shape, &board, BLACK), area_of(shape, &board, WHITE)
                for action in range(shape.area):
                    point = shape.point_of[action]
                    view[action] += has(&black, point) - has(&white, point)
        return totals / playouts


cdef tuple _terms(Position position):
    return position.width, position.height, position.komi, position.rules


cdef int _make_room(Position position) except -1:
    if position.history.size > MAX_PLIES:
        raise IllegalMoveError(f"the game is longer than {MAX_PLIES} moves")
    return position.reserve(1)


cdef Board _board_from(const Shape* shape, stones) except *:
    cdef const int8_t[::1] view = np.sign(np.asarray(stones, int)).astype(np.int8).ravel()
    cdef Board board
    cdef int action
    if view.shape[0] != shape.area:
        raise ValueError(f"expected {shape.area} points, not {view.shape[0]}")
    clear(shape, &board)
    for action in range(shape.area):
        if view[action]:
            put(&board, shape.point_of[action], BLACK if view[action] > 0 else WHITE)
    return board


cdef object _moves(const Shape* shape, Bits points, bint passing):
    moves = np.empty(shape.area + 1, np.uint8)
    cdef uint8_t[::1] view = moves
    cdef int action
    for action in range(shape.area):
        view[action] = has(&points, shape.point_of[action])
    view[shape.area] = passing
    return moves.view(bool)


cdef object _mask(const Shape* shape, Bits points):
    return _moves(shape, points, False)[:shape.area]


cdef object _signed(const Shape* shape, Bits black, Bits white):
    signs = np.empty(shape.area, np.int8)
    cdef int8_t[::1] view = signs
    cdef int action
    for action in range(shape.area):
        view[action] = has(&black, shape.point_of[action]) - has(&white, shape.point_of[action])
    return signs
