"""What photographs say of themselves carries over, follows the pixels, or is named as left out."""

import io
import struct
from pathlib import Path

import numpy as np
import pytest
from photographs import (
    CUBIC_CURVE,
    PREVIEW,
    PROFILE,
    camera_exif,
    camera_jpeg,
    encoded,
    exiftool,
    needs_exiftool,
    profile_with,
    ramp,
    with_segment,
    xmp_packet,
)
from PIL import Image, ImageCms, PngImagePlugin
from samples import CASES, load, noise, save

HOLDS = {
    "jpg": "EXIF MakerNotes XMP IPTC ICC_Profile",
    "png": "EXIF MakerNotes XMP IPTC ICC_Profile",
    "tif": "EXIF MakerNotes XMP IPTC ICC_Profile",
    "jp2": "EXIF MakerNotes XMP IPTC ICC_Profile",
    "webp": "EXIF MakerNotes XMP ICC_Profile",
    "avif": "EXIF MakerNotes XMP ICC_Profile",
    "jxl": "EXIF MakerNotes XMP",  # exiftool does not look for its profile.
    "gif": "XMP ICC_Profile",
}
CHANGING = ("Thumbnail", "EXIF:Orientation")


@needs_exiftool
@pytest.mark.parametrize(("suffix", "order"), [*((suffix, "<") for suffix in HOLDS), ("tif", ">"), ("jpg", ">")])
def test_exiftool_finds_the_same_tags_there_and_back(cli, suffix, order):
    Path("in.jpg").write_bytes(camera_jpeg(order))
    warnings = cli(f"blur in.jpg -s 1 -o there.{suffix}").err
    cli(f"blur there.{suffix} -s 1 -o back.jpg")
    before = exiftool("in.jpg")
    assert before["MakerNotes:LensModel"] == "EF50mm f/1.8 STM" and before["IPTC:Caption-Abstract"] == "A caption"
    wanted = {
        name: value
        for name, value in before.items()
        if name.partition(":")[0] in HOLDS[suffix].split() and not any(word in name for word in CHANGING)
    }
    for path in (f"there.{suffix}", "back.jpg"):
        after = exiftool(path)
        assert {name: after.get(name) for name in wanted} == wanted
        assert "ExifTool:Warning" not in after and not [name for name in after if "Thumbnail" in name]
        assert PREVIEW[-90:] not in Path(path).read_bytes() and b"UFJFVklFVw" not in Path(path).read_bytes()
    assert all((kind in warnings) == (kind not in HOLDS[suffix]) for kind in ("EXIF", "IPTC"))
    assert ("comments" in warnings) == (exiftool("back.jpg").get("File:Comment") != "A remark")


def test_xmp_and_a_comment(cli):
    assert cli("blur -s 1 -o out.jpg", CASES / "described.jpg").err == ""
    before, after = Image.open(CASES / "described.jpg").info, Image.open("out.jpg").info
    assert (after["xmp"], after["comment"]) == (before["xmp"], before["comment"])


def test_a_makers_note_points_where_it_did(cli):
    assert cli("blur -s 1 -o out.jpg", CASES / "maker-note.jpg").err == ""
    before, after = (Image.open(path).info["exif"][6:] for path in (CASES / "maker-note.jpg", "out.jpg"))
    assert before[158:].strip(b"\0") and after[158:] == before[158:]


@pytest.mark.parametrize("order", "<>")
def test_sizes_and_orientation_follow_a_turn(cli, order):
    Path("in.jpg").write_bytes(camera_jpeg(order, orientation=6))
    assert cli("blur in.jpg -t 0 -o out.png").err == ""
    with Image.open("out.png") as result:
        photo, packet = result.getexif().get_ifd(34665), result.info["xmp"].decode()
        assert result.size == (photo[40962], photo[40963]) == (64, 96) and result.getexif().get(274, 1) == 1
    assert 'tiff:Orientation="1"' in packet and "Dimension>64<" in packet and "Sjøen &amp; fjell" in packet


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
def test_stripping(cli, suffix):
    Path("in.jpg").write_bytes(camera_jpeg())
    place = struct.pack("<2I", 0x1234567, 0x1234567)
    for what, gone, kept in [
        ("", [], [place, b"GPSLatitude"]),
        ("--strip gps", [place, b"GPSLatitude", b"EF50mm"], [b"Canon EOS", b"fjell"]),
        ("--strip all", [place, b"EF50mm", b"fjell", b"remark", b"Canon", b"aption"], []),
    ]:
        warnings = cli(f"blur in.jpg -s 1 -o out.{suffix} {what}").err
        data = Path(f"out.{suffix}").read_bytes()
        assert not [part for part in gone if part in data] and all(part in data for part in kept)
        assert Image.open(f"out.{suffix}").info["icc_profile"] == PROFILE
    assert warnings == ""


def test_png_texts_and_imagemagicks_copies_of_exif(cli):
    texts, exif = PngImagePlugin.PngInfo(), camera_exif(orientation=3)
    texts.add_itxt("Title", "猫", zip=True)
    texts.add_text("Comment", "déjà vu")
    texts.add_text("exif:GPSLatitude", "51/1")
    texts.add_text("drone-dji:Longitude", "7.5")
    texts.add_text("Raw profile type exif", f"\nexif\n{len(exif):8}\n{exif.hex()}\n", zip=True)
    texts.add(b"prVW", PREVIEW)
    Image.fromarray(ramp()).save("in.png", pnginfo=texts)
    assert "prVW chunk" in cli("blur in.png -t 0 --strip gps -o out.png").err
    with Image.open("out.png") as result:
        assert result.text == {"Title": "猫", "Comment": "déjà vu"} and set(result.getexif()) == {271, 272, 34665}
        assert np.array_equal(result, ramp()[::-1, ::-1])
    assert "PNG text" in cli("blur in.png -t 0 -o out.jpg").err
    assert Image.open("out.jpg").info["comment"].decode() == "déjà vu"


@needs_exiftool
def test_xmp_too_long_for_one_segment(cli):
    long = f"<dc:coverage>{'far ' * 40_000}</dc:coverage><GDepth:Data>ZGVwdGg=</GDepth:Data>"
    Path("in.webp").write_bytes(encoded(ramp(), "WEBP", xmp=xmp_packet(more=long)))
    assert "depth map" in cli("blur in.webp -s 1 -o out.jpg").err
    assert cli("blur out.jpg -s 1 -o back.png").err == ""
    for path in ("out.jpg", "back.png"):
        assert len(exiftool(path)["XMP:Coverage"]) == 160_000 and b"ZGVwdGg" not in Path(path).read_bytes()


@pytest.mark.parametrize(
    ("appended", "named"),
    [
        (with_segment(PREVIEW, 0xE2, b"urn:iso:std:iso:ts:21496:-1\0"), "gain map"),
        (b"\0\0\0\x18ftypmp42" + bytes(99), "video"),
        (b"\0\0\0\1DualShot_DepthMap_1", "depth map"),
    ],
    ids=["gain", "video", "depth"],
)
def test_what_phones_append_is_named(cli, appended, named):
    Path("in.jpg").write_bytes(encoded(ramp()) + appended)
    assert f"left out: its {named}," in cli("blur in.jpg -s 1 -o out.jpg").err
    assert appended not in Path("out.jpg").read_bytes()


def test_broken_metadata_costs_no_pixels(cli):
    Path("in.jpg").write_bytes(encoded(ramp(), exif=b"Exif\0\0II*\0\xff\xff\0\0", xmp=b"<x:Thumbnails GPS"))
    assert "unreadable EXIF and unreadable XMP" in cli("blur in.jpg -s 1 -o out.jpg").err
    assert "unreadable colour profile" in cli("blur -t 0 -o out.png", CASES / "bad-profile.png").err
    assert np.array_equal(load("out.png"), load(CASES / "bad-profile.png"))


def test_too_much_metadata_is_refused(refused):
    texts = PngImagePlugin.PngInfo()
    texts.add_text("Comment", " " * 70_000_000, zip=True)
    Image.fromarray(noise()).save("in.png", pnginfo=texts)
    assert "over 64 MB" in refused("blur in.png -s 1 -o out.png")


def stripes(chunk=None, **options):
    info = PngImagePlugin.PngInfo()
    if chunk:
        info.add(*chunk)
    Image.fromarray(np.tile(np.uint8([[40] * 3, [220] * 3]), (8, 8, 1))).save("in.png", pnginfo=info, **options)


def test_linear_follows_a_profiles_own_curves(cli, refused):
    gamma = b"curv" + struct.pack(">4xIH", 1, 461)
    video = b"para" + struct.pack(
        ">4xH2x5i", 3, *(round(65536 * n) for n in (1 / 0.45, 1 / 1.099, 0.099 / 1.099, 1 / 4.5, 0.081))
    )
    stripes(icc_profile=(profile := profile_with([gamma, CUBIC_CURVE, video])))
    cli("blur in.png -s 9 -e periodic --linear -o out.png")
    straight = ImageCms.ImageCmsProfile(io.BytesIO(profile_with([b"curv" + bytes(8)] * 3)))
    before, after = (
        np.asarray(ImageCms.profileToProfile(Image.open(name), io.BytesIO(profile), straight))
        for name in ("in.png", "out.png")
    )
    np.testing.assert_allclose(after[0, 0], before.mean(axis=(0, 1)), atol=1.5)
    stripes(icc_profile=PROFILE.replace(b"TRC", b"XYZ"))
    assert "cannot follow" in refused("blur in.png -s 1 --linear -o out.png")


@pytest.mark.parametrize(("curve", "mean"), [(8, 130), (13, 163), (4, 162), (1, 158), (16, 201), (18, 187)])
def test_linear_follows_cicp(cli, curve, mean):
    """The means of 40 and 220 were worked out from the formulas of ITU-T H.273."""
    stripes((b"cICP", bytes([1, curve, 0, 1])))
    cli("blur in.png -s 9 -e periodic --linear -o out.png")
    assert np.unique(load("out.png")).tolist() == [mean]


def test_a_picture_that_is_linear_already(cli):
    cli("blur -s 1 -o plain.png", CASES / "tagged-linear.png")
    cli("blur -s 1 --linear -o linear.png", CASES / "tagged-linear.png")
    assert Path("plain.png").read_bytes() == Path("linear.png").read_bytes()
    assert "look darker" in cli("blur -s 1 -o out.ppm", CASES / "tagged-linear.png").err
    cli("blur -s 1 -o out.avif", CASES / "tagged-linear.png")
    cli("blur out.avif -t 0 -o back.png")
    assert b"cICP\1\x08\0\1" in Path("back.png").read_bytes()


@needs_exiftool
def test_what_exiftool_writes_into_a_png(cli, shell):
    save("in.png")
    shell("exiftool -IPTC:Keywords=sea -XMP:GPSLatitude=5 -EXIF:GPSLatitude=5 -EXIF:Artist=Someone in.png")
    assert cli("blur in.png -s 1 --strip gps -o out.png").err == ""
    tags = exiftool("out.png")
    assert (tags["IPTC:Keywords"], tags["EXIF:Artist"]) == ("sea", "Someone") and "GPS" not in str(tags)
