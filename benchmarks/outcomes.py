"""How often each difficult sample gets its right outcome, run as `live` would with the default 5%."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rt_ddm.sources.simulator.scenarios import SCENARIOS
from study import analyze, arguments, over_seeds, table_head, table_row, true_msd

Summary = Mapping[str, Any]
MAX_FRAMES = {"slow": 10_000, "gelling": 3000, "trapped": 3000}  # 1000 for the others


def warns(summary: Summary, *codes: str) -> bool:
    return any(warning["code"] in codes for warning in summary["warnings"])


def converged(summary: Summary) -> bool:
    return summary["state"] == "converged"


def close(summary: Summary, name: str) -> bool:
    measured = summary["diffusion"]
    return bool(measured) and abs(measured["value"] / SCENARIOS[name].motion.diffusion - 1) < 0.05


def drift_found(summary: Summary) -> bool:
    truth = np.array(SCENARIOS["drifting"].motion.drift)
    return bool(np.hypot(*(list(summary["drift"].values()) - truth)) < 0.1 * np.hypot(*truth))


def plateau_inside(summary: Summary) -> bool:
    """At the first lag that is within 1% of the plateau."""
    msd = summary["msd"]
    truth = true_msd("trapped", msd["lag_time"])
    at = int(np.argmax(truth > 0.99 * true_msd("trapped", [1e6])))
    return at > 0 and msd["low"][at] <= truth[at] <= msd["high"][at]


def nothing_claimed(summary: Summary) -> bool:
    return warns(summary, "no_signal", "too_slow") and not summary["diffusion"] and not converged(summary)


RIGHT: dict[str, tuple[str, Callable[[Summary], bool]]] = {
    "beads": ("Converges; no warnings", lambda s: converged(s) and not s["warnings"]),
    "slow": ("Converges", converged),
    "blurred": ("D within 5%", lambda s: close(s, "blurred")),
    "drifting": (
        "`drift`; velocity within 10%; D within 5%",
        lambda s: warns(s, "drift") and drift_found(s) and close(s, "drifting"),
    ),
    "bleaching": ("`bleaching`; D within 5%", lambda s: warns(s, "bleaching") and close(s, "bleaching")),
    "flickering": ("`flicker`; D within 5%", lambda s: warns(s, "flicker") and close(s, "flickering")),
    "smoothed": ("D within 5%", lambda s: close(s, "smoothed")),
    "gelling": (
        "`nonstationary`; does not converge",
        lambda s: warns(s, "nonstationary") and not converged(s),
    ),
    "trapped": (
        "`not_diffusive`; plateau in its interval",
        lambda s: warns(s, "not_diffusive") and plateau_inside(s),
    ),
    "anisotropic": ("`anisotropic`", lambda s: warns(s, "anisotropic")),
    "racing": ("`too_fast`; does not converge", lambda s: warns(s, "too_fast") and not converged(s)),
    "frozen": ("`no_signal` or `too_slow`; no D; does not converge", nothing_claimed),
    "empty": ("The same", nothing_claimed),
}


def run(name: str, seed: int) -> Summary:
    return analyze(name, seed, precision=0.05, max_frames=MAX_FRAMES.get(name, 1000)).summary()


def main() -> None:
    options = arguments(__doc__, 20, RIGHT)
    table_head("Scenario", "Right outcome", "Runs", "Warnings raised")
    for name in options.scenarios:
        summaries = over_seeds(run, name, options)
        words, is_right = RIGHT[name]
        codes = Counter(warning["code"] for summary in summaries for warning in summary["warnings"])
        raised = ", ".join(f"`{code}` {count}" for code, count in codes.most_common())
        table_row(f"`{name}`", words, f"{sum(map(is_right, summaries))} of {len(summaries)}", raised or "none")


if __name__ == "__main__":
    main()
