"""The history of a game: every board so far, under one set of rules. Undo is a decrement."""

from libc.stdint cimport int64_t, uint64_t

from kosumi.native.board.bits cimport (
    NOWHERE, Bits, add, count, drop, first, has, nothing, pop, touching, without,
)
from kosumi.native.board.board cimport BLACK, ILLEGAL, WHITE, Board, is_eye, place
from kosumi.native.rng cimport scramble


cdef Verdict judge(
    const BoardHistory* history, int action, int colour, bint lenient
) noexcept nogil:
    """Return LEGAL, or the reason why a move is illegal.

    `lenient` accepts what records and servers may contain: ko retakes and chain suicide.
    """
    if action == history.shape.area:
        return LEGAL
    cdef const Ply* now = current(history)
    cdef int point = history.shape.point_of[action]
    if not has(&now.board.empty, point):
        return OCCUPIED
    cdef Board after = now.board
    if place(&history.shape, &after, point, colour, history.suicide or lenient) == ILLEGAL:
        return SUICIDE
    if lenient:
        return LEGAL
    if point == now.board.ko and colour == now.to_move:
        return KO
    # A stone on a point that never held one makes a new board.
    if has(&now.ever_occupied, point) or has(&after.empty, point):
        if _repeats(history, after.hash, 1 - colour):
            return KO
    return LEGAL


cdef bint _repeats(const BoardHistory* history, uint64_t board_hash, int to_move) noexcept nogil:
    cdef int i
    if history.ko_rule == SIMPLE_KO:
        return False
    for i in range(history.size - 1, -1, -1):
        if history.plies[i].board.hash == board_hash:
            if history.ko_rule == POSITIONAL_KO or history.plies[i].to_move == to_move:
                return True
        if history.plies[i].action == SET_UP:
            break
    return False


cdef void push(BoardHistory* history, int action, int colour) noexcept nogil:
    """Append a move, for which there must be room. A move that cannot be placed is a pass."""
    cdef Ply* ply = &history.plies[history.size]
    cdef int point = NOWHERE if action == history.shape.area else history.shape.point_of[action]
    cdef int removed = ILLEGAL
    ply[0] = current(history)[0]
    history.size += 1
    if has(&ply.board.empty, point):
        removed = place(&history.shape, &ply.board, point, colour, True)
    if removed == ILLEGAL:
        ply.action = history.shape.area
        ply.passes = ply.passes + 1 if colour != ply.mover else 1
        ply.board.ko = NOWHERE
        if not ply.first_to_pass:
            ply.first_to_pass = 1 if colour == BLACK else -1
            ply.passes -= history.button
    else:
        ply.action = action
        ply.passes = 0
        ply.lost[colour if has(&ply.board.empty, point) else 1 - colour] += removed
        add(&ply.ever_occupied, point)
    ply.mover, ply.to_move = colour, 1 - colour


cdef Bits legal_points(const BoardHistory* history, Bits* banned_by_ko) noexcept nogil:
    """Return the points where the side to move may play, and fill in `banned_by_ko`."""
    cdef const Ply* now = current(history)
    cdef Bits legal = now.board.empty
    cdef Bits safe = touching(&history.shape, legal, legal)
    cdef int point
    cdef Verdict verdict
    if history.ko_rule != SIMPLE_KO:
        safe = without(&history.shape, safe, now.ever_occupied)
    cdef Bits doubtful = without(&history.shape, legal, safe)
    banned_by_ko[0] = nothing()
    while first(&history.shape, doubtful):
        point = pop(&history.shape, &doubtful)
        verdict = judge(history, history.shape.action_of[point], now.to_move, False)
        if verdict != LEGAL:
            drop(&legal, point)
        if verdict == KO:
            add(banned_by_ko, point)
    return legal


cdef Bits points_outside_eyes(const BoardHistory* history) noexcept nogil:
    """Return the points where the side to move may play without filling an eye of its own."""
    cdef const Ply* now = current(history)
    cdef Bits banned
    cdef Bits points = legal_points(history, &banned)
    cdef Bits roomy = touching(&history.shape, now.board.empty, points)
    cdef Bits enclosed = without(&history.shape, points, roomy)
    cdef int point
    while first(&history.shape, enclosed):
        point = pop(&history.shape, &enclosed)
        if is_eye(&history.shape, &now.board, point, now.to_move):
            drop(&points, point)
    return points


cdef float area_komi(const BoardHistory* history) noexcept nogil:
    """Return what to take from Black's lead in area to get the score.

    A territory score is the area score with each side paying a point for every stone it played.
    """
    cdef const Ply* now = current(history)
    cdef float komi = history.komi - 0.5 * history.button * now.first_to_pass
    if not history.territory:
        return komi
    return komi + (
        count(&history.shape, now.board.stones[BLACK]) + now.lost[BLACK]
        - count(&history.shape, now.board.stones[WHITE]) - now.lost[WHITE]
    )


cdef uint64_t situation_hash(const BoardHistory* history) noexcept nogil:
    """Hash all that decides the value of the position, but not the order of its moves."""
    cdef const Ply* now = current(history)
    cdef uint64_t state = (
        now.to_move | min(now.passes, 2) << 1 | history.ko_rule << 3 | history.territory << 5
        | history.suicide << 6 | history.agreed_dead << 7 | history.shape.width << 8
        | history.shape.height << 13 | now.board.ko << 18 | history.tax << 28
        | has_button(history) << 30
    )
    cdef uint64_t komi = <uint64_t><int64_t>(area_komi(history) * 256)
    return scramble(scramble(now.board.hash ^ scramble(~state)) + komi)
