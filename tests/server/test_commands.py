import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile

import rt_ddm
from rigs.checks import near


def test_simulate_then_analyze_needs_no_options(cli):
    truth = cli("simulate", "beads", "--output", "movie.tif", "--frames", 300, "--json")
    summary = cli("analyze", "movie.tif", "--output", "run.nc", "--json")
    assert (summary["state"], summary["pixel_size"], summary["warnings"]) == ("ended", 0.2, [])
    assert near(summary["diffusion"], truth["diffusion"])
    assert "exists already" in cli("analyze", "movie.tif", "--output", "run.nc", status=2)

    sized = cli(
        "report", "run.nc", "--temperature", "25C", "--radius", 0.2, "--model", "cumulants", "--csv", "csv", "--json"
    )
    assert sized["viscosity"]["value"] == pytest.approx(1.09, rel=0.1)
    assert {"run-msd.csv", "run-isf.csv", "run-fits.csv", "run-moduli.csv"} < {
        path.name for path in Path("csv").iterdir()
    }
    table = np.loadtxt("csv/run-msd.csv", delimiter=",", skiprows=1, encoding="utf-8-sig")
    np.testing.assert_allclose(table[:, 1], summary["msd"]["value"])
    assert "exists already" in cli("report", "run.nc", status=2)


def test_demo_prints_d_beside_the_truth_and_saves(cli):
    printed = cli("demo", "--no-dashboard", "--speed", "max", "--precision", "10%")
    assert "Converged" in printed
    assert "95% interval" in printed
    assert "the true value is 1" in printed
    assert len(list(Path().glob("rt-ddm-*.nc"))) == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["analyze"], "Missing argument"),
        (["analyze", "sim:beads", "--pixel", "1"], "--pixel-size"),
        (["analyze", "sim:bead"], "no scenario"),
        (["analyze", "sim:beads", "--output", "nowhere/run.nc"], "cannot be written"),
        (["analyze", "sim:beads", "--roi", "100,0,64,64"], "reaches outside"),
        (["analyze", "sim:beads", "--temperature", "25"], "ambiguous"),
        (["live", "sim:beads", "--record", "raw.avi"], "does not end in .tif"),
        (["live", "sim:beads", "--bind"], "--bind does not apply"),
        (["live", "tcp://127.0.0.1", "--no-dashboard"], "like tcp://127.0.0.1:5555"),
    ],
)
def test_a_wrong_call_is_one_line(cli, arguments, cause):
    (line,) = cli(*arguments, status=2).strip().splitlines()
    assert cause in line


def test_a_frame_of_another_shape_keeps_what_was_gathered(cli, clip):
    with tifffile.TiffWriter("mixed.tif") as writer:
        for frame in (*clip[:100], clip[0, :40], clip[1]):
            writer.write(frame, metadata=None)
    assert "(40, 64), and those before it (64, 64)" in cli("analyze", "mixed.tif", "--output", "run.nc", status=2)
    assert rt_ddm.load("run.nc").summary()["frames"]["analyzed"] == 100


def test_bench_and_info(cli):
    assert cli("bench", "--size", "64x48", "--seconds", 0.2, "--json")["frames_per_second"] > 0
    assert f"rt-ddm {rt_ddm.__version__}" in cli("info")


def test_help_imports_nothing_heavy():
    script = "import sys, rt_ddm_server.cli as c; c.status_of(['live', '-h']); assert 'numpy' not in sys.modules"
    assert b"--pixel-size" in subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout


def test_bench_advises_only_what_was_faster(cli, monkeypatch):
    def rate(shape, settings, seconds, backend=None):
        return 900.0 if backend else 1000.0 if settings.roi == (0, 0, 500, 500) else 210.0 if settings.q_max else 200.0

    monkeypatch.setattr("rt_ddm.live.throughput.frames_per_second", rate)
    monkeypatch.setattr("rt_ddm_server.commands.bench.frames_per_second", rate)
    report = cli("bench", "--size", 509, "--json")
    assert (report["host_ceiling"], report["faster_with"]) == (900, {"--roi 0,0,500,500": 1000})
    text = cli("bench", "--size", 509)
    assert "900 at most" in text and "--roi 0,0,500,500: 1000" in text and "--bin" not in text
