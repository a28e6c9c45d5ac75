"""What a real folder of pictures holds: raws, JPEGs sound and not, the phone's formats, animations and oddities."""

import io
import os
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from photographs import CUBIC_CURVE, PROFILE, encoded, profile_with, ramp, with_segment
from PIL import Image, ImageOps
from samples import CASES, frames, load, noise, save
from skimage import data

from scalespace_cli import blur
from scalespace_cli.files.formats import jxl_library


def pixels_of(cli, path):
    cli("blur -t 0 -o read.npy", path)
    return load("read.npy")


def write_raws():
    shutil.copy(CASES / "raw.dng", "dng")
    with tifffile.TiffWriter("nef") as writer:
        writer.write(noise(6, 8, 3), subfiletype=1, subifds=1, metadata=None, extratags=[(271, 2, 0, "NIKON")])
        writer.write(noise(48, 64, dtype="uint16"), metadata=None)
    tifffile.imwrite("pef", noise(dtype="uint16"), photometric="cfa", metadata=None)
    heads = {"cr2": b"II*\0\x10\0\0\0CR\2\0", "orf": b"IIRO\x08\0\0\0", "rw2": b"IIU\0\x18\0\0\0"}
    for name, head in (heads | {"cr3": b"\0\0\0\x18ftypcrx ", "raf": b"FUJIFILMCCD-RAW "}).items():
        Path(name).write_bytes(head + bytes(99))
    return sorted(os.listdir())


def test_raws_are_refused_by_content(cli, refused):
    names = write_raws()
    for name in names:
        assert "develop it first" in refused(f"blur {name} -s 1 --in-place"), name
    assert cli("blur . -s 1 -o out/", status=2).out == f"{len(names)} files: {len(names)} failed\n"
    assert sorted(os.listdir()) == names


@pytest.mark.parametrize(
    "options", [{}, {"subsampling": 0}, {"subsampling": 1, "progressive": True}, {"keep_rgb": True}]
)
def test_jpeg_pixels_are_pillows_both_ways(cli, options):
    Path("in.jpg").write_bytes(encoded(data.chelsea()[:99, :131], **options))
    assert np.array_equal(pixels_of(cli, "in.jpg"), load("in.jpg"))
    for quality, subsampling in ((95, 0), (60, 2)):
        cli(f"blur in.jpg -t 0 --quality {quality} -o out.jpg")
        expected = Image.open(io.BytesIO(encoded(load("in.jpg"), quality=quality, subsampling=subsampling)))
        assert np.array_equal(load("out.jpg"), expected)


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_rows": 1}, {"optimize": True}])
def test_corrupt_jpeg_data_is_refused(refused, options):
    assert "damaged" in refused("blur -s 1 -o out.jpg", CASES / "holed.jpg")
    whole = encoded(data.astronaut()[:200, :200], quality=90, **options)
    middle = len(whole) // 2
    for damaged in (
        whole[:middle] + bytes(1000) + whole[middle + 1000 :],
        whole[:middle] + whole[middle + 1000 :],
        whole[:middle] + bytes(len(whole) * 9),  # A download into a file that was made at its full size.
        whole[:middle] + b"\xff\xd9",
        whole[: whole.rindex(b"\xff\xda")],
    ):
        Path("in.jpg").write_bytes(damaged)
        assert "damaged" in refused("blur in.jpg -s 1 -o out.jpg")


def test_harmless_oddities_of_jpeg_are_read(cli):
    assert "no end marker" in cli("blur -s 1 -o out.jpg", CASES / "no-end-marker.jpg").err
    whole = encoded(data.astronaut()[:64, :64])
    scan = whole.index(b"\xff\xda")
    for odd in (
        whole + bytes(500),
        whole[:-2] + bytes(500) + whole[-2:],
        whole[:-2] + b"\xff" * 9 + whole[-2:],
        whole[:-2] + b"\x12\x34\x56\x78\x9a\xbc\xde\xf0\1\2" + whole[-2:],
        whole[:scan] + b"junk" + whole[scan:],
        whole.replace(b"JFIF\0\1", b"JFIF\0\2"),
        whole.replace(b"\0\x3f\0", b"\0\0\0", 1) if whole.index(b"\0\x3f\0") > scan else whole,
        with_segment(whole, 0xE0, b"JFXX\0\x10" + encoded(noise(4, 4))),
    ):
        Path("in.jpg").write_bytes(odd)
        assert cli("blur in.jpg -t 0 -o out.png").err == ""
        assert np.array_equal(load("out.png"), Image.open(io.BytesIO(whole)))


def test_deep_jpegs_and_those_that_are_not_read(cli, refused):
    twelve = imagecodecs.jpeg8_decode((CASES / "twelve-bits.jpg").read_bytes())
    assert np.array_equal(pixels_of(cli, CASES / "twelve-bits.jpg"), np.rint(twelve * (65535 / 4095)))
    Path("lossless.jpg").write_bytes(imagecodecs.jpeg8_encode(noise(dtype="uint16"), lossless=True, bitspersample=16))
    assert np.array_equal(pixels_of(cli, "lossless.jpg"), noise(dtype="uint16"))
    Path("ls.jpg").write_bytes(imagecodecs.jpegls_encode(noise()))
    assert "JPEG-LS" in (message := refused("blur ls.jpg -s 1 -o out.png")) and "damaged" not in message


DECODERS = {"avif": imagecodecs.avif_decode, "jxl": imagecodecs.jpegxl_decode}
DECODERS |= dict.fromkeys(["jp2", "j2k"], imagecodecs.jpeg2k_decode)


@pytest.mark.parametrize("suffix", DECODERS)
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [[0], [0, 1], [0, 1, 2], [0, 1, 2, 0]])
def test_the_newer_formats_at_full_depth(cli, suffix, dtype, channels):
    image = save("in.png", ramp(dtype)[..., channels] | 1)
    cli(f"blur in.png -t 0 -o out.{suffix}")
    theirs = np.atleast_3d(DECODERS[suffix](Path(f"out.{suffix}").read_bytes()))
    scale, slack = (65535 / 4095 if dtype == np.uint16 else 1, np.iinfo(dtype).max / 50) if suffix == "avif" else (1, 0)
    np.testing.assert_allclose(theirs * scale, image, atol=slack)
    ours = np.atleast_3d(pixels_of(cli, f"out.{suffix}"))
    assert ours.dtype == dtype and np.array_equal(ours, np.rint(theirs * scale))


@pytest.mark.parametrize(
    ("suffix", "encode", "bits"),
    [
        ("avif", lambda pixels: imagecodecs.avif_encode(pixels, 100, bitspersample=10), 10),
        ("jxl", lambda pixels: imagecodecs.jpegxl_encode(pixels, lossless=True, bitspersample=10), 10),
        ("jp2", lambda pixels: imagecodecs.jpeg2k_encode(pixels, bitspersample=12), 12),
    ],
)
def test_odd_depths_are_stretched(cli, suffix, encode, bits):
    Path(f"in.{suffix}").write_bytes(encode(pixels := ramp(np.uint16) >> (16 - bits)))
    assert cli(f"blur in.{suffix} -s 1 -o out.{suffix}").err == ""
    np.testing.assert_allclose(pixels_of(cli, f"in.{suffix}"), pixels * (65535 / (2**bits - 1)), atol=1)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_avif_is_turned_as_its_container_says(cli, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(ramp()).save("in.avif", exif=exif, quality=95, icc_profile=PROFILE)
    cli("blur in.avif -t 0 -o out.avif")
    with Image.open("out.avif") as result:
        assert result.info["icc_profile"] == PROFILE and not result.getexif()
        np.testing.assert_allclose(result, ImageOps.exif_transpose(Image.open("in.avif")), atol=8)


def test_a_phones_avif(cli):
    assert cli("blur -s 1 -o out.avif", CASES / "phone.avif").err == ""
    assert np.abs(load("out.avif") - blur(load(CASES / "phone.avif"), 1, channel_axis=2)).mean() < 3  # It is lossy.


@pytest.mark.parametrize("quality", ["", "--quality 90"])
def test_jpeg_xl_keeps_its_profile(cli, quality):
    profile = profile_with([CUBIC_CURVE] * 3)
    Image.fromarray(ramp()).save("in.png", icc_profile=profile)
    assert cli(f"blur in.png -t 0 -o out.jxl {quality}").err + cli("blur out.jxl -t 0 -o back.png").err == ""
    assert Image.open("back.png").info["icc_profile"] == profile
    assert np.abs(load("back.png") - ramp().astype(int)).mean() <= 4 * bool(quality)


def test_jpeg_xl_where_only_imagecodecs_reaches_it(cli, monkeypatch):
    monkeypatch.setattr(jxl_library, "library", lambda: None)
    Image.fromarray(ramp()).save("in.png", icc_profile=PROFILE)
    assert "colour profile" in cli("blur in.png -t 0 -o out.jxl").err
    assert "cannot be read" in cli("blur out.jxl -t 0 -o back.png").err
    assert np.array_equal(load("back.png"), ramp())


def test_heic_is_read_and_never_replaced(cli, refused):
    """The file is `ramp(uint16)` in ten bits, by libheif's heif-enc. Its EXIF asks for a turn, and must not get it."""
    shutil.copy(Path(__file__).parent / "made/ramp.heic", "in.heic")
    assert "became a PNG" in cli("blur in.heic -t 0 -o out/").err
    assert np.abs(load("out/in.heic.png") - ramp(np.uint16).astype(int)).mean() < 300
    assert len(np.unique(load("out/in.heic.png")[..., 0] & 255)) > 50
    with Image.open("out/in.heic.png") as result:
        assert (result.getexif()[315], result.getexif().get(274)) == ("Someone", None) and result.info["icc_profile"]
    assert "--format" in refused("blur in.heic -s 1 --in-place")
    program = "import sys; sys.modules['pi_heif'] = sys.modules['pillow_heif'] = None; import scalespace_cli.__main__"
    finished = subprocess.run(
        [sys.executable, "-c", program, *["blur", "in.heic", "-s", "1", "-o", "a.png"]], capture_output=True
    )
    assert finished.returncode == 2 and b"scalespace-cli[heic]" in finished.stderr


def test_a_heic_that_claims_a_vast_size_is_not_a_lack_of_memory(refused, monkeypatch):
    def refuse(*arguments, **options):
        raise RuntimeError("Memory allocation error: Security limit exceeded: Image size 302x83886280")

    monkeypatch.setattr("pillow_heif.open_heif", refuse)
    assert "decoder's limits" in refused("blur -s 1 -o out.png", Path(__file__).parent / "made/ramp.heic")


def test_heic_is_read_where_only_pi_heif_is_installed(here):
    Path("pi_heif.py").write_text("from pillow_heif import open_heif")
    program = "import sys, pi_heif; sys.modules['pillow_heif'] = None; import scalespace_cli.__main__"
    source = Path(__file__).parent / "made/ramp.heic"
    subprocess.run([sys.executable, "-c", program, "blur", source, "-s", "0", "-o", "out.png"], check=True)
    assert np.abs(load("out.png") - ramp(np.uint16).astype(int)).mean() < 300


def test_no_picture_in_a_folder_is_passed_over(cli):
    os.mkdir("in")
    picture = noise(16, 16, 3)
    for suffix in ("pcx", "ico", "dds", "sgi", "tga", "qoi"):
        Image.fromarray(picture).save(f"in/a.{suffix}")
    Path("in/a.pam").write_bytes(
        b"P7\nWIDTH 16\nHEIGHT 16\nDEPTH 3\nMAXVAL 255\nTUPLTYPE RGB\nENDHDR\n" + picture.tobytes()
    )
    Image.fromarray(picture).save("in/deep.sgi", bpc=2)
    Path("in/sky.exr").write_bytes(b"\x76\x2f\x31\x01" + bytes(99))
    finished = cli("blur in -t 0 -o out", status=2)
    assert finished.out == "9 files: 7 done, 2 failed\n" and "damaged" not in finished.err
    assert "more than 8 bits" in finished.err and "it is EXR" in finished.err
    for name in os.listdir("out"):
        assert np.array_equal(pixels_of(cli, f"out/{name}"), picture), name


def test_apples_png(cli):
    assert cli("blur -s 1 -o out.png", CASES / "apple.png").err == ""
    assert (load("out.png") == (200, 60, 40, 255)).all()


def test_gif_frames_are_what_a_browser_shows(cli):
    cli("blur -t 0 -o out.apng", CASES / "disposal.gif")
    assert [(frame[..., 3] > 0).sum() for frame in frames("out.apng", "RGBA")] == [0, 36, 36]


@pytest.mark.skipif(not shutil.which("identify"), reason="ImageMagick is not installed")
@pytest.mark.parametrize("disposal", ["none", "background", "previous"])
def test_gif_disposal_as_imagemagick_has_it(cli, shell, disposal):
    parts = [
        f"-page +{3 * step}+{2 * step} -size 6x5 xc:{colour}" for step, colour in enumerate(["blue", "lime", "tan"])
    ]
    shell(f"convert -dispose none -size 16x12 xc:red -dispose {disposal} {' '.join(parts)} -interlace line in.gif")
    shell("convert in.gif -coalesce -depth 8 rgba:shown")
    expected, ours = np.fromfile("shown", np.uint8).reshape(4, 12, 16, 4), pixels_of(cli, "in.gif")
    opaque = expected[..., 3] > 0
    assert np.array_equal(ours[..., :3][opaque], expected[..., :3][opaque])
    assert opaque.all() if ours.shape[3] == 3 else np.array_equal(ours[..., 3] > 0, opaque)


@pytest.mark.parametrize("suffix", ["gif", "webp", "apng", "avif", "jxl"])
@pytest.mark.parametrize("plays", [0, 1, 3])
def test_animations_keep_their_length_and_plays(cli, suffix, plays):
    first, *rest = map(Image.fromarray, noise(30, 8, 8, 3))
    first.save("in.png", save_all=True, append_images=rest, duration=33, loop=plays)
    warnings = cli(f"blur in.png -s 1 -o out.{suffix}").err
    cli(f"blur out.{suffix} -t 0 -o back.png")
    with Image.open("back.png") as result:
        durations = [result.seek(number) or result.info["duration"] for number in range(result.n_frames)]
        assert len(durations) == 30 and sum(durations) == pytest.approx(990)
        assert result.info["loop"] == plays or (suffix == "avif" and "for ever" in warnings)


def vast_claims():
    gif = encoded(noise(), "GIF")
    jpeg = encoded(noise(16, 16, 3))
    bmp, png = encoded(noise(), "BMP"), bytearray(encoded(noise(), "PNG"))
    png[16:24] = struct.pack(">2I", 15000, 15000)
    png[29:33] = imagecodecs.zlib_crc32(bytes(png[12:29])).to_bytes(4)
    tiff = encoded(noise(20, 20), "TIFF", compression="tiff_lzw")
    for code in (256, 257, 278):
        tiff = tiff.replace(struct.pack("<2HIH", code, 3, 1, 20), struct.pack("<2HIH", code, 3, 1, 15000))
    return {
        "gif": gif[:6] + struct.pack("<2H", 15000, 15000) + gif[10:],
        "jpeg": jpeg.replace(struct.pack(">B2H", 8, 16, 16), struct.pack(">B2H", 8, 15000, 15000)),
        "bmp": bmp[:18] + struct.pack("<2I", 15000, 15000) + bmp[26:],
        "png": png,
        "tiff": tiff,
        "pnm": b"P6 15000 15000 255\n" + bytes(99),
        "jp2": encoded(noise(20, 20), "JPEG2000").replace(struct.pack(">2I", 20, 20), struct.pack(">2I", 15000, 15000)),
    }


def test_a_few_bytes_cannot_claim_gigabytes_of_memory(shell):
    os.mkdir("in")
    for name, claim in vast_claims().items():
        Path(f"in/vast.{name}").write_bytes(claim)
    lines = shell("ulimit -v 1200000 -t 20; scalespace blur in -s 1 -j 1 -o out", status=2).stderr.splitlines()
    assert len(lines) == 7 and all("225 megapixels, too many for its" in line for line in lines)


@pytest.mark.skipif(not shutil.which("identify"), reason="ImageMagick is not installed")
@pytest.mark.parametrize("sampling", ["4x2", "3x1"])
def test_jpegs_of_odd_sampling_are_checked_too(cli, refused, shell, sampling):
    save("in.png", data.astronaut()[:200, :200])
    shell(f"convert in.png -sampling-factor {sampling} in.jpg")
    assert np.array_equal(pixels_of(cli, "in.jpg"), load("in.jpg"))
    whole = Path("in.jpg").read_bytes()
    for damaged in (whole[:4000], whole[:4000] + bytes(600) + whole[4600:]):
        Path("in.jpg").write_bytes(damaged)
        assert "damaged" in refused("blur in.jpg -s 1 -o out.jpg")


@pytest.mark.parametrize("suffix", ["png", "gif", "webp"])
def test_appended_data_is_named(cli, suffix):
    Path(f"in.{suffix}").write_bytes(encoded(noise(), suffix) + b"an archive")
    assert "appended data" in cli(f"blur in.{suffix} -s 1 -o out.png").err
