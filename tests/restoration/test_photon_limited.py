"""Stars, fluorescence and volumes, against scikit-image's Richardson-Lucy at its best."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data
from skimage.restoration import richardson_lucy

from scalespace_cli import InputError, restore
from scalespace_cli.restoration.observation import Observation, StoredSamples
from scalespace_cli.restoration.photon_limited import is_dark_field


def gaussian(*sigmas):
    kernel = ndimage.gaussian_filter(np.pad(np.ones((1,) * len(sigmas)), [(int(3 * s),) * 2 for s in sigmas]), sigmas)
    return kernel / kernel.sum()


def points(random, shape, count):
    scene = np.zeros(shape)
    scene[tuple(random.integers(5, length - 5, count) for length in shape)] = random.uniform(2e3, 3e4, count)
    return scene


def error(result, scene):
    return np.mean((result - scene) ** 2)


def best_of_peer(image, psf, scene):
    return min(error(richardson_lucy(image.astype(float), psf, count, clip=False), scene) for count in (5, 15, 40, 100))


@pytest.mark.parametrize("dtype", ["uint16", "float32"])
@pytest.mark.parametrize(("size", "background"), [(0, 20), (0, 0), (1.5, 20)], ids=["stars", "black sky", "spots"])
def test_points_on_a_dark_background(random, dtype, size, background):
    scene, psf = ndimage.gaussian_filter(points(random, (80, 90), 15), size) + background, gaussian(2, 2)
    image = random.poisson(ndimage.convolve(scene, psf)).astype(dtype)
    result = restore(image, psf)
    assert error(result, scene) < min(error(image, scene), best_of_peer(image, psf, scene))
    assert result.sum() == pytest.approx(scene.sum(), rel=0.03)


def test_a_glowing_sky_and_clipped_stars(random):
    scene, psf = 60 * points(random, (80, 90), 8) + np.linspace(300, 9000, 90), gaussian(2, 2)
    image = np.minimum(random.poisson(ndimage.convolve(scene, psf)), 65535).astype(np.uint16)
    assert (image == 65535).any()
    assert error(restore(image, psf), scene) < min(error(image, scene), best_of_peer(image, psf, scene)) / 2


def test_photographs_are_not_taken_for_stars(random):
    def verdict(image):
        pixels = np.atleast_3d(image)
        return is_dark_field(Observation.of(pixels, StoredSamples(pixels), despeckle=False))

    for photograph in (data.clock(), data.camera(), data.moon(), data.rocket(), data.coins()):
        assert not verdict(photograph) and not verdict(photograph / 255)
    stars = random.poisson(ndimage.gaussian_filter(points(random, (100, 100), 8), 2) + 5)
    assert verdict(stars.astype(np.uint16)) and verdict(stars + 5000.0)


def test_a_volume(random):
    scene, psf = points(random, (20, 32, 34), 8) + 5, gaussian(2, 1, 1)
    image = random.poisson(ndimage.convolve(scene, psf)).astype(np.uint16)
    assert error(restore(image, psf, volume=True), scene) < best_of_peer(image, psf, scene)
    for method in ("wiener", "tv", "richardson-lucy"):
        assert error(restore(image, psf, method, volume=True), scene) < error(image, scene)
    with pytest.raises(InputError, match="cannot be found"):
        restore(image, "auto", volume=True)


def test_the_inverse_filter_of_a_volume_is_exact(random):
    scene, psf = random.random((6, 7, 8)), random.random((3, 2, 3))
    psf[1, 1, 1] = 20
    spread = np.roll(np.pad(psf / psf.sum(), ((0, 3), (0, 5), (0, 5))), (-1, -1, -1), (0, 1, 2))
    image = np.fft.ifftn(np.fft.fftn(scene) * np.fft.fftn(spread)).real
    np.testing.assert_allclose(restore(image, psf, "inverse", "periodic", volume=True), scene, atol=1e-10)
