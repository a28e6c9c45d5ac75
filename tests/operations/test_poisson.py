"""scalespace poisson, from its flags to its files."""

import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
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
    holed = save("holed.png", np.where(mask[..., None], 0, np.full((9, 9, 4), (10, 20, 30, 200))).astype(np.uint8))
    cli("poisson holed.png --fill mask.png -o out.png")
    assert (load("out.png") == holed[0, 0]).all()


def lettering(size):
    coverage = Image.new("L", (4 * size, 2 * size))
    ImageDraw.Draw(coverage).text((4, 4), "Ink", 255, ImageFont.load_default(size))
    return np.asarray(coverage)


def test_a_cut_out_lends_its_detail_but_not_its_level_or_its_hidden_colours(cli):
    cut_out = np.full((21, 21, 4), (0, 255, 0, 0), np.uint8)
    cut_out[3:-3, 3:-3], cut_out[10, 10] = (200, 50, 50, 255), (230, 50, 20, 255)
    save("cut-out.png", cut_out)
    expected = save("flat.png", np.full((30, 30, 3), 90, np.uint8)).copy()
    cli("poisson flat.png --clone cut-out.png --at 5,5 -o out.png")
    expected[15, 15] = (120, 90, 60)
    assert np.array_equal(load("out.png"), expected)


@pytest.mark.parametrize("options", ["", "--mixed", "--mask all.png"])
@pytest.mark.parametrize(("size", "grain"), [(20, 0), (20, 60), (150, 0)], ids=["fine", "grainy", "broad"])
def test_writing_on_a_transparent_ground_is_seen(cli, options, size, grain):
    opacity = lettering(size)
    ink = np.dstack([noise(*opacity.shape, 3) / 255 * grain + (0, 0, 120), opacity]).astype(np.uint8)
    save("ink.png", ink)
    save("all.png", np.full_like(opacity, 255))
    page = save("page.png", np.full((2 * size + 9, 3 * size, 3), (240, 220, 180), np.uint8))
    cli(f"poisson page.png --clone ink.png --at 3,5 -o out.png {options}")
    expected = Image.fromarray(page)
    expected.paste(Image.fromarray(ink), (3, 5), Image.fromarray(opacity))
    np.testing.assert_allclose(load("out.png"), np.asarray(expected), atol=1)


@pytest.mark.parametrize("form", ["grey", "white paint", "black paint"])
def test_filling_takes_the_fringe_of_a_soft_mask(cli, form):
    coverage = lettering(30)
    save("in.png", (60 + coverage * (195 / 255)).round().astype(np.uint8))
    paint = np.full_like(coverage, 255 * (form == "white paint"))
    save("mask.png", coverage if form == "grey" else np.dstack([paint, coverage]))
    cli("poisson in.png --fill mask.png -o out.png")
    assert np.abs(load("out.png") - 60.0).max() <= 1
