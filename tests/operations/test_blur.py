import definitions
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image
from samples import CASES, ROOT, load, noise, save
from scipy import ndimage

from scalespace_cli import blur
from scalespace_cli.windows import planning


@pytest.mark.parametrize("more", ["", "--linear"])
@pytest.mark.parametrize("where", ["--region 5,4,10,8", "--mask mask.png"])
def test_pixels_outside_do_not_change_by_one_bit(cli, where, more):
    image, mask = noise(20, 30, 4), np.zeros((20, 30), np.uint8)
    image[0, :, 3], mask[4:12, 5:15] = 0, 255
    save("in.png", image)
    save("mask.png", mask)
    cli(f"blur in.png -s 2 {where} {more} -o part.png")
    cli(f"blur in.png -s 2 {more} -o whole.png")
    assert np.array_equal(load("part.png"), np.where(mask[..., None], load("whole.png"), image))


def test_wide_integers_outside_keep_every_digit(cli, random):
    np.save("in.npy", image := random.integers(0, 2**31, (9, 9), np.int32))
    cli("blur in.npy -s 2 --region 0,0,3,3 -o out.npy")
    assert np.array_equal(np.load("out.npy")[3:], image[3:])


def test_a_graded_mask_may_be_painted_on_a_transparent_ground(cli):
    image, ramp = noise(16, 52), np.tile(np.arange(0, 256, 5, np.uint8), (16, 1))
    save("in.png", image)
    expected = np.column_stack([definitions.blur(image, (4 * x / 51) ** 2)[:, x] for x in range(52)])
    for mask in (ramp, np.dstack([0 * ramp, ramp]), np.dstack([0 * ramp + 255, ramp])):
        save("mask.png", mask)
        cli("blur in.png -s 4 --mask mask.png -o out.png")
        assert np.abs(load("out.png") - expected).max() < 0.503


def test_subtract_is_signed_where_the_format_allows(cli):
    save("in.png", image := noise(20, 30))
    detail = image - definitions.blur(image, 9)
    cli("blur in.png -s 3 --subtract -o out.tif")
    np.testing.assert_allclose(tifffile.imread("out.tif") * 255, detail, atol=255e-5)
    assert "clipped" in cli("blur in.png -s 3 --subtract -o out.png").err
    assert np.abs(load("out.png") - detail.clip(0)).max() < 0.503


def test_what_is_subtracted_from_lab_is_numbers_and_no_colours(cli):
    cli("blur -s 0 --subtract -o out.tif", CASES / "lab.tif")
    assert not tifffile.imread("out.tif").any()


@pytest.mark.parametrize("extension", ["reflect", "periodic", "mean"])
def test_blocks_give_what_the_whole_does(cli, monkeypatch, random, extension):
    monkeypatch.setattr(planning, "WINDOW_SAMPLES", 100)
    image, mask = random.random((90, 100), np.float32), random.random((90, 100), np.float32)
    zarr.create_array("in.zarr", data=image, chunks=(32, 32))
    np.save("mask.npy", mask)
    cli(f"blur in.zarr -s 1,2 --angle 30 --mask mask.npy --region 0,20,70,70 --subtract -e {extension} -o out.zarr")
    expected = blur(
        image, sigma=(1, 2), angle=30, mask=mask, region=(0, 20, 70, 70), subtract=True, extension=extension
    )
    np.testing.assert_allclose(zarr.open_array("out.zarr")[:], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--region 40,0,5,5 -o out.png", "outside the image"),
        ("--region 1,2,3 -o out.png", "four numbers"),
        ("--mask mask.png -o out.png", "the mask is 6x5"),
        ("--mask mask.png -o mask.png", "also an input"),
        ("-s 2,8 --angle 30 --volume -o out.tif", "leave out --volume"),
        ("--angle 30 -o out.png", "-s 2,8"),
    ],
)
def test_refusals(refused, line, words):
    save("in.png", noise(20, 30))
    save("mask.png", noise(5, 6))
    assert words in refused(f"blur in.png -s 2 {line}")


def test_divide_makes_shaded_paper_white(cli):
    paper = np.ones((90, 120))
    paper[10::20, 10:110] = 0.2
    scan = save("scan.png", (paper[..., None] * np.linspace(90, 240, 120)[:, None] * [1, 0.9, 0.7]).astype(np.uint8))
    ratio = scan / ndimage.gaussian_filter(scan.astype(float), (6, 6, 0))
    assert not cli("blur scan.png -s 6 -m sampled --divide -o flat.png").err
    assert np.abs(load("flat.png") - np.minimum(255 * ratio, 255)).max() < 0.55
    assert np.median(load("flat.png")[paper == 1]) == 255 and load("flat.png")[paper < 1].max() < 60
    cli("blur scan.png -s 6 -m sampled --divide --depth float -o flat.tif")
    assert np.allclose(load("flat.tif"), ratio, atol=1e-3)
    assert np.allclose(blur(scan, sigma=6, method="sampled", divide=True, channel_axis=-1), ratio, atol=1e-3)


@pytest.mark.parametrize("linear", [False, True])
def test_divide_ignores_hidden_colours_and_keeps_alpha(cli, linear):
    pixels = save("in.png", noise(30, 40, 4) | 16)
    colour, alpha = pixels[..., :3] / 255, pixels[..., 3:] / 255
    colour = ((colour + 0.055) / 1.055) ** 2.4 if linear else colour
    weighted, weights = (ndimage.gaussian_filter(each, (3, 3, 0), truncate=6) for each in (colour * alpha, alpha))
    ratio = np.minimum(colour / (weighted / weights), 1)
    cli("blur in.png -s 3 -m sampled --truncate 6 --divide -o out.png" + " --linear" * linear)
    expected = 1.055 * ratio ** (1 / 2.4) - 0.055 if linear else ratio
    assert np.abs(load("out.png")[..., :3] - 255 * expected).max() < 0.55
    assert np.array_equal(load("out.png")[..., 3], pixels[..., 3])


def test_divide_warns_when_it_clips_a_measurement(cli):
    assert "clipped" in cli("blur -s 5 --divide -o out.ome.tif", ROOT / "examples/cells.ome.tif").err


def test_divide_leaves_black_and_missing_pixels():
    assert np.array_equal(blur(np.zeros((5, 5)), 1, divide=True), np.zeros((5, 5)))
    assert np.allclose(blur([4, np.nan, 4, np.inf], 1, divide=True), [1, np.nan, 1, np.inf], equal_nan=True)


def test_what_cannot_be_divided_is_refused(refused):
    save("in.png")
    Image.new("CMYK", (9, 9)).save("ink.tif")
    assert "choose one" in refused("blur in.png -s 2 --divide --subtract -o out.png")
    assert "leave out the region" in refused("blur in.png -s 2 --divide --region 1,1,4,4 -o out.png")
    assert "convert it to RGB" in refused("blur ink.tif -s 2 --divide -o out.tif")


def test_ratios_have_no_units_to_warn_of(cli):
    heights = np.full((20, 30), 700, np.int16)
    tifffile.imwrite("a.tif", heights, extratags=[(42113, "s", 0, "-9999", True)])
    assert "divided by" in cli("convolve a.tif -k box:3 --depth float -o mean.tif").err
    assert "divided by" not in cli("blur a.tif -s 2 --divide --depth float -o flat.tif").err
    assert np.allclose(tifffile.imread("flat.tif"), 1)
