"""scalespace poisson, from its flags to its files."""

import os
from pathlib import Path

import numpy as np
from samples import load, noise, save
from skimage import data

from scalespace_cli import poisson


def test_a_photograph_comes_back_from_its_laplacian(cli):
    image = save("in.png", data.chelsea())
    cli("convolve in.png -k laplacian --depth float -o laplacian.tif")
    finished = cli("poisson laplacian.tif --values in.png -o back.png --json")
    assert np.array_equal(load("back.png"), image) and finished.err == ""
    assert 0 < finished.json["results"][0]["residual"] < 1e-12


def test_solving_a_text_table(cli):
    Path("source.txt").write_text("1 2 3 0\n4 5 6 0\n7 8 0 0\n")
    assert "removed mean 3" in cli("poisson source.txt --boundary neumann --spacing 1/2 -o out.npy --plot plot.svg").out
    assert np.array_equal(load("out.npy"), poisson(np.loadtxt("source.txt"), "neumann", spacing=0.5))
    assert os.path.getsize("plot.svg") > 5000
    cli("poisson source.txt --values -1/2 -o out.npy")
    assert load("out.npy")[0].tolist() == [-0.5] * 4


def test_cloning_and_filling_files(cli):
    target, patch = save("in.png", noise(20, 25, 3)), noise(9, 9, 3, seed=1)
    mask = save("mask.png", np.pad(np.full((5, 5), 255, np.uint8), 2))
    save("patch.png", patch * np.uint16(257))
    expected = np.clip(poisson(target, clone=patch, mask=mask, at=(-3, 4), mixed=True, channel_axis=2), 0, 255)
    cli("poisson in.png --clone patch.png --mask mask.png --at -3,4 --mixed -o out.png")
    np.testing.assert_allclose(load("out.png"), expected, atol=0.501)
    save("cut-out.png", np.where(mask[..., None], (200, 0, 0, 255), (0, 255, 0, 0)).astype(np.uint8))
    save("flat.png", np.full((20, 20, 3), 90, np.uint8))
    cli("poisson flat.png --clone cut-out.png --at 5,5 -o out.png")
    assert (load("out.png") == 90).all()
    holed = save("holed.png", np.where(mask[..., None], 0, np.full((9, 9, 4), (10, 20, 30, 200))).astype(np.uint8))
    cli("poisson holed.png --fill mask.png -o out.png")
    assert (load("out.png") == holed[0, 0]).all()
