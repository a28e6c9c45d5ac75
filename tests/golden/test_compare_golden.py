import os

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, PngImagePlugin
from samples import load, noise, save
from skimage import data, metrics

from scalespace_cli import blur, compare

FLAT = np.full((40, 50), 100, np.uint8)


def changed(image, where, by):
    result = image.copy()
    result[where] += by
    return result


@pytest.fixture
def check(cli):
    def check(actual, expected, options="", *, status, suffix=".png"):
        save("actual" + suffix, actual)
        save("expected" + suffix, expected)
        report = cli(f"compare actual{suffix} expected{suffix} --json {options}", status=status).json
        assert report["passed"] == (status == 0)
        return report["pairs"][0]

    return check


def test_identical(check):
    pair = check(FLAT, FLAT, status=0)
    assert (pair["status"], pair["mse"], pair["psnr"], pair["differing_pixels"]) == ("pass", 0, None, 0)


def test_black_against_white(check):
    pair = check(FLAT * 0, np.full((40, 50, 4), 255, np.uint8), status=1)
    assert (pair["mse"], pair["psnr"], pair["max_error"]) == (65025, 0, 255)


@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_one_level_in_one_pixel(check, dtype):
    image = noise(400, 500, 3, dtype=dtype)
    pair = check(changed(image, (307, 9, 1), 1), image, status=1)
    assert (pair["status"], pair["differing_pixels"], pair["max_error"], pair["box"]) == ("fail", 1, 1, [9, 307, 1, 1])


def test_one_picture_stored_in_many_ways(cli):
    for mode in ("P", "L", "RGB", "RGBA"):
        Image.fromarray(noise()).convert(mode).save(f"{mode}.png")
    save("grey.bmp")
    save("deep.png", noise() * np.uint16(257))
    save("float.tif", noise() / np.float32(255))
    save("raw.npy", load("RGBA.png"))
    names = os.listdir()
    for actual in names:
        for expected in names:
            cli(f"compare {actual} {expected}")


def test_figures_are_in_the_expected_images_units(check):
    assert check(FLAT + 1, FLAT * np.uint16(257), status=1)["max_error"] == 257
    assert check(changed(FLAT * np.uint16(257), (0, 0), 1), FLAT, status=1)["max_error"] == pytest.approx(1 / 257)


def test_alpha(check):
    image = noise(9, 9, 4) // 2
    image[2, 2, 3] = 0
    assert check(changed(image, (4, 4, 3), 1), image, status=1)["differing_pixels"] == 1
    check(changed(image, (2, 2, 0), 99), image, status=0)


def test_sizes_and_pages(cli, check):
    assert check(FLAT, FLAT.T, status=1)["status"] == "size"
    assert "50x40, but 40x50" in cli("compare actual.png expected.png", status=1).out
    pages = noise(3, 8, 9)
    assert check(pages, pages[:2], status=1, suffix=".tif")["status"] == "size"
    assert (
        check(changed(pages, (2, 1, 1), 1), pages, "--diff diff.png", status=1, suffix=".tif")["differing_pixels"] == 1
    )
    assert tuple(load("diff.png")[1, 1]) == (220, 0, 40)


def test_nan(check):
    image = noise(dtype="float32")
    holed = changed(image, (3, 3), np.nan)
    check(holed, holed, status=0, suffix=".npy")
    for options in ("", "--max-error 9", "--max-mse 9", "--min-ssim 0", "--at-scale 3 --max-error 9"):
        assert check(holed, image, options, status=1, suffix=".npy")["differing_pixels"] == 1


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ("--max-error 5", 0), ("--max-error 4", 1), ("--max-differing 20", 0), ("--max-differing 19", 1),
        ("--max-differing 1%", 0), ("--max-differing 0.9%", 1), ("--max-error 2 --max-differing 10", 0),
        ("--max-error 2 --max-differing 9", 1), ("--max-mse 0.145", 0), ("--max-mse 0.144", 1), ("--min-psnr 56.5", 0),
        ("--min-psnr 56.6", 1), ("--min-ssim 0.99", 0), ("--min-ssim 0.99999", 1), ("--max-mse 9 --max-error 4", 1),
        ("--max-mse 9 --min-psnr 99", 1), ("--ignore 10,20,10,1", 1), ("--ignore 10,20,10,1 --ignore 5,21,99,1", 0),
        ("--mask mask.png", 0),
    ],
)  # fmt: skip
def test_limits(check, options, status):
    save("mask.png", changed(FLAT * 0, np.s_[20:22], 255))
    check(changed(FLAT, np.s_[20:22, 10:20], np.uint8([[5], [2]])), FLAT, options, status=status)


def test_figures_agree_with_scikit_image():
    expected = data.astronaut()[:200, :300]
    actual = np.rint(blur(expected, 1, channel_axis=2)).astype(np.uint8)
    result = compare(actual, expected, ssim=True)
    assert not result and result.mse == pytest.approx(metrics.mean_squared_error(actual, expected))
    assert result.psnr == pytest.approx(metrics.peak_signal_noise_ratio(expected, actual))
    options = {"gaussian_weights": True, "use_sample_covariance": False, "channel_axis": 2}
    assert result.ssim == pytest.approx(metrics.structural_similarity(actual, expected, **options), abs=1e-9)


def test_at_scale_tells_noise_from_a_solid_change_of_equal_mse(check, random):
    flat = np.full((200, 200), 100, np.uint8)
    noisy = flat + random.choice(np.int16([-1, 1]), flat.shape)
    solid = changed(flat, np.s_[60:70, 90:100], 20)
    assert check(noisy.astype(np.uint8), flat, status=1)["mse"] == check(solid, flat, status=1)["mse"] == 1
    check(noisy.astype(np.uint8), flat, "--at-scale 3 --max-error 0.6", status=0)
    pair = check(solid, flat, "--at-scale 3 --max-error 0.6 --scales --ssim", status=1)
    assert pair["ssim"] < 1 and [scale["sigma"] for scale in pair["scales"]] == [0, 1, 2, 3, 4, 8]
    for scale in pair["scales"]:
        smooth = blur(solid - 100.0, sigma=scale["sigma"])
        assert (scale["max_error"], scale["mse"]) == pytest.approx((smooth.max(), (smooth**2).mean()), rel=1e-4)


def test_wide_integers():
    image = noise().astype(np.int64)
    assert compare(255 - image, image).psnr == compare(255 - noise(), noise()).psnr
    assert compare([[2**60 + 1]], [[2**60 + 2]]).max_error == 1
    assert not compare(np.float32([[1e7]]), np.int32([[10_000_001]]))


def test_float_results_are_in_the_units_of_the_integers_that_they_meet():
    assert compare(blur(FLAT), FLAT, max_error=0.01) and compare(FLAT * np.uint16(257), FLAT)
    assert compare(FLAT, FLAT + np.float32(1)).psnr == pytest.approx(20 * np.log10(255))


def test_regions_are_listed_worst_first(cli, check):
    flat = np.full((200, 300), 100, np.uint8)
    actual = changed(changed(flat, np.s_[10:14, 20:30], 5), np.s_[150:152, 250:252], 90)
    assert check(actual, flat, status=1)["regions"] == [
        {"box": [250, 150, 2, 2], "pixels": 4, "max_error": 90},
        {"box": [20, 10, 10, 4], "pixels": 40, "max_error": 5},
    ]
    assert "region 1 at 250,150,2,2: 4 pixels, largest error 90" in cli("compare actual.png expected.png", status=1).out
    assert len(check(actual, flat, "--max-error 5", status=1)["regions"]) == 1
    pages = check([flat, actual], [flat, flat], status=1, suffix=".tif")
    assert [region["page"] for region in pages["regions"]] == [2, 2]


def test_a_page_that_grew_gets_figures_and_a_picture(check):
    grown = changed(np.vstack([FLAT, FLAT[:1]]), (5, 6), 20)
    pair = check(grown, FLAT, "--diff diff.png --max-error 99", status=1)
    assert (pair["status"], pair["actual_size"], pair["expected_size"]) == ("size", [50, 41], [50, 40])
    assert (pair["mse"], pair["max_error"]) == (400 / FLAT.size, 20)
    drawn = load("diff.png").astype(int)
    assert drawn.shape == (41, 50, 3) and drawn[40, 25, 2] > drawn[40, 25, 1] + 50 and np.ptp(drawn[20, 25]) == 0
    save("mask.png", changed(FLAT * 0, (5, 6), 255))
    assert check(grown, FLAT, "--mask mask.png", status=1)["mse"] == 0


def test_what_leaves_nothing_out_is_warned_of(cli, check):
    save("black.png", FLAT * 0)
    assert "lies outside" in check(FLAT, FLAT, "--ignore 50,0,5,5", status=0)["warnings"][0]
    assert "leaves nothing out" in cli("compare actual.png expected.png --mask black.png").err
    assert cli("compare actual.png expected.png --ignore 49,39,5,5").err == ""


def test_differing_profiles_are_warned_of(cli):
    srgb, lab = (ImageCms.ImageCmsProfile(ImageCms.createProfile(name)).tobytes() for name in ("sRGB", "LAB"))
    profiles = {"srgb": srgb, "later": srgb[:25] + b"\xff" + srgb[26:], "lab": lab, "none": None}
    for name, profile in profiles.items():
        Image.fromarray(noise(9, 9, 3)).save(f"{name}.png", icc_profile=profile)
    assert "colour profiles differ" in cli("compare srgb.png lab.png").err
    assert "only the golden image has a colour profile" in cli("compare none.png lab.png").err
    assert cli("compare srgb.png later.png").err == ""


@pytest.mark.parametrize(
    ("name", "body", "warned"),
    [(b"cICP", bytes([1, 13, 0, 1]), False), (b"cICP", bytes([12, 13, 0, 1]), True), (b"sRGB", b"\0", False)]
    + [(b"gAMA", gamma.to_bytes(4), gamma == 100000) for gamma in (45454, 45455, 100000)],
)
def test_stating_srgb_is_no_other_colour_space(cli, name, body, warned):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(name, body)
    Image.fromarray(FLAT).save("stated.png", pnginfo=chunks)
    save("plain.png", FLAT)
    assert ("colour profile" in cli("compare stated.png plain.png").err) == warned


def test_every_series_is_checked(cli):
    for name, last in (("actual.tif", 1), ("golden.tif", 0)):
        with tifffile.TiffWriter(name) as file:
            file.write(noise(2, 8, 9), photometric="minisblack")
            file.write(np.uint8([[0, last]] * 5))
    (pair,) = cli("compare actual.tif golden.tif --json", status=1).json["pairs"]
    assert pair["regions"] == [{"box": [1, 0, 1, 5], "pixels": 5, "max_error": 1, "page": 3}]
