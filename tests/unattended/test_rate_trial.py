"""--fps auto."""

from threading import Event

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rt_ddm
from rigs.checks import holds_at, near
from rt_ddm.data.frames import Frame
from rt_ddm.data.places import Place
from rt_ddm.options.settings import Settings
from rt_ddm.sources import SourceOptions, open_source
from rt_ddm.unattended import rate_trial
from rt_ddm.unattended.information import MIDDLE_LAGS, information_in
from rt_ddm.unattended.light import LightMeter
from rt_ddm.unattended.rate_trial import Bound, RateTrial
from rt_ddm.unattended.rig import Rig
from rt_ddm.unattended.takes import Thinning


def chosen(source, column=1, longest=3600, **options):
    rig = Rig(lambda: open_source(source, SourceOptions()))
    rig.stage.move_to(Place(9000 * (column - 1), 0), Event())
    return RateTrial(rig).choose(Settings().with_options(**options), longest, Event()), rig


def gaussian_field(rate, noise, frames=400):
    """White features whose every mode decays at this rate per frame, with noise of this variance."""
    rng = np.random.default_rng(0)
    field, images = rng.standard_normal((64, 64)), []
    for _ in range(frames):
        field = np.exp(-rate) * field + np.sqrt(1 - np.exp(-2 * rate)) * rng.standard_normal(field.shape)
        images.append(field + np.sqrt(noise) * rng.standard_normal(field.shape))
    return np.array(images, np.float32)


def test_information_and_loss_follow_the_closed_form():
    rate, noise, lags = 0.1, 0.2, np.array([1, 2, 4, 8])
    found = information_in(gaussian_field(rate, noise), np.arange(400))
    modes = np.pi * (31.5**2 - 2.5**2) / 2 - 2 * 29  # in half of the ring, without the axes
    slopes = np.diff(np.log2(1 - np.exp(-rate * lags) + noise))
    assert found.value == pytest.approx(modes * slopes**2, rel=0.06)
    assert found.loss == pytest.approx(1 - np.exp(-rate * lags[:-1]), rel=0.06)


def test_noise_flicker_and_a_small_shake_of_a_still_image_tell_nothing(beads):
    rng, still = np.random.default_rng(0), beads[0].astype(float)
    phase = np.arange(48)[:, None, None] / 3
    images = still * (1 + 0.05 * np.sin(phase)) + 0.05 * np.cos(phase) * np.gradient(still, axis=1)
    found = information_in((images + rng.normal(0, 20, images.shape)).astype(np.float32), np.arange(48))
    assert found.value.tolist() == [0] * MIDDLE_LAGS.size


@pytest.mark.parametrize("column", [3, 6, 9, 12])
def test_the_rate_follows_the_sample_and_the_light_fills_the_sensor(column):
    choice, rig = chosen("sim:plate", column)
    (timing,) = choice.timings
    step = np.sqrt(2 * 50 / 2 ** (column - 1) * timing.interval)  # px
    assert choice.bound is Bound.SAMPLE and 0.25 < step < 0.6
    assert rig.clock.now() < 160 * timing.interval + 9  # The stage's move takes the rest.
    assert 0.35 * 4095 < next(rig.take(timing).frames()).pixels.max() < 4095


@pytest.mark.parametrize(
    ("column", "options", "bound", "interval"),
    [
        (1, {}, Bound.CAMERA, 0.002),
        (1, {"exposure": "4ms"}, Bound.EXPOSURE, 0.004),
        (9, {"longest": 30}, Bound.TIME, 0.1),
        (9, {"watch_until": "0.5s"}, Bound.LAGS, 0.05),
        (13, {}, Bound.NO_MOTION, 0.02),
    ],
)
def test_each_limit_is_kept_and_named(column, options, bound, interval):
    choice, _ = chosen("sim:plate", column, **options)
    assert (choice.bound, choice.timings[0].interval) == (bound, pytest.approx(interval))


def test_a_saturated_exposure_is_shortened_and_an_overstated_range_is_learnt():
    meter, image = LightMeter(), np.full((64, 64), 1000, np.uint16)
    image[5, 5] = 65535
    assert not meter.read(image, 0.01, 65535)
    assert meter.longest_exposure == pytest.approx(0.01 * 0.6 * 65.535)
    assert meter.read(np.full((64, 64), 4095, np.uint16), 0.2, 65535)
    assert meter.longest_exposure == pytest.approx(0.05)
    meter.read(image, 0.01, 65535)
    assert meter.longest_exposure == pytest.approx(0.01 * 0.6 * 4.095)


@given(st.integers(1, 40), st.sets(st.integers(41, 400), max_size=30), st.booleans())
def test_thinned_frames_are_evenly_spaced_and_their_losses_are_counted(stride, lost, is_numbered):
    thinning, kept, last = Thinning(stride * 0.0101), [], -1
    for place in sorted(set(range(400)) - lost):
        frame = Frame(place, (65500 + place) % 65536 if is_numbered else None, place * 0.01, place - last - 1)
        kept += filter(None, [thinning.kept(frame)])
        last = place
    assert [frame.pixels for frame in kept] == [place for place in range(0, 400, stride) if place not in lost]
    numbers = np.cumsum([1 + frame.lost_before for frame in kept]) - 1
    assert list(numbers * stride) == [frame.pixels for frame in kept]
    assert [frame.number for frame in kept] == (list(numbers) if is_numbered else [None] * len(kept))


def test_live_says_what_it_chose(cli):
    summary = cli("live", "sim:slow", "--fps", "auto", "--speed", "max", "--no-dashboard", "--json")
    assert summary["state"] == "converged" and near(summary["diffusion"], 0.0625, widest=0.06)
    (rate,) = summary["filming"]["fps"]
    assert 8 < rate < 40 and summary["filming"]["choice"].startswith(f"Chose {rate:.3g} fps")


def test_two_rates_cover_lags_that_one_would_need_too_many_frames_for():
    with rt_ddm.Instrument("sim:plate", fps="auto", precision="10%") as instrument:
        summary = instrument.measure("A3", watch_until="2s").summary()
    fast, slow = summary["filming"]["fps"]
    lag = np.array(summary["msd"]["lag_time"])
    assert summary["state"] == "converged" and fast > 10 * slow
    assert lag[0] == pytest.approx(1 / fast) and lag[-1] > 2
    assert summary["frames"]["analyzed"] < 20 * 2 * fast / 2
    assert holds_at(summary["msd"], 4 * 0.5 * (lag - summary["filming"]["exposure"] / 3)).mean() > 0.8
    assert np.interp(2, lag, np.divide(summary["msd"]["high"], summary["msd"]["value"])) < 1.12


def test_a_genicam_camera_is_set_to_what_this_computer_holds(cli, camera, beads, monkeypatch):
    monkeypatch.setattr(rate_trial, "frames_per_second", lambda *arguments: 400.0)
    arguments = ("--cti", camera(beads, "Mono12"), "--max-frames", 300, "--no-dashboard", "--json")
    summary = cli("live", "genicam:", "--fps", "auto", *arguments)
    assert "Chose 200 fps" in summary["filming"]["choice"] and "this computer" in summary["filming"]["choice"]
    assert summary["frame_interval"] == pytest.approx(0.005, rel=0.01)
    assert summary["inputs"]["exposure"]["value"] == pytest.approx(0.0025)


def test_a_camera_is_left_as_it_was_found():
    _, rig = chosen("sim:plate", 6)
    assert rig.source.metadata.exposure > 0.002
    rig.close()
    assert (rig.source.metadata.frame_interval, rig.source.metadata.exposure) == (0.02, 0.001)


def test_frames_that_have_their_rate_are_refused(cli, clip):
    np.save("clip.npy", clip)
    assert "is a recording" in cli("live", "clip.npy", "--fps", "auto", "--no-dashboard", status=2)
    assert "these frames have theirs" in cli("batch", "clip.npy", "--fps", "auto", "--output", "out", status=2)
    assert "in the sender" in cli("live", "tcp://127.0.0.1:9", "--fps", "auto", "--no-dashboard", status=2)
    with pytest.raises(rt_ddm.InputError, match="cannot be filmed again"):
        rt_ddm.analyze(clip, fps="auto")
