"""The Python functions are guests in their caller's process: they neither change its settings nor depend on them."""

import logging
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image
from samples import ROOT, noise, save

from scalespace_cli import InputError, compare

PROGRAM = """
import gc, logging, os, signal, sys, warnings
import imagecodecs, numpy, pillow_heif, scipy.fft, scipy.ndimage, scipy.special, tifffile, zarr
from PIL import GifImagePlugin, Image, ImageFile, PngImagePlugin

def settings():
    modules = [Image, ImageFile, GifImagePlugin, PngImagePlugin, pillow_heif.options]
    loggers = map(logging.getLogger, ["", "PIL", "imagecodecs", "tifffile", "zarr"])
    return {
        **{(module.__name__, name): value for module in modules for name, value in vars(module).items()
           if name.isupper() and isinstance(value, int | float | str | None)},
        **{each.name: (each.level, each.disabled, each.propagate, *each.filters, *each.handlers) for each in loggers},
        "logging": logging.root.manager.disable,
        "warnings": list(warnings.filters),
        "numpy": (numpy.geterr(), numpy.get_printoptions(), numpy.random.get_state()[1].tolist()),
        "zarr": repr(zarr.config.config),
        "environment": (dict(os.environ), os.getcwd()),
        "interpreter": (gc.get_threshold(), sys.getrecursionlimit(), list(sys.meta_path)),
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
    }

before = settings()
import scalespace_cli as s
for name in sys.argv[1:]:
    assert s.compare(name, name, perceptual=True, ssim=True)
image = numpy.random.default_rng(0).random((40, 40))
s.blur(image, 2), s.sharpen(image), s.stack(image, [1]), s.detect(image), s.convolve(image, "disk:9"), s.compare(image)
s.degrade(image, noise=1), s.spectrum(image), s.restore(image, "disk:2"), s.poisson(image)
print([name for name, value in settings().items() if before.get(name) != value])
"""


def test_no_setting_of_the_process_changes(here):
    for suffix in ("png", "tif", "jpg", "webp", "gif", "bmp", "avif", "jp2", "pcx"):
        save(f"in.{suffix}", noise(16, 16, 3))
    tifffile.imwrite("in.lzw.tif", noise(16, 16), compression="lzw")
    zarr.save_array("in.zarr", noise(16, 16))
    shutil.copy(ROOT / "tests/files/made/ramp.heic", "in.heic")
    assert subprocess.check_output([sys.executable, "-c", PROGRAM, *here.glob("in.*")], text=True) == "[]\n"


@pytest.mark.parametrize("suffix", ["webp", "bmp", "pcx", "gif", "avif"])
def test_our_limit_on_pixels_holds_and_pillows_is_kept(cli, monkeypatch, suffix):
    picture = save(f"in.{suffix}", noise(30, 30, 3))
    expected = np.asarray(Image.open(f"in.{suffix}").convert("RGB"))
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", picture.size // 10)
    assert compare(f"in.{suffix}", expected, max_error=2)
    cli(f"blur in.{suffix} -s 1 -o out.{suffix.replace('pcx', 'png')}")
    assert "megapixels" in cli(f"blur in.{suffix} -s 1 -o out.png --max-megapixels 0.0001", status=2).err
    assert picture.size // 10 == Image.MAX_IMAGE_PIXELS


@pytest.fixture
def no_logs():
    logging.disable()
    yield
    logging.disable(logging.NOTSET)


@pytest.mark.parametrize("bigtiff", [False, True])
def test_a_stack_that_is_cut_anywhere_is_refused_without_logs(here, no_logs, bigtiff):
    pages = noise(3, 4, 4)
    for name, count in (("two.tif", 2), ("three.tif", 3)):
        with tifffile.TiffWriter(name, bigtiff=bigtiff) as writer:
            for page in pages[:count]:
                writer.write(page, metadata=None)
    whole = Path("three.tif").read_bytes()
    for size in range(Path("two.tif").stat().st_size, len(whole)):
        with pytest.raises(InputError, match="truncated"):
            compare(whole[:size], "two.tif")


def test_the_command_prints_no_librarys_log(shell):
    """tifffile logs a tag of an unknown type."""
    tifffile.imwrite("in.tif", noise(), extratags=[(65000, "H", 1, 7, True)])
    Path("in.tif").write_bytes(Path("in.tif").read_bytes().replace(b"\xe8\xfd\x03\x00", b"\xe8\xfd\x63\x00"))
    assert "65000" in shell("python -c \"import scalespace_cli as s; s.compare('in.tif', 'in.tif')\"").stderr
    assert shell("scalespace blur in.tif -s 1 -o out.tif").stderr == ""
