"""What released versions offer. Programs rely on every name here, so names are added and never removed."""

import inspect
import json

import pytest

import rt_ddm
from rigs.programs import request
from rt_ddm.inference.checks.table import CHECKS
from rt_ddm_server.cli import program

CALIBRATION = "--pixel-size --fps --frame-interval --exposure"
FITTING = (
    "--method --amplitude --q-min --q-max --noise-variance --remove-drift --temperature --viscosity --radius --model"
)
CORRELATING = "--roi --bin --window --backend"
ANALYSIS = f"{CALIBRATION} {FITTING} {CORRELATING} --precision --stop-on --watch-until --max-frames"
AXES = "--channel --position --z"
SOURCES = f"{AXES} --follow --socket --bind --cti --set --camera-roi"
RUNNING = "--speed --no-stop --record --announce --no-dashboard --no-browser --host --port"
RESULTS = "--output --overwrite --json"
COMMANDS = {
    "demo": f"{ANALYSIS} {RUNNING} {RESULTS}",
    "live": f"source {ANALYSIS} {SOURCES} {RUNNING} {RESULTS}",
    "analyze": f"path {ANALYSIS} {AXES} {RESULTS}",
    "publish": f"source --to --announce --max-frames --no-wait --speed {CALIBRATION} {SOURCES}",
    "simulate": f"scenario --frames --size --seed {RESULTS}",
    "report": f"result --csv --decimal-comma --light {CALIBRATION} {FITTING} {RESULTS}",
    "batch": f"paths --jobs --scheduler --decimal-comma --light {ANALYSIS} {AXES} {RESULTS}",
    "info": "path --cti --json",
    "bench": f"--size --seconds --json {CORRELATING}",
}
CHOICES = {
    "stop_on": "msd diffusion speed",
    "method": "weighted ddm-uq",
    "backend": "auto cpu",
    "window": "tukey none",
    "model": "exponential stretched compressed cumulants double-exponential double schulz swimmers",
}
SIGNATURES = {
    "analyze": "frames",
    "analyze_structure_function": "structure_function q lag_time",
    "load": "path",
    "Analyzer.push": "self frame index timestamp",
    "Analyzer.estimate": "self",
    "Result.summary": "self",
    "Result.save": "self path overwrite",
}
INTERVAL = "value low high"
SUMMARY = {
    "": "format_version state reason pixel_size frame_interval method noise_floor warnings speed",
    "frames": "analyzed dropped",
    "units": "length time",
    "calibration_origin": "pixel_size frame_interval",
    "msd": f"lag_time {INTERVAL}",
    **dict.fromkeys(("diffusion", "exponent", "viscosity", "moduli.storage", "moduli.loss"), INTERVAL),
    "drift": "x y",
    "noise_floor_estimates": "zero first_lag_minimum highest_q_mean highest_q_power",
    "convergence": "stop_on target reached frames_needed converged_at blocked",
    "moduli": "frequency magnitude",
    "model": "name failure reduced_chi_squared q_exponent parameters",
}
WITH_BOUNDS = (
    "msd isf decay_rate diffusion_over_time storage_modulus loss_modulus complex_modulus model_tau diffusion "
    "exponent viscosity"
)
VARIABLES = (
    "lag_time q q_band q_model time check frequency structure_function structure_function_noise_variance pairs modes "
    "watched isf_measured amplitude noise_floor precision model_reduced_chi_squared model_isf model_isf_measured"
)
WARNING_CODES = (
    "uncalibrated calibration_conflict dropped_frames duplicate_frames bad_frames irregular_timing truncated "
    "lossy_compression saturated bleaching flicker drift anisotropic nonstationary q_dependence not_diffusive "
    "noise_floor_biased too_fast too_slow no_signal"
)


def missing(names, offered):
    return set(names.split()) - set(offered)


def keywords(flags):
    return dict.fromkeys(flag.removeprefix("--").replace("-", "_") for flag in flags.split())


def test_python_names_and_their_arguments():
    assert not missing("Analyzer InputError Result __version__ analyze analyze_structure_function load", dir(rt_ddm))
    assert issubclass(rt_ddm.InputError, ValueError)
    assert hasattr(rt_ddm.Analyzer, "converged")
    assert hasattr(rt_ddm.Result, "dataset")
    for path, arguments in SIGNATURES.items():
        function = rt_ddm
        for name in path.split("."):
            function = getattr(function, name)
        assert list(inspect.signature(function).parameters)[: len(arguments.split())] == arguments.split()


def test_keywords_are_accepted(clip):
    assert rt_ddm.analyze(clip[:4], **keywords(f"{ANALYSIS} {AXES}")).summary()["frames"]["analyzed"] == 4
    assert not rt_ddm.Analyzer(**keywords(ANALYSIS)).converged
    for option, choices in CHOICES.items():
        for choice in choices.split():
            assert not rt_ddm.Analyzer(**{option: choice}).converged
    data = rt_ddm.analyze(clip).dataset
    options = keywords("--q-min --q-max --exposure --temperature --viscosity --radius --model")
    assert rt_ddm.analyze_structure_function(data["structure_function"], data["q"], data["lag_time"], **options)


@pytest.mark.parametrize("command", COMMANDS)
def test_commands_and_their_options(command):
    assert not missing(COMMANDS[command], (name for option in program.commands[command].params for name in option.opts))


def test_summary_keys_and_dataset_variables(beads):
    options = {"pixel_size": 0.2, "fps": 50, "temperature": "25C"}
    result = rt_ddm.analyze(beads[:300], radius=0.2, model="exponential", precision=0.001, stop_on="msd", **options)
    summary = result.summary() | {"speed": rt_ddm.analyze(beads[:20], stop_on="speed").summary()["speed"]}
    for path, keys in SUMMARY.items():
        part = summary
        for key in filter(None, path.split(".")):
            part = part[key]
        assert not missing(keys, part)
    assert not missing(VARIABLES, result.dataset.variables)
    assert not missing(" ".join(f"{n} {n}_low {n}_high" for n in WITH_BOUNDS.split()), result.dataset.variables)
    assert not missing("format_version software source settings", result.dataset.attrs)
    sized = rt_ddm.analyze(beads[:100], viscosity="water", **options)
    assert not missing(INTERVAL, sized.summary()["radius"])
    assert not missing("radius radius_low radius_high", sized.dataset.variables)
    assert not missing("code message", rt_ddm.analyze(beads[:20]).summary()["warnings"][0])


def test_warning_codes():
    assert not missing(WARNING_CODES, CHECKS)


def test_routes(start):
    live = start("live", "sim:beads,size=64", "--no-stop", "--no-dashboard", "--port", 0, "--json")
    status = json.loads(request(live.address, "/api/status")[1])
    assert not missing("state frames_per_second backlog", status["acquisition"])
    for name in ("result.nc", "report.html", "msd.csv", "isf.csv", "structure_function.csv", "answers.csv"):
        assert request(live.address, f"/download/{name}")[0] == 200
    assert json.loads(request(live.address, "/api/stop", "POST")[1])["stopping"]
    assert live.finish()["state"] == "stopped"
