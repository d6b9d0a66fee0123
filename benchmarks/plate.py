"""A whole simulated plate with automatic rates, the same plate at fixed rates, and the time that the program adds.

python benchmarks/plate.py auto --output FOLDER   converged wells, intervals that hold, microscope time and memory
python benchmarks/plate.py fixed --fps 4 8 16     the time in which a fixed rate brings the wells to 5%
python benchmarks/plate.py labs --seeds 40         random liquid labs at their own rate, and at the one that is chosen
python benchmarks/plate.py overhead               on a real pymmcore-plus core, with the tests' Python devices
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from importlib import import_module
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np
import psutil

import rt_ddm
from lab_outcomes import judge
from rt_ddm.data.places import Place
from rt_ddm.sources import SourceOptions
from rt_ddm.sources.simulator.camera import STAGE_DELAY, STAGE_SPEED
from rt_ddm.sources.simulator.lab.population import draw_lab
from rt_ddm.sources.simulator.plate import COLUMNS, FIRST_DIFFUSION, PITCH, PIXEL_SIZE, ROWS, SimulatedPlate
from study import FIRST_SEED

TARGET = 0.05
BEST_EXPOSURE = 4e-3  # s, which fills the sensor as the trial does
LONGEST = 6000.0  # s of one well at a fixed rate
MOVE = STAGE_DELAY + PITCH / STAGE_SPEED + 0.5  # s, with the settling
COMMAND = (sys.executable, "-m", "rt_ddm_server", "plate")
TESTS = Path(__file__).parents[1] / "tests"


def auto(output: Path, seed: int) -> None:
    arguments = [f"sim:plate,seed={seed}", "--wells", "A1:H12", "--fps", "auto", "--no-browser", "--json"]
    started = time.perf_counter()
    memory: dict[int, float] = {}  # MB, by the number of wells that are done
    with tempfile.TemporaryFile() as printed:
        process = subprocess.Popen([*COMMAND, *arguments, "--output", output], stdout=printed)
        while process.poll() is None:
            done = len(list(output.glob("*.nc")))
            memory[done] = max(memory.get(done, 0), psutil.Process(process.pid).memory_info().rss / 1e6)
            time.sleep(0.1)
        printed.seek(0)
        rows = json.load(printed)
    summaries = [row["summary"] for row in rows]
    truths = [FIRST_DIFFUSION / 2 ** (int(row["well"][1:]) - 1) for row in rows]
    found = np.array(
        [[(one["diffusion"] or {}).get(part, np.nan) for part in ("value", "low", "high")] for one in summaries]
    )
    value, low, high = found.T / truths
    msd_holds = np.concatenate([lags_that_hold(one, truth) for one, truth in zip(summaries, truths, strict=True)])
    print(f"{sum(one['state'] == 'converged' for one in summaries)} of {len(rows)} wells converged")
    print(f"D's interval holds in {np.sum((low <= 1) & (high >= 1))}, and the MSD's at {msd_holds.mean():.1%} of lags")
    print(f"D over the truth: {np.nanmean(value):.4f}; half-width {np.nanmedian(high - low) / 2:.1%} in the median")
    print(f"Microscope time: {sum(one['filming']['duration'] for one in summaries):.0f} s")
    print(f"Computer's time: {(time.perf_counter() - started) / len(rows):.2f} s per well")
    peaks = [max(mb for done, mb in memory.items() if done // COLUMNS == row) for row in range(len(ROWS))]
    print("Most memory in each row of the plate, MB:", *(f"{peak:.0f}" for peak in peaks))


def lags_that_hold(summary: dict[str, Any], diffusion: float) -> Any:
    """Return whether each lag's band holds the true MSD between two exposures."""
    msd = summary["msd"]
    true = 4 * diffusion * (np.array(msd["lag_time"]) - summary["filming"]["exposure"] / 3)
    return (msd["low"] <= true) & (true <= msd["high"])


def fixed(rates: list[float]) -> None:
    """Print the plate's time where every well is filmed for as long as the n-th quickest needs."""
    for rate in rates:
        wells = [(row, column) for row in range(len(ROWS)) for column in range(COLUMNS)]
        times = np.sort([times_to_precision(rate, *well) for well in wells], axis=0)
        for name, of_wells in zip(("MSD", "D"), times.T, strict=True):
            plates = {count: len(wells) * (of_wells[count - 1] + MOVE) for count in (96, 95, 94, 92, 88)}
            print(
                f"{rate:g} fps, {name} to 5%:",
                *(f"{count} wells in {time:.0f} s;" for count, time in plates.items()),
                flush=True,
            )


def times_to_precision(rate: float, row: int, column: int) -> list[float]:
    """Return the seconds after which the watched MSD, and D, first reach the target. No stop rule has to agree."""
    plate = SimulatedPlate("plate", SourceOptions(frame_interval=1 / rate, exposure=BEST_EXPOSURE))
    plate.stage.move_to(Place(column * PITCH, -row * PITCH), Event())
    analyzer = rt_ddm.Analyzer(pixel_size=PIXEL_SIZE, fps=rate, exposure=BEST_EXPOSURE, precision=1e-6)
    reached = [np.inf, np.inf]
    next_look = 100.0
    for count, frame in enumerate(plate.frames(), 1):
        analyzer._accumulator.add(frame)  # without the stop rule's own fits
        if count >= next_look:
            next_look *= 1.15
            summary = analyzer.estimate().summary()
            found = summary["diffusion"]
            of_d = max(found["high"] - found["value"], found["value"] - found["low"]) / found["value"] if found else 1
            for place, width in enumerate([(found and summary["convergence"]["total"]) or 1, abs(of_d)]):
                reached[place] = min(reached[place], count / rate if width <= TARGET else np.inf)
        if max(reached) < np.inf or count / rate > LONGEST:
            break
    return reached


def labs(seeds: int) -> None:
    """Print the verdicts on D within a lab's own number of frames. A lab's light does not change with its rate."""
    verdicts: dict[str, Counter[str]] = {"own": Counter(), "auto": Counter()}
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        lab = draw_lab(seed)
        options: Any = {"exposure": lab.camera.exposure, "remove_drift": True, "max_frames": lab.frames}
        for name, rate in (("own", None), ("auto", "auto")):
            summary = rt_ddm.analyze(f"sim:lab,seed={seed},optics=1", fps=rate, precision=TARGET, **options).summary()
            verdict = judge(lab, summary).verdict
            verdicts[name].update([verdict.value, summary["state"]])
            print(
                seed,
                name,
                verdict,
                summary["state"],
                summary["frames"]["analyzed"],
                summary["frame_interval"],
                flush=True,
            )
    print(verdicts)


def overhead() -> None:
    """Print the time from one move to the next, less the move, the settling, the trial and the frames that count."""
    sys.path.insert(0, str(TESTS))
    devices = import_module("rigs.python_devices")
    for rate in ("100", "auto"):
        with tempfile.TemporaryDirectory() as folder:
            source = f"micromanager:{devices.configuration(folder)}"
            arguments = ["--wells", "A1:D3", "--fps", rate, "--pixel-size", "0.2", "--no-browser", "--json"]
            environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(TESTS), os.environ.get("PYTHONPATH", "")])}
            printed = subprocess.run(
                [*COMMAND, source, *arguments], cwd=folder, env=environment, stdout=subprocess.PIPE, check=True
            )
            log = devices.logged(Path(folder, "devices.log"))
        moves = [time for time, words in log if words.startswith("move")]
        starts = [time for time, words in log if words == "on the way"]
        added = []
        for row, start, end in zip(json.loads(printed.stdout), starts, moves[1:], strict=False):
            sequences = [time for time, words in log if words.startswith("sequence") and start < time < end]
            trial = np.sum(np.diff(sequences)[:-1:2])
            used = row["summary"]["frames"]["analyzed"] * row["summary"]["frame_interval"]
            added.append(end - start - devices.MOVE - 0.5 - trial - used)
        first, *others = added
        print(f"--fps {rate}: the first well adds {first:.2f} s, the others {np.mean(others):.2f} s on average")
        print(f"and {max(others):.2f} s at most")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=("auto", "fixed", "labs", "overhead"))
    parser.add_argument("--output", type=Path, default=Path("simulated-plate"))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--fps", type=float, nargs="+", default=[4, 8, 16, 32])
    chosen = parser.parse_args()
    if chosen.study == "auto":
        auto(chosen.output, chosen.seed)
    elif chosen.study == "fixed":
        fixed(chosen.fps)
    elif chosen.study == "labs":
        labs(chosen.seeds)
    else:
        overhead()
