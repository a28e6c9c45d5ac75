"""The robust method, on what cameras do to a picture."""

import numpy as np
import pytest
from blurred import SCENE, analyse, as_jpeg, photographed, psnr
from scipy import ndimage
from skimage import data

from scalespace_cli import degrade, restore
from scalespace_cli.filters.kernel_notation import disk, motion
from scalespace_cli.restoration import tiles

COLOUR = data.astronaut()[30:200, 140:310]
LINE = motion(15, 30)


def gain(image, truth, psf, method=None, tables=()):
    return psnr(analyse(image, psf, method, tables).image.reshape(truth.shape), truth) - psnr(image, truth)


@pytest.mark.parametrize("psf", [LINE, disk(4)], ids=["line", "disk"])
@pytest.mark.parametrize(("method", "least"), [("robust", 3), ("tv", 2), ("wiener", 1.5)])
def test_a_jpeg_gains_with_or_without_its_tables(psf, method, least):
    image, truth = photographed(psf, scene=COLOUR)
    saved, tables = as_jpeg(image, 75)
    assert gain(saved, truth, psf, method, tables) > least
    assert gain(saved, truth, psf, method) > least - 0.5


def test_correlated_noise(random):
    image, truth = photographed(LINE, 0, COLOUR)
    grain = ndimage.gaussian_filter(random.normal(size=image.shape), (0.7, 0.7, 0))
    assert gain(np.clip(np.rint(image + 2 * grain / grain.std()), 0, 255).astype(np.uint8), truth, LINE) > 4


def test_clipped_lamps(random):
    scene = COLOUR.astype(float)
    for y, x in random.integers(25, 145, (5, 2)):
        scene[y : y + 3, x : x + 3] = 10_000
    image, truth = photographed(LINE, scene=scene)
    assert gain(image, np.minimum(truth, 255), LINE) > 2.5


def test_a_kernel_that_is_a_little_wrong():
    assert gain(*photographed(LINE, scene=COLOUR), motion(16, 33)) > 1.5


def test_noise_that_grows_with_the_light(random):
    blurred, truth = photographed(disk(3), 0)
    image = random.poisson(blurred * 4.0) / 4
    fixed = psnr(restore(image, disk(3), "tv"), truth)
    assert psnr(restore(image, disk(3)), truth) > fixed + 0.2


def test_a_smooth_scene_gains_as_much_as_by_wiener():
    image, truth = photographed(LINE, scene=data.cell()[200:400, 200:400])
    assert gain(image, truth, LINE) > gain(image, truth, LINE, "wiener") - 0.5


def test_tiles_leave_no_seams_and_threads_change_nothing(monkeypatch):
    image, truth = photographed(disk(3), scene=data.camera()[100:300, 100:400])
    whole = restore(image, disk(3))
    monkeypatch.setitem(tiles._SIDE, 2, 100)
    tiled = restore(image, disk(3), jobs=1)
    assert np.array_equal(tiled, restore(image, disk(3), jobs=3))
    assert psnr(tiled, whole) > 48 and psnr(tiled, truth) > psnr(whole, truth) - 0.05


def test_an_interrupt_stops_every_tile(monkeypatch):
    monkeypatch.setitem(tiles._SIDE, 2, 100)
    calls = []

    def interrupt(share):
        calls.append(share)
        if len(calls) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        analyse(SCENE, "disk:2", progress=interrupt)
    assert len(calls) < 8


def test_every_back_end_gives_the_same_picture(backend, monkeypatch):
    image = degrade(COLOUR[:40, :50], "disk:2", channel_axis=2, noise=2)
    result = restore(image, "disk:2", channel_axis=2)
    monkeypatch.setenv("SCALESPACE_BACKEND", "numpy")
    np.testing.assert_allclose(result, restore(image, "disk:2", channel_axis=2), atol=0.02)


@pytest.mark.parametrize("shape", [(5, 3), (40, 70), (100, 333)])
def test_the_richest_part_is_found(shape, random):
    for _ in range(5):
        worth, spot = np.zeros((100, 200)), tuple(random.integers(0, (100, 200)))
        worth[spot] = 1
        assert worth[tiles.densest_window(worth, shape)].sum() == 1
