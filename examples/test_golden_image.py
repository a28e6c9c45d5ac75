"""A golden-image check in pytest. Run it with: pytest examples/test_golden_image.py

Its golden image is golden/test_golden_image/test_the_ripples.png, which --update-golden-images wrote.
"""

import numpy as np


def render():
    """Stands for the code under test. It dithers, so no two of its pictures are quite the same."""
    y, x = np.mgrid[-32:32, -32:32]
    exact = 127.5 + 120 * np.cos(np.hypot(x, y) / 2)
    return (8 * np.floor(exact / 8 + np.random.default_rng().random(exact.shape))).astype(np.uint8)


def test_the_ripples(golden_image):
    golden_image(render(), perceptual=True)
