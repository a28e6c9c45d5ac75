"""Zarr arrays in windows, and windows and batches on a real scheduler with two worker processes on loopback."""

import os
import socket
import subprocess
import sys
import time
from concurrent.futures import CancelledError
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from definitions import EXTENSIONS
from distributed import Future, LocalCluster
from distributed.comm import CommClosedError
from samples import load, noise, save

from scalespace_cli import blur, stack
from scalespace_cli.windows import planning


def store(path, array, chunks):
    zarr.create_array(path, shape=array.shape, dtype=array.dtype, chunks=chunks)[...] = array
    return array


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def tiny_windows(monkeypatch):
    monkeypatch.setattr(planning, "WINDOW_SAMPLES", 100)


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize(("method", "variance"), [("crossed", 3), ("crossed", 30), ("deriche", 2), ("generator", 900)])
def test_windows_leave_no_seams(cli, tiny_windows, extension, method, variance):
    ramp = np.linspace(25, 255, 110, dtype=np.float32)[:, None, None]  # So that no window has the whole image's mean.
    image = store("in.zarr", noise(110, 75, 2, dtype="float32") * ramp, (32, 40, 2))
    cli(f"blur in.zarr -t {variance} -m {method} -e {extension} -o out.zarr")
    expected = blur(image, variance, method, extension=extension, channel_axis=2)
    np.testing.assert_allclose(zarr.load("out.zarr"), expected, rtol=0, atol=255e-5)


@pytest.mark.parametrize("feature", ["smooth", "laplacian", "dog"])
def test_stacks_of_volumes(cli, tiny_windows, feature):
    volume = store("in.zarr", noise(40, 30, 36, dtype="float64"), (20, 16, 18))
    cli(f"stack in.zarr --volume -t 1,0.5 -e mean --feature {feature} -o out.zarr")
    np.testing.assert_allclose(
        zarr.load("out.zarr"), stack(volume, [1, 0.5], extension="mean", feature=feature), atol=1e-8
    )
    assert zarr.open_array("out.zarr").attrs["scalespace"]["levels"][0]["variance"] == 1


def test_zarr_meets_the_other_formats(cli, tiny_windows):
    image = save("in.png", noise(50, 60, 3))
    cli("blur in.png -t 0 -o in.zarr")
    cli("blur in.zarr -t 2 -o out.zarr")
    cli("blur out.zarr -t 0 -o out.png")
    np.testing.assert_allclose(load("out.png"), blur(image, 2, channel_axis=2), atol=0.501)


def test_an_unfinished_array_never_takes_the_name(refused, tiny_windows):
    store("in.zarr", noise(64, 64), (16, 16))
    store("out.zarr", noise(), (4, 4))
    Path("in.zarr/c/3/3").write_bytes(b"broken")
    assert "damaged" in refused("blur in.zarr -s 1 -o out.zarr")
    assert sorted(os.listdir()) == ["in.zarr", "out.zarr"]


def test_a_folder_of_other_things_is_not_replaced(refused):
    store("in.zarr", noise(), (4, 4))
    save("mine.zarr/photo.png")
    assert "not a Zarr array" in refused("blur in.zarr -s 1 -o mine.zarr")


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as cluster:
        yield cluster


def test_a_cluster_gives_what_a_local_run_gives(cli, cluster, tiny_windows):
    for number in range(5):
        save(f"photos/{number}.png", noise(30, 30, 3, seed=number))
    Path("photos/broken.png").write_text("no")
    store("in.zarr", noise(70, 70), (32, 32))
    for line, status in [
        ("blur photos -s 2 -o out", 2),
        ("stack photos -t 1,2 -o out", 2),
        ("restore photos --psf disk:2 -o out", 2),
        ("blur in.zarr -s 1 -e mean -o out/", 0),
        ("compare photos/1.png photos/2.png --diff out/diff.png", 1),
        ("compare photos photos --html out/report.html", 2),
        ("compare photos/1.png --csv out/table.csv", 0),
    ]:
        runs = []
        for place in ("", f"--scheduler {cluster.scheduler_address}"):
            runs.append((cli(f"{line} --json {place}", status=status), contents("out")))
            os.rename("out", f"out-{time.monotonic_ns()}")
        assert runs[0] == runs[1] and runs[0][1], line


@pytest.mark.parametrize(
    ("storage", "line"),
    [
        ({"tile": (32, 32), "compression": "lzw", "predictor": True}, "blur -s 2 -o out.tif"),
        ({"tile": (32, 32), "compression": "jpeg"}, "blur -s 2 --region 5,5,60,60 --format cog --tile 32 -o out.tif"),
        ({"rowsperstrip": 8, "compression": "zstd"}, "sharpen -s 2 --linear -o out.npy"),
        ({}, "convolve -k disk:2 -e mean -o out.tif"),
        ({"tile": (32, 32)}, "blur -s 2 --mask mask.npy -o out.png"),
        ({"tile": (32, 32)}, "stack -t 1,4 -o out.ome.tif"),
        ({"tile": (32, 32)}, "detect -s 1..2 --threshold 1 -o out.csv"),
    ],
)
def test_the_windows_of_a_tiff_go_to_the_cluster(cli, cluster, monkeypatch, storage, line):
    monkeypatch.setattr(planning, "WINDOW_SAMPLES", 1 << 14)
    monkeypatch.setattr("scalespace_cli.windows.decoding._BLOCK_SAMPLES", 1)
    monkeypatch.setattr("scalespace_cli.files.formats.png_pixels._STRIP_BYTES", 700)
    monkeypatch.setattr("scalespace_cli.files.formats.tiff.coding._STRIP_BYTES", 900)
    tifffile.imwrite("in.tif", noise(300, 200, 3), **storage)
    np.save("mask.npy", noise(300, 200, dtype="float32"))
    read = Path.read_bytes if line.endswith(".csv") else load
    cli(f"{line} in.tif")
    local = read(output := Path(line.split()[-1]))
    output.unlink()
    tasks = cluster.scheduler.n_tasks
    cli(f"{line} in.tif --scheduler {cluster.scheduler_address}")
    assert cluster.scheduler.n_tasks > tasks + 3
    np.testing.assert_array_equal(read(output), local)


@pytest.mark.parametrize("target", ["-o remote", "--in-place"])
def test_a_worker_may_die_partway(cli, shell, cluster, target):
    for number in range(120):
        save(f"photos/{number}.png", noise(200, 200, 3, seed=number))
    cli("blur photos -s 2 -o local")
    cluster.wait_for_workers(2)
    folder, started = Path("remote" if "remote" in target else "photos"), time.time_ns()
    process = subprocess.Popen(
        f"scalespace blur photos -s 2 {target} --scheduler {cluster.scheduler_address}".split(), stdout=subprocess.PIPE
    )
    while (
        done := sum(path.stat().st_mtime_ns > started for path in folder.glob("*.png"))
    ) < 5 and process.poll() is None:
        time.sleep(0.002)
    os.kill(cluster.workers[0].pid, 9)
    assert done < 120
    assert process.communicate()[0] == b"120 files: 120 done\n"
    assert contents(folder) == contents("local")


@pytest.mark.parametrize("error", [CancelledError, CommClosedError])
def test_a_lost_scheduler_is_named(cli, cluster, monkeypatch, error):
    def lose(future):
        raise error

    save("in.png")
    monkeypatch.setattr(Future, "result", lose)
    finished = cli(f"blur in.png -s 1 -o out.png --scheduler {cluster.scheduler_address}", status=2)
    assert "in.png: the scheduler was lost" in finished.err
    save("other.png")
    finished = cli(f"blur in.png other.png -s 1 -o out --scheduler {cluster.scheduler_address}", status=2)
    assert len(finished.err.splitlines()) == 1 and "2 failed" in finished.out


def test_an_unreachable_scheduler(refused):
    save("in.png")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        assert "no Dask scheduler answers" in refused(
            f"blur in.png -s 1 -o out.png --scheduler tcp://127.0.0.1:{unused.getsockname()[1]}"
        )


@pytest.mark.parametrize(
    ("module", "line", "extra"),
    [
        ("distributed", "blur in.png -s 1 -o out.png --scheduler 127.0.0.1:1", "cluster"),
        ("zarr", "blur in.png -s 1 -o out.zarr", "cluster"),
        ("matplotlib", "compare in.png --plot plot.png", "plot"),
    ],
)
def test_a_missing_extra_is_named(here, module, line, extra):
    save("in.png")
    program = f"import sys; sys.modules[{module!r}] = None; import scalespace_cli.__main__"
    finished = subprocess.run([sys.executable, "-c", program, *line.split()], capture_output=True, text=True)
    assert finished.returncode == 2 and f"install scalespace-cli[{extra}]" in finished.stderr
