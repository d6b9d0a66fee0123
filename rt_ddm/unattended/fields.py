"""Where a sample's fields of view lie."""

import math

from rt_ddm.data.places import Place

CENTRAL = 0.6  # of a well's radius. Nearer the wall, the meniscus bends the light.


def fields_around(middle: Place, count: int, spacing: float, well_radius: float = math.inf) -> tuple[Place, ...]:
    """Return the points of a square grid that are nearest to the middle, drawn closer where the well is too small."""
    steps = range(-math.isqrt(count), math.isqrt(count) + 1)
    grid = sorted(((x, y) for x in steps for y in steps), key=lambda xy: (math.hypot(*xy), math.atan2(xy[1], xy[0])))
    nearest = grid[:count]
    spacing = min(spacing, CENTRAL * well_radius / (math.hypot(*nearest[-1]) or 1))
    return tuple(middle.shifted(x * spacing, y * spacing) for x, y in nearest)


def overlap(places: tuple[Place, ...], width: float, height: float) -> bool:
    """Tell whether any two fields of this size, in um, share some of the sample."""
    pairs = ((one, other) for number, one in enumerate(places) for other in places[:number])
    return any(abs(one.x - other.x) < width and abs(one.y - other.y) < height for one, other in pairs)
