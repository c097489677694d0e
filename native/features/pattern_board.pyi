SQUARE: tuple[tuple[int, int], ...]  # (down, across) for each digit of a code, the lowest first
RADICES: tuple[int, ...]  # the radix of each digit of a code
DIAMOND: tuple[tuple[int, int], ...]  # the points that count as near a move
TACTIC_COUNT: int
