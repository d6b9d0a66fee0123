"""What only some options gather or keep."""

from dataclasses import dataclass

from rt_ddm.data.arrays import Floats, Ints

MAP_ANSWERS = ("diffusion", "speed", "frequency")


@dataclass(frozen=True)
class BeatSums:
    """The image's mean squared change at every lag from 1 on, since log-spaced lags alias a period."""

    block_length: int  # frames
    pairs: Ints  # (blocks, lags), by the later frame
    differences: Floats  # (blocks, lags)


@dataclass(frozen=True)
class TileMap:
    """In analysed pixels and frames. NaN is "cannot tell"."""

    x: Floats  # (columns,), the middle of each tile
    y: Floats  # (rows,)
    answers: Floats  # (rows, columns, len(MAP_ANSWERS), 3): the value and its two bounds
