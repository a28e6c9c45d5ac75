"""What a file holds does not depend on how its pixels lay in memory."""

import numpy as np
import pytest

from scalespace_cli.files import formats
from scalespace_cli.files.formats import ReadOptions
from scalespace_cli.files.reading import read_images
from scalespace_cli.files.writing import Destination
from scalespace_cli.image.model import Image


def layouts(pixels):
    yield np.asfortranarray(pixels)
    yield pixels[::-1].copy()[::-1]
    yield np.moveaxis(np.moveaxis(pixels, -1, 0).copy(), 0, -1)
    # NumPy calls an array contiguous whatever stride an axis of length 1 has, and some codecs do not.
    strides = [0 if length == 1 else stride for length, stride in zip(pixels.shape, pixels.strides, strict=True)]
    yield np.lib.stride_tricks.as_strided(pixels, strides=strides)


def stored(pixels, name):
    Destination(name, formats.by_suffix(name)).write([Image.of(pixels)])
    (image,), _ = read_images(name, ReadOptions())
    return np.array(image.pixels)


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "npy", "webp", "avif", "jxl", "jp2", "bmp", "gif", "pnm"])
@pytest.mark.parametrize("shape", [(6, 9, 1), (6, 9, 3), (6, 9, 4), (1, 9, 3), (6, 1, 1)])
def test_every_layout_is_stored_alike(here, random, suffix, shape):
    pixels = random.integers(0, 256, shape, np.uint8)
    wanted = stored(pixels, f"plain.{suffix}")
    for number, view in enumerate(layouts(pixels)):
        np.testing.assert_array_equal(stored(view, f"{number}.{suffix}"), wanted)
