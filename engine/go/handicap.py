"""Where handicap stones go."""

import numpy as np

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.points import line_numbers


def most_fixed_stones(width: int, height: int) -> int:
    if min(width, height) < 7:
        return 0
    return 9 if width % 2 and height % 2 and min(width, height) >= 9 else 4


def fixed_handicap(width: int, height: int, stones: int) -> list[int]:
    """List the star points of a handicap, in the order that GTP prescribes."""
    if not 2 <= stones <= most_fixed_stones(width, height):
        raise KosumiError("invalid number of stones")
    left, top = (3 if side >= 13 else 2 for side in (width, height))
    right, bottom = width - 1 - left, height - 1 - top
    centre, middle = width // 2, height // 2
    corners = [(left, bottom), (right, top), (left, top), (right, bottom)]
    sides = [(left, middle), (right, middle), (centre, bottom), (centre, top)]
    has_centre = stones >= 5 and stones % 2 == 1
    places = (corners + sides)[: stones - has_centre] + [(centre, middle)] * has_centre
    return [row * width + column for column, row in places]


def free_handicap(width: int, height: int, stones: int) -> list[int]:
    """List the star points, then points as far as possible from the others and the edge."""
    if not 2 <= stones < width * height:
        raise KosumiError("invalid number of stones")
    on_stars = min(stones, most_fixed_stones(width, height))
    points = fixed_handicap(width, height, on_stars) if on_stars else []
    rows, columns = np.divmod(np.arange(width * height), width)
    room = 1.5 * line_numbers(width, height) - 1
    for index in range(stones):
        if index == len(points):
            points.append(int(room.argmax()))
        distance = np.hypot(rows - rows[points[index]], columns - columns[points[index]])
        room = np.minimum(room, distance)
    return points
