"""Things that happen during a run, and the blocks of time that are set aside for them."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from rt_ddm.data.arrays import Floats, Mask, consecutive_runs
from rt_ddm.data.snapshot import BlockSums
from rt_ddm.data.tile_steps import ImageMotion
from rt_ddm.inference.structure.structure_function import MIN_BLOCKS

# A block is disturbed when its short-lag D, in some range of q, exceeds the median block's by both of these.
OUTLIER_SIGMAS = 7.0
OUTLIER_RATIO = 1.3
MAX_DISTURBED = 1 / 4  # of the blocks; more is the sample's own behaviour
MIN_LAMP_STEP = 0.05  # in the log of the brightness. The fit's own term for the lamp takes smaller steps.
MIN_REFOCUS = 0.1  # in `sharpness`, for a block to be out of focus: a spot 5% wider
CLEAR_REFOCUS = 0.3  # and for the worst one; a few particles that come and go change it less
SETTLING = 300  # frames before the stabiliser set in, which shook while it was being decided on


class EventKind(Enum):
    LAMP_STEP = auto()
    COVERED = auto()
    REFOCUSED = auto()
    SHAKEN = auto()
    DISTURBANCE = auto()
    CHANGED = auto()  # the sample settled, or was swapped
    UNWANTED = auto()  # by --start or --end, or because the clock misplaced them


@dataclass(frozen=True)
class Event:
    kind: EventKind
    start: int  # the first frame that is set aside
    end: int  # the frame after the last
    factor: float = 1.0  # on the brightness


def events_in(sums: BlockSums, motion: ImageMotion | None, known: list[Event]) -> list[Event]:
    """Return the known events, and those that the sums show."""
    # The spectrum of one bead or clump changes with its own shape, which says nothing of the focus.
    events = (_refocusing(sums) if motion and motion.whole.is_spread else []) + _lamp_events(sums) + known
    if stabilised_from := motion and motion.stabilised_from:
        events.append(Event(EventKind.SHAKEN, max(stabilised_from - SETTLING, 0), stabilised_from))
    explained = set_aside(sums, events)
    for run in consecutive_runs(_outliers(sums, explained)):
        if not explained[run].any():
            events.append(_event(sums, EventKind.DISTURBANCE, run[0], run[-1]))
    return events


def set_aside(sums: BlockSums, events: list[Event]) -> Mask:
    """Return which blocks of these sums are left out."""
    return blocks_touched(len(sums.frames), sums.block_length, events)


def blocks_touched(blocks: int, block_length: int, events: list[Event]) -> Mask:
    """Return which blocks hold a frame of an event."""
    starts = np.arange(blocks) * block_length
    touched = np.zeros(blocks, bool)
    for event in events:
        touched |= (starts + block_length > event.start) & (starts < event.end)
    return touched


def at_one_brightness(sums: BlockSums, events: list[Event]) -> BlockSums:
    """Scale the blocks after each step of the lamp to those before it, and drop the pairs that span it."""
    time = (np.arange(len(sums.frames)) + 0.5) * sums.block_length
    rings = sums.geometry.rings
    for event in events:
        before = time < event.start
        after = time > event.end
        if event.kind is not EventKind.LAMP_STEP or not (sums.frames[before].any() and sums.frames[after].any()):
            continue
        earlier, later = (
            sums.power[part, 2 : rings // 4 + 3].sum(axis=0) / sums.frames[part].sum() for part in (before, after)
        )
        gain = np.where(after, np.median(earlier / later), 1)
        kept = np.abs(time - (event.start + event.end) / 2)[:, None] > sums.lags / 2
        sums = replace(
            sums,
            brightness=sums.brightness / np.where(after, event.factor, 1),
            power=sums.power * gain[:, None],
            pairs=sums.pairs * kept,
            differences=sums.differences * gain[:, None, None],
            directional=sums.directional * gain[:, None, None, None],
        )
    return sums


def without_blocks(sums: BlockSums, aside: Mask) -> BlockSums:
    """Return the sums without the single frames of these blocks. `band_sums` leaves out their pairs."""
    kept = ~aside
    return replace(sums, frames=sums.frames * kept, brightness=sums.brightness * kept, power=sums.power * kept[:, None])


def sharpness(sums: BlockSums) -> Floats:
    """Return the log of each block's mean q^2 above the noise. It falls by 2 for each factor e on a spot's width."""
    geometry = sums.geometry
    inner = slice(2, sums.geometry.rings // 2)
    noise = (sums.power / geometry.counts)[:, -max(geometry.rings // 5, 1) :].mean(axis=1, keepdims=True)
    signal = (sums.power - noise * geometry.counts)[:, inner]
    return np.log(np.maximum(signal @ geometry.q[inner] ** 2, 1e-300)) - np.log(np.maximum(signal.sum(axis=1), 1e-300))


def _event(sums: BlockSums, kind: EventKind, first: int, last: int, factor: float = 1.0) -> Event:
    return Event(kind, int(first) * sums.block_length, min(int(last + 1) * sums.block_length, sums.span), factor)


def _spread(values: Floats) -> Floats:
    """Return the standard deviation along the first axis, unmoved by outliers."""
    return np.median(np.abs(values - np.median(values, axis=0)), axis=0) / 0.6745


def _outliers(sums: BlockSums, ignored: Mask) -> Mask:
    """Return the blocks in which dust, a bubble or a knock disturbed the field, and their neighbours."""
    disturbed = np.zeros(len(sums.frames), bool)
    edges = np.unique(np.geomspace(2, sums.geometry.rings, 5).astype(int))
    for row in np.flatnonzero(np.isin(sums.lags, sums.lags[:1] * [[1], [4]])):
        filled = np.flatnonzero((sums.pairs[:, row] >= max(sums.pairs[:, row].max() / 2, 1)) & ~ignored)
        if filled.size < 2 * MIN_BLOCKS or edges.size < 2:
            continue
        groups = np.add.reduceat(sums.differences[filled, row], edges[:-1], axis=1)
        level = np.log(np.maximum(groups / sums.pairs[filled, row, None], 1e-300))
        limit = np.median(level, axis=0) + np.maximum(OUTLIER_SIGMAS * _spread(level), np.log(OUTLIER_RATIO))
        disturbed[filled] |= np.any(level > limit, axis=1)
    if disturbed.mean() > MAX_DISTURBED:
        return np.zeros_like(disturbed)
    return np.convolve(disturbed, [1, 1, 1])[1:-1] > 0


def _refocusing(sums: BlockSums) -> list[Event]:
    """Find first blocks whose sharpness is far from that of the run's later half."""
    filled = np.flatnonzero(sums.frames)
    if filled.size < 2 * MIN_BLOCKS:
        return []
    level = sharpness(sums)[filled]
    later = level[filled.size // 2 :]
    off = np.abs(level - np.median(later))
    spread = float(_spread(later))
    far = np.flatnonzero(off > max(OUTLIER_SIGMAS * spread, MIN_REFOCUS))
    if far.size < 2 or off.max() < CLEAR_REFOCUS or far[0] > filled.size / 8 or far[-1] >= filled.size / 2:
        return []
    third, last = (np.median(quarter) for quarter in np.array_split(later, 2))
    if abs(last - third) > off.max() / 12:  # The focus drifts all along.
        return []
    settled = far[-1] + int(np.argmax(off[far[-1] :] < max(3 * spread, MIN_REFOCUS / 2)))
    return [_event(sums, EventKind.REFOCUSED, 0, filled[settled])] if settled < 0.4 * filled.size else []


def _lamp_events(sums: BlockSums) -> list[Event]:
    """Find sudden changes of the light. The power goes as its square, unlike when particles come and go."""
    filled = np.flatnonzero(sums.frames)
    if filled.size < 2 * MIN_BLOCKS or np.any(sums.brightness[filled] <= 0):
        return []
    level = np.log(sums.brightness[filled] / sums.frames[filled])
    power = np.log(np.maximum(sums.power[filled, : sums.geometry.rings // 2], 1e-300) / sums.frames[filled, None])
    steps = np.diff(level)
    is_sudden = np.abs(steps - np.median(steps)) > max(OUTLIER_SIGMAS * float(_spread(steps)), MIN_LAMP_STEP / 2)
    edges = np.flatnonzero(is_sudden)
    events = []
    for group in (
        np.split(edges, np.flatnonzero(np.diff(edges) > MAX_DISTURBED * filled.size / 2) + 1) if edges.size else []
    ):
        before = max(group[0] - 1, 0)
        after = min(group[-1] + 2, filled.size - 1)
        change = level[after] - level[before]
        dip = level[before : after + 1].min() - min(level[before], level[after])
        if dip < -MIN_LAMP_STEP:
            events.append(_event(sums, EventKind.COVERED, filled[before], filled[after], float(np.exp(dip))))
        elif abs(change) > MIN_LAMP_STEP and np.median(power[after] - power[before]) / change > 1.3:
            events.append(_event(sums, EventKind.LAMP_STEP, filled[before], filled[after], float(np.exp(change))))
    return events
