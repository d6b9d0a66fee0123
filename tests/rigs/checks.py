"""Questions that many tests ask of a summary."""

import time


def codes(summary):
    return {warning["code"] for warning in summary["warnings"]}


def message(summary, code):
    return next(warning["message"] for warning in summary["warnings"] if warning["code"] == code)


def numbers(summary):
    return {key: summary[key] for key in ("msd", "diffusion", "exponent", "drift", "noise_floor")}


def near(interval, truth):
    """Within one and a half 95% half-widths, which one seed in 300 misses by chance."""
    return abs(interval["value"] - truth) < 0.75 * (interval["high"] - interval["low"])


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found
