"""Pictures that are decoded while the command still loads."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from samples import load, noise, save

from scalespace_cli.cli.process import likely_pictures
from scalespace_cli.files import prefetch
from scalespace_cli.files.formats import jpeg_pixels, png_rows, protocol
from scalespace_cli.files.formats.png_layout import Header, chunk

own_png = pytest.mark.skipif(not png_rows.is_plain(Header(1, 1, 8, 0), ()), reason="libpng decodes everything")


def _begun_and_finished(*paths, idle_cores=1):
    for thread in prefetch.begin(paths, idle_cores):
        thread.join()
    return list(prefetch._begun.values())


@pytest.fixture
def no_head_starts(here, monkeypatch):
    monkeypatch.setattr(prefetch, "_begun", {})


@own_png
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


@pytest.mark.parametrize("name", ["in.png", "in.jpg"])
def test_a_head_start_keeps_to_the_limit_on_size(no_head_starts, monkeypatch, name):
    Image.fromarray(noise(300, 400)).save(name)
    monkeypatch.setattr(protocol, "MOST_MEGAPIXELS", 0.1)
    (begun,) = _begun_and_finished(name)
    assert begun.rows is None
    assert begun.pixels is None


@own_png
def test_a_head_start_on_a_png_needs_no_numpy(here):
    save("in.png")
    program = """import sys
from scalespace_cli.files import prefetch
prefetch.begin(["in.png"], 1)[0].join()
(begun,) = prefetch._begun.values()
sys.exit(not begun.rows or "numpy" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.parametrize("kind", ["plain", "palette", "colour key", "animated", "misnamed", "checksum", "deflate"])
def test_a_png_with_a_head_start_ends_as_one_without(cli, shell, kind):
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
        Path("in.png").write_bytes(
            Path("in.png").read_bytes()[:33] + chunk(b"IDAT", b"x\x9c\xff\xff") + chunk(b"IEND", b"")
        )
    without = cli("blur in.png -s 1 -o without.npy", status=2 if kind in ("checksum", "deflate") else 0)
    assert shell("scalespace blur in.png -s 1 -o with.npy", without.status).stderr == without.err
    assert without.status or np.array_equal(load("with.npy"), load("without.npy"))


def test_a_named_pipe_is_left_for_the_reader(shell):
    save("in.png", pixels := noise(30, 40, 3))
    shell("mkfifo pipe.png; cat in.png > pipe.png & scalespace blur pipe.png -t 0 -o out.png")
    assert np.array_equal(Image.open("out.png"), pixels)


def test_a_head_start_on_a_jpeg_is_used(cli, no_head_starts, monkeypatch):
    Image.fromarray(noise(30, 40, 3)).save("in.jpg")
    _begun_and_finished("in.jpg")
    monkeypatch.delattr(jpeg_pixels, "decode")
    cli("blur in.jpg -t 0 -o out.png")
    assert np.array_equal(Image.open("out.png"), Image.open("in.jpg"))


@pytest.mark.parametrize("kind", ["plain", "progressive", "cmyk", "turned", "misnamed", "cut", "zeroed", "no end"])
def test_a_jpeg_with_a_head_start_ends_as_one_without(cli, shell, kind):
    picture, exif = Image.fromarray(noise(60, 80, 3)), Image.Exif()
    exif[0x112] = 6
    options = {"progressive": {"progressive": True}, "turned": {"exif": exif}, "misnamed": {"format": "PNG"}}
    (picture.convert("CMYK") if kind == "cmyk" else picture).save("in.jpg", **options.get(kind, {}))
    data = Path("in.jpg").read_bytes()
    spoilt = {"cut": data[:-500], "zeroed": data[:-1500] + bytes(1498) + data[-2:], "no end": data[:-2]}
    Path("in.jpg").write_bytes(spoilt.get(kind, data))
    without = cli("blur in.jpg -s 1 -o without.tif", status=2 if kind in ("cut", "zeroed") else 0)
    assert shell("scalespace blur in.jpg -s 1 -o with.tif", without.status).stderr == without.err
    assert without.status or np.array_equal(load("with.tif"), load("without.tif"))


@pytest.mark.parametrize(
    ("words", "pictures"),
    [
        ("blur a.JPG -s 2 -o b.png", ["a.JPG"]),
        ("blur -qo b.png -s 2 a.jpeg", ["a.jpeg"]),
        ("blur a.png --output=b.png", ["a.png"]),
        ("compare --perceptual a.png b.png --diff c.png", ["a.png", "b.png"]),
        ("compare a.png b.png --json --junit c.xml --html c.html", ["a.png", "b.png"]),
        ("blur a.tif", []),
        *((f"blur a.png {flag}", []) for flag in ("-j1", "-rj 1", "--jobs=1", "-h", "--max-megapixels 1")),
    ],
)
def test_the_guess_at_the_inputs(words, pictures):
    assert likely_pictures(words.split()) == pictures
