from libc.stdint cimport uint64_t

from kosumi.native.board.bits cimport Bits, Shape
from kosumi.native.board.board cimport Board


cdef enum:
    SET_UP = -1  # This stands in for the action of a ply that edited the board.
    SIMPLE_KO = 0
    POSITIONAL_KO = 1
    SITUATIONAL_KO = 2
    NO_TAX = 0
    TAX_ON_ALL = 2


cdef enum Verdict:
    LEGAL, OCCUPIED, SUICIDE, KO


cdef struct Ply:
    Board board
    Bits ever_occupied
    int action, mover  # the move that led to this ply, and its colour
    int to_move
    int passes  # consecutive passes
    int lost[2]  # stones of each colour captured so far
    int first_to_pass  # +1 for Black, -1 for White, 0 while neither has


cdef struct BoardHistory:
    Shape shape
    Ply* plies  # The Position that holds this struct owns the plies.
    int size, capacity
    float komi
    int ko_rule, tax
    bint territory, suicide, agreed_dead, button


cdef inline Ply* current(const BoardHistory* history) noexcept nogil:
    return &history.plies[history.size - 1]


cdef inline bint has_button(const BoardHistory* history) noexcept nogil:
    return history.button and not current(history).first_to_pass


cdef Verdict judge(const BoardHistory* history, int action, int colour, bint lenient) noexcept nogil
cdef void push(BoardHistory* history, int action, int colour) noexcept nogil
cdef Bits legal_points(const BoardHistory* history, Bits* banned_by_ko) noexcept nogil
cdef Bits points_outside_eyes(const BoardHistory* history) noexcept nogil
cdef float area_komi(const BoardHistory* history) noexcept nogil
cdef uint64_t situation_hash(const BoardHistory* history) noexcept nogil
