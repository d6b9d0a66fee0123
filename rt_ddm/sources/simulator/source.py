"""A scenario as a source: `sim:beads`, or `sim:beads,seed=3,size=256,frames=500`.

A fault also takes `strength=2`, and the hum `period=30`.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.errors import InputError
from rt_ddm.options import quantities
from rt_ddm.sources.base import Source
from rt_ddm.sources.simulator.imaging import Microscope
from rt_ddm.sources.simulator.motion import Beating, Swimmers
from rt_ddm.sources.simulator.scenarios import FAULTS, SCENARIOS


class SimulatedSource(Source):
    is_recording = True

    def __init__(self, description: str) -> None:
        super().__init__()
        name, *changes = description.split(",")
        if name not in SCENARIOS:
            raise InputError(f"There is no scenario {name!r}. Use one of: {', '.join(SCENARIOS)}.")
        numbers, fault = {}, {}
        for change in changes:
            key, _, value = change.strip().partition("=")
            if key in ("seed", "size", "frames") and value.isdecimal():
                numbers[key] = int(value)
            elif (key == "strength" and name in FAULTS) or (key, name) == ("period", "humming"):
                fault[key] = quantities.positive(value, key, "2")
            else:
                raise InputError(f"{change!r} is not a change to this scenario. Write sim:{name},seed=3,size=256.")
        self._seed = numbers.pop("seed", 0)
        base = FAULTS[name](fault["strength"]) if "strength" in fault else SCENARIOS[name]
        if "period" in fault and isinstance(base.imaging, Microscope) and base.imaging.stage:
            base = replace(
                base, imaging=replace(base.imaging, stage=replace(base.imaging.stage, period=fault["period"]))
            )
        self.scenario = replace(base, size=numbers.get("size", base.size), frames=numbers.get("frames", base.frames))
        if not 16 <= self.scenario.size <= 8192:
            raise InputError(f"A size of {self.scenario.size} px cannot be simulated. Choose 16 to 8192.")
        self.metadata = Metadata(
            f"sim:{description}", base.pixel_size, base.frame_interval, frame_count=self.scenario.frames
        )

    def frames(self) -> Iterator[Frame]:
        return (Frame(pixels, number) for number, pixels in enumerate(self.scenario.movie(self._seed)))

    def truth(self) -> dict[str, Any]:
        """The true answers, in um and s, under the names that the summary has for them."""
        scenario, motion = self.scenario, self.scenario.motion
        length, time = scenario.pixel_size, scenario.frame_interval
        lags = 2.0 ** np.arange(9)
        msd = scenario.msd(lags)
        truth = {
            "diffusion": None if motion.diffusion is None else motion.diffusion * length**2 / time,
            "drift": {axis: speed * length / time for axis, speed in zip("xy", motion.drift, strict=True)},
            "msd": None if msd is None else {"lag_time": list(lags * time), "value": list(msd * length**2)},
        }
        if isinstance(motion, Swimmers):
            truth["speed"] = motion.speed * length / time
        if isinstance(motion, Beating):
            truth["frequency"] = motion.frequency / time
        return truth
