"""PNGs that are decoded from the top as they are needed, and before the reader asks for them."""

import io
import os
import subprocess
import sys
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image
from samples import load, noise, save

from scalespace_cli import InputError
from scalespace_cli.files import head_start
from scalespace_cli.files.formats import Reading, png, png_rows
from scalespace_cli.files.formats.png_layout import SIGNATURE, Header, chunk

pytestmark = pytest.mark.skipif(not png_rows.is_plain(Header(1, 1, 8, 0), ()), reason="libpng decodes everything")


def grey_png(deflated, width, height, chunk_bytes=100):
    data = [chunk(b"IDAT", deflated[start : start + chunk_bytes]) for start in range(0, len(deflated), chunk_bytes)]
    return b"".join([SIGNATURE, chunk(b"IHDR", Header(width, height, 8, 0).pack()), *data, chunk(b"IEND", b"")])


def unfiltered(pixels):
    return np.pad(pixels, ((0, 0), (1, 0)))


def decoded(data, **reading):
    (image,) = png.decode(io.BytesIO(data), Reading(**reading))
    return image


@pytest.mark.parametrize("step", [2, 7, 64, 1000])
@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_libpng_s_files_in_steps_of_any_size(monkeypatch, step, dtype, channels):
    monkeypatch.setattr(png_rows, "_STEP_BYTES", step)
    pixels = (noise(23, 31, channels, dtype=dtype) % 5).cumsum(axis=0, dtype=dtype) * np.array(259).astype(dtype)
    assert np.array_equal(decoded(imagecodecs.png_encode(pixels)).pixels, pixels)


@pytest.mark.parametrize("step", range(2, 60, 3))
def test_a_step_may_bring_no_pixels(monkeypatch, step):
    """An encoder that flushes after each row leaves empty blocks."""
    monkeypatch.setattr(png_rows, "_STEP_BYTES", step)
    pixels, stream = noise(40, 28) // 128, zlib.compressobj()
    rows = [stream.compress(row.tobytes()) + stream.flush(zlib.Z_SYNC_FLUSH) for row in unfiltered(pixels)]
    assert np.array_equal(decoded(grey_png(b"".join(rows) + stream.flush(), 28, 40, 5)).pixels[..., 0], pixels)


def test_rows_may_be_asked_for_in_any_order(monkeypatch):
    monkeypatch.setattr(png_rows, "_STEP_BYTES", 200)
    pixels = noise(50, 20, 3)
    rows = decoded(imagecodecs.png_encode(pixels), streaming=True).data
    for part in (slice(10, 20), slice(0, 3), slice(45, 70), slice(19, 46)):
        assert np.array_equal(rows[part], pixels[part])


def _damaged_near_the_end(kind):
    rows = unfiltered(noise(400, 30))
    rows[-3, 0] = 9 * (kind == "filter")
    if kind == "deflate":
        stream = zlib.compressobj()
        return stream.compress(rows[:-3].tobytes()) + stream.flush(zlib.Z_FULL_FLUSH) + b"\xff" * 99
    deflated = zlib.compress(rows[: -1 if kind == "rows" else None].tobytes())
    return {"cut": deflated[:-40], "adler": deflated[:-4] + bytes(4)}.get(kind, deflated)


@pytest.mark.parametrize("output", ["-o out.png", "-o out.jpg", "-o out.tif", "-o new/out.png", "--in-place"])
@pytest.mark.parametrize("kind", ["filter", "deflate", "rows", "cut", "adler"])
def test_damage_that_shows_after_the_writing_has_begun(refused, small_bands, kind, output):
    Path("in.png").write_bytes(grey_png(_damaged_near_the_end(kind), 30, 400))
    assert "in.png: it is a damaged or truncated PNG" in refused(f"blur in.png -s 1 -j 2 {output}")


def test_a_checksum_that_is_missing_or_comes_after_spare_rows():
    pixels = noise(9, 30)
    deflated = zlib.compress(unfiltered(pixels).tobytes())
    assert np.array_equal(decoded(grey_png(deflated[:-4], 30, 9)).pixels[..., 0], pixels)
    assert np.array_equal(decoded(grey_png(deflated, 30, 5)).pixels[..., 0], pixels[:5])
    with pytest.raises(InputError, match="damaged"):
        decoded(grey_png(deflated[:-4] + bytes(4), 30, 5))


def _begun_and_finished(*paths, max_megapixels=None, idle_cores=1):
    for thread in head_start.begin(paths, max_megapixels, idle_cores):
        thread.join()
    return list(head_start._begun.values())


@pytest.fixture
def no_head_starts(here, monkeypatch):
    monkeypatch.setattr(head_start, "_begun", {})


@pytest.mark.parametrize("idle_cores", [1, 7])
def test_a_head_start_on_two_files_is_used(cli, no_head_starts, small_bands, monkeypatch, idle_cores):
    first, second = save("a.png", noise(30, 40, 3)), save("b.png", noise(30, 40, 3) // 4)
    _begun_and_finished("a.png", "b.png", idle_cores=idle_cores)
    monkeypatch.delattr(png_rows, "_decode")
    (pair,) = cli("compare a.png b.png --json", status=1).json["pairs"]
    assert pair["mse"] == pytest.approx(np.mean((first.astype(float) - second) ** 2))


def test_a_head_start_on_a_file_that_has_since_changed_is_not(cli, no_head_starts):
    Image.fromarray(noise(30, 40)).save("in.png", compress_level=0)
    _begun_and_finished("in.png")
    Image.fromarray(later := noise(30, 40, seed=1)).save("in.png", compress_level=0)
    os.utime("in.png", (1, 1))
    cli("blur in.png -t 0 -o out.png")
    assert np.array_equal(Image.open("out.png"), later)


def test_a_head_start_keeps_to_the_limit_on_size(no_head_starts):
    save("in.png", noise(300, 400))
    (begun,) = _begun_and_finished("in.png", max_megapixels=0.1)
    assert begun.rows is None


def test_a_head_start_needs_no_numpy(here):
    save("in.png")
    program = """import sys
from scalespace_cli.files import head_start
head_start.begin(["in.png"], None, 1)[0].join()
(begun,) = head_start._begun.values()
sys.exit(not begun.rows or "numpy" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.parametrize("kind", ["plain", "palette", "colour key", "animated", "misnamed", "checksum", "deflate"])
def test_a_process_with_a_head_start_ends_as_one_without(cli, shell, kind):
    picture = Image.fromarray(noise(30, 40, 3) // 128)
    options = {
        "colour key": {"transparency": (1, 1, 1)},
        "animated": {"save_all": True, "append_images": [picture.rotate(180)]},
        "misnamed": {"format": "BMP"},
    }
    (picture.convert("P") if kind == "palette" else picture).save("in.png", **options.get(kind, {}))
    if kind == "checksum":
        Path("in.png").write_bytes(Path("in.png").read_bytes()[:-16] + bytes(4) + chunk(b"IEND", b""))
    if kind == "deflate":
        Path("in.png").write_bytes(grey_png(_damaged_near_the_end(kind), 30, 400))
    without = cli("blur in.png -s 1 -o without.npy", status=2 if kind in ("checksum", "deflate") else 0)
    assert shell("scalespace blur in.png -s 1 -o with.npy", without.status).stderr == without.err
    assert without.status or np.array_equal(load("with.npy"), load("without.npy"))


def test_a_named_pipe_is_left_for_the_reader(shell):
    save("in.png", pixels := noise(30, 40, 3))
    shell("mkfifo pipe.png; cat in.png > pipe.png & scalespace blur pipe.png -t 0 -o out.png")
    assert np.array_equal(Image.open("out.png"), pixels)
