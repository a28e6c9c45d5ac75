"""Bad files end in one line."""

import os
import pickle
import struct
from pathlib import Path

import fuzz
import numpy as np
import pytest
from PIL import Image
from samples import load, noise, save

SUFFIXES = [".png", ".jpg", ".tif", ".bmp", ".webp", ".gif", ".ppm", ".npy"]


def test_empty_foreign_and_missing_files(refused):
    Path("empty.png").touch()
    Path("notes.png").write_text("not a picture")
    save("good.png")
    assert "empty.png: it is empty" in refused("blur empty.png -s 1 -o out.png")
    assert "notes.png: it is not an image" in refused("blur notes.png -s 1 -o out.png")
    assert "absent.png: no such file" in refused("blur absent.png -s 1 -o out.png")
    assert "cannot write empty.png/out.png" in refused("blur good.png -s 1 -o empty.png/out.png")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_truncated_files(refused, suffix):
    save("in" + suffix, noise(40, 40, 3))
    os.truncate("in" + suffix, os.path.getsize("in" + suffix) * 3 // 4)
    assert "damaged or truncated" in refused(f"blur in{suffix} -s 1 -o out.png")


def test_a_garbled_header_is_told_in_words(refused):
    save("in.npy")
    Path("in.npy").write_bytes(Path("in.npy").read_bytes().replace(b"}", b" ", 1))
    assert "NPY (its header is unreadable)" in refused("blur in.npy -s 1 -o out.npy")


def test_lost_pages_are_noticed(refused):
    save("in.tif", noise(5, 30, 30))
    os.truncate("in.tif", 5 * 30 * 30 + 300)
    assert "truncated" in refused("blur in.tif -s 1 -o out.tif")


@pytest.mark.parametrize("suffix", [".bmp", ".npy", ".tif"])
def test_random_damage_ends_in_a_result_or_one_line(cli, random, suffix):
    save("whole" + suffix, noise(9, 9, 3))
    for _ in range(120):
        Path("damaged").write_bytes(fuzz.mutated(Path("whole" + suffix).read_bytes(), random))
        Path("out.tif").unlink(missing_ok=True)
        finished = cli("blur damaged -s 1 -q --max-megapixels 1 -o out.tif", status=None)
        outcome = finished.status, len(finished.err.splitlines()), os.path.exists("out.tif")
        assert outcome in [(0, 0, True), (2, 1, False)], finished


@pytest.mark.parametrize("seed", range(2))
def test_a_short_run_of_the_fuzzer(seed):
    """Any error but an InputError fails it."""
    assert 100 < sum(fuzz.is_accepted(*fuzz.case(seed, number)) for number in range(600)) < 500


def test_a_vast_claim_is_refused_before_decoding(refused):
    save("in.png")
    data = bytearray(Path("in.png").read_bytes())
    data[16:24] = struct.pack(">2I", 100_000, 100_000)
    Path("in.png").write_bytes(fuzz.with_checksums(data))
    assert "claims 10,000 megapixels" in refused("blur in.png -s 1 -o out.png")
    for suffix in SUFFIXES:
        save("small" + suffix, noise(40, 40, 3))
        assert "--max-megapixels" in refused(f"blur small{suffix} -s 1 --max-megapixels 0.001 -o out.png")


def test_a_real_scan_of_200_megapixels_passes(shell):
    Image.new("L", (16000, 12500), 200).save("scan.jpg")
    assert shell("scalespace blur scan.jpg -s 1 -o out.npy").stderr == ""
    assert np.load("out.npy", mmap_mode="r")[-1, -1] == 200
    os.unlink("out.npy")


def test_npy_is_never_unpickled(refused):
    class Trap:
        def __reduce__(self):
            return os.mkdir, ("sprung",)

    np.save("in.npy", np.array([Trap()]), allow_pickle=True)
    Path("plain.npy").write_bytes(pickle.dumps(Trap()))
    assert "object" in refused("blur in.npy -s 1 -o out.npy")
    assert "not an image" in refused("blur plain.npy -s 1 -o out.npy")
    assert not os.path.exists("sprung")


def test_odd_arrays(cli):
    for array in (np.asfortranarray(noise()), noise(dtype="float32").astype(">f4"), noise(9), noise(2, 3, 4, 3)):
        np.save("in.npy", array)
        cli("blur in.npy -t 0 -o out.npy")
        assert np.array_equal(load("out.npy"), array)
