"""Files that stay on disk: memory, the limit on megapixels, progress, and how often each chunk is decoded."""

import asyncio
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from samples import load, noise

from scalespace_cli import blur, compare
from scalespace_cli.files.formats.zarr.pixels import ZarrPixels
from scalespace_cli.windows import planning, scheduler

LOCAL_FILTERS = ["blur -s 1.5", "blur -s 1.5 --linear", "sharpen -s 1", "convolve -k disk:2", "stack -t 1,2"]
STORED = ["tiled.tif", "striped.tif", "plain.tif", "in.npy", "in.zarr"]


def store(name, image, tile=64):
    if name == "in.zarr":
        zarr.create_array(name, data=image, chunks=(tile, tile))
    elif name == "in.npy":
        np.save(name, image)
    else:
        options = {"tiled.tif": {"tile": (tile, tile)}, "striped.tif": {"rowsperstrip": 4, "compression": "zstd"}}
        tifffile.imwrite(name, image, **options.get(name, {}))


@pytest.fixture
def windows_of_16k(monkeypatch):
    monkeypatch.setattr(planning, "WINDOW_SAMPLES", 1 << 14)
    monkeypatch.setattr("scalespace_cli.windows.decoding._BLOCK_SAMPLES", 1)
    monkeypatch.setattr(scheduler, "_MOST_LOADED_WINDOWS", 0)


@pytest.mark.parametrize(("line", "source"), list(zip(LOCAL_FILTERS, STORED, strict=True)))
def test_memory_is_a_small_share_of_the_image(cli, windows_of_16k, line, source):
    store(source, noise(200, 200, dtype="float32"))
    cli(f"{line} {source} -j 2 -o out.tif --tile 64")  # So that what it imports is not counted.
    Path("large").mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir("large")
        store(source, image := noise(4096, 512, dtype="float32"))
    tracemalloc.start()
    cli(f"{line} large/{source} -j 2 -o out.tif --tile 64")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < image.nbytes / 3


@pytest.mark.parametrize("source", STORED)
def test_the_limit_on_megapixels_is_only_for_what_is_loaded(cli, refused, windows_of_16k, source):
    store(source, image := noise(400, 300, dtype="float32"))
    for line in LOCAL_FILTERS:
        cli(f"{line} {source} --max-megapixels 0.05 -o out.npy")
    cli(f"detect {source} -s 1..2 --max-megapixels 0.05 -o out.csv")
    cli(f"blur {source} -s 2 --max-megapixels 0.05 -o out.tif")
    np.testing.assert_allclose(load("out.tif"), blur(image, sigma=2), atol=1e-5)
    assert "raise --max-megapixels" in refused(f"spectrum {source} --max-megapixels 0.05 -o out.npy")
    assert "raise --max-megapixels" in refused(f"blur {source} -s 200 --max-megapixels 0.05 -o out.npy")
    cli(f"spectrum {source} --max-megapixels 0.12 -o out.npy")


@pytest.mark.parametrize("line", [*LOCAL_FILTERS, "detect -s 1..2"])
def test_one_large_file_shows_progress(cli, windows_of_16k, monkeypatch, line):
    from rich.progress import Progress

    shares = []
    monkeypatch.setattr("scalespace_cli.cli.console._PATIENCE", 0)
    monkeypatch.setattr("scalespace_cli.cli.console.is_terminal", lambda stream: stream is sys.stderr)
    monkeypatch.setattr(Progress, "update", lambda self, task, completed: shares.append(completed))
    store("tiled.tif", noise(512, 512))
    cli(f"{line} tiled.tif -o out.{'csv' if 'detect' in line else 'tif'}")
    assert len(set(shares)) > 3 and shares == sorted(shares) and shares[-1] == pytest.approx(1)


@pytest.mark.parametrize("line", ["blur -s 2", "stack -t 1,2,3,4"])
def test_no_chunk_is_decoded_for_every_window_that_needs_it(cli, windows_of_16k, monkeypatch, line):
    """A window is one chunk here, so nine windows need each chunk, at every level."""
    decoded, decode = [], ZarrPixels.decode
    monkeypatch.setattr(ZarrPixels, "decode", lambda self, window: decoded.append(window) or decode(self, window))
    store("in.zarr", noise(1280, 1536, dtype="float32"), tile=128)
    cli(f"{line} in.zarr -j 1 -o out.zarr")
    assert 120 <= len(decoded) <= 1.5 * 120


def test_a_zarr_is_read_while_an_event_loop_runs(here):
    store("in.zarr", image := noise(70, 70))

    async def as_in_a_notebook():
        return compare("in.zarr", image)

    assert asyncio.run(as_in_a_notebook()).passed


def test_one_damaged_chunk_among_small_ones_gets_one_line(shell):
    store("in.zarr", noise(64, 64), tile=8)
    Path("in.zarr/c/3/3").write_bytes(b"broken")
    assert len(shell("scalespace blur in.zarr -s 1 -o out.zarr", status=2).stderr.splitlines()) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_a_file_larger_than_the_memory_allowed(shell):
    tile = np.full((512, 512), 7, np.float32)
    tifffile.imwrite(
        "in.tif", (tile for _ in range(576)), shape=(12288, 12288), dtype="f4", tile=(512, 512), compression="zstd"
    )
    shell("ulimit -v 500000; scalespace blur in.tif -s 2 -j 2 -o out.tif")
    np.testing.assert_allclose(tifffile.imread("out.tif", selection=np.s_[-600:, -600:]), 7, atol=1e-5)
