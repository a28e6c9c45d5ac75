"""A JPEG that is coded in strips has the pixels of one that is coded whole."""

import io

import numpy as np
import pytest
from PIL import Image
from samples import noise

from scalespace_cli.files.formats import jpeg_pixels
from scalespace_cli.threads import limit_threads


@pytest.mark.parametrize("quality", [60, 95])
@pytest.mark.parametrize("shape", [(200, 37, 3), (161, 64, 3), (33, 300, 1), (150, 41, 4)], ids=str)
def test_pillow_decodes_the_same_pixels(monkeypatch, shape, quality):
    pixels = noise(*shape)
    whole = jpeg_pixels.encode(pixels, quality)
    monkeypatch.setattr(jpeg_pixels, "_STRIP_PIXELS", 500)
    with limit_threads(3):
        in_strips = jpeg_pixels.encode(pixels, quality)
    with limit_threads(1):
        assert jpeg_pixels.encode(pixels, quality) == in_strips != whole
    assert np.array_equal(Image.open(io.BytesIO(in_strips)), Image.open(io.BytesIO(whole)))
