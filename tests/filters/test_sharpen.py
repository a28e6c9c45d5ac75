import definitions
import numpy as np
import pytest
from samples import noise

from scalespace_cli import InputError, blur, sharpen


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int16", "float32", "float64"])
def test_the_unsharp_mask_and_the_subtraction_are_their_definitions(backend, dtype):
    image = noise(23, 71).astype(dtype)
    detail = image - definitions.blur(image, 4)
    tolerance = 255 * (2e-9 if dtype == "float64" else 2e-5)
    assert np.abs(blur(image, 4, subtract=True) - detail).max() < tolerance
    assert np.abs(sharpen(image) - (image + detail)).max() < tolerance
    spared = np.abs(detail) < 40
    result = sharpen(image, variance=4, amount=1.5, threshold=40)
    assert np.abs(result - (image + 1.5 * detail))[~spared].max() < tolerance
    assert spared.any() and np.array_equal(result[spared], image[spared])


def test_a_wave_is_strengthened_by_the_closed_form():
    wave = np.cos(2 * np.pi * np.arange(40) / 8)
    gain = 1 + 0.7 * (1 - np.exp(2.25 * (np.cos(2 * np.pi / 8) - 1)))
    np.testing.assert_allclose(sharpen(wave, sigma=1.5, amount=0.7, extension="periodic"), gain * wave, atol=1e-9)


def test_missing_pixels_keep_their_place(backend):
    image = noise(9, 11).astype(np.float32)
    image[2, 3], image[5, 5] = np.nan, -np.inf
    for result in (sharpen(image), blur(image, subtract=True)):
        assert np.isnan(result[2, 3]) and result[5, 5] == -np.inf and np.isfinite(result).sum() == image.size - 2


def test_views_and_threads_change_nothing(random):
    image = random.integers(0, 256, (3, 700, 900), np.uint8)[:, ::-1]
    expected = np.stack([sharpen(channel.copy(), jobs=1) for channel in image])
    np.testing.assert_array_equal(sharpen(image, channel_axis=0, jobs=3), expected)


@pytest.mark.parametrize("arguments", [{"amount": -1}, {"threshold": np.nan}, {"sigma": 1, "variance": 1}])
def test_bad_arguments(arguments):
    with pytest.raises(InputError):
        sharpen(noise(), **arguments)
