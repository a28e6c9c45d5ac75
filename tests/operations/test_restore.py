"""scalespace restore, from its flags to its files."""

import numpy as np
import pytest
from blurred import SCENE, photographed, psnr, shake
from samples import load, noise, save
from skimage import data

from scalespace_cli import degrade, restore
from scalespace_cli.filters.kernel_notation import motion
from scalespace_cli.image.tone_curves import Srgb


def test_a_motion_is_found_and_named(cli):
    shaken = save("shaken.png", photographed("motion:15,30", 1, data.astronaut()[:200, 100:301])[0])
    (result,) = cli("restore shaken.png --psf auto -o sharp.png --json").json["results"]
    found = [float(part) for part in result["psf"].removeprefix("motion:").split(",")]
    assert found == pytest.approx([15, 30], abs=1.5)
    assert result["noise"] == pytest.approx(1, abs=0.25)
    expected = np.clip(restore(shaken, result["psf"], channel_axis=2), 0, 255)
    np.testing.assert_allclose(load("sharp.png"), expected, atol=0.501)


def test_a_sharp_picture_is_left_with_a_message(cli):
    scene = save("in.png", data.astronaut()[:120, 150:270])
    finished = cli("restore in.png --psf auto --linear -o same.png")
    assert "no blur was found" in finished.err and "psf none" in finished.out
    assert np.array_equal(load("same.png"), scene)


def test_a_saved_shake_gives_the_same_result(cli):
    save("in.png", photographed(shake(3, 17), 1)[0])
    assert "a shake of" in cli("restore in.png --psf auto --save-psf found.npy -o first.png").out
    cli("restore in.png --psf found.npy -o second.png")
    np.testing.assert_allclose(load("first.png"), load("second.png"), atol=1)


@pytest.mark.parametrize("suffix", ["npy", "tif", "png", "csv", "txt"])
@pytest.mark.parametrize("psf", ["motion:7,30", "motion:5", "motion:5,90"])
def test_a_saved_kernel_reads_back(cli, suffix, psf):
    np.save("in.npy", SCENE[:30, :30].astype(float))
    cli(f"restore in.npy --psf {psf} --k 0.1 --save-psf psf.{suffix} -o first.npy")
    cli(f"restore in.npy --psf psf.{suffix} --k 0.1 -o second.npy")
    np.testing.assert_allclose(np.load("first.npy"), np.load("second.npy"), atol=0.05)


def test_what_is_refused_at_once(refused):
    save("in.png", SCENE)
    save("other.png", SCENE)
    np.save("deep.npy", np.ones((5, 5, 5)))
    assert "faithfully" in refused("restore in.png --psf disk:2 --save-psf psf.jpg -o out.png")
    assert "in.png" in refused("restore in.png --psf disk:2 --save-psf in.png -o out.png")
    assert "one input" in refused("restore in.png other.png --psf auto --save-psf psf.npy -o out")
    assert "iterations" in refused("restore in.png --psf disk:2 --iterations 1e9 -o out.png")
    assert "--volume" in refused("restore in.png --psf deep.npy -o out.png")


def test_linear_light(cli):
    curve, psf = Srgb(), motion(11, 20)
    light = degrade(curve.decode(SCENE / 255), psf)
    image = save("in.png", np.clip(np.rint(degrade(255 * curve.encode(light), noise=1)), 0, 255).astype(np.uint8))
    cli("restore in.png --psf motion:11,20 -o plain.png")
    cli("restore in.png --psf motion:11,20 --linear -o linear.png")
    assert psnr(load("linear.png"), SCENE) > psnr(load("plain.png"), SCENE) + 1 > psnr(image, SCENE) + 3


def test_a_volume_with_its_kernel(cli, random):
    scene = np.zeros((12, 20, 20), np.float32)
    scene[6, 9, 11] = 5000
    np.save("scene.npy", scene + 10)
    cli("degrade scene.npy --axes ZYX --volume --psf gaussian:1 --noise 1 -o in.npy")
    cli("restore in.npy --axes ZYX --volume --psf gaussian:1 --save-psf psf.tif -o first.npy")
    cli("restore in.npy --axes ZYX --volume --psf psf.tif -o second.npy")
    assert np.load("in.npy")[6, 9, 11] < 600 and np.load("first.npy")[6, 9, 11] > 4000
    np.testing.assert_allclose(np.load("first.npy"), np.load("second.npy"), atol=1)


@pytest.mark.parametrize(
    "options", ["", "-m tv --despeckle", "--reference in.png -e constant:9", "-m richardson-lucy --iterations 3"]
)
def test_restoring_keeps_depth_and_alpha(cli, options):
    image = np.full((40, 41, 4), (9000, 20000, 50000, 65535), np.uint16)
    image[:, 25:] = (0, 65535, 0, 0)
    save("in.png", image)
    cli("blur in.png -s 1 --in-place")
    cli(f"restore in.png --psf gaussian:1 -o out.png {options}")
    np.testing.assert_allclose(load("out.png")[15:25, 12:18], image[15:25, 12:18], rtol=0.1)


def test_specks_are_found_under_partial_transparency(cli):
    colour = np.where(noise(60, 60) < 12, 255, 90)
    save("in.png", np.dstack([colour, np.tile(np.arange(100, 220, 2), (60, 1))]).astype(np.uint8))
    cli("restore in.png --psf none --despeckle -o out.png")
    np.testing.assert_allclose(load("out.png")[..., 0], 90, atol=3)
