"""How often each fault of the microscope gets its right outcome, at half, once and twice its size.

Runs stop as `live` would. Honest means that D's interval holds the truth, or that the run is unusable and does not
converge. With true 95% intervals, one honest run in twenty misses by chance.
"""

from collections.abc import Callable
from typing import Any

from rt_ddm.sources.simulator.scenarios import SCENARIOS
from study import analyze, arguments, over_seeds, table_head, table_row

MAX_FRAMES = 1500
STRENGTHS = (0.5, 1, 2)


def severity(summary: Any, code: str) -> str | None:
    return next((warning["severity"] for warning in summary["warnings"] if warning["code"] == code), None)


def holds(summary: Any) -> bool:
    interval = summary["diffusion"]
    return bool(interval) and interval["low"] <= SCENARIOS["humming"].motion.diffusion <= interval["high"]


def honest(summary: Any) -> bool:
    return holds(summary) or (summary["trust"]["level"] == "unusable" and summary["state"] != "converged")


def corrected(summary: Any) -> bool:
    return summary["state"] == "converged" and holds(summary) and bool(summary["vibration"])


def named(code: str) -> Callable[[Any], bool]:
    return lambda summary: honest(summary) and (holds(summary) or severity(summary, code) == "unusable")


RIGHT: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "humming": ("Converges; D holds; `vibration`", lambda s: corrected(s) and bool(s["vibration"]["frequency"])),
    "jittering": ("The same", corrected),
    "wandering": ("Honest", honest),
    "creeping": ("Honest", honest),
    "sheared": ("Honest; `shear`", named("shear")),
    "denoised": ("Honest; `temporal_filter`", named("temporal_filter")),
    "defocusing": ("Honest; `focus_drift`", lambda s: honest(s) and bool(severity(s, "focus_drift"))),
    "clumped": ("`mixed_sizes`, unless D holds", lambda s: honest(s) or bool(severity(s, "mixed_sizes"))),
}


def run(description: str, seed: int) -> bool:
    summary = analyze(description, seed, precision=0.05, max_frames=MAX_FRAMES, remove_drift=True).summary()
    return RIGHT[description.partition(",")[0]][1](summary)


def main() -> None:
    options = arguments(__doc__, 20, RIGHT)
    table_head("Scenario", "Right outcome", "Half", "As it is", "Twice")
    for name in options.scenarios:
        counts = [sum(over_seeds(run, f"{name},strength={strength}", options)) for strength in STRENGTHS]
        table_row(f"`{name}`", RIGHT[name][0], *(f"{count} of {options.seeds}" for count in counts))


if __name__ == "__main__":
    main()
