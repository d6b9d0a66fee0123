"""The order, the numbers and the times in the names of images, and names that belong to several takes."""

import numpy as np
import pytest

import rt_ddm
from rigs.folders import INTERVAL, KEPT, assert_timed, read, write_images
from rt_ddm.sources.files.file_names import spellings_of
from rt_ddm.sources.files.series import series_of
from rt_ddm.sources.files.takes import SeveralTakes

EPOCH = 1_700_000_000  # s


def series(name_of, places, nominal=None):
    """Return the series of these names, after checking that it has put them in the order of their places."""
    names = [f"{name_of(place)}.png" for place in places]
    found = series_of(spellings_of(sorted(names)), nominal)
    assert found.names == names
    return found.timing


TIMES = {
    "epoch ms": lambda i: f"{EPOCH * 1000 + 40 * i}",
    "epoch us": lambda i: f"cam0_{EPOCH * 10**6 + 40_000 * i}",
    "epoch ns": lambda i: f"{EPOCH * 10**9 + 40_000_000 * i + 7}",
    "epoch ms with decimals": lambda i: f"{EPOCH * 1000 + 40 * i + 0.25}",
    "epoch s, padded": lambda i: f"{EPOCH + 0.04 * i:.6f}",
    "epoch s, as Python prints it": lambda i: f"img_{round(EPOCH + 0.04 * i, 2)}",
    "epoch s and ns apart": lambda i: f"{EPOCH + i // 25}_{i % 25 * 40_000_000:09}",
    "epoch s and unpadded ms": lambda i: f"{EPOCH + i // 25}.{i % 25 * 40}",
    "counter, then epoch": lambda i: f"f{i:04}_{EPOCH * 1000 + 40 * i}",
    "epoch, then counter": lambda i: f"{EPOCH + 0.04 * i:.3f}_{i}",
    "counter of the saved frames": lambda i: f"f{KEPT.index(i):04}_{EPOCH * 1000 + 40 * i}",
    "unpadded ms": lambda i: f"10-07-{15 + i // 25}.{i % 25 * 40}",
    "unpadded ms after a dash": lambda i: f"2024-05-17_10-07-{15 + i // 25}-{i % 25 * 40}",
    "nothing padded": lambda i: f"9-{7 + (58 + i // 25) // 60}-{(58 + i // 25) % 60}-{i % 25 * 40}",
    "zeros stripped": lambda i: f"10-07-{15 + 0.04 * i:g}",
    "no marks": lambda i: f"img_10{7 + (58 + i // 25) // 60:02}{(58 + i // 25) % 60:02}_{i % 25 * 40:03}",
    "letters": lambda i: f"10h07m{15 + i // 25}s{i % 25 * 40:03}",
}


@pytest.mark.parametrize("kind", TIMES)
def test_times_in_names_place_each_frame(kind):
    write_images("run", TIMES[kind])
    assert_timed(read("run"))


@pytest.mark.parametrize(
    "name_of",
    [lambda i: f"{86_000 + 40 * i + i % 3}", lambda i: f"f{KEPT.index(i)}_{5 * 10**10 + 40_000 * i}"],
    ids=["ms alone", "us beside a counter"],
)
def test_the_nominal_interval_shows_the_unit_of_plain_numbers(name_of):
    timing = series(name_of, KEPT, INTERVAL)
    np.testing.assert_allclose(timing.times, np.multiply(KEPT, INTERVAL), atol=0.003)


def test_uneven_numbers_of_unknown_unit_are_named_and_still_show_the_losses():
    timing = series(lambda i: f"{86_000 + 40 * i + i % 3}", KEPT)
    assert (timing.numbers, timing.times) == (KEPT, None)
    assert "unit" in timing.unused


def test_whole_seconds_give_way_to_a_rate_that_agrees_with_them():
    timing = series(lambda i: f"{EPOCH + i // 25}_{i:05}", KEPT, INTERVAL)
    assert (timing.numbers, timing.times) == (KEPT, None)


COUNTERS = {
    "9999 to 0000": lambda i: f"img{(9940 + i) % 10_000:04}",
    "9999 to 0001": lambda i: f"DSC_{(9940 + i) % 9999 + 1:04}",
    "65535 to 0": lambda i: f"{(65_500 + i) % 65_536}",
    "sign in place of a digit": lambda i: f"Img{i - 60:07}",
    "sign before the digits": lambda i: f"shot_{i - 60}",
    "plus and minus": lambda i: f"f{i - 60:+05}",
    "all below zero": lambda i: f"f_{i - 500}",
    "hyphen that is no sign": lambda i: f"img-{i + 1:04}",
    "two fields": lambda i: f"img_{(i + 40) // 100:03}_{(i + 40) % 100:02}",
    "two fields, no value twice": lambda i: f"{(i + 950) // 1000:03}_{(i + 950) % 1000:03}",
    "seconds and frames": lambda i: f"clip_{i // 24:04}_{i % 24:02}",
    "parts": lambda i: f"part{i // 80 + 1}_{i % 80:04}",
    "start time and counter": lambda i: f"{EPOCH}_{i:04}",
    "date and counter in one": lambda i: f"20240517{i:05}",
    "after a number that wanders": lambda i: f"T{25 + i % 7 // 4}_{i:04}",
    "after a date that changes": lambda i: f"{20240517 + i // 70}_{i:04}",
}


@pytest.mark.parametrize("kind", COUNTERS)
def test_counters_number_each_frame(kind):
    write_images("run", COUNTERS[kind])
    reading = read("run", frame_interval=INTERVAL)
    assert_timed(reading)
    assert set(reading.times) == {None}


def test_a_hole_in_a_full_counter_is_no_wrap():
    places = [*range(400), *range(700, 1000)]
    assert series(lambda i: f"{i:03}", places).numbers == places


@pytest.mark.parametrize("step", [3, 10])
def test_numbers_in_steps_are_one_frame_each(step):
    timing = series(lambda i: f"f{1 + step * i:05}", KEPT, INTERVAL)
    assert (timing.numbers, timing.number_step) == (KEPT, step)


@pytest.mark.parametrize(
    "pattern",
    ["sample{take}_{i:04}", "gel{take}_{i:02}", "img_{take}_{i:04}", "run{take}.{i}", "10-0{take}-15_{i:04}"],
)
@pytest.mark.parametrize("lengths", [(100, 100), (100, 30), (100, 100, 100)])
def test_takes_are_told_apart(pattern, lengths):
    names = [f"{pattern.format(take=take, i=i)}.png" for take, n in enumerate(lengths, 1) for i in range(n)]
    with pytest.raises(SeveralTakes, match=pattern.format(take=2, i=0)):
        series_of(spellings_of(names), None)


def test_takes_are_refused_by_name_unless_they_are_to_be_joined():
    write_images("run", lambda i: f"sample{i // 20 + 1}_{i % 20:04}", range(40))
    with pytest.raises(rt_ddm.InputError, match=r"sample1_0000\.pgm and sample2_0000\.pgm.*--join"):
        read("run")
    assert read("run", join=True).places == list(range(40))


def test_a_snapshot_of_the_next_sample_is_left_out():
    write_images("run", lambda i: f"sample{i // 20 + 1}_{i % 20:04}", range(21))
    reading = read("run")
    assert reading.numbers == list(range(20))
    assert "sample2_0000" in reading.metadata.ignored_files


@pytest.mark.parametrize("clock", ["10-07-{:02}", "1007{:02}"])
def test_a_counter_that_starts_again_each_second_is_no_take(clock):
    lengths = [99, 101, 100, 98, 100, 40]
    names = [f"{clock.format(15 + second)}_{i:03}.png" for second, n in enumerate(lengths) for i in range(n)]
    assert series_of(spellings_of(names), None).names == names
