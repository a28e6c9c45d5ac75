"""Every format, read and written, against independent codecs."""

import os
import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps
from samples import frames, load, noise, save

from scalespace_cli import blur

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def pixels_of(cli, path):
    assert cli("blur -t 0 -o read.npy", path).err == ""
    return np.load("read.npy")


@pytest.mark.parametrize(
    ("suffix", "dtypes", "channels"),
    [
        (".png", ["uint8", "uint16"], [(), (2,), (3,), (4,)]),
        (".tif", ["uint8", "uint16", "int16", "int32", "float16", "float32", "float64"], [(), (3,), (4,)]),
        (".npy", ["uint8", "int8", "int64", "float32", "float64"], [(), (1,), (7,)]),
        (".bmp", ["uint8"], [(), (3,)]),
        (".ppm", ["uint8"], [(), (3,)]),
        (".webp", ["uint8"], [(3,)]),
    ],
)
def test_types_and_channels_are_kept(cli, suffix, dtypes, channels):
    for dtype in dtypes:
        for shape in channels:
            image = save("in" + suffix, noise(9, 13, *shape, dtype=dtype))
            assert cli(f"blur in{suffix} -t 0 -o out{suffix}").err == ""
            for result in (load("out" + suffix), pixels_of(cli, "out" + suffix)):
                assert result.dtype == dtype and np.array_equal(result, image)


@pytest.mark.parametrize("name", ["NONE", "SUB", "UP", "AVG", "PAETH", "ALL"])
def test_every_png_filter_at_every_pixel_size(cli, backend, name):
    for dtype in ("uint8", "uint16"):
        for shape in ((5, 1, 3), (4, 2, 2), (6, 19), (6, 19, 3), (6, 19, 4)):
            image = noise(*shape, dtype=dtype) // 16 * 16  # Coarse values make Paeth's ties common.
            Path("in.png").write_bytes(imagecodecs.png_encode(image, filter=imagecodecs.PNG.FILTER[name]))
            assert np.array_equal(pixels_of(cli, "in.png"), image)


def test_a_png_of_many_strips_is_one_valid_stream_whatever_the_threads(cli):
    image = save("in.png", noise(700, 900, 3) // 32)
    for jobs in (1, 3):
        cli(f"blur in.png -t 0 -j {jobs} -o {jobs}.png")
    data, stream, at = Path("1.png").read_bytes(), b"", 8
    while at < len(data):
        length, name = struct.unpack_from(">I4s", data, at)
        stream += data[at + 8 :][:length] * (name == b"IDAT")
        at += length + 12
    assert len(zlib.decompress(stream)) == image.size + len(image)  # This checks the Adler sum.
    assert np.array_equal(load("1.png"), image) and data == Path("3.png").read_bytes()


@pytest.mark.parametrize("suffix", [".png", ".gif", ".bmp", ".tif"])
def test_palettes_and_bits_are_expanded(cli, suffix):
    indexed, bits = Image.fromarray(noise(9, 13, 3)).quantize(16), Image.fromarray(noise() > 128)
    for image, mode in ((indexed, "RGB"), (bits, "L")):
        image.save("in" + suffix)
        assert (np.atleast_3d(pixels_of(cli, "in" + suffix)) == np.atleast_3d(image.convert(mode))).all()


@pytest.mark.parametrize(("mode", "key"), [("P", 3), ("L", 7), ("RGB", (7, 7, 7))])
def test_a_transparent_colour_becomes_alpha(cli, mode, key):
    Image.fromarray(noise() % 8).convert(mode).save("in.png", transparency=key)
    assert np.array_equal(pixels_of(cli, "in.png")[..., -1], np.where(noise() % 8 == np.max(key), 0, 255))


def test_kinds_of_tiff(cli):
    colour, grey = noise(8, 9, 3, dtype="uint16"), noise()
    premultiplied = np.full((2, 2, 4), (20, 10, 0, 51), np.uint8)
    for stored, options, expected in [
        (grey, {"photometric": "miniswhite"}, 255 - grey),
        (grey > 99, {"photometric": "miniswhite"}, 255 * (grey <= 99)),
        (grey % 16, {"bitspersample": 4}, grey % 16 * 17),
        (colour.transpose(2, 0, 1), {"photometric": "rgb", "planarconfig": "separate"}, colour),
        (colour, {"byteorder": ">", "compression": "lzw", "tile": (16, 16)}, colour),
        (premultiplied, {"extrasamples": ["assocalpha"]}, np.full((2, 2, 4), (100, 50, 0, 51))),
    ]:
        tifffile.imwrite("in.tif", stored, **options)
        assert np.array_equal(pixels_of(cli, "in.tif"), expected), options


def test_kinds_of_pnm(cli):
    deep = noise(2, 3, 3, dtype="uint16")
    for data, expected in [
        (b"P1\n# a comment\n3 1\n101", [[0, 255, 0]]),
        (b"P4 3 1\n\xa0", [[0, 255, 0]]),
        (b"P2 2 1 15\n0\n5\n", [[0, 85]]),
        (b"P5 2 1 255\n\n ", [[10, 32]]),
        (b"P6 3 2 65535\n" + deep.astype(">u2").tobytes(), deep),
    ]:
        Path("in.pnm").write_bytes(data)
        assert np.array_equal(pixels_of(cli, "in.pnm"), expected)
    cli("blur in.pnm -t 0 -o out.ppm")
    assert Path("out.ppm").read_bytes().endswith(deep.astype(">u2").tobytes())


@pytest.mark.parametrize("suffix", [".jpg", ".tif"])
def test_cmyk_stays_where_it_can(cli, suffix):
    image = Image.new("CMYK", (16, 16), (200, 90, 10, 60))
    image.save("in" + suffix)
    cli(f"blur in{suffix} -s 1 -o out{suffix}")
    assert Image.open("out" + suffix).mode == "CMYK"
    np.testing.assert_allclose(load("out" + suffix), image, atol=2)
    assert "converted to RGB" in cli(f"blur in{suffix} -s 1 -o out.png").err
    np.testing.assert_allclose(load("out.png"), image.convert("RGB"), atol=2)


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif", ".webp"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied_once(cli, suffix, orientation):
    exif = Image.Exif()
    exif.update({274: orientation, 315: "A camera"})
    Image.fromarray(noise(8, 16, 3)).save("in" + suffix, exif=exif)
    cli(f"blur in{suffix} -t 0 -o out.png")
    with Image.open("out.png") as result:
        assert np.array_equal(result, ImageOps.exif_transpose(Image.open("in" + suffix)))
        assert dict(result.getexif()) == {315: "A camera"}


@pytest.mark.parametrize("source", [".png", ".jpg", ".tif"])
@pytest.mark.parametrize("target", [".png", ".jpg", ".tif"])
def test_profile_and_resolution_carry_over(cli, source, target):
    Image.fromarray(noise(8, 8, 3)).save("in" + source, icc_profile=PROFILE, dpi=(300, 150))
    cli(f"blur in{source} -s 1 -o out{target}")
    info = Image.open("out" + target).info
    assert info["icc_profile"] == PROFILE and tuple(map(float, info["dpi"])) == pytest.approx((300, 150), abs=0.05)


@pytest.mark.parametrize("suffix", [".png", ".gif", ".webp", ".tif"])
def test_every_page_is_filtered(cli, suffix):
    pages = noise(3, 10, 12)
    first, *rest = map(Image.fromarray, pages)
    first.save("in" + suffix, save_all=True, append_images=rest, duration=[50, 120, 300], loop=2, lossless=True)
    cli(f"blur in{suffix} -s 1 -o out{suffix}")
    np.testing.assert_allclose(frames("out" + suffix, "L"), blur(pages, (0, 1, 1)), atol=0.501)
    if suffix != ".tif":
        with Image.open("out" + suffix) as result:
            assert result.info["loop"] == 2
            result.seek(1)
            result.load()
            assert result.info["duration"] == 120


def test_animated_png_frames_are_composed(cli):
    layers = [Image.fromarray(noise(6, 7, 4, seed=seed)) for seed in range(2)]
    layers[0].save("in.png", save_all=True, append_images=layers[1:], blend=1)
    np.testing.assert_allclose(pixels_of(cli, "in.png")[1], Image.alpha_composite(*layers), atol=1)


def test_pages_of_different_sizes(cli, refused):
    with tifffile.TiffWriter("in.tif") as writer:
        writer.write(noise(5, 6))
        writer.write(noise(7, 4, 3))
    cli("blur in.tif -s 1 -o out.tif")
    with tifffile.TiffFile("out.tif") as result:
        assert [page.shape for page in result.pages] == [(5, 6), (7, 4, 3)]
    assert "differ in size" in refused("blur in.tif -s 1 --volume -o volume.tif")
    assert "differ in size" in refused("blur in.tif -s 1 -o out.npy")


def test_a_hyperstack_keeps_its_axes(cli):
    tifffile.imwrite(
        "in.tif", noise(3, 2, 8, 9), imagej=True, resolution=(2, 2), metadata={"axes": "ZCYX", "unit": "um"}
    )
    cli("blur in.tif -s 1 -o out.tif")
    with tifffile.TiffFile("out.tif") as result:
        assert (result.series[0].axes, result.imagej_metadata["unit"], result.pages[0].resolution) == (
            "ZCYX",
            "um",
            (2, 2),
        )


def test_content_decides_and_names_are_free(cli):
    save("picture.png")
    for name in ("UPPER.PNG", "with space é 猫.jpg", "no-suffix"):
        Path(name).write_bytes(Path("picture.png").read_bytes())
        assert np.array_equal(pixels_of(cli, name), noise())
    cli("blur no-suffix -t 0 -o same")
    cli("blur no-suffix -t 0 -o other --format JPG")
    assert [Image.open(name).format for name in ("same", "other")] == ["PNG", "JPEG"]


@pytest.mark.parametrize(
    ("name", "smaller", "larger"),
    [
        ("out.jpg", "--quality 20", "--quality 98"),
        ("out.webp", "--quality 20", ""),
        ("out.png", "--compression 9", "--compression 0"),
        ("out.tif", "--compression 6", ""),
        ("out.tif", "--compression LZW", "--compression none"),
    ],
)
def test_quality_and_compression(cli, name, smaller, larger):
    save("in.png", noise(64, 64, 3))
    sizes = []
    for option in (smaller, larger):
        cli(f"blur in.png -s 3 -o {name} {option}")
        sizes.append(os.path.getsize(name))
        np.testing.assert_allclose(
            load(name), blur(noise(64, 64, 3), 9, channel_axis=2), atol=40 if "quality" in option else 0.501
        )
    assert sizes[0] < 0.8 * sizes[1]


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif", ".webp", ".bmp", ".gif", ".npy"])
def test_the_same_input_gives_the_same_bytes(cli, monkeypatch, suffix):
    save("in.png", noise(20, 20, 3))
    cli(f"blur in.png -s 1 -o first{suffix}")
    monkeypatch.setattr("time.time", lambda: 0)
    cli(f"blur in.png -s 1 -j 1 -o second{suffix}")
    assert Path("first" + suffix).read_bytes() == Path("second" + suffix).read_bytes()


CONFORMANCE = Path(os.environ.get("SCALESPACE_CONFORMANCE", "absent")).resolve()
needs_suite = pytest.mark.skipif(not CONFORMANCE.is_dir(), reason="SCALESPACE_CONFORMANCE is not set")


@needs_suite
@pytest.mark.parametrize("kind", ["png", "bmp"])
def test_public_suites(cli, backend, kind):
    assert cli("blur -t 0 -o out --format png", CONFORMANCE / kind).err == ""
    answers = np.load(CONFORMANCE / f"{kind}-expected.npz")
    assert len(os.listdir("out")) == len(answers.files)
    for name, expected in answers.items():
        result = np.atleast_3d(load(Path("out", name).with_suffix(".png")))
        if result.shape[2] % 2:
            result = np.dstack([result, np.full(result.shape[:2], np.iinfo(result.dtype).max)])
        rgba = result[..., [0, 0, 0, 1]] if result.shape[2] == 2 else result
        np.testing.assert_allclose(rgba, expected, rtol=0, atol=name.startswith("rgb16"), err_msg=name)


@needs_suite
def test_public_tiffs(cli):
    paths = sorted((CONFORMANCE / "tiff").glob("*.tif*"))
    assert paths
    for path in paths:
        with tifffile.TiffFile(path) as file:
            expected, page = file.asarray(), file.pages[0]
            if page.photometric == tifffile.PHOTOMETRIC.PALETTE:
                expected = page.colormap.T[expected]
        cli("blur -t 0 -o out.tif", path)
        assert np.array_equal(
            load("out.tif"), np.asarray(Image.open(path).convert("L")) if expected.dtype == bool else expected
        ), path


@pytest.mark.parametrize("flavour", ["imagej", "ome"])
def test_channels_are_no_volume(refused, flavour):
    tifffile.imwrite("in.tif", noise(2, 8, 9), metadata={"axes": "CYX"}, **{flavour: True})
    assert "channels" in refused("blur in.tif -s 1 --volume -o out.tif")


def test_what_is_left_out_or_doubtful_is_said(cli):
    first, *rest = map(Image.fromarray, noise(3, 8, 20, 3))
    first.save("in.mpo", save_all=True, append_images=rest)
    first.save("in.png", save_all=True, append_images=rest, default_image=True)
    save("in.npy", noise(3, 8, 20))
    for name, words in {"in.mpo": "left out", "in.png": "left out", "in.npy": "add --volume"}.items():
        assert words in cli(f"blur {name} -s 1 -o out/").err
