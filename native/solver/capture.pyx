"""Capture reading on the whole board, by Thomas Thomsen's lambda search.

An attack of order 0 is a capture. In an attack of order n, each of the attacker's moves threatens
an attack of a lower order. So order 1 finds ladders, double ataris and throw-ins, and order 2 finds
nets, approach moves and short capturing races. Neither side has ko threats.
"""

from libc.string cimport memcpy

from kosumi.native.board.bits cimport (
    MAX_SIDE, MIN_SIDE, NOWHERE, WORDS, Bits, Shape, add, both, count, either, first, flood,
    nothing, pop, pop_part, touching, without,
)
from kosumi.native.board.board cimport (
    ILLEGAL, Board, chain_at, clear, liberties_at, place, set_shape,
)


cdef enum:
    ATTACKER = 0
    DEFENDER = 1
    # An attack that runs past one of these limits fails.
    MAX_MOVES = 1500  # moves tried for each chain
    MAX_ATARIS = 12  # ataris in a row
    MAX_APPROACHES = 3  # moves of order 2 in a row


cdef struct Reading:
    Shape shape
    Bits prey  # the defender's stones that are worth capturing
    Bits kept  # the attacker's stones that it must not lose
    int moves_left


cdef struct Node:
    Board board
    Bits focus  # the chain under attack and the moves so far; the attack stays next to them


cdef class CaptureReader:
    cdef Reading reading
    cdef readonly long long moves_tried

    def __cinit__(self, int width, int height):
        if not (MIN_SIDE <= width <= MAX_SIDE and MIN_SIDE <= height <= MAX_SIDE):
            raise ValueError(f"a board is {MIN_SIDE} to {MAX_SIDE} a side, not {width}x{height}")
        set_shape(&self.reading.shape, width, height)

    def threats(self, attackers, defenders, dead, dame, near):
        cdef Reading* reading = &self.reading
        cdef const Shape* shape = &reading.shape
        cdef Node root
        clear(shape, &root.board)
        root.board.stones[ATTACKER] = _bits(shape, attackers & ~defenders)
        root.board.stones[DEFENDER] = _bits(shape, defenders)
        root.board.empty = without(shape, shape.on_board, _bits(shape, attackers | defenders))
        reading.kept = _bits(shape, attackers & ~dead)
        cdef Bits zone, liberties, neutral = _bits(shape, dame)
        cdef Bits outside = either(shape, reading.kept, neutral)
        reading.prey = _chains_near(shape, outside, _bits(shape, defenders & ~dead))
        cdef Bits unread = _chains_near(shape, _bits(shape, near), reading.prey)
        cdef int order
        found = {}
        while first(shape, unread):
            root.focus, zone, reading.moves_left = pop_part(shape, &unread), nothing(), MAX_MOVES
            liberties = touching(shape, root.focus, root.board.empty)
            order = 1 if first(shape, both(shape, liberties, neutral)) else 2
            if count(shape, liberties) <= order + 1 and _attack(reading, &root, order, &zone):
                found[_integer(root.focus)] = _integer(_defences(shape, &root.board, 2, zone))
            self.moves_tried += MAX_MOVES - reading.moves_left
        return found


cdef Bits _bits(const Shape* shape, points) except *:
    cdef Bits bits = nothing()
    cdef bytes content = int.to_bytes(points, 8 * (shape.end - 1), "little")
    memcpy(&bits.word[1], <char*>content, len(content))
    return both(shape, bits, shape.on_board)


cdef object _integer(Bits bits):
    return int.from_bytes((<char*>&bits.word[1])[:8 * (WORDS - 1)], "little")


cdef int _attack(Reading* reading, const Node* node, int most, Bits* zone) noexcept nogil:
    """Return one more than the lowest order, up to `most`, of an attack that works, or else 0.

    The attacker is to move. If it succeeds, the points that its proof uses are added to `zone`.
    """
    if _captures_at_once(reading, node, zone):
        return 1
    if most >= 1 and _forces_capture(reading, node, 1, MAX_ATARIS, zone):
        return 2
    return 3 if most >= 2 and _forces_capture(reading, node, 2, MAX_APPROACHES, zone) else 0


cdef bint _captures_at_once(Reading* reading, const Node* node, Bits* zone) noexcept nogil:
    """Return whether the attacker can capture prey near the focus without a snapback."""
    cdef const Shape* shape = &reading.shape
    cdef Bits targets = _chains_near(shape, node.focus, node.board.stones[DEFENDER])
    targets = flood(shape, reading.prey, targets)
    cdef Bits moves = _short_liberties(shape, &node.board, targets, 1)
    cdef Node child
    cdef int move
    while first(shape, moves):
        move = pop(shape, &moves)
        if _play(reading, node, move, ATTACKER, &child) and (
            count(shape, liberties_at(shape, &child.board, move)) > 1
            or count(shape, chain_at(shape, &child.board, move)) == 1
        ):
            add(zone, move)
            return True
    return False


cdef bint _forces_capture(
    Reading* reading, const Node* node, int order, int depth, Bits* zone
) noexcept nogil:
    """Return whether the attacker wins by at most `depth` threats of this order in a row."""
    if not depth or reading.moves_left <= 0:
        return False
    cdef const Shape* shape = &reading.shape
    cdef const Board* board = &node.board
    cdef Bits targets = _chains_near(shape, node.focus, board.stones[DEFENDER])
    cdef Bits line, helpers, ataris = _short_liberties(shape, board, targets, 2), others = nothing()
    if order > 1:
        # Quiet moves take a third liberty, net a chain, or strengthen the attacker's stones.
        helpers = either(shape, either(shape, targets, ataris), node.focus)
        helpers = _chains_near(shape, helpers, board.stones[ATTACKER])
        others = either(
            shape,
            _short_liberties(shape, board, targets, 3),
            _short_liberties(shape, board, helpers, 2),
        )
        others = without(shape, either(shape, others, touching(shape, ataris, board.empty)), ataris)
    cdef Node child
    cdef int move
    while first(shape, ataris) or first(shape, others):
        move, line = pop(shape, &ataris if first(shape, ataris) else &others), nothing()
        if _play(reading, node, move, ATTACKER, &child):
            if not _defends(reading, &child, order, depth, &line):
                add(&line, move)
                zone[0] = either(shape, zone[0], line)
                return True
    return False


cdef bint _defends(
    Reading* reading, const Node* node, int order, int depth, Bits* zone
) noexcept nogil:
    """Return whether the defender can ignore the attacker's last move, or has an answer to it."""
    cdef const Shape* shape = &reading.shape
    cdef Node child = node[0]
    child.board.ko = NOWHERE
    cdef int threat = _attack(reading, &child, order - 1, zone)
    if not threat:
        return True
    cdef Bits moves = _defences(shape, &node.board, threat, zone[0])
    while first(shape, moves):
        if _play(reading, node, pop(shape, &moves), DEFENDER, &child) and (
            first(shape, without(shape, reading.kept, child.board.stones[ATTACKER]))
            or not (
                _attack(reading, &child, order - 1, zone)
                or _forces_capture(reading, &child, order, depth - 1, zone)
            )
        ):
            return True
    return False


cdef Bits _defences(const Shape* shape, const Board* board, int order, Bits zone) noexcept nogil:
    """Return the moves that may answer a threat of this order whose proof uses `zone`."""
    cdef Bits near = either(shape, zone, _chains_near(shape, zone, board.stones[DEFENDER]))
    cdef Bits attackers = _chains_near(shape, near, board.stones[ATTACKER])
    cdef Bits counters = _short_liberties(shape, board, attackers, 1 if order == 1 else 3)
    if order > 1:
        zone = either(shape, zone, touching(shape, zone, board.empty))
    return either(shape, counters, both(shape, zone, board.empty))


cdef bint _play(
    Reading* reading, const Node* node, int point, int colour, Node* child
) noexcept nogil:
    """Make `child` the node after a move, and return whether the move is legal."""
    if point == node.board.ko:
        return False
    reading.moves_left -= 1
    child[0] = node[0]
    add(&child.focus, point)
    return place(&reading.shape, &child.board, point, colour, False) != ILLEGAL


cdef inline Bits _chains_near(const Shape* shape, Bits points, Bits stones) noexcept nogil:
    """Return the chains among `stones` that are on or next to `points`."""
    return flood(shape, either(shape, points, touching(shape, points, stones)), stones)


cdef Bits _short_liberties(
    const Shape* shape, const Board* board, Bits stones, int most
) noexcept nogil:
    """Return the liberties of those chains among `stones` that have no more than `most`."""
    cdef Bits found = nothing(), liberties
    while first(shape, stones):
        liberties = touching(shape, pop_part(shape, &stones), board.empty)
        if count(shape, liberties) <= most:
            found = either(shape, found, liberties)
    return found
