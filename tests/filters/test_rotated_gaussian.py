import definitions
import numpy as np
import pytest
from definitions import EXTENSIONS
from samples import noise

from scalespace_cli import InputError, blur


def response(radius, **arguments):
    impulse = np.pad([[1.0]], radius)
    return blur(impulse, extension="zero", **arguments)


@pytest.mark.parametrize("sigmas", [(2, 8), (0.5, 6), (3, 0.5), (0.2, 0.3)])
@pytest.mark.parametrize("angle", [0.01, 3, 30, 45, 90, 117, -20, 400])
def test_the_covariance_is_the_one_asked_for(sigmas, angle):
    weights = response(110, sigma=sigmas, angle=angle)
    down, right = np.mgrid[-110:111, -110:111]
    cosine, sine = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    along, across = right * cosine - down * sine, right * sine + down * cosine
    moments = [np.sum(weights * value) for value in (1, along, across**2, along**2, along * across)]
    np.testing.assert_allclose(moments, [1, 0, sigmas[0] ** 2, sigmas[1] ** 2, 0], atol=1e-6)
    assert weights.min() > -1e-15


def test_it_has_the_shape_of_a_gaussian():
    down, right = np.mgrid[-80:81, -80:81]
    along, across = (right * 3**0.5 - down) / 2, (right + down * 3**0.5) / 2
    gaussian = np.exp(-((along / 12) ** 2 + (across / 5) ** 2) / 2) / (2 * np.pi * 60)
    assert np.abs(response(80, sigma=(5, 12), angle=30) - gaussian).max() < 0.02 * gaussian.max()


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_at_45_degrees_it_is_the_default_blur_and_a_poisson_kernel_along_the_diagonal(extension):
    image, straight = noise(15, 22), definitions.kernel("crossed", [2, 2])
    kernel = definitions.signal.convolve(straight, np.diag(definitions.poisson(3.5))[::-1])
    expected = definitions.convolve(image, kernel, extension)
    for dtype, accuracy in [("uint8", 1e-5), ("float64", 1e-9)]:
        assert (
            np.abs(blur(image.astype(dtype), (2, 9), extension=extension, angle=45) - expected).max() < 255 * accuracy
        )


def test_the_angle_is_that_of_the_world_where_pixels_are_not_square():
    weights = response(60, sigma=(2, 6), angle=45, spacing=(2, 1))
    down, right = np.mgrid[-60:61, -60:61]
    assert np.sum(weights * (right - 2 * down) ** 2 / 2) == pytest.approx(36)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"sigma": (0, 8)}, "so thin"),
        ({"sigma": 8}, "a scale for each"),
        ({"sigma": (1, 8), "method": "deriche"}, "default method"),
        ({"sigma": (1, 800)}, "up to 500"),
    ],
)
def test_what_cannot_be_turned(arguments, words):
    with pytest.raises(InputError, match=words):
        blur(noise(8, 9), angle=30, **arguments)
