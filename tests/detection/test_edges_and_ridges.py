import numpy as np
import pytest
from definitions import spots
from scipy import ndimage, special

from scalespace_cli import detect

Y, X = np.mgrid[:120, :140]


@pytest.mark.parametrize("softness", [1, 2.5, 6])
@pytest.mark.parametrize("slope", [0, 0.4])
def test_an_edge_is_one_pixel_wide_and_has_the_strength_of_its_own_scale(random, softness, slope):
    distance = (X - 50.3 - slope * Y) / np.hypot(1, slope)
    edges = detect(100 * special.ndtr(distance / softness) + random.normal(size=X.shape), kind="edges")[20:-20]
    assert ((edges > 0).sum(axis=1) == 1).all()
    assert np.abs(distance[20:-20][edges > 0]).max() < 0.8
    # sqrt(sigma) times the slope 100 / sqrt(2 pi (softness^2 + sigma^2)), at sigma = softness.
    assert np.median(edges[edges > 0]) == pytest.approx(100 / np.sqrt(4 * np.pi * softness), rel=0.05)


def test_a_sharp_outline_is_closed_and_thin():
    edges = detect(200 * (np.hypot(X - 70, Y - 60) < 40).astype(np.uint8), kind="edges") > 0
    assert ndimage.label(~edges)[1] == 2 and edges.sum() < 2 * np.pi * 40


def test_the_surface_of_a_ball():
    radius = np.linalg.norm(np.indices((40, 40, 40)) - 19.6, axis=0)
    edges = detect(special.ndtr(12 - radius), (1, 3), kind="edges") > 0
    assert np.abs(radius[edges] - 12).max() < 0.9 and edges.sum() > 1200


@pytest.mark.parametrize("width", [1.5, 3, 6])
def test_a_ridge_has_the_strength_of_its_own_scale(width):
    ridge = 100 * np.exp(-(((X - 70) * 0.8 + (Y - 60) * 0.6) ** 2) / (2 * width**2))
    # t^(3/4) times the curvature 100 width / (width^2 + t)^(3/2), at t = width^2.
    expected = 100 / np.sqrt(8 * width)
    assert detect(ridge, kind="ridges")[60, 70] == pytest.approx(expected, rel=0.01)
    assert detect(-ridge, kind="ridges", polarity="both")[60, 70] == pytest.approx(expected, rel=0.01)
    assert detect(ridge, kind="ridges", polarity="dark")[60, 70] == 0


@pytest.mark.parametrize("shape", [(30, 40), (14, 16, 18)])
def test_ridges_are_the_strongest_eigenvalue_of_scipys_hessian(random, shape):
    image, expected = random.normal(size=shape), np.zeros(shape)
    units = np.eye(len(shape), dtype=int)
    for sigma in 1.5 * 2 ** (np.arange(4) / 3):
        rows = [[ndimage.gaussian_filter(image, sigma, i + j, truncate=6) for i in units] for j in units]
        values = np.linalg.eigvalsh(np.moveaxis(rows, (0, 1), (-2, -1))) * sigma**1.5
        expected = np.maximum(expected, np.abs(values).max(axis=-1))
    result = detect(image, (1.5, 3), kind="ridges", polarity="both", threshold=0)
    assert np.abs(result - expected).max() < 0.01 * expected.max()


@pytest.mark.parametrize("kind", ["edges", "ridges"])
def test_noise_and_holes_have_none(random, kind):
    image = 50 + random.normal(size=X.shape)
    image[40:70, 50:90] = np.nan
    result = detect(image, kind=kind)
    assert np.array_equal(np.isnan(result), np.isnan(image)) and not np.nansum(result)
    assert np.nansum(detect(image + spots(X.shape, [(20, 20, 3, 50)]), kind=kind))
