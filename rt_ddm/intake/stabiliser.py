"""Takes a microscope's vibration out of the frames, by shifting each one back.

Each image is a part that moves with the sample, and a part that stays with the camera, such as its dust and
shading. With r = exp(i q . step), successive transforms X obey X(t) r - X(t - 1) = fixed (r - 1), up to the
particles' own motion. That gives the fixed part of each mode by least squares, and only the rest is shifted.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft2, rfft2

from rt_ddm.data.arrays import Floats, Pixels
from rt_ddm.data.blas import one_blas_thread

Spectrum = NDArray[np.complexfloating[Any, Any]]

TRAINING_ROUNDS = 3  # the steps and the fixed part each improve the other
MAX_MODES = 3000  # that a step is measured on
RINGS = 48
SEARCH = np.arange(-9.0, 10.0)  # px; the whole steps that are tried along each axis, before the best is refined
REFINEMENTS = 3
# The shift forgets its past over this many frames, and faster as it nears `MAX_SHIFT`. So drift stays in the
# frames, and what wraps round their edges stays under the taper.
SHIFT_MEMORY = 100.0
MAX_SHIFT = 8.0  # px
VELOCITY_MEMORY = 400
RENEWAL = 1.25  # the fixed part is worked out again each time the run has grown by this factor


class Stabiliser:
    @one_blas_thread()
    def __init__(self, frames: list[Pixels]) -> None:
        """Learn the fixed part, and the weights of the modes, from successive frames."""
        self._shape = frames[0].shape
        self._q_y = (2 * np.pi * np.fft.fftfreq(self._shape[0])[:, None]).astype(np.float32)
        self._q_x = (2 * np.pi * np.fft.rfftfreq(self._shape[1])).astype(np.float32)
        spectra = [rfft2(frame.astype(np.float32)) for frame in frames]
        self._fixed: Spectrum = np.zeros_like(spectra[0])
        steps = np.zeros((len(spectra) - 1, 2))
        for _ in range(TRAINING_ROUNDS):
            self._choose_modes(spectra, steps)
            self._fit = _FixedPart(spectra[0].shape)
            for row, (earlier, later) in enumerate(pairwise(spectra)):
                steps[row] = self._step(earlier, later)
                self._fit.add(earlier, later, self._phase(steps[row]), 1.0)
            self._fixed = self._fit.solve()
        self._previous: Spectrum | None = None
        self._shift, self._velocity = np.zeros(2), steps.mean(axis=0)
        self._frames, self._trained_on = 0, len(frames)
        self._next_renewal = RENEWAL * len(frames)

    @one_blas_thread()
    def apply(self, pixels: Pixels, *, new_segment: bool) -> tuple[Floats, Floats]:
        """The steadied frame, and the step (x, y) in px that was taken out of it."""
        spectrum, before = rfft2(pixels.astype(np.float32)), self._shift
        self._frames += 1
        if self._previous is not None and not new_segment:
            step = self._step(self._previous, spectrum)
            # Later steps rest on a better fixed part, so they count more.
            self._fit.add(self._previous, spectrum, self._phase(step), self._frames / self._trained_on)
            self._velocity += (step - self._velocity) / min(self._trained_on + self._frames, VELOCITY_MEMORY)
            kept = np.exp(-1 / SHIFT_MEMORY - 0.1 * min(np.hypot(*before) / MAX_SHIFT, 2) ** 8)
            self._shift = kept * before + step - self._velocity
        if self._frames >= self._next_renewal:
            self._fixed, self._next_renewal = self._fit.solve(), RENEWAL * self._frames
        self._previous = spectrum
        steadied = (spectrum - self._fixed) * self._phase(self._shift) + self._fixed
        return irfft2(steadied, self._shape), self._shift - before

    def _phase(self, shift: Floats) -> Spectrum:
        x, y = shift.astype(np.float32)
        return np.exp(1j * self._q_y * y) * np.exp(1j * self._q_x * x)

    def _choose_modes(self, spectra: list[Spectrum], steps: Floats) -> None:
        """A mode's weight is c / (p^2 - c^2), with p its ring's power and c the part that lasts one frame."""
        q_x, q_y = (part.ravel() for part in np.broadcast_arrays(self._q_x, self._q_y))
        ring = (np.hypot(q_x, q_y) / np.pi * RINGS).astype(int)
        # The axes hold the row noise, and the edges of the frame.
        usable = np.flatnonzero((q_x != 0) & (q_y != 0) & (ring < RINGS))
        usable = usable[:: max(usable.size // (20 * MAX_MODES), 1)]
        moving = np.array([(spectrum - self._fixed).ravel()[usable] for spectrum in spectra[:32]], complex)
        q, ring = np.array([q_x[usable], q_y[usable]]), ring[usable]
        aligned = moving[1:] * moving[:-1].conj() * np.exp(1j * steps[: len(moving) - 1] @ q)
        modes = np.maximum(np.bincount(ring), 1)
        power, lasting = (np.bincount(ring, x.mean(axis=0)) / modes for x in (np.abs(moving) ** 2, aligned.real))
        share = np.clip(lasting / (power + 1e-300), 0, 0.99)
        best = np.argsort(-((share**2 / (1 - share**2))[ring] * np.sum(q**2, axis=0)))[:MAX_MODES]
        self._modes, self._q = usable[best], np.ascontiguousarray(q[:, best], float)
        self._weights = (share / (1 - share**2) / (power + 1e-300))[ring[best]]
        self._search = np.exp(1j * self._q[..., None] * SEARCH).astype(np.complex64)

    def _step(self, earlier: Spectrum, later: Spectrum) -> Floats:
        """The shift that best matches the two, by a search and then Newton's method."""
        fixed, q = self._fixed.ravel()[self._modes], self._q
        product = self._weights * (later.ravel()[self._modes] - fixed) * (earlier.ravel()[self._modes] - fixed).conj()
        square = np.sum(q**2, axis=0)
        scaled = (product / (np.abs(product).max() + 1e-300)).astype(np.complex64)
        match = ((self._search[0].T * scaled) @ self._search[1]).real
        step = SEARCH[np.array(np.unravel_index(match.argmax(), match.shape))] if match.max() > 0 else np.zeros(2)
        # Far from the peak the curvature vanishes, and would throw the step off.
        least = 0.1 * (square @ np.abs(product)) + 1e-300
        for _ in range(REFINEMENTS):
            angle = (step @ q).astype(np.float32)
            cos, sin = np.cos(angle), np.sin(angle)
            values, axes = np.linalg.eigh((q * (product.real * cos - product.imag * sin)) @ q.T)
            slope = q @ (product.real * sin + product.imag * cos)
            step -= np.clip(axes @ (axes.T @ slope / np.maximum(values, least)), -1, 1)
        return step


class _FixedPart:
    """The weighted sums of each mode's least squares."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._product = np.zeros(shape, np.complex64)
        self._leverage, self._change = np.zeros((2, *shape), np.float32)
        self._weights = self._squared_weights = 0.0

    def add(self, earlier: Spectrum, later: Spectrum, phase: Spectrum, weight: float) -> None:
        change, lever = later * phase - earlier, phase - 1
        self._product += weight * lever.conj() * change
        self._leverage += weight * (lever.real**2 + lever.imag**2)
        self._change += weight * (change.real**2 + change.imag**2)
        self._weights, self._squared_weights = self._weights + weight, self._squared_weights + weight**2

    def solve(self) -> Spectrum:
        """Modes that do not stand out from their own error are shrunk to zero."""
        leverage = self._leverage + np.float32(1e-12)
        fixed = self._product / leverage
        power = np.abs(fixed) ** 2 + np.float32(1e-30)
        variance = np.maximum(self._change / leverage - power, 0) * (self._squared_weights / self._weights**2)
        return fixed * (np.maximum(power - 1.5 * variance, 0) / power)
