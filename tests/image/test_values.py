"""Depth, range, alpha, linear light and volumes: what happens around the filter."""

import definitions
import numpy as np
import pytest
from PIL import Image, PngImagePlugin
from samples import load, noise, save

from scalespace_cli import blur
from scalespace_cli.windows import planning


def test_an_eight_bit_image_keeps_its_mean(cli):
    image = save("in.bmp", noise(200, 200, 3))
    cli("blur in.bmp -s 3 -o out.png")
    assert load("out.png").mean() == pytest.approx(image.mean(), abs=0.005)


@pytest.mark.parametrize("options", ["", "--linear", "-e zero", "-m deriche", "-e mean"])
def test_no_fringe_beside_transparency(cli, options):
    save("in.png", np.hstack([np.full((9, 12, 4), pixel, np.uint8) for pixel in ((255, 0, 0, 255), (0, 255, 0, 0))]))
    cli(f"blur in.png -s 2 -o out.png {options}")
    result = load("out.png")
    assert (result[result[..., 3] > 0, :3] == (255, 0, 0)).all()
    assert 60 < result[4, 12, 3] < 128


def test_colour_is_weighted_by_alpha(cli):
    grey, alpha = save("in.png", noise(9, 11, 2, dtype="uint16")).astype(float).transpose(2, 0, 1)
    cli("blur in.png -t 2 -o out.png")
    expected = np.dstack([definitions.blur(grey * alpha, 2) / definitions.blur(alpha, 2), definitions.blur(alpha, 2)])
    np.testing.assert_allclose(load("out.png"), expected, atol=1)


def test_linear_light(cli):
    stripes = save("in.png", np.tile(np.uint8([0, 255]), (8, 8)))
    cli("blur in.png -s 9 -e periodic --linear -o out.png")
    assert (load("out.png") == 188).all()
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"gAMA", (50000).to_bytes(4))
    Image.fromarray(stripes).save("in.png", pnginfo=chunks)
    cli("blur in.png -s 9 -e periodic --linear -o out.png")
    assert (load("out.png") == round(255 * 0.5**0.5)).all() and Image.open("out.png").info["gamma"] == 0.5
    save("flat.png", np.full((5, 5), 90, np.uint8))
    cli("blur flat.png -s 9 -e constant:90 --linear -o out.png")
    assert (load("out.png") == 90).all()


def test_depths_meet_by_full_scale(cli):
    image = save("in.png")
    cli("blur in.png -t 0 --depth 16 -o deep.png")
    cli("blur deep.png -t 0 --depth float -o float.tif")
    assert cli("blur float.tif -t 0 -o back.png").err == ""
    assert np.array_equal(load("deep.png"), image * np.uint16(257))
    assert np.array_equal(load("float.tif"), image / np.float32(255))
    assert np.array_equal(load("back.png"), image) and load("back.png").dtype == np.uint8
    cli("blur in.png -t 2 --depth 16 -o fine.png")  # Rounded once, not through 8 bits.
    np.testing.assert_allclose(load("fine.png"), 257 * definitions.blur(image, 2), atol=1)


def test_clipping_and_ranges(cli):
    save("in.npy", [[-1.0, 0, 0.2, 3]])
    assert "--range" in cli("blur in.npy -t 0 -o out.png").err
    assert load("out.png").tolist() == [[0, 0, 51, 255]]
    for option, expected in {"auto": [[0, 64, 76, 255]], "-0.2:0.8": [[0, 51, 102, 255]]}.items():
        assert cli(f"blur in.npy -t 0 -o out.png --range {option}").err == ""
        assert load("out.png").tolist() == expected
    cli("blur in.npy -t 0 -o out.tif --range auto")
    assert load("out.tif").tolist() == [[-1, 0, 0.2, 3]]


def test_signed_and_wide_integers(cli):
    for dtype in ("int16", "int32", "int64"):
        image = save("in.npy", noise(dtype=dtype) // 2**20 - 9 if dtype == "int64" else noise(dtype=dtype) - 20000)
        cli("blur in.npy -t 2 -o out.npy")
        assert load("out.npy").dtype == dtype
        np.testing.assert_allclose(load("out.npy"), definitions.blur(image, 2), rtol=0, atol=0.5 + 1e-5 * np.ptp(image))


def test_nan_stays_missing(cli):
    image = save("in.tif", np.where(noise() > 9, 0.4, np.nan).astype(np.float32))
    cli("blur in.tif -s 2 -o out.tif")
    np.testing.assert_allclose(load("out.tif"), image, rtol=1e-6)
    assert "NaN" in cli("blur in.tif -s 2 -o out.png").err


def test_what_a_format_cannot_hold_is_said(cli, refused):
    save("clear.png", np.zeros((8, 8, 4), np.uint8))
    assert "laid on white" in cli("blur clear.png -s 1 -o out.jpg").err
    assert (load("out.jpg") == 255).all()
    deep = save("deep.png", noise(dtype="uint16"))
    assert "cannot hold uint16" in cli("blur deep.png -t 0 -o out.bmp").err
    assert np.array_equal(load("out.bmp"), np.rint(deep / 257))
    assert cli("blur deep.png -t 0 -q -o out.bmp").err == ""
    alpha = save("alpha.png", noise(5, 6, 4))
    cli("blur alpha.png -t 0 -o out.bmp")
    assert np.array_equal(load("out.bmp"), alpha)
    save("pages.tif", noise(2, 8, 8))
    assert "2 pages" in refused("blur pages.tif -s 1 -o pages.jpg")


@pytest.mark.parametrize("suffix", [".tif", ".npy"])
def test_volumes(cli, suffix):
    volume = save("in" + suffix, noise(6, 8, 9, dtype="float32"))
    cli(f"blur in{suffix} --volume -s 2 --spacing 2,1,1 -o out{suffix}")
    np.testing.assert_allclose(load("out" + suffix), blur(volume, (1, 4, 4)), atol=1e-6)


@pytest.mark.parametrize("extension", definitions.EXTENSIONS)
@pytest.mark.parametrize("options", ["-s 1", "-s 1 --linear --depth 16", "-s 4", "-s 1 -m deriche"])
def test_bands_of_light_leave_no_seams(cli, monkeypatch, extension, options):
    image = noise(400, 9, 4) | np.uint8([0, 0, 0, 128])
    image[:200, :, 3] = 255  # Some bands are opaque.
    save("in.png", image)
    cli(f"blur in.png -e {extension} {options} -o whole.png")
    monkeypatch.setattr(planning, "WINDOW_SAMPLES", 100)
    cli(f"blur in.png -e {extension} {options} -o bands.png")
    np.testing.assert_allclose(load("bands.png"), load("whole.png"), rtol=0, atol=1)
