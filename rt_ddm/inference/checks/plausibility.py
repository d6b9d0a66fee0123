"""Catches inputs in the wrong unit, which give a wrong answer with a tight interval."""

from rt_ddm.inference.checks.common import CAUTION, UNUSABLE, Finding, Findings
from rt_ddm.inference.estimate import Estimate

# What light microscopes, probes and liquids have, in um and mPa s.
PLAUSIBLE = {"pixel size": (0.005, 50.0), "radius": (3e-4, 30.0), "viscosity": (0.1, float("inf"))}
MAX_EXPOSURE = 1.2  # frame intervals, with room for rounded numbers


def implausible(estimate: Estimate) -> Findings:
    scale = estimate.calibration
    settings = estimate.settings
    given = [
        ("pixel size", scale.pixel_size, "um", "--pixel-size"),
        ("radius", settings.radius, "um", "--radius"),
        ("viscosity", settings.viscosity, "mPa s", "--viscosity"),
    ]
    unlikely = [
        _unlikely_input(name, value, unit, flag, is_high=value > PLAUSIBLE[name][1])
        for name, value, unit, flag in given
        if isinstance(value, float) and not PLAUSIBLE[name][0] <= value <= PLAUSIBLE[name][1]
    ]
    yield from unlikely
    if scale.exposure and scale.frame_interval and scale.exposure > MAX_EXPOSURE * scale.frame_interval:
        yield Finding(
            UNUSABLE if settings.exposure else CAUTION,
            "the exposure is longer than the frame interval",
            f"The exposure, {scale.exposure:.4g} s, is longer than the frame interval, {scale.frame_interval:.4g} s.",
            f"Check both, and if you meant ms, give --exposure {scale.exposure:g}ms.",
        )
    if contradiction := _contradiction(estimate):
        remedy = unlikely[0].remedy if unlikely else _likely_slip(estimate, contradiction[1])
        yield Finding(UNUSABLE, contradiction[0], f"T{contradiction[0][1:]}.", remedy)


def _unlikely_input(name: str, value: float, unit: str, flag: str, *, is_high: bool) -> Finding:
    meant = "Pa s" if unit == "mPa s" else "nm" if is_high else "mm" if value > 2e-5 else "m"
    return Finding(
        CAUTION,
        f"only if the {name} really is {value:.4g} {unit}",
        f"A {name} of {value:.4g} {unit} is unlikely, and the answers scale with it.",
        f"If you meant {meant}, give {flag} {value:g}{meant.replace(' ', '')}.",
    )


def _contradiction(estimate: Estimate) -> tuple[str, bool] | None:
    """Return words on what cannot be, and whether the motion seems too slow."""
    settings = estimate.settings
    answer = estimate.stokes_einstein()
    field = (estimate.field_width or float("inf")) * estimate.calibration.length
    if settings.radius and estimate.calibration.pixel_size and settings.radius > field:
        return f"the radius, {settings.radius:.3g} um, is wider than the field of {field:.3g} um", True
    if not answer:
        return None
    if settings.radius and answer.high < PLAUSIBLE["viscosity"][0]:
        return f"the viscosity comes out at {answer.value:.2g} mPa s, far below that of any liquid", False
    if settings.viscosity and answer.low > field / 2:
        return f"the radius comes out at {answer.value:.3g} um, in a field of {field:.3g} um", True
    if settings.viscosity and answer.high < PLAUSIBLE["radius"][0]:
        return f"the radius comes out at {answer.value * 1e3:.2g} nm, less than a molecule's", False
    return None


def _likely_slip(estimate: Estimate, is_too_slow: bool) -> str:
    interval = estimate.calibration.time
    if is_too_slow and interval > 1 and estimate.calibration.frame_interval_origin != "timestamps":
        return (
            f"Check the frame interval of {interval:g} s: if you meant ms, give --frame-interval {interval:g}ms, and "
            f"if --fps was a time in s, give --frame-interval {1 / interval:g}s."
        )
    if is_too_slow and isinstance(viscosity := estimate.settings.viscosity, float):
        return f"Check the calibration, and if the viscosity was in Pa s, give --viscosity {viscosity:g}Pas."
    return "Check the units: the pixel size in the sample and the radius are in um, and the frame interval in s."
