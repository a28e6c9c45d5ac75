"""A golden-image check in pytest. Run it with: pytest examples/test_golden_image.py"""

from pathlib import Path

import numpy as np
from PIL import Image

import scalespace_cli

GOLDEN = Path(__file__).parent.parent / "images" / "zone-plate.png"


def render():
    """Stands for the code under test. It dithers, so no two of its pictures are quite the same."""
    y, x = np.mgrid[-128:128, -128:128]
    exact = 127.5 + 127.5 * np.cos(np.pi * (x * x + y * y) / 256)
    return np.floor(exact + np.random.default_rng().random(exact.shape)).astype(np.uint8)


def test_the_zone_plate():
    check = scalespace_cli.compare(render(), np.asarray(Image.open(GOLDEN)), at_scale=2, max_error=0.75)
    assert check.passed, check.reason
