"""scalespace restore, from its flags to its files."""

import numpy as np
import pytest
from samples import load, noise, save
from skimage import data

from scalespace_cli import degrade, restore, spectrum


def test_degrade_restore_and_spectrum(cli):
    scene = save("in.png", data.astronaut()[:300, :301])
    cli("degrade in.png --psf motion:15,30 --noise 1 --seed 4 -e valid -o shaken.png")
    shaken = load("shaken.png")
    np.testing.assert_allclose(
        shaken, np.clip(degrade(scene, "motion:15,30", "valid", 2, noise=1, seed=4), 0, 255), atol=0.501
    )
    (result,) = cli("restore shaken.png --psf auto -o sharp.png --json").json["results"]
    assert [float(part) for part in result["psf"].removeprefix("motion:").split(",")] == pytest.approx(
        [15, 30], abs=1.5
    )
    assert result["noise"] == pytest.approx(1, abs=0.15)
    np.testing.assert_allclose(
        load("sharp.png"), np.clip(restore(shaken, result["psf"], channel_axis=2), 0, 255), atol=0.501
    )
    finished = cli("restore in.png --psf auto -o same.png")
    assert "no motion blur" in finished.err and "psf none" in finished.out
    cli("spectrum in.png --kind power -o power.png")
    np.testing.assert_allclose(load("power.png"), spectrum(scene, "power", 2), atol=0.501)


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
