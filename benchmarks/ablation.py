"""What each effect of the model earns: it is left out in turn, and the scenario that suffers most is shown.

Each run has 500 frames. The figure is the share of 95% intervals that hold the truth, of D or of the MSD's lags.
Set `RT_DDM_SAVED_SUMS`, or the frames are drawn again for each effect.
"""

from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from rt_ddm.inference.model import table
from rt_ddm.sources.simulator.scenarios import SCENARIOS
from study import analyze, arguments, over_seeds, table_head, table_row, true_msd

NAMES = (
    "beads",
    "smoothed",
    "flickering",
    "slice",
    "widefield",
    "nanoparticles-fast",
    "blurred",
    "drifting",
    "creeping",
    "wandering",
    "trapped",
)
# There is no model without the first two. The others have studies of their own, or need data from elsewhere.
ALWAYS_KEPT = ("amplitude", "noise", "optics", "overlap", "compression", "leakage")


def run(left_out: str, name: str, seed: int) -> tuple[float, float]:
    """Return whether D's interval holds the truth, and at what share of its lags the MSD's does."""
    gone = {left_out, "moving_dust"} if left_out == "flow" else {left_out}  # The dust moves with the flow.
    with patch.object(table, "EFFECTS", [effect for effect in table.EFFECTS if effect.name not in gone]):
        summary: Any = analyze(name, seed, max_frames=500, remove_drift=True).summary()
    diffusion, msd, truth = summary["diffusion"], summary["msd"], SCENARIOS[name].motion.diffusion
    if not diffusion:
        return 0.0, 0.0
    curve = true_msd(name, msd["lag_time"], with_drift=False)
    holds = not truth or diffusion["low"] <= truth <= diffusion["high"]
    return float(holds), float(np.mean((msd["low"] <= curve) & (curve <= msd["high"])))


def main() -> None:
    options = arguments(__doc__, 30, NAMES)

    def coverage(left_out: str) -> Any:
        return np.array([np.mean(over_seeds(partial(run, left_out), name, options), 0) for name in options.scenarios])

    whole = coverage("")
    table_head("Effect left out", "Suffers most", "Holds with it", "Without it")
    for effect in (effect.name for effect in table.EFFECTS if effect.name not in ALWAYS_KEPT):
        without = coverage(effect)
        worst = np.unravel_index(np.argmax(whole - without), whole.shape)
        what = f"{('D', 'The MSD')[worst[1]]} of `{options.scenarios[worst[0]]}`"
        table_row(f"`{effect}`", what, f"{whole[worst]:.0%}", f"{without[worst]:.0%}")


if __name__ == "__main__":
    main()
