import definitions
import numpy as np
import pytest
from definitions import EXTENSIONS
from samples import noise

from scalespace_cli import InputError, blur


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_regions_are_the_whole_blur_inside_and_the_input_outside(extension):
    image, inside = noise(60, 90).astype(float), np.zeros((60, 90), bool)
    inside[:6, 3:10] = inside[4:9, :5] = True
    result = blur(image, 3, extension=extension, region=[(3, 0, 7, 6), (-2, 4, 7, 5)])
    np.testing.assert_allclose(result[inside], definitions.blur(image, 3, extension=extension)[inside], atol=255e-9)
    assert np.array_equal(result[~inside], image[~inside])


@pytest.mark.parametrize(("dtype", "accuracy"), [("float32", 1e-5), ("float64", 1e-9)])
@pytest.mark.parametrize("sigma", [0.4, 3, 40])
def test_each_pixel_has_its_own_sigma(random, dtype, accuracy, sigma):
    image = random.integers(0, 2, (12, 40)).astype(dtype)
    degrees = np.linspace(0, 1, 40) ** 2
    result = blur(image, sigma=sigma, mask=np.tile(degrees, (12, 1)))
    assert np.array_equal(result[:, 0], image[:, 0])
    for column, degree in enumerate(degrees):
        assert np.abs(result - definitions.blur(image, (sigma * degree) ** 2))[:, column].max() < accuracy


def test_a_mask_serves_every_channel_and_slice_and_counts_within_the_regions():
    image, mask = noise(4, 10, 12, 2), np.full((10, 12), 51, np.uint8)
    result = blur(image, sigma=10, mask=mask, region=(0, 0, 6, 10), channel_axis=-1)
    np.testing.assert_allclose(result[:, :, :6], blur(image, sigma=2, channel_axis=-1)[:, :, :6], atol=255e-5)
    assert np.array_equal(result[:, :, 6:], image[:, :, 6:])


@pytest.mark.parametrize("white", [True, np.uint8(1), np.uint8(255), np.uint16(65535), np.int64(255), 1.0])
def test_white_is_the_whole_sigma(white):
    image = noise(8, 9)
    np.testing.assert_array_equal(blur(image, mask=np.full(image.shape, white)), blur(image))


def test_missing_pixels_do_not_spread(random):
    image = noise(12, 14).astype(np.float32)
    image[3, 4], image[7, 7] = np.nan, np.inf
    result = blur(image, sigma=3, mask=random.random(image.shape))
    assert np.isnan(result[3, 4]) and result[7, 7] == np.inf and np.isfinite(result).sum() == image.size - 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"region": (9, 0, 3, 3)}, "outside the image"),
        ({"region": (0, 0, 0, 3)}, "width"),
        ({"region": (0, 0, 3)}, "four numbers"),
        ({"region": [(0, 0, 3, 3), (1, 2)]}, "four numbers"),
        ({"mask": np.ones((9, 8))}, "the mask is 8x9, but the image is 9x8"),
        ({"mask": np.full((8, 9), 255.0)}, "from 0 to 1"),
        ({"mask": np.full((8, 9), np.nan)}, "missing pixels"),
    ],
)
def test_what_would_leave_a_face_unblurred_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        blur(noise(8, 9), **arguments)
