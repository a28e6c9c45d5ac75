import definitions
import numpy as np
import pytest
from definitions import EXTENSIONS
from samples import noise

from scalespace_cli import InputError, blur, stack
from scalespace_cli.filters.methods import METHODS


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("extension", EXTENSIONS)
def test_levels_equal_blur_in_the_order_asked(method, extension):
    image, variances = noise(3, 11, 14), [16, 0, 1, 16]
    expected = [blur(image, variance, method, extension=extension, channel_axis=0) for variance in variances]
    np.testing.assert_array_equal(stack(image, variances, method, extension=extension, channel_axis=0), expected)


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_features_are_differences_of_the_blurred_infinite_image(extension):
    image, t = noise(9, 13).astype(float), 2.5

    def filtered(down, across):
        kernel = np.outer(*(np.convolve(definitions.poisson(t), part) for part in (down, across)))
        return definitions.convolve(image, kernel, extension)

    same, first, second = [1], np.array([0.5, 0, -0.5]) * t**0.5, np.array([1, -2, 1]) * t
    dx, dy = filtered(same, first), filtered(first, same)
    dxx, dxy, dyy = filtered(same, second), filtered(first, first), filtered(second, same)
    expected = {"dx": dx, "dy": dy, "dxx": dxx, "dxy": dxy, "dyy": dyy, "gradient": np.hypot(dx, dy)}
    for feature, values in {**expected, "laplacian": dxx + dyy, "hessian": dxx * dyy - dxy**2}.items():
        np.testing.assert_allclose(stack(image, [t], extension=extension, feature=feature)[0], values, atol=1e-5)
    levels = stack(image, [1, 2, 5], extension=extension)
    np.testing.assert_allclose(
        stack(image, [1, 2, 5], extension=extension, feature="dog"), np.diff(levels, axis=0), atol=1e-6
    )


@pytest.mark.parametrize("feature", ["dx", "dxy", "dyy", "dxxxy", "gradient", "laplacian", "hessian", "dog"])
def test_a_flat_image_has_no_features_at_any_scale(feature):
    assert not stack(np.full((200, 30), 201, np.uint8), [0, 1, 27, 4096], feature=feature).any()


def test_the_laplacian_of_a_blob_peaks_at_its_variance():
    y, x = np.mgrid[-60:61, -60:61]
    variances = np.arange(8, 33)
    centre = stack(np.exp(-(x * x + y * y) / 32).astype(np.float32), variances, feature="laplacian")[:, 60, 60]
    assert variances[centre.argmin()] == 16
    assert centre.min() == pytest.approx(-0.5, abs=0.01)


def test_features_of_a_volume():
    z, y, x = np.mgrid[-20:21, -20:21, -20:21].astype(float)
    bowl = x * x + 2 * y * y + 3 * z * z
    assert stack(bowl, [2], feature="laplacian")[0, 20, 20, 20] == pytest.approx(2 * 12)
    assert stack(bowl, [2], feature="hessian")[0, 20, 20, 20] == pytest.approx(2**3 * 48)


def test_missing_pixels_do_not_spread_through_features():
    image = noise(dtype="float32")
    image[4, 5] = np.nan
    assert np.array_equal(np.isnan(stack(image, [1], feature="hessian")[0]), np.isnan(image))


def test_over_a_thousand_levels_are_refused():
    with pytest.raises(InputError, match="1,001 levels"):
        stack(noise(), np.arange(1001))


def test_a_hole_is_no_blob():
    ramp = np.tile(np.arange(120.0), (120, 1))
    ramp[60, 60] = np.nan
    assert np.abs(stack(ramp, [4, 16, 64], feature="laplacian")[:, 60, 59]).max() < 0.1


def differences_of_the_definition(image, t, orders, method="crossed", extension="reflect", **options):
    kernel = definitions.kernel(method, [t] * image.ndim, **options)
    for axis, order in enumerate(orders):
        for stencil in [[1, -2, 1]] * (order // 2) + [[0.5, 0, -0.5]] * (order % 2):
            kernel = np.apply_along_axis(np.convolve, axis, kernel, stencil)
    return definitions.convolve(image, kernel, extension) * t ** (sum(orders) / 2)


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("feature", ["dz", "dxyz", "dxxx", "dyyyy", "dxzxy"])
def test_any_derivative_to_order_four(extension, feature):
    image = noise(5, 6, 7).astype(float)
    expected = differences_of_the_definition(image, 1.5, list(map(feature.count, "zyx")), extension=extension)
    np.testing.assert_allclose(stack(image, [1.5], extension=extension, feature=feature)[0], expected, atol=255e-9)


@pytest.mark.parametrize(("method", "options"), [*((name, {}) for name in METHODS), ("crossed", {"gamma": 1 / 3})])
def test_derivatives_by_every_method(method, options):
    image = noise(20, 23)
    for feature, orders in [("dxxy", (1, 2)), ("dyyyy", (4, 0))]:
        expected = differences_of_the_definition(image, 6, orders, method, **options)
        assert np.abs(stack(image, [6], method, feature=feature, **options)[0] - expected).max() < 255e-5
    for t in (3, 40):
        expected = sum(differences_of_the_definition(image, t, both, method, **options) for both in [(2, 0), (0, 2)])
        assert np.abs(stack(image, [t], method, feature="laplacian", **options)[0] - expected).max() < 255e-5


@pytest.mark.parametrize("extension", ["reflect", "mirror", "periodic", "nearest"])
@pytest.mark.parametrize("t", [0.5, 4, 16, 32, 64, 128, 129, 1000])
def test_float32_laplacians_keep_the_stated_accuracy(random, t, extension):
    y, x = np.mgrid[:70, :90]
    pictures = [random.random(x.shape), x % 2, (x + y) % 2, (x % 3 + y // 50) % 3 / 2.1, 1000 + random.random(x.shape)]
    image = np.dstack(pictures[:4]).astype(np.float32) * np.float32(0.7) + np.float32(0.3)
    for values in (image, pictures[4][..., None].astype(np.float32)):
        result = stack(values, [t], extension=extension, feature="laplacian", channel_axis=-1)[0]
        for channel, own in zip(np.moveaxis(values, -1, 0), np.moveaxis(result, -1, 0), strict=True):
            expected = sum(
                differences_of_the_definition(channel, t, orders, extension=extension) for orders in [(2, 0), (0, 2)]
            )
            assert np.abs(own - expected).max() < 1e-5 * np.ptp(values)


@pytest.mark.parametrize(("feature", "words"), [("dxxxxx", "order 5"), ("dz", "z axis"), ("dw", "unknown feature")])
def test_derivatives_that_cannot_be_had(feature, words):
    with pytest.raises(InputError, match=words):
        stack(noise(8, 9), [1], feature=feature)


@pytest.mark.parametrize("feature", ["smooth", "laplacian"])
def test_a_pyramid_halves_each_time_that_sigma_doubles(feature):
    image, sigmas = noise(37, 50, 3), [0, 1.6, 2.3, 3.2, 6.4, 100]
    whole = stack(image, sigmas=sigmas, feature=feature, channel_axis=-1)
    pyramid = stack(image, sigmas=sigmas, feature=feature, channel_axis=-1, pyramid=True)
    for level, full, step in zip(pyramid, whole, [1, 1, 1, 2, 4, 32], strict=True):
        np.testing.assert_allclose(level, full[::step, ::step], atol=255e-5)


def test_a_pyramid_does_not_halve_what_is_still_sharp():
    assert [len(level) for level in stack(noise(16, 16), sigmas=[0.1, 0.2, 0.8, 1], pyramid=True)] == [16, 16, 16, 8]
