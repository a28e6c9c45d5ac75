import numpy as np
import pytest
from PIL import Image, ImageOps
from samples import noise
from scipy import ndimage

from scalespace_cli import InputError, resize
from scalespace_cli.windows import planning

FILTERS = ["lanczos", "cubic", "area", "gaussian", "nearest"]
OF_PILLOW = {"lanczos": Image.Resampling.LANCZOS, "cubic": Image.Resampling.BICUBIC}


@pytest.mark.parametrize("filter", OF_PILLOW)
@pytest.mark.parametrize("scale", [0.004, 0.02, 0.31, 0.5, 0.97, 1.3, 4])
def test_floats_are_pillows(filter, scale):
    ours = resize(image := noise(173, 211, dtype="float32"), scale=scale, filter=filter)
    np.testing.assert_allclose(ours, Image.fromarray(image).resize(ours.shape[::-1], OF_PILLOW[filter]), atol=2e-6)


@pytest.mark.parametrize("size", [(40, 40), (13, 70), (300, 100)])
def test_cropping_is_pillows_fit(size):
    ours = resize(image := noise(91, 150, dtype="float32"), size, crop=True, enlarge=True)
    np.testing.assert_allclose(ours, ImageOps.fit(Image.fromarray(image), size, OF_PILLOW["lanczos"]), atol=5e-5)


@pytest.mark.parametrize("width", [4, 14, 40])
def test_area_is_the_mean_of_what_a_pixel_covers(width):
    image, height = noise(9, 18, dtype="float64"), width // 2
    expected = image.repeat(height, 0).repeat(width, 1).reshape(height, 9, width, 18).mean(axis=(1, 3))
    np.testing.assert_allclose(resize(image, width, enlarge=True, filter="area"), expected, atol=1e-12)


def test_gaussian_is_a_blur_of_half_the_step():
    image = noise(90, 90, dtype="float64")
    expected = ndimage.gaussian_filter(image, 2.5)[2::5, 2::5]
    np.testing.assert_allclose(resize(image, scale=0.2, filter="gaussian")[2:-2, 2:-2], expected[2:-2, 2:-2], atol=1e-4)


def test_nearest_keeps_labels_exact():
    labels = np.arange(2**60, 2**60 + 54).reshape(6, 9)
    assert np.array_equal(resize(labels, scale=1 / 3, filter="nearest"), labels[1::3, 1::3])
    assert np.array_equal(resize(labels, scale=2, filter="nearest"), labels.repeat(2, 0).repeat(2, 1))


@pytest.mark.parametrize(
    ("size", "more", "shape"),
    [
        (30, {}, (20, 30)),
        ("x30", {}, (30, 45)),
        ((None, 30), {}, (30, 45)),
        ("30X30", {}, (20, 30)),
        (1, {}, (1, 1)),
        (900, {}, (60, 90)),
        (900, {"enlarge": True}, (600, 900)),
        ("30x30", {"crop": True}, (30, 30)),
        ("70x70", {"crop": True}, (60, 70)),
        ("70x70", {"crop": True, "enlarge": True}, (70, 70)),
    ],
)
def test_sizes(size, more, shape):
    assert resize(noise(3, 60, 90), size, channel_axis=0, **more).shape == (3, *shape)


@pytest.mark.parametrize("filter", FILTERS)
@pytest.mark.parametrize("scale", [0.03, 0.4, 2.3])
def test_windows_leave_no_seams(monkeypatch, filter, scale):
    image = noise(100, 130, 2, dtype="float32")
    image[20:50, 30:90, 0] = np.nan
    whole = resize(image, scale=scale, filter=filter, channel_axis=-1)
    monkeypatch.setattr(planning, "WINDOW_SAMPLES", 150)
    np.testing.assert_allclose(resize(image, scale=scale, filter=filter, channel_axis=-1), whole, atol=2e-6)


@pytest.mark.parametrize("filter", FILTERS[:-1])
def test_missing_pixels_stay_out(random, filter):
    missing = random.random((60, 60)) < 0.5
    image = np.where(missing, np.nan, 7.0)
    smaller, larger = (resize(image, scale=scale, filter=filter) for scale in (0.25, 3))
    assert np.array_equal(np.isnan(smaller), missing.reshape(15, 4, 15, 4).mean(axis=(1, 3)) > 0.5)
    assert np.array_equal(np.isnan(larger), missing.repeat(3, 0).repeat(3, 1))
    for result in (smaller, larger):
        np.testing.assert_allclose(result[~np.isnan(result)], 7)


@pytest.mark.parametrize(
    "arguments",
    [
        *({"size": size} for size in (None, 0, -4, 2.5, "x", "0x5", "50%", (1, 2, 3))),
        *({"scale": scale} for scale in (0, np.nan, 1e300)),
        {"size": 4, "scale": 2},
        {"size": 4, "crop": True},
        {"size": 4, "filter": "bicubic"},
    ],
)
def test_bad_arguments(arguments):
    with pytest.raises(InputError):
        resize(noise(), **arguments)
