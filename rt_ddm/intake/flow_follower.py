"""Follows a fast flow, so that the frames are compared as an observer who moves with it would see them.

The mean frame holds all that stays with the camera, and is subtracted. The rest is tapered, and then shifted back by
the distance that the flow has covered, round the frame's edges. What two frames still share is the overlap of their
tapers, for which the fit allows.
"""

from dataclasses import replace

import numpy as np
from scipy.fft import irfft2, rfft2

from rt_ddm.data.arrays import Floats, Pixels
from rt_ddm.data.geometry import Geometry
from rt_ddm.data.tile_steps import FollowedFlow
from rt_ddm.intake.flow_speed import flow_in, has_come_to_rest, middle_of
from rt_ddm.intake.vibration_watch import KEPT_BYTES, WINDOW, PlacedFrame

MIN_SPEED = 1.0  # px per frame. A slower flow leaves the particles in the mean frame, and the fit takes it as it is.
TEST_FRAMES = 24  # that a velocity is measured from
MIN_TEST_FRAMES = 10  # where they are too large to keep so many
CHANGE = 0.25  # px per frame. A smaller change of velocity may be the particles' own chance, and is left to the fit.
MEAN_MEMORY = 2000  # frames


class FlowFollower:
    def __init__(self, geometry: Geometry) -> None:
        self.geometry = replace(geometry, window="tukey")  # A sharp edge that moves would be the strongest signal.
        self._shifter: _Shifter | None = None
        self._kept: list[PlacedFrame] | None = []  # the first frames, until it is known how to shift them
        self._middles: dict[int, Floats] = {}
        self._last: Pixels | None = None

    @property
    def followed(self) -> FollowedFlow | None:
        """The velocities that were taken out, or None where the frames are as they came."""
        return FollowedFlow(tuple(self._shifter.velocities)) if self._shifter else None

    @property
    def is_following(self) -> bool:
        return self._shifter is not None

    def repeats(self, pixels: Pixels) -> bool:
        """Tell whether a frame equals the last one that was shifted, which the correlator never saw as it was."""
        return self._last is not None and np.array_equal(pixels, self._last)

    def add(self, frame: PlacedFrame) -> tuple[list[PlacedFrame], bool]:
        """Return the frames to correlate, and whether they replace all earlier ones."""
        if (kept := self._kept) is not None:
            kept.append(replace(frame, pixels=frame.pixels.copy()))
            most = int(np.clip(KEPT_BYTES // frame.pixels.nbytes, MIN_TEST_FRAMES, WINDOW))
            # A flow is measured a second time when more frames give a better mean frame.
            if len(kept) in (min(TEST_FRAMES, most), most) and self._starts_afresh(kept, is_final=len(kept) == most):
                return [self._shifted(earlier) for earlier in kept], True
        if self._shifter:
            self._keep_up(frame, self._shifter)
        return [self._shifted(frame)], False

    def _starts_afresh(self, kept: list[PlacedFrame], *, is_final: bool) -> bool:
        """Begin to follow a fast flow in these frames. One that changed meanwhile is followed on as before."""
        velocity = flow_in({frame.index: middle_of(frame.pixels) for frame in kept})
        if velocity is None or np.hypot(*velocity) < MIN_SPEED:
            self._kept = None
            return False
        self._shifter = _Shifter(self.geometry, kept, velocity)
        self._kept = None if is_final else kept
        return True

    def _keep_up(self, frame: PlacedFrame, shifter: "_Shifter") -> None:
        """Add the frame to the mean, and measure the velocity again from each so many frames."""
        shifter.learn(frame.pixels)
        self._middles[frame.index] = middle_of(frame.pixels)
        if len(self._middles) < TEST_FRAMES:
            return
        if (velocity := flow_in(self._middles)) is not None:
            shifter.steer(velocity)
        elif has_come_to_rest(self._middles, shifter.velocity):  # A faint flow may just have gone unseen.
            shifter.steer(np.zeros(2))
        self._middles = {}

    def _shifted(self, frame: PlacedFrame) -> PlacedFrame:
        if not self._shifter:
            return frame
        self._last = frame.pixels.copy()
        return replace(frame, pixels=self._shifter.apply(frame.pixels, frame.index))


class _Shifter:
    def __init__(self, geometry: Geometry, first: list[PlacedFrame], velocity: Floats) -> None:
        self._taper_y = geometry.taper(geometry.height).astype(np.float32)[:, None]
        self._taper_x = geometry.taper(geometry.width).astype(np.float32)
        self._q_y = 2 * np.pi * np.fft.fftfreq(geometry.height)[:, None]
        self._q_x = 2 * np.pi * np.fft.rfftfreq(geometry.width)
        self.velocity = velocity
        self._shift = np.zeros(2)
        self._index = first[0].index
        self.velocities = [(0, float(velocity[0]), float(velocity[1]))]
        self._mean = np.zeros(first[0].pixels.shape, np.float32)
        self._frames = 0
        for frame in first:
            self.learn(frame.pixels)

    def learn(self, pixels: Pixels) -> None:
        self._frames += 1
        self._mean += (pixels - self._mean) / np.float32(min(self._frames, MEAN_MEMORY))

    def steer(self, velocity: Floats) -> None:
        """Take a new velocity where it clearly differs."""
        if np.hypot(*(velocity - self.velocity)) > CHANGE:
            self.velocity = velocity
            self.velocities.append((self._index, float(velocity[0]), float(velocity[1])))

    def apply(self, pixels: Pixels, index: int) -> Floats:
        self._shift = self._shift + self.velocity * (index - self._index)
        self._index = index
        image = pixels.astype(np.float32)
        brightness = image.mean()
        lamp = np.clip(brightness / (self._mean.mean() or 1), 0.5, 2)
        image -= lamp * self._mean
        # As in the correlator, each row loses its mean, and with it the camera's row offset.
        image -= np.sum(image * self._taper_x, axis=1, keepdims=True) / self._taper_x.sum()
        spectrum = rfft2(image * self._taper_y * self._taper_x)
        spectrum *= np.exp(1j * self._q_x * self._shift[0]).astype(np.complex64)
        spectrum *= np.exp(1j * self._q_y * self._shift[1]).astype(np.complex64)
        return irfft2(spectrum, image.shape) + brightness
