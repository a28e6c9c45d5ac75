"""Every method and extension against the slow definition, on every back end."""

import definitions
import numpy as np
import pytest
from definitions import EXTENSIONS
from scipy import ndimage

from scalespace_cli import blur
from scalespace_cli.filters.engines import apply, planes, recursion, taps
from scalespace_cli.filters.methods import METHODS
from scalespace_cli.native import backend as backends

VARIANTS = [(method, {}) for method in METHODS] + [
    ("crossed", {"gamma": 1 / 3}),
    ("crossed", {"gamma": 1}),
    ("fft", {"gamma": 0.7}),
    ("generator", {"gamma": 1 / 3, "step": 0.6}),
    ("generator", {"step": 0.5}),
    ("sampled", {"truncate": 1.5}),
    ("deriche", {"order": 2}),
    ("deriche", {"order": 3}),
]
variants = pytest.mark.parametrize(("method", "options"), VARIANTS, ids=str)
extensions = pytest.mark.parametrize("extension", EXTENSIONS)
ACCURACY = {"uint8": 1e-5, "uint16": 1e-5, "int16": 1e-5, "float32": 1e-5, "float64": 1e-9}


@pytest.fixture
def check(monkeypatch):
    def check(image, expected, dtypes=("float32", "float64"), **arguments):
        for name in backends.available():
            monkeypatch.setenv("SCALESPACE_BACKEND", name)
            for dtype in dtypes:
                result = blur(image.astype(dtype), **arguments)
                assert result.dtype == ("float64" if dtype == "float64" else "float32")
                assert np.abs(result - expected).max() <= 255 * ACCURACY[dtype], (name, dtype, image.shape, arguments)

    return check


@variants
@extensions
def test_awkward_shapes_and_types(check, random, method, options, extension):
    for shape, variance in [((1, 1), 2), ((1, 9), 0.09), ((7, 1), 5), ((3, 2), 30), ((2, 3), 0.7), ((19, 37), 3)]:
        image = random.integers(0, 256, shape)
        expected = definitions.blur(image, variance, method, extension, **options)
        check(image, expected, ACCURACY, variance=variance, method=method, extension=extension, **options)


@variants
@extensions
def test_colour_at_a_scale_that_decimates(check, random, method, options, extension):
    image = 255 * random.integers(0, 2, (25, 15, 3)).repeat(6, 0).repeat(3, 1)
    image[..., 1] //= 3
    expected = np.dstack([definitions.blur(image[..., c], 30, method, extension, **options) for c in range(3)])
    check(image, expected, variance=30, method=method, extension=extension, channel_axis=-1, **options)


@pytest.mark.parametrize("method", METHODS)
@extensions
def test_one_and_three_axes(check, random, method, extension):
    for shape, variance in [((50,), 7), ((1,), 1), ((4, 5, 6), 0.8), ((5, 1, 2), 1.5)]:
        image = random.integers(0, 256, shape)
        expected = definitions.blur(image, variance, method, extension)
        check(image, expected, variance=variance, method=method, extension=extension)


@pytest.mark.parametrize("method", [method for method in METHODS if method != "generator"])
@extensions
def test_a_variance_for_each_axis(check, random, method, extension):
    for shape, variance in [((90, 11), (40, 0)), ((9, 11), (0, 3)), ((120, 13), (50, 2)), ((3, 80, 5), (0, 20, 1))]:
        image = random.integers(0, 256, shape)
        expected = definitions.blur(image, variance, method, extension)
        check(image, expected, variance=variance, method=method, extension=extension)


@pytest.mark.parametrize(("method", "options"), VARIANTS[: len(METHODS) + 1], ids=str)
@extensions
def test_tiles_bands_and_segments_leave_no_seams(check, random, monkeypatch, method, options, extension):
    for module, name in [(planes, "_RING_BYTES"), (taps, "_SCRATCH_BYTES"), (planes, "_WORTH_A_THREAD")]:
        monkeypatch.setattr(module, name, 1)
    monkeypatch.setattr(apply, "_BAND_SAMPLES", 1)
    taps.plan.cache_clear()
    apply._one_pass.cache_clear()
    monkeypatch.setattr(recursion, "_SEGMENT", 1)
    for shape, variance in [((150, 140, 2), 0.5), ((600, 70, 2), 15), ((500, 70, 2), 130)][: 2 + (method == "crossed")]:
        image = random.integers(0, 256, shape)
        expected = np.dstack(
            [definitions.blur(image[..., c], variance, method, extension, **options) for c in range(2)]
        )
        arguments = {"method": method, "extension": extension, "channel_axis": 2, "jobs": 3, **options}
        check(image, expected, ["float32"], variance=variance, **arguments)


@pytest.mark.parametrize("method", ["crossed", "sampled", "spline", "generator"])
@extensions
def test_the_transform_that_wide_kernels_take(check, random, monkeypatch, method, extension):
    monkeypatch.setattr(apply, "SMALL_JOB", 0)
    apply._one_pass.cache_clear()
    monkeypatch.setattr(apply, "TRANSFORM_COST", 0)
    for shape in [(16, 17), (23, 29)]:
        image = random.integers(0, 256, shape)
        check(image, definitions.blur(image, 20, method, extension), variance=20, method=method, extension=extension)


@pytest.mark.parametrize("variance", [0.3, 1, 3, 13, 14, 27, 46, 100, 243, 1000])
@pytest.mark.parametrize("gamma", [0, 1 / 3, 0.5, 0.9])
def test_no_image_at_all_can_exceed_the_stated_error(variance, gamma):
    """The worst image gives half the L1 distance between the kernels, whichever rows decimation keeps."""
    expected = definitions.kernel("crossed", [variance] * 2, **({"gamma": gamma} if gamma else {}))
    for shift in range(4):
        placed = np.pad(expected, ((100 + shift, 100), (0, 0)))
        impulse = np.zeros(placed.shape, np.float32)
        impulse[len(expected) // 2 + 100 + shift, len(expected) // 2] = 1
        assert np.abs(blur(impulse, variance, gamma=gamma, extension="zero") - placed).sum() / 2 < 8e-6


@pytest.mark.parametrize(
    ("extension", "mode"),
    [("reflect", "reflect"), ("mirror", "mirror"), ("periodic", "wrap"), ("nearest", "nearest"), ("zero", "constant")],
)
def test_sampled_agrees_with_scipy(check, random, extension, mode):
    image = random.uniform(0, 255, (40, 31)).round()
    expected = ndimage.gaussian_filter(image, 2.3, mode=mode, radius=10)
    check(image, expected, sigma=2.3, method="sampled", extension=extension)


@pytest.mark.parametrize("variance", [(30, 900), (4, 900), (900, 4), (900, 900)])
@pytest.mark.parametrize("transform_cost", [20, 60, 256])
def test_gamma_with_unequal_axes_by_whichever_route(check, random, monkeypatch, variance, transform_cost):
    monkeypatch.setattr(apply, "SMALL_JOB", 0)
    apply._one_pass.cache_clear()
    monkeypatch.setattr(apply, "TRANSFORM_COST", transform_cost)
    image = random.integers(0, 256, (300, 400))
    down, across = (1 - np.cos(2 * np.pi * np.fft.fftfreq(length)) for length in image.shape)
    symbol = np.exp(min(variance) / 3 * np.outer(down, across) - variance[0] * down[:, None] - variance[1] * across)
    check(image, np.fft.ifft2(np.fft.fft2(image) * symbol).real, variance=variance, gamma=1 / 3, extension="periodic")
