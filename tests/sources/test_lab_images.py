"""A random lab's images and paths, against closed forms and slow references."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from scipy.special import j0, j1

from rt_ddm.sources.simulator.lab.camera import Camera
from rt_ddm.sources.simulator.lab.diffraction import EXCITATION_RATIO, highest_wave_number, point_image
from rt_ddm.sources.simulator.lab.haze import haze_images
from rt_ddm.sources.simulator.lab.light_path import LightPath
from rt_ddm.sources.simulator.lab.paths import Spheres
from rt_ddm.sources.simulator.lab.population import draw_lab
from rt_ddm.sources.simulator.lab.radial import to_profile
from rt_ddm.sources.simulator.lab.resolved import Painter, resolved_images
from rt_ddm.sources.simulator.lab.sample import Material, Sample
from rt_ddm.sources.simulator.lab.sphere_image import sphere_image

LOW_APERTURE = LightPath("fluorescence", aperture=0.1, wavelength=0.5, refractive_index=1.33)
HEIGHTS = np.linspace(-10, 10, 201)  # um
IN_FOCUS = 100
POINTS = Sample(Material("liquid", diffusion=0.4), radius=1e-3, depth=20.0, focus=10.0, density=None)


def whole_band(optics):
    return np.linspace(0, highest_wave_number(optics), 150)


def airy(radii, optics):
    phase = np.maximum(radii * optics.pupil_radius, 1e-9)
    return (2 * j1(phase) / phase) ** 2


def test_an_incoherent_point_in_focus_has_the_transfer_function_of_a_round_pupil():
    q = whole_band(LOW_APERTURE)
    share = q / q[-1]
    closed_form = 2 / np.pi * (np.arccos(share) - share * np.sqrt(1 - share**2))
    assert point_image(LOW_APERTURE, q, HEIGHTS)[IN_FOCUS] == pytest.approx(closed_form, abs=2e-3)


def test_a_pinhole_near_zero_gives_the_product_of_two_airy_patterns():
    optics = replace(LOW_APERTURE, imaging="confocal", pinhole=0.01)
    q = whole_band(optics)
    radii = np.linspace(0, 6, 40)
    profile = to_profile(point_image(optics, q, HEIGHTS)[IN_FOCUS], q, radii)
    expected = airy(radii, optics) * airy(radii / EXCITATION_RATIO, optics)
    assert profile / profile[0] == pytest.approx(expected, abs=5e-3)


def test_a_defocused_point_at_high_aperture_is_the_square_of_its_field():
    optics = LightPath("fluorescence", 1.2, 0.5, 1.33, rim_transmission=0.6, spherical_aberration=0.05)
    q = whole_band(optics)
    radii = np.linspace(0, 2, 30)
    heights = np.linspace(-1, 1, 41)
    profiles = to_profile(point_image(optics, q, heights), q, radii)

    lateral = (np.arange(2000) + 0.5) / 2000 * optics.pupil_radius
    axial = np.sqrt((2 * np.pi * 1.33 / 0.5) ** 2 - lateral**2)
    field = (optics.pupil(lateral) * lateral * np.exp(1j * np.outer(heights, axial))) @ j0(np.outer(lateral, radii))
    intensity = np.abs(field) ** 2
    assert profiles / profiles.max() == pytest.approx(intensity / intensity.max(), abs=5e-3)


def test_bright_field_contrast_under_a_narrow_condenser_is_the_sine_of_the_defocus():
    optics = LightPath("bright-field", 0.3, 0.5, 1.33, condenser=0.002)
    q = np.linspace(0, 2, 21)
    heights = 3 * HEIGHTS
    paraxial = np.sin(np.outer(heights, q**2) / (2 * 2 * np.pi * 1.33 / 0.5))
    assert point_image(optics, q, heights) == pytest.approx(paraxial, abs=0.02)


def test_phase_contrast_shows_a_clear_point_dark_and_with_a_halo_that_returns_its_light():
    optics = LightPath("phase-contrast", 0.6, 0.5, 1.33, condenser=0.25)
    q = whole_band(optics)
    spectrum = point_image(optics, q, HEIGHTS)[IN_FOCUS]
    assert to_profile(spectrum, q, np.zeros(1)) < 0
    assert spectrum[0] == pytest.approx(0, abs=1e-9)


def test_a_painted_point_in_focus_is_an_airy_pattern():
    pixel_size = 0.4
    painter = Painter(sphere_image(LOW_APERTURE, POINTS, pixel_size), (48, 64))
    frame = painter.paint(np.array([[[40.3, 20.6, 0.5]]]), np.ones(1))
    y, x = np.indices(frame.shape)
    assert frame == pytest.approx(airy(pixel_size * np.hypot(x - 40.3, y - 20.6), LOW_APERTURE), abs=5e-3)


@pytest.mark.parametrize("height", [0.5, 0.62, 0.9])
def test_core_and_skirt_add_up_to_the_whole_image_of_a_defocused_sphere(height):
    image = sphere_image(replace(LOW_APERTURE, aperture=0.75), replace(POINTS, radius=0.6), pixel_size=0.15)
    painter = Painter(image, (64, 64))
    layer = round(height * (len(image.spectrum) - 1))
    frame = painter.paint(np.array([[[5.3, 50.6, layer / (len(image.spectrum) - 1)]]]), np.ones(1))

    q_x, q_y = np.meshgrid(*[2 * np.pi * np.fft.fftfreq(painter.box[0])] * 2)
    spectrum = np.interp(np.hypot(q_x, q_y), image.q, image.spectrum[layer]) * np.exp(-1j * (q_x * 5.3 + q_y * 50.6))
    whole = np.fft.ifft2(spectrum).real[:64, :64] / to_profile(image.spectrum, image.q, np.zeros(1)).max()
    assert frame == pytest.approx(whole, abs=3e-3)  # of the peak in focus; the skirt's fine fringes are lost
    assert frame.sum() == pytest.approx(whole.sum(), rel=0.01)


def test_a_haze_changes_as_many_single_particles_do():
    """The two share only the sphere's image, so this checks the haze's axial rates and its exposure."""
    camera = Camera((32, 32), pixel_size=0.25, frame_interval=0.1, exposure=0.05)
    sample = replace(POINTS, radius=0.3, depth=4.0, focus=2.0, drift=(0.8, 0.0))
    image = sphere_image(replace(LOW_APERTURE, aperture=1.1), sample, camera.pixel_size)

    def correlations(draw, sample):
        """Return how the image's slope is correlated with that of the next frame, left, in place and right."""
        frames = np.array(list(islice(draw(image, sample, camera, np.random.default_rng(1)), 600)))
        slopes = np.diff(frames, axis=1)
        return [np.mean(slopes[1:] * np.roll(slopes[:-1], shift, axis=2)) / slopes.var() for shift in (-1, 0, 1)]

    single = correlations(resolved_images, replace(sample, density=0.5))
    assert correlations(haze_images, sample) == pytest.approx(single, abs=0.015)


def lab_of(material):
    """Return the first lab of this material, with a long exposure, a drift, and some spheres stuck."""
    labs = (draw_lab(seed, soft=material != "liquid") for seed in range(50))
    lab = next(lab for lab in labs if lab.sample.material.name == material)
    speed = 0.2 * lab.pixel_size / lab.frame_interval
    sample = replace(lab.sample, density=1.0, drift=(speed, 0.0), stuck=0.1, size_spread=0.1)
    return replace(lab, sample=sample, camera=replace(lab.camera, exposure=0.95 * lab.frame_interval))


@pytest.mark.parametrize("material", ["liquid", "maxwell", "power-law", "gel"])
def test_the_true_msd_is_that_of_the_spheres_own_paths(material):
    lab = lab_of(material)
    spheres = Spheres(lab.sample, np.array([50.0, 50.0]), np.random.default_rng(0))
    paths = np.array([positions.mean(axis=0) for positions in islice(spheres.exposures(lab.camera), 48)])
    assert paths[..., 2].min() >= 0
    assert paths[..., 2].max() <= lab.sample.depth
    assert not np.ptp(paths[:, ~spheres.is_free], axis=0).any()

    power = spheres.is_free * spheres.brightness**2
    for lag, true_msd in zip((1, 2, 4, 8), lab.truth()["msd"]["value"], strict=False):
        squares = np.sum((paths[lag:, :, :2] - paths[:-lag, :, :2]) ** 2, axis=-1)
        assert np.average(squares.mean(axis=0), weights=power) == pytest.approx(true_msd, rel=0.025)
