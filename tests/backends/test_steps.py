"""Each step of each back end, against its definition in plain NumPy and float64."""

import numpy as np
import pytest
from scipy.ndimage import correlate1d, gaussian_filter

from rigs import reference
from rigs.batches import batch_of, stored
from rt_ddm.backends.plain.checks import sampled_rows
from rt_ddm.backends.plain.reduction import Reduction
from rt_ddm.backends.plain.shifting import FixedPartSums, ramps_of, spectrum_shape
from rt_ddm.backends.plain.tracking import STATIC_SHARE, TilePatches
from rt_ddm.correlator.correlator import Correlator
from rt_ddm.data.geometry import Geometry
from rt_ddm.intake.screening.pixel_mask import PixelMask

PIXELS = [np.uint8, np.uint16, np.float32]
pytestmark = pytest.mark.parametrize(
    "backend_name",
    ["numpy", "cpu", "emulated", "emulated backwards", pytest.param("real", marks=pytest.mark.gpu)],
    indirect=True,
)


def noise(*shape, dtype=np.uint16, seed=0):
    return np.random.default_rng(seed).integers(1, 256, shape).astype(dtype)


def assert_close(found, expected, share=1e-5):
    np.testing.assert_allclose(found, expected, rtol=share, atol=share * np.abs(expected).max())


@pytest.mark.parametrize("shape", [(18, 41), (34, 16), (31, 37)])
def test_ring_sums(backend, shape):
    """With lost frames, a merge of blocks, batches of several lengths and every type of pixel."""
    frames = {index: frame for index, frame in enumerate(noise(72, *shape)) if index % 7 != 3}
    correlator = Correlator(Geometry.of(shape, "none"), backend)
    for indices, dtype in zip(np.split(list(frames), [1, 50]), PIXELS, strict=True):
        correlator.add(batch_of(backend, np.array([frames[index] for index in indices], dtype), indices))
    (sums,) = correlator.sums()
    np.testing.assert_allclose(sums.structure_function, reference.structure_function(frames, sums.lags), rtol=1e-5)
    np.testing.assert_allclose(sums.brightness.sum(), np.sum([frame.mean() for frame in frames.values()]), rtol=1e-6)


def test_the_sums_of_tiles(backend):
    frames, corners = noise(4, 50, 56), [(0, 0), (0, 24), (24, 24)]
    correlator = Correlator(Geometry.of((24, 24), "none"), backend, corners)
    correlator.add(batch_of(backend, frames))
    for (y, x), sums in zip(corners, correlator.sums(), strict=True):
        expected = reference.structure_function(dict(enumerate(frames[:, y : y + 24, x : x + 24])), [1, 2, 3])
        np.testing.assert_allclose(sums.structure_function, expected, rtol=1e-5)


@pytest.mark.parametrize("dtype", PIXELS)
@pytest.mark.parametrize(("binning", "row_step", "planes"), [(2, 1, 0), (3, 1, 0), (4, 2, 0), (1, 1, 3), (2, 2, 4)])
def test_binning_and_colour(backend, dtype, binning, row_step, planes):
    weights = (0.3, 0.0, 0.7)
    frames = noise(3, 16 * binning, 19 * binning, *[planes][:planes], dtype=dtype)
    grey = frames[..., :3] @ weights if planes else frames.astype(float)
    expected = grey.reshape(3, 16, binning, 19, binning)[:, :, ::row_step].mean(axis=(2, 4))
    images = backend.memory.zeros(expected.shape)
    given = stored(backend, frames)
    backend.reduce(given[..., :3] if planes else given, Reduction(binning, weights, row_step), images)
    assert_close(backend.memory.to_host(images), expected, 1e-6)


@pytest.mark.parametrize("dtype", PIXELS)
def test_the_checks_of_a_frame(backend, dtype):
    frames = noise(9, 40, 60, dtype=dtype)
    frames[1] = 7
    frames[2, 20] = 7  # only the row that is looked at first
    frames[3, :2] = 0  # a border
    frames[4, :, :40] = 0  # a dark image
    frames[6] = frames[7] = frames[5]
    frames[7, 3, 3] += 1
    frames[8, 9, 9] = np.inf if dtype == np.float32 else 255
    given = stored(backend, frames)
    is_blank, may_lack_pixels = backend.check_frames(given)
    assert is_blank.nonzero()[0].tolist() == [1]
    assert may_lack_pixels.nonzero()[0].tolist() == [3, 8][: 1 + (dtype == np.float32)]
    assert backend.repeats(given, None).nonzero()[0].tolist() == [6]
    assert backend.repeats(given[6:], given[5]).tolist() == [True, False, False]
    assert backend.brightest(given[0]) == (255, np.count_nonzero(frames[0] == 255))
    assert backend.brightest(given[1]) == (7, 0)


@pytest.mark.parametrize("dtype", PIXELS)
def test_the_checks_of_rows(backend, dtype):
    frames = noise(5, 70, 60, dtype=dtype) // 64
    frames[2, 10:30] = frames[0, 10:30]
    frames[3, 40:] = 0
    samples = frames[(slice(None), *sampled_rows((70, 60)))]
    given = stored(backend, frames)
    rows = backend.check_rows(given[1:], given[0])
    are_equal = (samples[1:, None] == samples[None, 1:]).all(axis=3)
    np.testing.assert_array_equal(rows.checksum[:, None] == rows.checksum[None], are_equal)
    np.testing.assert_array_equal(rows.is_flat, np.ptp(samples[1:], axis=2) == 0)
    is_alike = (samples[1:] == samples[:-1]) | (samples[1:] == np.roll(samples[1:], 1, axis=2))
    np.testing.assert_array_equal(rows.alike, is_alike.sum(axis=2))


def test_mending(backend):
    y, x = np.mgrid[:60, :70]
    smooth = np.array([100 + 2 * x + 3 * y, 400 - x - y], np.uint16)
    bad = np.zeros((60, 70), bool)
    bad[10, 12] = bad[40, 7] = True
    spoilt = np.where(bad, 4000, smooth).astype(np.uint16)
    mask = PixelMask(bad, backend.memory)
    filled = backend.memory.to_host(backend.mended(stored(backend, spoilt), mask.filling, mask.fading))
    np.testing.assert_array_equal(filled, smooth)
    bad[20:35, 30:50] = True
    mask = PixelMask(bad, backend.memory)
    fading = backend.memory.to_host(mask.fading)
    level = np.sum(smooth * fading, axis=(1, 2), keepdims=True, dtype=float) / fading.sum(dtype=float)
    faded = backend.mended(stored(backend, np.where(bad, 4000, smooth)), mask.filling, mask.fading)
    assert_close(backend.memory.to_host(faded), level + (smooth - level) * fading)


def steps_by_definition(patches, rate):
    """Of one tile's binned patches (frames, y, x): the flow along x and y, the weight and the change of each."""
    smooth = correlate1d(correlate1d(patches, [1, 2, 1], axis=1), [1, 2, 1], axis=2)
    inside = np.s_[..., 3:-3, 3:-3]

    def gradient(patch):
        return np.array([correlate1d(patch, np.array([1, -8, 0, 8, -1]) / 12, axis=axis)[inside] for axis in (1, 0)])

    last = mean = 0 * smooth[0]
    for now in smooth:
        step = (now - last)[inside] - (now - last)[inside].mean()
        middle, still = gradient(now + last) / 2, STATIC_SHARE * gradient(mean)
        weight = np.sum(gradient(now) * gradient(last) - still * middle) / 2
        yield *-np.sum(step * (middle - still), axis=(1, 2)), weight, np.sum(step**2)
        last, mean = now, mean + rate * (now - mean)


@pytest.mark.parametrize(("shape", "dtype"), [((50, 70), np.uint8), ((260, 400), np.uint16), ((64, 64), np.float32)])
def test_tracking(backend, shape, dtype):
    frames = (128 + 12 * gaussian_filter(noise(5, *shape) - 128.0, (1, 3, 3))).clip(0, 255).astype(dtype)
    patches = TilePatches(backend.memory, shape)
    given, rates = stored(backend, frames), np.full(5, 0.25, np.float32)
    parts = [backend.measure_tiles(patches, given[rows], rates[rows]) for rows in (slice(2), slice(2, None))]
    found = np.concatenate([backend.memory.to_host(part) for part in parts])
    n, (height, width) = patches.binning, patches.shape
    cut = [frames[:, y : y + n * height, x : x + n * width] for y in patches.corners[0] for x in patches.corners[1]]
    binned = np.reshape(cut, (16, 5, height, n, width, n)).sum(axis=(3, 5), dtype=float)
    expected = np.array([list(steps_by_definition(tile, 0.25)) for tile in binned]) * [n, n, 1, n * n]
    for part in range(4):
        assert_close(found[1:, :, part].T, expected[:, 1:, part])


@pytest.mark.parametrize("shape", [(32, 64), (45, 37), (30, 100), (16, 1021)])
def test_shifting(backend, shape):
    memory, (height, width) = backend.memory, shape
    frames, shifts = noise(3, *shape), np.array([[0.0, 0.0], [1.3, -0.6], [-7.5, 2.25]])
    spectra = memory.zeros((3, *spectrum_shape(shape)), np.complex64)
    backend.transform(stored(backend, frames), spectra)
    expected = np.fft.rfft2(frames.transpose(0, 2, 1))
    used = np.s_[..., : height // 2 + 1]
    assert_close(memory.to_host(spectra)[used], expected, 1e-6)

    q_x, q_y = 2 * np.pi * np.fft.fftfreq(width)[:, None], 2 * np.pi * np.fft.rfftfreq(height)
    ramps = np.array([np.exp(1j * (q_x * x + q_y * y)) for x, y in shifts])
    images = memory.zeros(frames.shape)
    backend.shift_back(spectra, spectra[0] * 0.5, ramps_of(memory, shape, shifts), images)
    shifted = np.fft.irfft2((expected - expected[0] / 2) * ramps + expected[0] / 2, (width, height))
    assert_close(memory.to_host(images), shifted.transpose(0, 2, 1))

    sums = FixedPartSums(*(memory.zeros(spectra.shape[1:], dtype) for dtype in (np.complex64, np.float32, np.float32)))
    weights = np.array([0.5, 2.0], np.float32)
    backend.add_to_fixed_part(sums, spectra, ramps_of(memory, shape, shifts[1:]), weights)
    lever, change = ramps[1:] - 1, expected[1:] * ramps[1:] - expected[:-1]
    for found, terms in zip(sums, (lever.conj() * change, np.abs(lever) ** 2, np.abs(change) ** 2), strict=True):
        assert_close(memory.to_host(found)[used], np.tensordot(weights, terms, 1))
