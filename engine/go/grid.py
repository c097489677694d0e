"""Sets of points as the bits of an integer, on a board of any shape."""

from collections.abc import Iterable, Iterator
from functools import reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray

# The bit of a point is `row * (width + 1) + column`. The spare column keeps shifts from wrapping.
Points = int


def each(points: Points) -> Iterator[Points]:
    """Yield each point as a set of its own."""
    while points:
        yield (lowest := points & -points)
        points ^= lowest


def union(sets: Iterable[Points]) -> Points:
    """Return the points that are in any of the sets."""
    return reduce(or_, sets, 0)


class Grid:
    """The geometry of a board: which points it has, and which of them are neighbours."""

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self.board = self.pack(np.ones((height, width), bool))

    def pack(self, mask: NDArray[np.bool_]) -> Points:
        """Turn a mask, flat or [height, width], into a set."""
        padded = np.zeros((self.height, self.width + 1), bool)
        padded[:, :-1] = mask.reshape(self.height, self.width)
        return int.from_bytes(np.packbits(padded, bitorder="little").tobytes(), "little")

    def unpack(self, points: Points) -> NDArray[np.bool_]:
        """Turn a set into a [height, width] mask."""
        size = self.height * (self.width + 1)
        content = np.frombuffer(points.to_bytes(size // 8 + 1, "little"), np.uint8)
        bits = np.unpackbits(content, count=size, bitorder="little")
        return bits.reshape(self.height, -1)[:, :-1].astype(bool)

    def signed(self, plus: Points, minus: Points) -> NDArray[np.int8]:
        """Turn two sets into a [height, width] board of +1, -1 and 0."""
        return self.unpack(plus).astype(np.int8) - self.unpack(minus)

    def beside(self, points: Points) -> Points:
        """Return the points that are next to any of these along a line."""
        stride = self.width + 1
        return (points << 1 | points >> 1 | points << stride | points >> stride) & self.board

    def around(self, points: Points) -> Points:
        """Return these points and their eight neighbours."""
        rows, stride = (points | points << 1 | points >> 1) & self.board, self.width + 1
        return (rows | rows << stride | rows >> stride) & self.board

    def flood(self, seeds: Points, within: Points) -> Points:
        """Return the connected parts of `within` that hold a seed."""
        found = seeds & within
        while (grown := found | self.beside(found) & within) != found:
            found = grown
        return found

    def touching(self, points: Points, within: Points) -> Points:
        """Return the connected parts of `within` that are next to any of these points."""
        return self.flood(self.beside(points), within)

    def parts(self, points: Points) -> Iterator[Points]:
        """Yield the connected parts of a set."""
        while points:
            yield (part := self.flood(points & -points, points))
            points ^= part
