import numpy as np
import pytest
from blurred import SCENE, analyse, photographed, psnr
from samples import noise
from scipy import ndimage
from skimage import data, restoration

from scalespace_cli import InputError, degrade, restore
from scalespace_cli.filters.kernel_notation import disk, motion
from scalespace_cli.restoration.settings import METHODS

PSF = np.array([[1, 2, 0, 1], [0, 9, 14, 1], [2, 1, 3, 0]]) / 34


def test_the_textbook_formulas():
    image, reference = noise(15, 22, dtype="float64"), noise(15, 22, dtype="float64", seed=1)
    transfer = np.fft.fft2(np.roll(np.pad(PSF, ((0, 12), (0, 18))), (-1, -2), (0, 1)))
    seen, power = np.fft.fft2(image), np.abs(transfer) ** 2
    ratio = 0.1**2 * image.size / np.abs(np.fft.fft2(reference)) ** 2
    for options, expected in [
        ({"k": 0.01}, transfer.conj() * seen / (power + 0.01)),
        ({"k": 0}, seen / transfer),
        ({"reference": reference, "noise": 0.1}, transfer.conj() * seen / (power + ratio)),
        ({"method": "inverse"}, seen / transfer),
        ({"method": "inverse", "threshold": 0.4}, np.where(power < 0.16, 0, seen / transfer)),
    ]:
        np.testing.assert_allclose(
            restore(image, PSF, extension="periodic", **options), np.fft.ifft2(expected).real, atol=1e-10
        )
    scene = np.ones_like(image)
    for _ in range(7):
        scene *= ndimage.correlate(image / ndimage.convolve(scene, PSF, mode="wrap"), PSF, mode="wrap")
    np.testing.assert_allclose(restore(image, PSF, "richardson-lucy", "periodic", iterations=7), scene, atol=1e-10)


def test_total_variation_minimises_what_scikit_image_minimises():
    """With the weight read off the result: at the optimum, shrinking the scene a little gains nothing."""
    image = degrade(SCENE[:40, :40].astype(float), noise=10)
    result = restore(image, "none", "tv", "reflect", iterations=400)
    variation = np.hypot(*(np.diff(result, axis=axis, append=result.take([-1], axis)) for axis in (0, 1))).sum()
    weight = ((image - result) * result).sum() / variation
    expected = restoration.denoise_tv_chambolle(image, weight, eps=1e-8, max_num_iter=5000)
    assert np.abs(result - expected).mean() < 0.2 * np.abs(result - image).mean()


@pytest.mark.parametrize("psf", [motion(15), motion(13, 60), disk(4)], ids=["horizontal", "slanted", "disk"])
@pytest.mark.parametrize("level", [0.5, 2, 8])
def test_the_defaults_beat_a_tuned_peer(psf, level):
    image, truth = photographed(psf, level)
    peer = max(psnr(255 * restoration.wiener(image / 255, psf, constant), truth) for constant in np.logspace(-3, 1, 9))
    wiener = psnr(restore(image, psf, "wiener"), truth)
    assert wiener > peer + 1
    assert psnr(restore(image, psf), truth) > wiener + 0.5
    assert psnr(restore(image, psf, "tv"), truth) > wiener + 0.5
    assert psnr(restore(image, psf, "richardson-lucy"), truth) > psnr(image, truth) + 1
    assert analyse(image, psf).noise == pytest.approx(np.hypot(level, 12**-0.5), rel=0.12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("extension", ["unknown", "reflect", "periodic", "nearest", "mean"])
def test_size_brightness_and_position_are_kept(method, extension):
    scene = np.pad(np.full((6, 5, 3), 200.0), ((20, 19), (15, 17), (0, 0)), constant_values=50)
    psf = np.ones((2, 4))
    image = degrade(scene, psf, channel_axis=2, noise=0.2).astype(np.float32)
    options = {"threshold": 0.05} if method == "inverse" else {}
    result = restore(image, psf, method, extension, 2, **options)
    assert result.shape == scene.shape and result.dtype == np.float32
    assert result.mean() == pytest.approx(scene.mean(), abs=0.3)
    np.testing.assert_allclose(ndimage.center_of_mass(result > 125), ndimage.center_of_mass(scene > 125), atol=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_black_flat_and_tiny_images(method):
    half_black = np.pad(noise(20, 20), ((0, 30), (0, 30)))
    assert np.isfinite(restore(half_black, "disk:2", method)).all()
    for shape, psf in [((30, 30), "motion:5"), ((1, 1), "none"), ((1, 9), "motion:3"), ((3, 2), "auto")]:
        for value in (0, 77):
            np.testing.assert_allclose(restore(np.full(shape, value, np.uint8), psf, method), value, atol=0.05)


def test_specks_and_missing_pixels_are_unobserved():
    clean, truth = photographed("motion:9")
    specked, _ = photographed("motion:9", salt_pepper=0.1)
    best = psnr(restore(clean, "motion:9"), truth)
    assert psnr(restore(specked, "motion:9", despeckle=True), truth) > best - 0.7
    holes = noise(*clean.shape) < 25
    result = restore(np.where(holes, np.nan, clean), "motion:9")
    assert np.array_equal(np.isnan(result), holes)
    assert psnr(result[~holes], truth[~holes]) > best - 0.7


@pytest.mark.parametrize(("method", "gain"), [("wiener", 3.5), ("tv", 5), ("robust", 5)])
def test_no_psf_only_denoises(method, gain):
    image, truth = photographed(None, 20)
    assert psnr(restore(image, "none", method), truth) > psnr(image, truth) + gain


def test_a_reference_of_another_size():
    image, truth = photographed("motion:11")
    assert psnr(restore(image, "motion:11", reference=data.coins()), truth) > psnr(image, truth) + 3


@pytest.mark.parametrize(
    ("psf", "options", "words"),
    [
        ("1,-1", {}, "sums to zero"),
        ([[]], {}, "empty"),
        ("disk:20", {}, "larger than the image"),
        ("geometric:0.5", {}, "convolve only"),
        ("disk:2", {"method": "tv", "k": 1}, "does not use k"),
        ("disk:2", {"method": "wiener", "iterations": 3}, "does not use iterations"),
        ("disk:2", {"iterations": 1e9}, "100,?000"),
        ("disk:2", {"volume": True}, "three axes"),
        (np.ones((3, 3, 3)), {}, "not a table"),
    ],
)
def test_bad_arguments(psf, options, words):
    with pytest.raises(InputError, match=words):
        restore(noise(), psf, **options)


@pytest.mark.parametrize("extension", ["reflect", "mirror", "periodic", "nearest", "zero", "mean"])
@pytest.mark.parametrize("psf", ["motion:15,30", "disk:3", "box:4"])
def test_a_picture_is_restored_under_the_extension_that_blurred_it(extension, psf):
    image = degrade(SCENE, psf, extension, noise=1)
    assert psnr(restore(image, psf, extension=extension), SCENE) > psnr(image, SCENE) + 2


@pytest.mark.parametrize("rows", [100, slice(100, 102)])
def test_signals_and_thin_images(rows):
    scene = data.camera()[200:][rows]
    image = degrade(scene, "motion:5", noise=1)
    assert psnr(restore(image, "motion:5"), scene) > psnr(image, scene) + 1


@pytest.mark.parametrize("method", ["robust", "wiener", "tv", "richardson-lucy"])
def test_values_far_from_zero(method):
    image, truth = photographed("motion:9")
    assert psnr(restore(image - 1e8, "motion:9", method, noise=2) + 1e8, truth) > psnr(image, truth) + 2


def test_a_float_result_meets_its_integer_original_in_the_same_units():
    image = degrade(SCENE, "motion:9", noise=2)
    results = [restore(image, "motion:9", reference=reference) for reference in (SCENE, SCENE.astype(np.float32))]
    np.testing.assert_allclose(*results, atol=1e-3)
