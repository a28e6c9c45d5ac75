"""PNGs that are decoded from the top as they are needed."""

import io
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from samples import noise

from scalespace_cli import InputError
from scalespace_cli.files.formats import ReadOptions, png, png_rows
from scalespace_cli.files.formats.png_layout import SIGNATURE, Header, chunk
from scalespace_cli.files.reading import read_stream

pytestmark = pytest.mark.skipif(not png_rows.is_plain(Header(1, 1, 8, 0), ()), reason="libpng decodes everything")


def grey_png(deflated, width, height, chunk_bytes=100):
    data = [chunk(b"IDAT", deflated[start : start + chunk_bytes]) for start in range(0, len(deflated), chunk_bytes)]
    return b"".join([SIGNATURE, chunk(b"IHDR", Header(width, height, 8, 0).pack()), *data, chunk(b"IEND", b"")])


def unfiltered(pixels):
    return np.pad(pixels, ((0, 0), (1, 0)))


def decoded(data):
    (image,), _ = read_stream(io.BytesIO(data), ReadOptions())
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


def test_rows_may_be_asked_for_in_any_order(here, small_windows):
    Path("in.png").write_bytes(imagecodecs.png_encode(pixels := noise(900, 20, 3)))
    with open("in.png", "rb") as stream:
        (image,) = png.decode(stream, ReadOptions(streaming=True))
    for part in (slice(10, 20), slice(0, 3), slice(845, 900), slice(19, 46)):
        assert np.array_equal(image.data.read((part, slice(2, 9), slice(0, 3))), pixels[part, 2:9])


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
def test_damage_that_shows_after_the_writing_has_begun(refused, small_windows, kind, output):
    Path("in.png").write_bytes(grey_png(_damaged_near_the_end(kind), 30, 400))
    assert "in.png: it is a damaged or truncated PNG" in refused(f"blur in.png -s 1 -j 2 {output}")


def test_a_checksum_that_is_missing_or_comes_after_spare_rows():
    pixels = noise(9, 30)
    deflated = zlib.compress(unfiltered(pixels).tobytes())
    assert np.array_equal(decoded(grey_png(deflated[:-4], 30, 9)).pixels[..., 0], pixels)
    assert np.array_equal(decoded(grey_png(deflated, 30, 5)).pixels[..., 0], pixels[:5])
    with pytest.raises(InputError, match="damaged"):
        decoded(grey_png(deflated[:-4] + bytes(4), 30, 5))
