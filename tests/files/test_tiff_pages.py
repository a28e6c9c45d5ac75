"""The chain of a TIFF's directories."""

import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from samples import noise

from scalespace_cli.files.formats.tiff import opening


def chain(count, last=0):
    """Pages of one pixel, which they share. The last one points to the offset `last`."""
    tags = {256: 1, 257: 1, 258: 8, 259: 1, 262: 1, 273: 8, 279: 1}
    entries = struct.pack("<H", len(tags)) + b"".join(struct.pack("<2H2I", tag, 4, 1, tags[tag]) for tag in tags)
    following = [*range(10, 10 + count * (len(entries) + 4), len(entries) + 4), last][1:]
    return b"II*\0\x0a\0\0\0\x07\0" + b"".join(entries + struct.pack("<I", offset) for offset in following)


def test_pages_are_counted_before_any_is_read(cli, refused, monkeypatch):
    monkeypatch.setattr(opening, "MOST_PAGES", 300)
    Path("in.tif").write_bytes(chain(300))
    cli("blur in.tif -s 1 -o out.npy")
    assert np.load("out.npy").ravel().tolist() == [7] * 300
    Path("in.tif").write_bytes(chain(301))
    monkeypatch.setattr(tifffile.TiffPages, "__iter__", lambda pages: pytest.fail("the pages were read"))
    assert "more than 300 pages" in refused("blur in.tif -s 1 -o out.npy")


@pytest.mark.parametrize("count", [1, 5, 150])
def test_a_circle_of_pages(refused, count):
    Path("in.tif").write_bytes(chain(count, last=10))
    assert "circle" in refused("blur in.tif -s 1 -o out.tif")


def test_the_last_frame_of_an_old_scanimage_file_is_kept(cli):
    frames = noise(8, 8, 8, dtype="uint16")
    with tifffile.TiffWriter("in.tif") as writer:
        for frame in frames:
            writer.write(frame, description="state.configPath=1", metadata=None)
    assert "ScanImage" in cli("blur in.tif -s 0 -o out.tif").err
    np.testing.assert_array_equal(tifffile.imread("out.tif"), frames)
