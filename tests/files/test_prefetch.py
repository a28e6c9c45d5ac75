"""Pictures that are decoded while the command still loads."""

import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from PIL import Image
from samples import load, noise, save

from scalespace_cli.files import prefetch
from scalespace_cli.files.formats import jpeg_pixels, png, png_rows, protocol
from scalespace_cli.files.formats.png_layout import Header, chunk

own_png = pytest.mark.skipif(not png_rows.is_plain(Header(1, 1, 8, 0), ()), reason="libpng decodes everything")


def _begun_and_finished(*paths, idle_cores=1, streaming=False):
    with mock.patch.object(prefetch, "usable_cores", lambda: idle_cores + 1):
        for thread in prefetch.begin(paths, streaming=streaming):
            thread.join()
    return [each.hand_over() for each in prefetch._begun.values()]


@pytest.fixture
def only_by_hand(here, monkeypatch):
    monkeypatch.setattr(prefetch, "_begun", {})
    monkeypatch.setattr("scalespace_cli.cli.click_helpers._prefetch_inputs", lambda request, streaming: None)


@own_png
@pytest.mark.parametrize("idle_cores", [1, 7])
def test_prefetching_on_two_files_is_used(cli, only_by_hand, small_windows, monkeypatch, idle_cores):
    first, second = save("a.png", noise(30, 40, 3)), save("b.png", noise(30, 40, 3) // 4)
    _begun_and_finished("a.png", "b.png", idle_cores=idle_cores)
    monkeypatch.delattr(png, "decode_strips")
    (pair,) = cli("compare a.png b.png --json", status=1).json["pairs"]
    assert pair["mse"] == pytest.approx(np.mean((first.astype(float) - second) ** 2))


def test_prefetching_on_a_file_that_has_since_changed_is_not(cli, only_by_hand):
    Image.fromarray(noise(30, 40)).save("in.png", compress_level=0)
    _begun_and_finished("in.png")
    Image.fromarray(later := noise(30, 40, seed=1)).save("in.png", compress_level=0)
    os.utime("in.png", (1, 1))
    cli("blur in.png -t 0 -o out.png")
    assert np.array_equal(Image.open("out.png"), later)


@pytest.mark.parametrize("name", ["in.png", "in.jpg"])
def test_prefetching_keeps_to_the_limit_on_size(only_by_hand, monkeypatch, name):
    Image.fromarray(noise(300, 400)).save(name)
    monkeypatch.setattr(protocol, "MOST_MEGAPIXELS", 0.1)
    assert _begun_and_finished(name) == [None]


@own_png
def test_prefetching_on_a_png_needs_no_numpy(here):
    save("in.png")
    program = """import sys
from scalespace_cli.files import prefetch
prefetch.usable_cores = lambda: 2
prefetch.begin(["in.png"], streaming=True)[0].join()
(begun,) = prefetch._begun.values()
sys.exit(not begun.hand_over() or "numpy" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.parametrize("kind", ["plain", "palette", "colour key", "animated", "misnamed", "checksum", "deflate"])
def test_a_png_with_prefetching_ends_as_one_without(cli, shell, kind):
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
    without = cli("blur in.png -j 1 -s 1 -o without.npy", status=2 if kind in ("checksum", "deflate") else 0)
    assert shell("scalespace blur in.png -s 1 -o with.npy", without.status).stderr == without.err
    assert without.status or np.array_equal(load("with.npy"), load("without.npy"))


def test_a_named_pipe_is_left_for_the_reader(shell):
    save("in.png", pixels := noise(30, 40, 3))
    shell("mkfifo pipe.png; cat in.png > pipe.png & scalespace blur pipe.png -t 0 -o out.png")
    assert np.array_equal(Image.open("out.png"), pixels)


def test_prefetching_on_a_jpeg_is_used(cli, only_by_hand, monkeypatch):
    Image.fromarray(noise(30, 40, 3)).save("in.jpg")
    _begun_and_finished("in.jpg")
    monkeypatch.delattr(jpeg_pixels, "decode")
    cli("blur in.jpg -t 0 -o out.png")
    assert np.array_equal(Image.open("out.png"), Image.open("in.jpg"))


@pytest.mark.parametrize("kind", ["plain", "progressive", "cmyk", "turned", "misnamed", "cut", "zeroed", "no end"])
def test_a_jpeg_with_prefetching_ends_as_one_without(cli, shell, kind):
    picture, exif = Image.fromarray(noise(60, 80, 3)), Image.Exif()
    exif[0x112] = 6
    options = {"progressive": {"progressive": True}, "turned": {"exif": exif}, "misnamed": {"format": "PNG"}}
    (picture.convert("CMYK") if kind == "cmyk" else picture).save("in.jpg", **options.get(kind, {}))
    data = Path("in.jpg").read_bytes()
    spoilt = {"cut": data[:-500], "zeroed": data[:-1500] + bytes(1498) + data[-2:], "no end": data[:-2]}
    Path("in.jpg").write_bytes(spoilt.get(kind, data))
    without = cli("blur in.jpg -j 1 -s 1 -o without.tif", status=2 if kind in ("cut", "zeroed") else 0)
    assert shell("scalespace blur in.jpg -s 1 -o with.tif", without.status).stderr == without.err
    assert without.status or np.array_equal(load("with.tif"), load("without.tif"))


@own_png
def test_decoding_goes_on_from_where_it_was_stopped(cli, only_by_hand, small_windows, monkeypatch):
    pixels = save("in.png", noise(300, 40, 3))
    monkeypatch.setattr(prefetch, "_PARTS_AHEAD", 3)
    _begun_and_finished("in.png", streaming=True)
    monkeypatch.delattr(png, "decode_strips")
    cli("blur in.png -t 0 -o out.npy")
    assert np.array_equal(load("out.npy"), pixels)


@pytest.mark.parametrize(
    ("line", "pictures"),
    [
        ("blur -qo b.png -s 2 a.png", ("a.png",)),
        ("compare --perceptual a.png a.png --diff c.png", ("a.png", "a.png")),
        *((f"blur a.png -s 1 -o b.png {flag}", None) for flag in ("-j1", "--skip-existing", "--max-megapixels 1")),
    ],
)
def test_only_the_inputs_are_begun_and_only_if_the_options_allow(cli, monkeypatch, line, pictures):
    save("a.png")
    asked = []
    monkeypatch.setattr(prefetch, "begin", lambda paths, streaming: asked.append(paths))
    cli(line)
    assert asked == ([pictures] if pictures else [])
