"""A picture looks the same in its new format, or a warning says how it will look. Little CMS is the viewer."""

import io
import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from photographs import CUBIC_CURVE, PROFILE, exiftool, needs_exiftool, profile_with, ramp
from PIL import Image, ImageCms
from samples import CASES, load

from scalespace_cli.files.formats import isobmff, jxl_library
from scalespace_cli.files.formats.png_layout import chunk

D65 = (0.3127, 0.329)
BT709, BT2020 = (*D65, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06), (*D65, 0.708, 0.292, 0.17, 0.797, 0.131, 0.046)
P3, ADOBE = (*D65, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06), (*D65, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06)
PROPHOTO = (0.3457, 0.3585, 0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001)
VALUES = np.linspace(0, 1, 1024)
SRGB_CURVE = np.where(VALUES <= 0.04045, VALUES / 12.92, ((VALUES + 0.055) / 1.055) ** 2.4)
VIDEO_CURVE = np.where(VALUES < 0.081, VALUES / 4.5, ((VALUES + 0.099) / 1.099) ** (1 / 0.45))
PATCHES = np.uint8([[[170, 120, 90], [100, 150, 110], [90, 110, 160], [60, 60, 60]]]).repeat(16, 0).repeat(16, 1)
WITH_PROFILES = ("jpg", "tif", "webp", "gif", "jp2", "bmp")
CUBIC_PROFILE = profile_with([CUBIC_CURVE] * 3)
DISPLAY = struct.pack(">8H2I", 34000, 16000, 13250, 34500, 7500, 3000, 15635, 16450, 40_000_000, 50)
needs_libjxl = pytest.mark.skipif(not jxl_library.library(), reason="libjxl is out of reach")


def cicp(primaries, transfer, full_range=1):
    return {"cICP": bytes([primaries, transfer, 0, full_range])}


def chrm(chromaticities):
    return {"cHRM": struct.pack(">8I", *(round(value * 1e5) for value in chromaticities))}


def gama(gamma):
    return {"gAMA": round(1e5 / gamma).to_bytes(4)}


def iccp(profile):
    return {"iCCP": b"name\0\0" + imagecodecs.zlib_encode(profile)}


def write_png(chunks, pixels=PATCHES, frames=1):
    data = imagecodecs.png_encode(np.ascontiguousarray(pixels))
    if frames > 1:
        Image.fromarray(pixels).save(
            stream := io.BytesIO(), "PNG", save_all=True, append_images=[Image.fromarray(pixels[:, ::-1])]
        )
        data = stream.getvalue()
    stated = b"".join(chunk(name.encode(), body) for name, body in chunks.items())
    Path("in.png").write_bytes(data[:33] + stated + data[33:])


def after(path, marker, count):
    return Path(path).read_bytes().partition(marker)[2][:count]


def lcms_profile(chromaticities, curve):
    """Made by Little CMS, from a gamma or a table."""
    points = np.column_stack([np.reshape(chromaticities or BT709, (4, 2)), np.ones(4)])
    tones = {"transferfunction": curve.astype(np.float32)} if np.ndim(curve) else {"gamma": curve}
    if chromaticities is None:
        return imagecodecs.cms_profile("gray", whitepoint=points[0].tolist(), **tones)
    return imagecodecs.cms_profile("rgb", whitepoint=points[0].tolist(), primaries=points[1:].ravel().tolist(), **tones)


def viewed(pixels, profile):
    """The middle of each patch, in sRGB."""
    picture = Image.fromarray(np.ascontiguousarray(pixels[8:9, 8::16])).convert("RGB")
    if profile:
        picture = picture.convert("L") if profile[16:20] == b"GRAY" else picture
        picture = ImageCms.profileToProfile(picture, io.BytesIO(profile), io.BytesIO(PROFILE), outputMode="RGB")
    return np.asarray(picture, int)


def profile_in(path):
    data = Path(path).read_bytes()
    if path.endswith(".gif"):
        blocks, profile = io.BytesIO(data.partition(b"ICCRGBG1012")[2]), b""
        while block := blocks.read(int.from_bytes(blocks.read(1))):
            profile += block
        return profile
    if path.endswith(".bmp"):
        start, size = struct.unpack_from("<2I", data, 126) if data[70:74] == b"DEBM" else (0, 0)
        return data[14 + start :][:size]
    if path.endswith(".jp2"):
        return isobmff.find(data, b"jp2h", b"colr")[3:] if after(path, b"colr", 1) == b"\2" else None
    with Image.open(path) as picture:
        return picture.info.get("icc_profile")


def view(path):
    """Of the first frame, by the file's profile or else its code points."""
    profile, codes = profile_in(path), tuple(after(path, b"nclx", 4)[1::2] or after(path, b"cICP", 2))
    with Image.open(path) as picture:
        if codes and not profile:
            curves = {1: VIDEO_CURVE, 4: 2.2, 8: 1.0, 13: SRGB_CURVE}
            profile = lcms_profile({1: BT709, 9: BT2020, 12: P3}[codes[0]], curves[codes[1]])
        return viewed(np.asarray(picture.convert("RGB")), profile)


SPACES = {
    "code points": (cicp(12, 13), P3, SRGB_CURVE),
    "video": (cicp(9, 1), BT2020, VIDEO_CURVE),
    "numbers that have code points": (chrm(BT2020) | gama(2.2), BT2020, 2.2),
    "other numbers": (chrm(ADOBE) | gama(2.2), ADOBE, 2.2),
    "another white": (chrm(PROPHOTO) | gama(1.8), PROPHOTO, 1.8),
    "gamma alone": (gama(1), BT709, 1.0),
    "gamma below 1": (gama(0.8), BT709, 0.8),
    "primaries alone": (chrm(ADOBE), ADOBE, SRGB_CURVE),
    "cICP before iCCP": (cicp(12, 13) | iccp(CUBIC_PROFILE), P3, SRGB_CURVE),
    "cICP of sRGB before iCCP": (cicp(1, 13) | iccp(CUBIC_PROFILE), BT709, SRGB_CURVE),
    "iCCP before the rest": (iccp(CUBIC_PROFILE) | {"sRGB": b"\0"} | chrm(P3) | gama(1), BT709, 3.0),
    "sRGB before the numbers": ({"sRGB": b"\0"} | chrm(P3) | gama(1), BT709, SRGB_CURVE),
}


@pytest.mark.parametrize("suffix", [*WITH_PROFILES, "avif", pytest.param("jxl", marks=needs_libjxl)])
@pytest.mark.parametrize("space", SPACES)
def test_a_picture_looks_the_same_there_and_onward(cli, space, suffix):
    chunks, chromaticities, curve = SPACES[space]
    write_png(chunks)
    warnings = cli(f"blur in.png -s 0 -o out.{suffix}").err + cli(f"blur out.{suffix} -s 0 -o onward.tif").err
    assert len(warnings.splitlines()) == (suffix == "gif")  # Of its 256 colours.
    np.testing.assert_allclose(load("onward.tif")[8, 8::16], PATCHES[8, 8::16], atol=2 * (suffix in ("jpg", "avif")))
    expected = viewed(load("onward.tif"), lcms_profile(chromaticities, curve))
    for path in ["onward.tif"] if suffix == "jxl" else [f"out.{suffix}", "onward.tif"]:
        np.testing.assert_allclose(view(path), expected, atol=1)


@pytest.mark.parametrize("suffix", [*WITH_PROFILES, "avif", pytest.param("jxl", marks=needs_libjxl)])
@pytest.mark.parametrize("stated", [gama(1.4) | chrm(P3), iccp(lcms_profile(None, 1.4))], ids=["gamma", "profile"])
def test_a_grey_picture_looks_the_same(cli, stated, suffix):
    write_png(stated, grey := PATCHES[..., 0])
    assert cli(f"blur in.png -s 0 -o out.{suffix}").err + cli(f"blur out.{suffix} -s 0 -o back.png").err == ""
    for path in ["back.png"] if suffix == "jxl" else [f"out.{suffix}", "back.png"]:
        np.testing.assert_allclose(view(path), viewed(grey, lcms_profile(None, 1.4)), atol=2)
    assert (profile_in("back.png")[16:20] == b"GRAY") == (load("back.png").ndim == 2)  # PNG allows nothing else.


@pytest.mark.parametrize("suffix", ["webp", "gif", "avif", pytest.param("jxl", marks=needs_libjxl)])
@pytest.mark.parametrize("space", ["code points", "other numbers"])
def test_an_animation_looks_the_same(cli, space, suffix):
    chunks, chromaticities, curve = SPACES[space]
    write_png(chunks, frames=2)
    assert "left out" not in cli(f"blur in.png -s 0 -o out.{suffix}").err
    cli(f"blur out.{suffix} -s 0 -o back.png")
    np.testing.assert_allclose(view("back.png"), viewed(PATCHES, lcms_profile(chromaticities, curve)), atol=4)


def test_an_avif_animation_states_its_colours_in_its_track_too(cli):
    write_png(cicp(9, 16) | {"cLLI": struct.pack(">2I", 10_000_000, 0)}, frames=2)
    assert "left out: its peak light level" in cli("blur in.png -s 0 -o out.avif").err
    data = Path("out.avif").read_bytes()
    assert data.count(b"nclx\0\x09\0\x10") == 2
    Path("track.avif").write_bytes(data.replace(b"meta", b"free", 1).replace(b"avif", b"avis", 1))
    cli("blur track.avif -s 0 -o back.png")
    assert after("back.png", b"cICP", 4) == cicp(9, 16)["cICP"]


@pytest.mark.parametrize("suffix", ["jpg", "webp", "tif", "avif"])
def test_primaries(cli, suffix):
    assert cli(f"blur -s 0 -o out.{suffix}", CASES / "primaries.png").err == ""
    np.testing.assert_allclose(view(f"out.{suffix}"), viewed(load(f"out.{suffix}"), lcms_profile(BT2020, 2.2)), atol=1)


@pytest.mark.parametrize("suffix", [*WITH_PROFILES, "avif", "jxl", "pnm", "j2k", "npy"])
def test_srgb_needs_nothing(cli, suffix):
    write_png({}, grey := PATCHES[..., 0])
    cli(f"blur in.png -s 0 -o plain.{suffix}")
    for chunks in (gama(2.2), gama(2.2) | chrm(BT709), {"sRGB": b"\0"}, cicp(1, 13), cicp(2, 2), {"cHRM": bytes(32)}):
        write_png(chunks, grey)
        assert cli(f"blur in.png -s 0 -o out.{suffix}").err == ""
        assert Path(f"out.{suffix}").read_bytes() == Path(f"plain.{suffix}").read_bytes()


@pytest.mark.parametrize(
    ("chunks", "look"),
    [
        (cicp(12, 13), "duller"),
        (gama(1), "darker"),
        (iccp(CUBIC_PROFILE), "lighter"),
        (chrm(PROPHOTO) | gama(1.8), "darker and duller"),
        (iccp(PROFILE), "much the same"),
        (cicp(9, 18), "dim and washed out"),
    ],
)
@pytest.mark.parametrize("suffix", ["ppm", "pam", "j2k"])
def test_a_format_without_signalling_says_how_it_will_look(cli, chunks, look, suffix):
    write_png(chunks)
    (warning,) = cli(f"blur in.png -s 0 -o out.{suffix}").err.splitlines()
    assert f"look {look};" in warning


def test_unknown_code_points_are_kept_or_warned_of(cli):
    write_png(cicp(1, 99))
    assert cli("blur in.png -s 0 -o out.avif").err == "" and after("out.avif", b"nclx", 4) == b"\0\1\0\x63"
    for suffix in ("jpg", "jxl"):
        assert "may look wrong" in cli(f"blur in.png -s 0 -o out.{suffix}").err


def test_png_keeps_its_pixels_and_chunks(cli):
    chunks = cicp(9, 16, 0) | chrm(P3) | gama(2) | {"mDCV": DISPLAY, "cLLI": bytes(range(8))}
    write_png(chunks)
    assert cli("blur in.png -s 0 -o out.png").err == ""
    assert np.array_equal(load("out.png"), PATCHES) and not profile_in("out.png")
    assert all(after("out.png", name.encode(), len(body)) == body for name, body in chunks.items())


@pytest.mark.parametrize("suffix", [*WITH_PROFILES, "avif", "jxl", "pnm", "npy"])
def test_black_stays_black(cli, suffix):
    write_png(cicp(1, 13, 0), np.uint8([[4, 16, 89, 235]]).repeat(16, 0).repeat(16, 1))
    cli(f"blur in.png -s 0 -o out.{suffix}")
    pixels = imagecodecs.imread("out.jxl") if suffix == "jxl" else load(f"out.{suffix}")
    pixels = np.asarray(Image.open("out.gif").convert("L")) if suffix == "gif" else pixels
    np.testing.assert_allclose(np.atleast_3d(pixels)[8, 8::16, 0], [0, 0, 85, 255], atol=suffix in ("jpg", "avif"))


def test_narrow_range(cli):
    assert cli("blur -s 0 --quality 100 -o out.avif", CASES / "narrow-range.png").err == ""
    np.testing.assert_allclose(load("out.avif"), (load(CASES / "narrow-range.png") - 16.0) * 255 / 219, atol=0.5)
    assert after("out.avif", b"nclx", 7) == b"\0\1\0\1\0\0\x80"


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_a_given_range_replaces_a_narrow_one(cli, suffix):
    write_png(cicp(1, 13, 0), np.uint8([[30, 50, 90]]))
    cli(f"blur in.png -s 0 --range auto -o out.{suffix}")
    assert load(f"out.{suffix}").tolist() == [[0, 85, 255]] and after(f"out.{suffix}", b"cICP", 4)[3:] != b"\0"


def test_compare_tells_of_other_primaries(cli):
    write_png({}, load(CASES / "primaries.png"))
    assert "only the golden image has a colour profile" in cli("compare in.png", CASES / "primaries.png").err


def test_a_deep_narrow_range_in_many_windows_keeps_its_alpha(cli, small_windows):
    write_png(cicp(1, 13, 0), np.tile(np.uint16([[4096, 60160, 22784, 4096]]), (64, 64, 1)))
    cli("blur in.png -s 2 -o out.tif")
    assert np.unique(load("out.tif").reshape(-1, 4), axis=0).tolist() == [[0, 65535, 21845, 4096]]


def test_light_levels_go_to_avif_and_back(cli):
    assert cli("blur -s 0 --depth 8 -o case.avif", CASES / "light-level.png").err == ""
    assert after("case.avif", b"nclx", 4) + after("case.avif", b"clli", 4) == struct.pack(">4H", 9, 16, 1000, 200)
    write_png(chunks := cicp(9, 16) | {"mDCV": DISPLAY, "cLLI": struct.pack(">2I", 6_000_000, 1_000_000)})
    assert cli("blur in.png -s 0 -o out.avif").err + cli("blur out.avif -s 0 --strip all -o back.png").err == ""
    assert struct.unpack(">6H", after("out.avif", b"mdcv", 12)) == (13250, 34500, 7500, 3000, 34000, 16000)
    assert all(after("back.png", name.encode(), len(body)) == body for name, body in chunks.items())


@needs_libjxl
@pytest.mark.parametrize("quality", [100, 95])
def test_jpeg_xl_is_marked_as_pq_with_its_peak(cli, quality):
    (warning,) = cli(f"blur -s 2 --quality {quality} -o out.jxl", CASES / "light-level.png").err.splitlines()
    assert "left out: its average light level" in warning
    cli("blur -s 2 -o direct.png", CASES / "light-level.png")
    assert cli("blur out.jxl -s 0 -o back.png").err == ""
    assert after("back.png", b"cICP", 4) + after("back.png", b"cLLI", 4) == b"\x09\x10\0\1" + (10_000_000).to_bytes(4)
    assert b"cicp\0\0\0\0\x09\x10\0\1" in profile_in("back.png")  # libjxl's own account of the file.
    assert np.abs(load("back.png") - load("direct.png").astype(int)).mean() <= 500 * (quality < 100)


@needs_libjxl
def test_what_would_spoil_a_jpeg_xl(cli, refused):
    write_png({"cLLI": struct.pack(">2I", 1, 0)})
    assert "left out: its peak light level" in cli("blur in.png -s 0 --quality 95 -o out.jxl").err
    assert np.abs(imagecodecs.imread("out.jxl") - PATCHES.astype(int)).mean() < 2
    write_png(iccp(PROFILE[:200]))
    assert "does not accept its colour profile" in refused("blur in.png -s 0 -o other.jxl")


@pytest.mark.parametrize("transfer", [16, 18])
@pytest.mark.parametrize("suffix", ["jpg", "webp", "tif"])
def test_hdr_in_a_profile_is_warned_of_and_comes_back(cli, suffix, transfer):
    white = {16: 148, 18: 191}[transfer]  # 203 cd/m², by ITU-R BT.2408.
    write_png(cicp(9, transfer), np.full((16, 16, 3), white, np.uint8))
    (warning,) = cli(f"blur in.png -s 0 -o out.{suffix}").err.splitlines()
    assert "dim and washed out" in warning and ".avif" in warning
    assert view(f"out.{suffix}").min() > 220
    assert cli(f"blur out.{suffix} -s 0 -o back.avif").err == ""
    assert after("back.avif", b"nclx", 4) == bytes([0, 9, 0, transfer]) and not profile_in("back.avif")


def test_a_profile_that_agrees_with_the_code_points_is_kept(cli):
    write_png(cicp(12, 13) | iccp(profile := lcms_profile(P3, SRGB_CURVE)))
    cli("blur in.png -s 0 -o out.jpg")
    assert profile_in("out.jpg") == profile


@needs_libjxl
def test_a_lossy_jpeg_xl_with_tabulated_curves_reads_back(cli):
    cli("blur -s 2 -o direct.png", CASES / "table-profile.png")
    cli("blur -s 2 --quality 90 -o out.jxl", CASES / "table-profile.png")
    assert cli("blur out.jxl -s 0 -o back.png").err == ""
    assert profile_in("back.png") == profile_in("direct.png")
    assert np.abs(load("back.png") - load("direct.png").astype(int)).mean() < 3


def test_a_jpeg_2000s_profile_is_carried_and_not_applied(cli):
    write_png(iccp(CUBIC_PROFILE), ramp())
    cli("blur in.png -s 0 -o out.jp2")
    cli("blur out.jp2 -s 0 -o back.png")
    assert np.array_equal(load("back.png"), ramp()) and profile_in("back.png") == CUBIC_PROFILE


def test_a_jpeg_2000s_enumerated_colours(cli):
    coded = bytes(imagecodecs.jpeg2k_encode(PATCHES, codecformat="jp2", colorspace="SRGB"))
    for name, number in (("romm", 21), ("ypbpr", 22)):
        Path(f"{name}.jp2").write_bytes(coded.replace(b"colr\1\0\0\0\0\0\x10", b"colr\1\0\0" + number.to_bytes(4)))
    assert cli("blur romm.jp2 -s 0 -o out.png").err == ""
    np.testing.assert_allclose(view("out.png"), viewed(PATCHES, lcms_profile(PROPHOTO, 1.8)), atol=1)
    assert "may look wrong" in cli("blur ypbpr.jp2 -s 0 -o out.png").err


def write_bmp(kind, endpoints=(0,) * 9, gamma=0):
    """With a header of version 4."""
    data = bytearray(imagecodecs.bmp_encode(np.dstack([PATCHES, np.full(PATCHES.shape[:2], 255, np.uint8)])))
    struct.pack_into("<4s12I", data, 70, kind, *(round(n * 2**30) for n in endpoints), *[round(gamma * 65536)] * 3)
    Path("in.bmp").write_bytes(data)


@pytest.mark.parametrize(
    "endpoints",
    [
        (0.64, 0.33, 0.03, 0.21, 0.71, 0.08, 0.15, 0.06, 0.79),
        (0.5767, 0.2973, 0.027, 0.1856, 0.6274, 0.0707, 0.1882, 0.0753, 0.9913),
    ],
    ids=["xyz", "XYZ"],
)
def test_a_calibrated_bmp(cli, endpoints):
    write_bmp(bytes(4), endpoints, 1.8)
    assert cli("blur in.bmp -s 0 -o out.bmp").err == ""
    np.testing.assert_allclose(view("out.bmp"), viewed(PATCHES, lcms_profile(ADOBE, 1.8)), atol=1)


def test_other_bmp_headers(cli):
    for kind, warning in ((bytes(4), ""), (b"BGRs", ""), (b"KNIL", "link to a colour"), (b"DEBM", "unreadable colour")):
        write_bmp(kind)
        told = cli("blur in.bmp -s 0 -o out.png").err
        assert warning in told and bool(told) == bool(warning) and not profile_in("out.png")


@needs_exiftool
@pytest.mark.parametrize("suffix", ["jpg", "bmp", "jp2"])
def test_exiftool_reads_a_new_profile(cli, suffix):
    cli(f"blur -s 0 -o out.{suffix}", CASES / "primaries.png")
    tags = exiftool(f"out.{suffix}")
    red = [float(number) for number in tags["ICC_Profile:RedMatrixColumn"].split()]
    assert red == pytest.approx([0.6734, 0.279, -0.0019], abs=2e-4) and "ExifTool:Warning" not in tags
