"""A JPEG that is coded in strips has the pixels of one that is coded whole."""

import io
from functools import partial

import numpy as np
import pytest
from PIL import Image
from samples import noise

from scalespace_cli.files.formats import jpeg_pixels, jpeg_strips
from scalespace_cli.support.threads import limit_threads


@pytest.mark.parametrize("quality", [60, 95])
@pytest.mark.parametrize("shape", [(200, 37, 3), (161, 64, 3), (33, 300, 1), (150, 41, 4)], ids=str)
def test_pillow_decodes_the_same_pixels(monkeypatch, shape, quality):
    pixels = noise(*shape)
    encode_strip = partial(jpeg_pixels.encode, quality=quality)
    whole = encode_strip(pixels)
    monkeypatch.setattr(jpeg_strips, "_STRIP_PIXELS", 500)
    with limit_threads(3):
        in_strips = b"".join(jpeg_strips.encode(pixels, encode_strip))
    with limit_threads(1):
        assert b"".join(jpeg_strips.encode(pixels, encode_strip)) == in_strips != whole
    assert np.array_equal(Image.open(io.BytesIO(in_strips)), Image.open(io.BytesIO(whole)))
