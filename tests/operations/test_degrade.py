"""scalespace degrade, from its flags to its files."""

import numpy as np
import pytest
from samples import load, noise, save
from scipy import ndimage

from scalespace_cli import degrade
from scalespace_cli.windows import planning


@pytest.mark.parametrize("psf", ["none", "motion:9,60", "box:4", "gaussian:0.5"])
@pytest.mark.parametrize("extension", ["reflect", "periodic", "mean", "valid"])
def test_windows_give_what_the_whole_picture_gives(cli, monkeypatch, psf, extension):
    scene = save("in.png", noise(70, 21, 3))
    expected = degrade(scene, psf, extension, 2, noise=5, salt_pepper=0.1, seed=4)
    monkeypatch.setattr(planning, "WINDOW_SAMPLES", 500)
    cli(f"degrade in.png --psf {psf} -e {extension} --noise 5 --salt-pepper 0.1 --seed 4 -o out.png")
    np.testing.assert_allclose(load("out.png"), np.clip(expected, 0, 255), atol=0.501)


def test_a_seed_gives_numpys_own_stream(cli, monkeypatch):
    np.save("in.npy", np.zeros((30, 7), np.float32))
    monkeypatch.setattr(planning, "WINDOW_SAMPLES", 21)
    cli("degrade in.npy --noise 1 --seed 5 -o out.npy")
    assert np.array_equal(np.load("out.npy"), np.random.default_rng([5, 0]).standard_normal((30, 7), np.float32))


def test_a_volume(cli, random):
    scene, psf = random.random((6, 9, 10)), random.random((3, 3, 5))
    np.save("in.npy", scene)
    np.save("psf.npy", psf)
    cli("degrade in.npy --axes ZYX --volume --psf psf.npy -o out.npy")
    np.testing.assert_allclose(np.load("out.npy"), ndimage.convolve(scene, psf / psf.sum()), atol=1e-9)
