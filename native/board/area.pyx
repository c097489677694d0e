"""Who holds which points: as the board stands, and whatever the opponent does."""

from kosumi.native.board.bits cimport (
    Bits, Shape, both, count, either, first, flood, nothing, pop_part, touching, without,
)
from kosumi.native.board.board cimport BLACK, WHITE, Board


cdef Bits area_of(const Shape* shape, const Board* board, int colour) noexcept nogil:
    """Return a colour's stones and the empty points that reach only them."""
    cdef Bits stones = board.stones[colour]
    if not first(shape, stones):
        return stones
    cdef Bits foes_reach = flood(
        shape, touching(shape, board.stones[1 - colour], board.empty), board.empty
    )
    return either(shape, stones, without(shape, board.empty, foes_reach))


cdef int area_lead(const Shape* shape, const Board* board) noexcept nogil:
    """Return Black's area less White's, with every stone alive."""
    return count(shape, area_of(shape, board, BLACK)) - count(shape, area_of(shape, board, WHITE))


cdef Bits seki_like(const Shape* shape, const Board* board, const Bits* areas) noexcept nogil:
    """Return the parts of each colour's area that border a dame or hold a chain in atari."""
    cdef Bits neutral = without(shape, board.empty, either(shape, areas[BLACK], areas[WHITE]))
    cdef Bits found = nothing(), signs, stones, chain
    cdef int colour
    for colour in range(2):
        signs = touching(shape, neutral, areas[colour])
        stones = both(shape, board.stones[colour], areas[colour])
        while first(shape, stones):
            chain = pop_part(shape, &stones)
            if count(shape, touching(shape, chain, board.empty)) == 1:
                signs = either(shape, signs, chain)
        found = either(shape, found, flood(shape, signs, areas[colour]))
    return found


cdef Bits _pass_alive_stones(
    const Shape* shape, const Board* board, int colour, bint suicide
) noexcept nogil:
    """Return the stones that are unconditionally alive, by Benson's algorithm.

    Chains with fewer than two vital regions are struck out until no such chain is left. A region
    is vital to a chain that touches all its empty points. Where suicide is legal the opponent can
    empty the other points too, so the chain must touch those as well.
    """
    cdef Bits alive = board.stones[colour]
    cdef Bits regions = without(shape, shape.on_board, alive)
    cdef Bits needed = regions if suicide else board.empty
    cdef Bits unchecked, chain, near, vital
    cdef bint struck = True
    cdef Bits out_of_reach = without(shape, needed, touching(shape, alive, needed))
    regions = without(shape, regions, flood(shape, out_of_reach, regions))
    if not first(shape, regions):
        return regions
    while struck:
        struck = False
        unchecked = alive
        while first(shape, unchecked):
            chain = pop_part(shape, &unchecked)
            near = flood(shape, touching(shape, chain, regions), regions)
            vital = without(shape, needed, touching(shape, chain, needed))
            vital = without(shape, near, flood(shape, vital, near))
            if first(shape, vital):
                pop_part(shape, &vital)  # The chain needs a second vital region.
            if not first(shape, vital):
                alive = without(shape, alive, chain)
                regions = without(shape, regions, near)
                struck = True
    return alive


cdef Bits pass_alive(
    const Shape* shape, const Board* board, int colour, bint suicide, bint open_too
) noexcept nogil:
    """Return the stones that cannot be captured, with the regions among them too small to live in.

    `open_too` adds their regions of any size that hold no opposing stone.
    """
    cdef Bits held = _pass_alive_stones(shape, board, colour, suicide)
    if not first(shape, held):
        return held
    cdef Bits stones = board.stones[colour]
    cdef Bits regions = without(shape, shape.on_board, stones)
    cdef Bits interior = without(shape, regions, touching(shape, stones, regions))
    cdef Bits region, exposed = touching(shape, without(shape, stones, held), regions)
    regions = without(shape, regions, flood(shape, exposed, regions))
    while first(shape, regions):
        region = pop_part(shape, &regions)
        if count(shape, both(shape, region, interior)) <= 1 or (
            open_too and not first(shape, both(shape, region, board.stones[1 - colour]))
        ):
            held = either(shape, held, region)
    return held
