import numpy as np
import pytest
from blurred import analyse, as_jpeg, photographed, psnr, shake
from samples import noise
from scipy import ndimage
from skimage import data

from scalespace_cli import degrade, restore
from scalespace_cli.filters.kernel_notation import motion
from scalespace_cli.restoration.blind.likelihood import has_sharp_part
from scalespace_cli.restoration.blind.parametric import Cepstrum
from scalespace_cli.restoration.periodogram import Periodogram

SCENE = data.camera()[70:290, 150:370]


def numbers(notation, name):
    assert notation.startswith(name + ":")
    return [float(part) for part in notation.partition(":")[2].split(",")]


def test_the_cepstrum_measures_a_motion(random):
    for length, angle in random.uniform((9, -90), (40, 90), (6, 2)):
        image = photographed(motion(length, angle), 1, data.camera())[0].astype(np.float32)
        found = numbers(Cepstrum(Periodogram.of(image, 512), 0).motion(), "motion")
        assert found[0] == pytest.approx(length, abs=1.5)
        assert (found[1] - angle + 90) % 180 - 90 == pytest.approx(0, abs=3)


def test_a_real_motion():
    assert numbers(analyse(data.clock(), "auto").estimate.notation, "motion") == pytest.approx((36, 0), abs=3)


@pytest.mark.parametrize(
    ("name", "sizes", "error"), [("motion", [17, 30], 1.5), ("disk", [4.5], 0.3), ("gaussian", [2.5], 0.4)]
)
def test_a_parametric_blur_is_identified_in_a_jpeg(name, sizes, error):
    image, tables = as_jpeg(photographed(f"{name}:{','.join(map(str, sizes))}", 1, SCENE)[0], 85)
    assert numbers(analyse(image, "auto", tables=tables).estimate.notation, name) == pytest.approx(sizes, abs=error)


def test_a_shake():
    image, truth = photographed(shake(3, 23), 1, SCENE)
    result = analyse(image, "auto")
    assert result.estimate.notation is None
    assert psnr(result.image[..., 0], truth) > psnr(image, truth) + 3


@pytest.mark.parametrize(
    "image",
    [SCENE, data.brick()[:200, :200], data.checkerboard(), noise(100, 100), as_jpeg(SCENE, 40)[0]],
    ids=["camera", "brick", "checks", "noise", "jpeg"],
)
def test_a_sharp_picture_is_left_as_it_is(image):
    assert np.array_equal(restore(image, "auto"), image)


def test_a_small_sharp_subject_on_a_blurred_background_is_left_as_it_is():
    background = degrade(data.astronaut()[:300, :300, 1], "motion:19", noise=1)
    subject = ndimage.gaussian_filter(np.pad(np.ones((50, 50)), 125), 0.7)
    image = background + subject * (data.camera()[:300, 100:400] - background)
    assert has_sharp_part(image, None, motion(19)) and not has_sharp_part(background, None, motion(19))
    assert np.array_equal(restore(image, "auto"), image)
