"""What the mathematics promises, on seeded random images and scales."""

import definitions
import numpy as np
import pytest
from definitions import EXTENSIONS
from samples import noise

from scalespace_cli import InputError, blur
from scalespace_cli.filters.gaussian import Gaussian
from scalespace_cli.filters.methods import METHODS
from scalespace_cli.native import backend as backends

methods = pytest.mark.parametrize("method", METHODS)


def cases(random, count=8):
    for _ in range(count):
        yield random.uniform(0, 255, random.integers(1, 90, 2)), float(np.exp(random.uniform(-3, 6)))


@methods
@pytest.mark.parametrize("extension", ["reflect", "periodic"])
def test_mass(random, method, extension):
    for image, variance in cases(random):
        assert blur(image, variance, method, extension=extension).mean() == pytest.approx(image.mean(), abs=1e-7)


@pytest.mark.parametrize("method", ["crossed", "fft", "generator", "exponential", "spline"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_variance(method, dtype):
    for variance in (0.09, 0.5, 3, 27, 400):
        offsets = definitions.offsets(14 * variance**0.5 + 11)
        response = blur((offsets == 0).astype(dtype), variance, method)
        assert response @ offsets**2.0 == pytest.approx(variance, rel=3e-4 if dtype == "float32" else 1e-6)


@pytest.mark.parametrize("gamma", [0, 1 / 3, 1])
def test_a_tiny_variance_is_still_exact(gamma):
    response = blur(np.pad(np.ones((1, 1), np.float32), 5), 1e-6, gamma=gamma)
    assert response.sum(axis=0) @ np.arange(-5, 6) ** 2 == pytest.approx(1e-6, rel=1e-3)


@methods
def test_symmetry(random, method):
    for image, variance in cases(random):
        extension = random.choice(EXTENSIONS)
        turned = blur(np.rot90(image), variance, method, extension=extension)
        np.testing.assert_allclose(turned, np.rot90(blur(image, variance, method, extension=extension)), atol=255e-9)


@pytest.mark.parametrize("gamma", [0, 1 / 3, 1])
@pytest.mark.parametrize("extension", ["reflect", "mirror", "periodic"])
def test_semigroup(random, gamma, extension):
    for image, variance in cases(random):
        first = random.uniform(0, variance)
        twice = blur(blur(image, first, "crossed", gamma, extension), variance - first, "crossed", gamma, extension)
        np.testing.assert_allclose(twice, blur(image, variance, "crossed", gamma, extension), atol=255e-9)


@pytest.mark.parametrize(("method", "gamma"), [("crossed", 0), ("crossed", 0.5), ("generator", 0), ("generator", 1)])
def test_maximum_principle(random, method, gamma):
    for image, variance in cases(random):
        result = blur(255.0 * (image > 200), variance, method, gamma)
        assert result.min() > -255e-9 and result.max() < 255 + 255e-9


@methods
def test_extreme_scales(method):
    image = noise(40, 31)
    assert np.array_equal(blur(image, sigma=0, method=method), image)
    for sigma in (1e-6, 1e-200):
        np.testing.assert_allclose(blur(image, sigma=sigma, method=method), image, atol=255e-5)
    for sigma in (5000, 1e5):
        np.testing.assert_allclose(blur(image, sigma=sigma, method=method), image.mean(), atol=255e-5)


@pytest.mark.parametrize(("method", "gamma"), [(method, 0) for method in METHODS] + [("crossed", 1), ("fft", 0.3)])
def test_vast_kernels_under_borders_that_do_not_repeat(method, gamma):
    """Each quadrant of the plane is then one corner's value."""
    image = noise(4, 3)
    corners = image[[0, -1]][:, [0, -1]].mean()
    np.testing.assert_allclose(blur(image, 1e10, method, gamma, "nearest"), corners, atol=0.02)
    np.testing.assert_allclose(blur(image, 1e10, method, gamma, "constant:9"), 9, atol=0.002)


@methods
@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_integers_are_rounded_once_and_white_stays_white(backend, method, dtype):
    gaussian, white = Gaussian.of(method, "reflect"), np.iinfo(dtype).max
    for sigma in (0.3, 2, 9, 50, 200):
        assert (gaussian.at(sigma**2).apply(np.full((150, 9, 3), white, dtype), np.dtype(dtype)) == white).all()
    image = white * (noise(60, 70, 1) > 128).astype(dtype)
    rounded = gaussian.at(0.7).apply(image, image.dtype)
    assert (
        np.abs(rounded - np.clip(definitions.blur(image[..., 0], 0.7, method), 0, white)[..., None]).max()
        < 0.5 + 1e-5 * white
    )


@pytest.mark.parametrize(("method", "gamma"), [(method, 0) for method in METHODS] + [("crossed", 1 / 3)])
@pytest.mark.parametrize("dtype", ["uint8", "float32", "float64"])
def test_bits_depend_on_neither_threads_nor_vector_width(monkeypatch, method, gamma, dtype):
    image = noise(397, 301, 3, dtype=dtype)
    recursive = method in ("deriche", "exponential")  # Their twin is SciPy's, which rounds in its own order.
    for variance in (2, 60):
        results = []
        for name, jobs in zip(backends.available(), (1, 2, 7, 3), strict=False):
            monkeypatch.setenv("SCALESPACE_BACKEND", name)
            if name != "numpy" or not recursive or len(backends.available()) == 1:
                results += [
                    blur(image, variance, method, gamma, "fade:7", 2, jobs=count).tobytes() for count in {jobs, 4}
                ]
        assert len(results) > 1 and len(set(results)) == 1


@methods
@pytest.mark.parametrize("extension", ["reflect", "mean", "constant:37"])
@pytest.mark.parametrize("variance", [2, 40])
def test_missing_pixels_stay_and_do_not_spread(backend, method, extension, variance):
    image = np.full((130, 20), 37, np.float32)
    image[60:64, 5], image[0, 0] = np.nan, -np.inf
    np.testing.assert_allclose(blur(image, variance, method, extension=extension), image, rtol=1e-6)


def test_missing_pixels_renormalise_the_kernel():
    image = noise(dtype="float64")
    known = noise(seed=1) > 60
    expected = definitions.blur(image * known, 3) / definitions.blur(known, 3)
    np.testing.assert_allclose(blur(np.where(known, image, np.nan)), np.where(known, expected, np.nan), atol=1e-8)


def test_channel_axis_and_spacing():
    image = noise(5, 3, 8)
    expected = np.stack([blur(image[:, channel], (1, 4)) for channel in range(3)], axis=1)
    np.testing.assert_allclose(blur(image, sigma=2, spacing=(2, 1), channel_axis=1), expected, atol=1e-4)


def test_results_never_share_memory():
    image = np.zeros((3000, 3000), np.float32)
    assert not np.shares_memory(blur(image, 0), image)
    corner = blur(image + 1, 1)[:2, :2]  # Only a view keeps this result alive.
    for value in (2, 3):
        assert blur(image + value, 1)[0, 0] == pytest.approx(value)
    np.testing.assert_allclose(corner, 1, rtol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"variance": -1}, "0 or more"),
        ({"sigma": float("nan")}, "finite"),
        ({"variance": float("inf")}, "finite"),
        ({"sigma": 1e9}, "wider than any image"),
        ({"variance": 1, "sigma": 1}, "both"),
        ({"variance": (1, 2, 3)}, "give 1 or 2"),
        ({"gamma": 1.5}, "from 0 to 1"),
        ({"method": "derich"}, "did you mean 'deriche'"),
        ({"method": "spline", "gamma": 0.5}, "does not use gamma"),
        ({"method": "deriche", "order": 5}, "from 2 to 4"),
        ({"method": "generator", "step": 0.6}, "negative weights"),
        ({"extension": "constant"}, "needs a number"),
        ({"channel_axis": 4}, "not an axis"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        blur(noise(), **arguments)


def test_masked_and_long_double_arrays():
    image = noise(dtype="float64")
    np.testing.assert_array_equal(blur(np.ma.masked_less(image, 0.1)), blur(np.where(image < 0.1, np.nan, image)))
    np.testing.assert_array_equal(blur(image.astype(np.longdouble)), blur(image))
