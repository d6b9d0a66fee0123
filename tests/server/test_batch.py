import csv
from pathlib import Path

import pytest
import tifffile

from rigs.checks import wait_for
from rigs.programs import free_port
from rt_ddm.options.settings import Settings
from rt_ddm_server.batch.jobs import plan_jobs
from rt_ddm_server.batch.sheet import read_sheet

CLEAN = "file,pixel_size,fps,buffer\nà.tif,0.2,50,=salt\nb.tif,0.1,12.5,water\n"
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows code page": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace("0.", "0,").replace("12.", "12,").encode(),
    "title and empty rows": ("Plate 3,,,\n,,,\n" + CLEAN.replace("\n", "\n\n,,,\n")).encode(),
    "wide brackets": CLEAN.replace("pixel_size", "pixel size \uff08µm\uff09").encode(),
    "letter case": CLEAN.replace("file,pixel_size,fps,buffer", "File, Pixel Size ,FPS,Buffer").encode(),
    "units": CLEAN.replace("pixel_size", "Pixel size (nm)").replace("0.2", "200").replace("0.1", "100").encode(),
}


def meaning(path):
    return [(row.path, Settings().with_options(**row.options), row.labels) for row in read_sheet(path)]


def table(folder):
    with Path(folder, "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("form", SAVED)
def test_a_sheet_as_people_save_it(form):
    Path("clean.csv").write_text(CLEAN, encoding="utf-8")
    Path("saved.csv").write_bytes(SAVED[form])
    assert meaning(Path("saved.csv")) == meaning(Path("clean.csv"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,pixel_size\na.tif,0,2\n", "decimal commas"),
        ("a.tif,0.2\n", 'no column headed "file"'),
        ("file,pixel_sise\na.tif,0.2\n", "If it means pixel_size"),
        ("file,fps,FPS\na.tif,1,2\n", "two columns"),
    ],
)
def test_an_ambiguous_sheet_names_the_cause(cli, text, cause):
    Path("sheet.csv").write_text(text)
    assert cause in cli("batch", "sheet.csv", "--output", "out", status=2)


def test_equal_names_get_distinct_results():
    jobs = plan_jobs(["one/a.tif", "two/a.tif", "two/A.nd2"], {}, Path("out"), overwrite=False)
    assert [job.name for job in jobs] == ["one-a", "two-a", "two-A-2"]


def test_a_sheet_a_bad_file_and_a_second_run(cli, clip, clip_summary):
    for name in ("à.tif", "b.tif"):
        tifffile.imwrite(name, clip)
    Path("bad.tif").write_text("text")
    Path("sheet.csv").write_text(CLEAN + "bad.tif,1,1,\n", encoding="utf-8")
    cli("batch", "sheet.csv", "--output", "out")
    first, second, bad = rows = table("out")
    assert float(first["diffusion (um^2/s)"]) == pytest.approx(2 * clip_summary["diffusion"]["value"])
    assert float(second["diffusion (um^2/s)"]) == pytest.approx(clip_summary["diffusion"]["value"] / 8)
    assert (first["buffer"], bad["state"], "not a TIFF" in bad["error"]) == ("'=salt", "failed", True)
    assert "à" in Path("out/comparison.html").read_text(encoding="utf-8").replace("\\u00e0", "à")

    written = Path("out/b.nc").stat().st_mtime_ns
    cli("batch", "sheet.csv", "--output", "out")
    assert (table("out"), Path("out/b.nc").stat().st_mtime_ns) == (rows, written)
    assert "--overwrite" in cli("batch", "b.tif", "--output", "out", "--fps", 3, status=2)


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_table(cli, start, beads):
    pytest.importorskip("distributed")
    for number in range(8):
        tifffile.imwrite(f"well {number}.tif", beads[50 * number :][:200, :64, :64])
    address, local = f"tcp://127.0.0.1:{free_port()}", ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    start("--host", address, *local, module="distributed.cli.dask_scheduler")
    alone = ("--host", "127.0.0.1", "--nthreads", 1, "--no-nanny", *local)
    workers = [start(address, *alone, module="distributed.cli.dask_worker") for _ in range(2)]
    options = ("well *.tif", "--pixel-size", 0.2, "--fps", 50)
    cli("batch", *options, "--output", "local")
    for worker in workers:
        worker.says("Registered to")
    batch = start("batch", *options, "--output", "cluster", "--scheduler", address)
    wait_for(lambda: list(Path("cluster").glob("*.nc")))
    workers[0].process.kill()
    assert len(list(Path("cluster").glob("*.nc"))) < 8
    batch.finish()
    assert table("cluster") == table("local")
    assert {row["state"] for row in table("local")} == {"ended"}
