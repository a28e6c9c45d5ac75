"""`--quality same`, checked with Pillow and imagecodecs as independent writers and readers."""

import io
import shutil
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont, ImageOps
from PIL.JpegImagePlugin import get_sampling
from samples import ROOT, noise
from skimage import data

from scalespace_cli.files.formats import ReadOptions, av1_header, jpeg_quality, jpeg_segments, jxl_header
from scalespace_cli.files.reading import read_images

CASES = ROOT / "tests/cases"
REGION = "blur -s 4 --region 32,32,48,48 --quality same"
UNEVEN_TABLES = [
    [3 + index // 8 + 4 * (index % 8) for index in range(64)],
    [5 + index for index in range(64)],
    [9] * 64,
]


@pytest.fixture(scope="module")
def photo():
    """Its sides are odd, and it has clipped shadows."""
    return Image.fromarray(data.astronaut()[100:393, 90:441])


def psnr(first, second):
    return 10 * np.log10(255**2 / max(np.mean((np.asarray(first, float) - np.asarray(second, float)) ** 2), 1e-9))


def psnr_outside_region(before, after):
    before, after = (np.asarray(ImageOps.exif_transpose(Image.open(path))) for path in (before, after))
    outside = np.ones(before.shape[:2], bool)
    outside[32:80, 32:80] = False
    return psnr(before[outside], after[outside])


def growth(before, after):
    return Path(after).stat().st_size / Path(before).stat().st_size


def metadata_of(path):
    return read_images(str(path), ReadOptions())[0][0].metadata


def sampling_factors(path):
    return [layer[1:3] for layer in Image.open(path).layer]


def test_the_sample_files_keep_their_size(cli):
    assert not cli(f"{REGION} -o out.jpg", CASES / "quality-75.jpg").err
    assert 0.9 < growth(CASES / "quality-75.jpg", "out.jpg") < 1.05
    assert psnr_outside_region(CASES / "quality-75.jpg", "out.jpg") > 50
    assert not cli(f"{REGION} -o out.webp", CASES / "lossy.webp").err
    assert 0.8 < growth(CASES / "lossy.webp", "out.webp") < 1.05


def test_the_default_does_not_follow_the_input(cli):
    cli("blur -s 1 -o out.jpg", CASES / "quality-75.jpg")
    assert Image.open("out.jpg").quantization[0][0] == 2 and get_sampling(Image.open("out.jpg")) == 0


@pytest.mark.parametrize(
    ("mode", "options"),
    [
        *(("RGB", {"quality": quality, "subsampling": kind}) for quality in (30, 90, 100) for kind in (0, 1, 2)),
        ("L", {"quality": 80}),
        ("CMYK", {"quality": 80}),
        ("RGB", {"quality": 80, "progressive": True}),
        ("RGB", {"quality": 80, "keep_rgb": True}),
        ("RGB", {"qtables": UNEVEN_TABLES}),
        ("RGB", {"qtables": [[8 + 6 * index for index in range(64)]]}),  # Steps of 16 bits.
    ],
)
def test_a_jpeg_keeps_its_coding_and_its_other_pixels(cli, photo, mode, options):
    photo.convert(mode).save("in.jpg", **options)
    assert not cli(f"{REGION} in.jpg -o out.jpg --strip all").err
    before, after = Image.open("in.jpg"), Image.open("out.jpg")
    assert (after.mode, after.quantization) == (before.mode, before.quantization)
    assert sampling_factors("out.jpg") == sampling_factors("in.jpg")
    assert 0.93 < growth("in.jpg", "out.jpg") < 1.07
    assert psnr_outside_region("in.jpg", "out.jpg") > 50


@pytest.mark.skipif(not shutil.which("convert"), reason="ImageMagick is not installed")
@pytest.mark.parametrize(
    "options", ["-colorspace CMYK", *(f"-sampling-factor {factors}" for factors in ("4x1", "1x2", "2x2,1x2,1x2"))]
)
def test_ycck_and_rare_sampling_factors(cli, shell, photo, options):
    photo.save("in.png")
    shell(f"convert in.png {options} -quality 80 in.jpg")
    cli(f"{REGION} in.jpg -o out.jpg")
    assert sampling_factors("out.jpg") == sampling_factors("in.jpg")
    assert psnr_outside_region("in.jpg", "out.jpg") > 50


def test_black_text_on_white(cli):
    page = Image.new("RGB", (320, 160), "white")
    ImageDraw.Draw(page).text((4, 4), "The quick brown fox, 0123456789\n" * 8, "black", ImageFont.load_default(15))
    page.save("in.jpg", quality=75)
    cli(f"{REGION} in.jpg -o out.jpg")
    assert psnr_outside_region("in.jpg", "out.jpg") > 50


@pytest.mark.parametrize("orientation", [3, 5, 6, 8])
def test_a_rotated_jpeg_has_transposed_tables_and_sampling(cli, photo, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    photo.crop((0, 0, 320, 240)).save("in.jpg", qtables=UNEVEN_TABLES, subsampling=1, exif=exif)
    cli(f"{REGION} in.jpg -o out.jpg")
    table = np.reshape(UNEVEN_TABLES[0], (8, 8))
    assert Image.open("out.jpg").quantization[0] == (table if orientation == 3 else table.T).ravel().tolist()
    assert sampling_factors("out.jpg")[0] == ((2, 1) if orientation == 3 else (1, 2))
    assert psnr_outside_region("in.jpg", "out.jpg") > 50


def test_a_rotated_411_jpeg_takes_finer_chroma(cli, photo, small_windows):
    exif = Image.Exif()
    exif[274] = 6
    coded = bytes(imagecodecs.jpeg8_encode(np.asarray(photo)[:288, :320].copy(), 85, subsampling="411"))
    segment = jpeg_segments.Segment(0xE1, exif.tobytes())
    Path("in.jpg").write_bytes(jpeg_segments.join([segment, *jpeg_segments.split(coded)[0]]))
    cli(f"{REGION} in.jpg -o out.jpg")
    assert sampling_factors("out.jpg")[0] == (1, 2) and psnr_outside_region("in.jpg", "out.jpg") > 38


@pytest.mark.parametrize("mode", ["RGB", "L", "CMYK"])
def test_strips_keep_the_other_pixels_too(cli, photo, small_windows, mode):
    photo.convert(mode).save("in.jpg", quality=85, subsampling=2)
    cli(f"{REGION} in.jpg -o out.jpg")
    assert b"\xff\xdd" in Path("out.jpg").read_bytes()
    assert psnr_outside_region("in.jpg", "out.jpg") > 50


@pytest.mark.parametrize("shape", [(1, 1), (2, 5), (17, 6), (9, 33), (64, 64)], ids=str)
@pytest.mark.parametrize("quality", [1, 60, 100])
def test_noise_of_any_size_is_coded_validly(cli, shape, quality):
    """Noise has the longest code words and the longest runs of zeros. The product's strict decoder reads the result."""
    Image.fromarray(noise(*shape, 3) // 128 * 255).save("in.jpg", quality=quality)
    cli("blur -s 0 in.jpg -o out.jpg --quality same")
    cli("compare out.jpg in.jpg --min-psnr", 15 if quality == 1 else 24)


def test_a_twelve_bit_jpeg_gets_steps_for_eight_bits(cli):
    cli("blur -s 1 -o out.jpg --quality same", CASES / "twelve-bits.jpg")
    assert Image.open("out.jpg").quantization[0][0] <= 2


def test_the_quality_of_libjpegs_tables():
    for quality in range(1, 101):
        Image.new("RGB", (8, 8)).save(stream := io.BytesIO(), "JPEG", quality=quality)
        tables = jpeg_quality.quantisation_tables(jpeg_segments.split(stream.getvalue())[0])
        assert list(map(list, tables)) == list(Image.open(stream).quantization.values())
        assert jpeg_quality.quality_of(tables) == quality


@pytest.mark.parametrize("frames", [1, 2])
@pytest.mark.parametrize("quality", [30, 75, 92])
def test_webp(cli, photo, quality, frames):
    more = [ImageOps.mirror(photo)] * (frames - 1)
    photo.save("in.webp", quality=quality, save_all=frames > 1, append_images=more, method=4, xmp=b"<x/>")
    assert metadata_of("in.webp").codec_settings.quality == pytest.approx(quality, abs=2)
    cli(f"{REGION} in.webp -o out.webp --strip all")
    assert 0.85 < growth("in.webp", "out.webp") < 1.1


@pytest.mark.parametrize(
    ("quality", "options"),
    [(40, {}), (65, {"subsampling": "4:4:4"}), (85, {"subsampling": "4:2:2", "tile_rows": 1, "tile_cols": 1})],
)
def test_avif(cli, photo, quality, options):
    def subsampling_flags(path):
        return Path(path).read_bytes().split(b"av1C")[1][2]

    photo.save("in.avif", quality=quality, speed=8, **options)
    cli(f"{REGION} in.avif -o out.avif")
    assert 0.8 < growth("in.avif", "out.avif") < 1.2
    assert subsampling_flags("out.avif") == subsampling_flags("in.avif")


def test_an_avifs_quantiser_is_that_of_its_colours_and_not_of_its_alpha(here, photo):
    pixels = np.dstack([photo, photo.convert("L")])
    Path("in.avif").write_bytes(imagecodecs.avif_encode(pixels, 60, speed=10))
    assert metadata_of("in.avif").codec_settings.quality == pytest.approx(60, abs=8)


@pytest.mark.parametrize("effort", [3, 7])
@pytest.mark.parametrize("distance", [0.5, 2, 5])
def test_jpeg_xl(cli, photo, distance, effort):
    coded = bytes(imagecodecs.jpegxl_encode(np.asarray(photo), distance=distance, effort=effort, lossless=False))
    assert jxl_header.coding_of(coded).distance == pytest.approx(distance, rel=0.1)
    Path("in.jxl").write_bytes(coded)
    cli(f"{REGION} in.jxl -o out.jxl")
    assert 0.8 < growth("in.jxl", "out.jxl") < 1.25


@pytest.mark.parametrize("shape", [(40, 50), (40, 50, 4), (3, 40, 50, 3), (2100, 300, 3)], ids=str)
def test_the_distance_of_grey_translucent_animated_and_large_jpeg_xl(shape):
    coded = imagecodecs.jpegxl_encode(noise(*shape), distance=3, effort=3, lossless=False)
    assert jxl_header.coding_of(bytes(coded)).distance == pytest.approx(3, rel=0.1)


def test_a_recompressed_jpeg_is_lossy(here):
    Path("in.jxl").write_bytes(imagecodecs.jpegxl_encode_jpeg((CASES / "quality-75.jpg").read_bytes()))
    assert metadata_of("in.jxl").quality


@pytest.mark.parametrize("ratio", [10, 40])
def test_jpeg_2000(cli, photo, ratio):
    photo.save("in.jp2", irreversible=True, quality_layers=[ratio], mct=1)
    cli(f"{REGION} in.jp2 -o out.jp2")
    assert 0.85 < growth("in.jp2", "out.jp2") < 1.15


@pytest.mark.parametrize("suffix", ["webp", "avif", "jxl", "jp2"])
def test_across_formats_the_loss_is_about_the_same(cli, photo, suffix):
    photo.save("in.jpg", quality=75)
    photo.save("in.png")
    cli(f"blur -s 0 in.jpg -o out.{suffix} --quality same")
    assert 0.4 < growth("in.jpg", f"out.{suffix}") < 1.3
    cli(f"compare out.{suffix} in.jpg --min-psnr 32")
    cli(f"blur -s 0 out.{suffix} -o back.jpg --quality same")
    assert metadata_of("back.jpg").quality == pytest.approx(75, abs=25 if suffix == "jp2" else 4)


@pytest.mark.parametrize("suffix", ["webp", "avif", "jxl", "jp2"])
def test_a_lossless_input_stays_lossless(cli, photo, suffix):
    photo.crop((0, 0, 90, 70)).save("in.png")
    assert not cli(f"blur -s 0 in.png -o once.{suffix} --quality same").err
    assert not cli(f"blur -s 0 once.{suffix} -o twice.{suffix} --quality same").err
    cli(f"compare twice.{suffix} in.png")


def test_a_format_that_cannot_be_lossless_takes_its_default_with_a_warning(cli, photo):
    photo.save("in.png")
    assert "default of 95" in cli("blur -s 1 in.png -o same.jpg --quality same").err
    cli("blur -s 1 in.png -o default.jpg")
    assert Path("same.jpg").read_bytes() == Path("default.jpg").read_bytes()
    photo.save("in.apng", save_all=True, append_images=[ImageOps.mirror(photo)])
    assert "default of 90" in cli("blur -s 1 in.apng -o out.avif --quality same").err


def test_random_headers_are_refused_or_give_a_value_in_range(random):
    for _ in range(2000):
        header = random.bytes(int(random.integers(80)))
        assert (jxl_header.coding_of(b"\xff\x0a" + header).distance or 1) > 0
        try:
            assert 0 <= av1_header.base_q_idx(b"\x0a\x10" + header[:16] + b"\x30" + header[16:]) <= 255
        except ValueError:
            continue
