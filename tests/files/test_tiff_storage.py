"""A TIFF is stored as its input was. GDAL, through rasterio, writes the inputs and reads the results."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
import zarr
from rasterio.enums import Resampling
from rasterio.shutil import copy
from rio_cogeo.cogeo import cog_validate
from samples import CASES, load, noise, save
from skimage import data

from scalespace_cli import blur

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

PLACE = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)}
TILES = {"tiled": True, "blockxsize": 64, "blockysize": 32}


def write(path, bands, overviews=(), mask=None, **profile):
    count, height, width = bands.shape
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True),
        rasterio.open(path, "w", "GTiff", width, height, count, dtype=bands.dtype, **PLACE, **profile) as file,
    ):
        file.write(bands)
        if mask is not None:
            file.write_mask(mask)
        if overviews:
            file.build_overviews(overviews, Resampling.nearest)
    return bands


def read(path, **options):
    with rasterio.open(path, **options) as file:
        return file.read(masked=True)


def storage(path):
    with rasterio.open(path) as file:
        return file.tags(ns="IMAGE_STRUCTURE"), file.block_shapes, file.overviews(1), file.crs, file.transform


def photograph():
    return np.moveaxis(data.astronaut()[:200, :300], -1, 0)


def block_means(bands, factor):
    count, height, width = bands.shape
    return bands.reshape(count, height // factor, factor, width // factor, factor).mean(axis=(2, 4))


@pytest.mark.parametrize(
    "layout", [TILES, {"blockysize": 7}, TILES | {"interleave": "band"}], ids=["tiles", "strips", "planar"]
)
@pytest.mark.parametrize(
    ("dtype", "coding"),
    [
        ("uint8", {}),
        ("uint8", {"compress": "packbits"}),
        ("uint16", {"compress": "lzw", "predictor": 2}),
        ("uint16", {"compress": "deflate", "predictor": 2, "endianness": "big"}),
        ("int32", {"compress": "zstd", "predictor": 2}),
        ("int16", {"compress": "lzma"}),
        ("int16", {"compress": "lerc_deflate"}),
        ("float32", {"compress": "deflate", "predictor": 3}),
        ("float32", {"compress": "deflate", "predictor": 2}),
        ("float64", {"compress": "lzw", "predictor": 3}),
    ],
    ids=str,
)
def test_compression_predictor_and_blocks_stay(cli, dtype, coding, layout):
    bands = write("in.tif", noise(2, 100, 150, dtype=dtype), **coding, **layout)
    assert not cli("blur in.tif -t 0 -o out.tif").err
    assert storage("out.tif") == storage("in.tif") and np.array_equal(read("out.tif"), bands)


def test_lerc_keeps_its_gaps_and_webp_its_pixels(cli):
    heights = noise(1, 70, 90, dtype="float32")
    heights[0, 20:40, 60:] = np.nan
    write("lerc.tif", heights, compress="lerc_zstd", **TILES)
    write("webp.tif", photograph(), compress="webp", webp_lossless=True, **TILES)
    for name in ("lerc.tif", "webp.tif"):
        cli(f"blur {name} -t 0 -o out.tif")
        assert storage("out.tif")[0]["COMPRESSION"] == storage(name)[0]["COMPRESSION"]
        assert np.array_equal(read("out.tif").data, read(name).data, equal_nan=True)


@pytest.mark.parametrize(
    "coding",
    [{"compress": "jpeg", "photometric": "ycbcr", "jpeg_quality": 60}, {"compress": "jpeg"}, {"compress": "webp"}],
    ids=str,
)
@pytest.mark.parametrize("layout", [TILES, {}], ids=["tiles", "strips"])
def test_a_lossy_compression_becomes_deflate_unless_the_same_quality_is_asked_for(cli, coding, layout):
    write("in.tif", photograph(), **coding, **layout)
    cli("blur in.tif -t 0 -o exact.tif")
    assert storage("exact.tif")[0]["COMPRESSION"] == "DEFLATE"
    assert np.array_equal(np.moveaxis(read("exact.tif"), 0, -1), load("in.tif"))
    assert not cli("blur in.tif -t 0 --quality same -o same.tif").err
    assert storage("same.tif")[0]["COMPRESSION"] == storage("in.tif")[0]["COMPRESSION"]
    assert 0.8 < os.path.getsize("same.tif") / os.path.getsize("in.tif") < 1.2
    assert np.abs(read("same.tif") - read("in.tif").astype(int)).mean() < 1.5


@pytest.mark.parametrize("coding", [{"compress": "jpeg", "photometric": "ycbcr"}, {"compress": "webp"}])
@pytest.mark.parametrize("option", ["", "--format cog"])
def test_a_lossy_file_with_overviews_keeps_its_quality(cli, coding, option):
    write("in.tif", photograph(), [2, 4], **coding, **TILES)
    cli(f"blur in.tif -s 2 --quality same {option} -o out.tif")
    assert storage("out.tif")[0]["COMPRESSION"] == storage("in.tif")[0]["COMPRESSION"]
    assert np.abs(read("out.tif", overview_level=1) - block_means(read("out.tif"), 4)).mean() < 5


@pytest.mark.parametrize("mask", [None, noise(200, 300) > 9], ids=["plain", "masked"])
def test_the_first_page_does_not_get_the_overviews_of_the_others(cli, mask):
    write("in.tif", photograph(), [2], mask, **TILES)
    warnings = cli("stack in.tif -t 1,4,16 --pyramid -o out.tif").err
    assert storage("out.tif")[2] == ([2] if mask is None else [])
    assert ("overviews" in warnings) == (mask is not None)


def test_a_cog_cannot_be_named_as_an_ome_tiff(cli):
    tifffile.imwrite("in.ome.tif", noise(600, 600), ome=True)
    assert "whatever --format says" in cli("blur in.ome.tif -s 1 --format cog -o out.ome.tif").err
    cli("blur in.ome.tif -s 1 --format cog -o out/")
    assert storage("out/in.tif")[0]["LAYOUT"] == "COG"


def test_a_mask_with_missing_pixels_is_refused(refused):
    write("in.tif", noise(1, 20, 30))
    write("mask.tif", np.where(noise(1, 20, 30) > 9, np.float32(0.5), -9999), nodata=-9999)
    assert "the mask has missing pixels" in refused("blur in.tif -s 1 --mask mask.tif -o out.tif")


def test_a_compression_that_cannot_hold_the_result(cli):
    for name in ("fax.tif", "tiled.tif"):
        cli("blur -s 2 -o", name, CASES / name)
        with tifffile.TiffFile(name) as result, tifffile.TiffFile(CASES / name) as original:
            assert result.pages[0].compression in (8, original.pages[0].compression)
            assert result.pages[0].tile == original.pages[0].tile and os.path.getsize(name) < result.pages[0].nbytes / 2
    write("in.tif", photograph(), compress="webp", webp_lossless=True, **TILES)
    cli("blur in.tif -s 1 --depth 16 -o out.tif")
    assert storage("out.tif")[0]["COMPRESSION"] == "DEFLATE"


def test_the_predictor_follows_the_type(cli):
    write("in.tif", noise(1, 40, 50, dtype="uint16"), compress="lzw", predictor=2)
    cli("blur in.tif -t 0 --depth float -o floats.tif")
    cli("blur floats.tif -t 0 --depth 16 -o back.tif")
    assert storage("floats.tif")[0]["PREDICTOR"] == "3" and storage("back.tif") == storage("in.tif")
    assert np.array_equal(read("back.tif"), read("in.tif"))


def test_options_overrule_the_input(cli, refused):
    bands = write("in.tif", noise(1, 96, 96), compress="lzw", **TILES)
    for options, compression, blocks in [
        ("--compression 0", None, (32, 64)),
        ("--compression 0 --tile 96", None, (96, 96)),
        ("--compression zstd --tile 48", "ZSTD", (48, 48)),
        ("--tile 0", "LZW", (96, 96)),
    ]:
        cli(f"blur in.tif -t 0 {options} -o out.tif")
        assert storage("out.tif")[0].get("COMPRESSION") == compression and storage("out.tif")[1] == [blocks]
        assert np.array_equal(read("out.tif"), bands)
    assert "--tile 112" in refused("blur in.tif -t 0 --tile 100 -o out.tif")
    assert "--tile has no effect on PNG" in cli("blur in.tif -t 0 --tile 16 -o out.png").err


@pytest.mark.parametrize("coding", [{}, TILES | {"compress": "deflate"}, TILES | {"interleave": "band"}], ids=str)
def test_overviews_are_made_again_from_the_result(cli, coding):
    write("in.tif", noise(2, 192, 240, dtype="float32"), [2, 4, 12], **coding)
    assert not cli("blur in.tif -s 3 -o out.tif").err
    assert storage("out.tif") == storage("in.tif")
    for level, factor in enumerate([2, 4, 12]):
        np.testing.assert_allclose(
            read("out.tif", overview_level=level), block_means(read("out.tif"), factor), atol=1e-6
        )


@pytest.mark.parametrize("marked", ["nodata", "mask"])
def test_missing_pixels_stay_out_of_overviews(cli, marked):
    valid = np.ones((64, 96), bool)
    valid[:21, :33] = False
    bands = np.where(valid, 700, -9999).astype(np.int16)[None]
    write("in.tif", bands, [2, 4], **({"nodata": -9999} if marked == "nodata" else {"mask": valid}), **TILES)
    cli("blur in.tif -s 2 -o out.tif")
    small = read("out.tif", overview_level=1)
    assert set(small.compressed()) == {700} and np.array_equal(small.mask, block_means(valid[None], 4) == 0)


def test_nothing_leaks_out_of_transparent_pixels_into_an_overview(cli):
    bands = np.full((4, 64, 64), 255, np.uint8)
    bands[[0, 3], :, 31:] = 0
    write("in.tif", bands, [2], photometric="rgb", alpha="yes")
    cli("blur in.tif -t 0 -o out.tif")
    assert tifffile.imread("out.tif", key=1)[5, 15].tolist() == [255, 255, 255, 128]


@pytest.mark.parametrize("coding", [{}, {"tile": (32, 32), "compression": "zlib"}], ids=str)
def test_an_ome_pyramid_is_made_again(cli, coding):
    image = noise(3, 2, 96, 128, dtype="uint16")
    with tifffile.TiffWriter("in.ome.tif") as writer:
        writer.write(image, subifds=2, metadata={"axes": "ZCYX"}, **coding)
        for step in (2, 4):
            writer.write(image[..., ::step, ::step], subfiletype=1, **coding)
    assert not cli("blur in.ome.tif -s 2 -o out.ome.tif").err
    with tifffile.TiffFile("out.ome.tif") as file:
        full, *smaller = (level.asarray().reshape(6, *level.shape[-2:]) for level in file.series[0].levels)
        assert file.is_ome and file.pages[0].tile == coding.get("tile") and len(smaller) == 2
    np.testing.assert_allclose(full[3], blur(image[1, 1], 4), atol=0.51)
    for level, factor in zip(smaller, (2, 4), strict=True):
        np.testing.assert_allclose(level, block_means(full, factor), atol=1)
    assert "overviews" in cli("blur in.ome.tif -s 2 -o out.npy").err


def check_cog(path):
    assert cog_validate(path, strict=True, quiet=True) == (True, [], [])
    assert storage(path)[0]["LAYOUT"] == "COG"
    content = Path(path).read_bytes()
    with tifffile.TiffFile(path) as file:
        for page in file.pages:
            assert list(page.dataoffsets) == sorted(page.dataoffsets)
            for start, size in zip(page.dataoffsets, page.databytecounts, strict=True):
                assert int.from_bytes(content[start - 4 : start], "little") == size
                assert content[start + size : start + size + 4] == content[start + size - 4 : start + size]


@pytest.mark.parametrize("options", ["", "--compression 0", "--tile 256 --compression zstd"])
@pytest.mark.parametrize(
    "kind", [{}, {"interleave": "band", "nodata": 0}, {"mask": noise(1100, 700) > 9}], ids=["plain", "nodata", "mask"]
)
def test_format_cog(cli, kind, options):
    write("in.tif", noise(2, 1100, 700), **kind)
    cli("blur in.tif -s 1 -o plain.tif")
    assert not cli(f"blur in.tif -s 1 --format cog {options} -o out.tif").err
    check_cog("out.tif")
    result, expected = read("out.tif"), read("plain.tif")
    assert np.array_equal(result.filled(0), expected.filled(0)) and np.array_equal(result.mask, expected.mask)
    assert storage("out.tif")[2:] == ([2, 4, 8][: 2 + ("256" in options)], *storage("in.tif")[3:])


@pytest.mark.parametrize(
    "creation", [{}, {"compress": "none"}, {"compress": "zstd", "predictor": "yes", "bigtiff": "yes"}], ids=str
)
def test_a_cog_stays_a_cog(cli, creation):
    write("plain.tif", np.tile(np.arange(1301, dtype=np.int16), (1, 1111, 1)))
    copy("plain.tif", "in.tif", driver="COG", **creation)
    shutil.copy("in.tif", "out.tiff")
    cli("blur out.tiff -s 2 --in-place")
    check_cog("out.tiff")
    assert storage("out.tiff") == storage("in.tif") and os.path.getsize("out.tiff") < 1.5 * os.path.getsize("in.tif")
    cli("blur in.tif -s 2 --tile 0 -o strips.tif")
    assert "LAYOUT" not in storage("strips.tif")[0]


def test_what_a_cog_can_hold(cli, refused):
    save("in/photo.png", noise(512, 512, 3))
    cli("blur in -t 0 --format cog --compression 0 -o out")
    check_cog("out/photo.tif")
    zarr.create_array("bands.zarr", data=noise(5, 40, 50), dimension_names=["band", "y", "x"])
    cli("blur bands.zarr -t 0 --format cog -o bands.tif")
    assert np.array_equal(read("bands.tif"), noise(5, 40, 50))
    assert "leave out --format cog" in refused("stack in/photo.png -t 1,2 --format cog -o stack.tif")
    assert "leave out --tile 0" in refused("blur in/photo.png -t 1 --format cog --tile 0 -o strips.tif")


@pytest.mark.parametrize("shape", [(3, 40, 1), (3, 1, 40), (1, 1, 1)])
@pytest.mark.parametrize("name", ["out.tif", "out.ome.tif"])
def test_pages_one_pixel_wide(cli, shape, name):
    np.save("in.npy", pixels := noise(*shape))
    cli(f"blur in.npy --axes ZYX -t 0 --compression lzw -o {name}")
    assert np.array_equal(load(name).reshape(shape), pixels)


@pytest.mark.parametrize("output", ["-o out.tif", "-o out.zarr", "--in-place"])
def test_keep_mtime(cli, output):
    save("in.png")
    os.utime("in.png", ns=(1, then := 1_234_567_890_123_456_000))
    cli(f"blur in.png -s 1 --keep-mtime {output}")
    assert os.stat(output[3:] if output.startswith("-o") else "in.png").st_mtime_ns == then
    cli("stack in.png -t 1,2 --keep-mtime -o levels/")
    assert [path.stat().st_mtime_ns for path in Path("levels").iterdir()] == [then] * 3
