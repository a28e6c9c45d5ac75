"""GeoTIFF, written by GDAL and read back by it."""

import numpy as np
import pytest
import rasterio
import tifffile
import zarr
from rasterio.control import GroundControlPoint
from rasterio.transform import Affine
from samples import CASES, load, noise

from scalespace_cli import blur

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
NORTH_UP = Affine(30, 0, 500_000, 0, -20, 4_000_000)


def write_map(bands, path="in.tif", **options):
    count, height, width = bands.shape
    options = {"crs": "EPSG:32618", "transform": NORTH_UP, **options}
    with rasterio.open(path, "w", "GTiff", width, height, count, dtype=bands.dtype, **options) as file:
        file.write(bands)
    return bands


@pytest.mark.parametrize("nodata", [-10000, 256, 0.5, np.nan])
@pytest.mark.parametrize("name", ["in.tif", "in.zarr"])
def test_a_no_data_value_that_cannot_occur_marks_nothing(cli, name, nodata):
    image = noise(30, 40) * (np.arange(40) > 25).astype(np.uint8)
    tifffile.imwrite("in.tif", image, extratags=[(42113, "s", 0, str(nodata))])
    zarr.create_array("in.zarr", data=image, attributes={"missing_value": nodata})
    cli(f"blur {name} -s 1 -o out.tif")
    with rasterio.open("out.tif") as result:
        assert result.nodata is None
        np.testing.assert_allclose(result.read(1), blur(image, 1), atol=0.501)


@pytest.mark.parametrize("output", ["out.npy", "out.zarr", "out.png"])
def test_the_advice_for_a_lost_mask_works(cli, output):
    write_map(noise(30, 40)[None])
    with rasterio.open("in.tif", "r+") as file:
        file.write_mask(known := noise(30, 40, seed=1) > 50)
    assert "write TIFF, .npy or Zarr with --depth float" in cli(f"blur in.tif -s 1 -o {output}").err
    cli(f"blur in.tif -s 1 --depth float -o {(output := output.replace('png', 'tif'))}")
    result = zarr.open_array(output)[...] if output == "out.zarr" else load(output)
    np.testing.assert_array_equal(np.isnan(result), ~known)


@pytest.mark.parametrize("name", ["terrain.tif", "terrain-float.tif"])
@pytest.mark.parametrize(
    "command", ["blur -s 2", "convolve -k box:3", "degrade --psf disk:2", "blur -s 2 --compression 6"]
)
def test_no_data_is_not_ground(cli, name, command):
    assert cli(f"{command} -o out.tif", CASES / name).err == ""
    with rasterio.open(CASES / name) as before, rasterio.open("out.tif") as after:
        assert (after.crs, after.transform, after.nodata, after.dtypes) == (
            before.crs,
            before.transform,
            before.nodata,
            before.dtypes,
        )
        assert np.array_equal(after.read_masks(), before.read_masks()) and not before.read_masks().all()
        np.testing.assert_allclose(after.read(masked=True).compressed(), 100, rtol=1e-6)


def test_a_feature_of_a_map_is_a_map(cli):
    cli("stack -t 4 --feature gradient -o out.tif", CASES / "terrain.tif")
    with rasterio.open(CASES / "terrain.tif") as before, rasterio.open("out.tif") as after:
        assert after.transform == before.transform and np.array_equal(after.read_masks(), before.read_masks())
        assert np.abs(after.read(masked=True)).max() < 1e-9


def test_ground_never_turns_into_no_data(cli):
    write_map(np.tile(np.int16([-1, 1]), (1, 8, 4)), nodata=0)
    cli("blur in.tif -s 5 -o out.tif")
    with rasterio.open("out.tif") as file:
        assert file.read_masks().all() and np.abs(file.read()).max() == 1


@pytest.mark.parametrize("transform", [NORTH_UP, NORTH_UP * Affine.rotation(20)])
@pytest.mark.parametrize("kind", ["Area", "Point"])
def test_the_corner_moves_with_a_crop(cli, transform, kind):
    write_map(noise(1, 12, 14, dtype="float32"), transform=transform)
    with rasterio.open("in.tif", "r+") as file:
        file.update_tags(AREA_OR_POINT=kind)
    cli("convolve in.tif -k box:5x3 -e valid -o out.tif")
    with rasterio.open("in.tif") as before, rasterio.open("out.tif") as after:
        assert after.shape == (10, 10) and after.xy(0, 0) == pytest.approx(before.xy(1, 2), abs=1e-6)


def test_control_points_move_too(cli):
    points = [GroundControlPoint(row, column, 10 + column, 50 - row) for row, column in ((0, 0), (9, 2), (3, 8))]
    write_map(noise(1, 12, 14), transform=None, gcps=points, crs="EPSG:4326")
    cli("convolve in.tif -k box:5x3 -e valid -o out.tif")
    with rasterio.open("out.tif") as file:
        assert [(point.row, point.col, point.x) for point in file.gcps[0]] == [(-1, -2, 10), (8, 0, 12), (2, 6, 18)]


@pytest.mark.parametrize("interleave", ["pixel", "band"])
def test_bands_keep_their_notes_but_not_their_statistics(cli, interleave):
    bands = write_map(
        noise(5, 32, 40, dtype="uint16") >> 4, interleave=interleave, nbits=12, tiled=True, compress="deflate"
    )
    with rasterio.open("in.tif", "r+") as file:
        file.scales, file.descriptions = [0.5] * 5, ["blå", "b", "c", "d", "e"]
        file.update_tags(1, STATISTICS_MAXIMUM=4095)
        file.build_overviews([2, 4])
    assert not cli("blur in.tif -s 60 --spacing file -o out.tif").err
    with rasterio.open("out.tif") as file:
        assert (file.scales[4], file.descriptions[0], file.tags(1), file.overviews(1)) == (0.5, "blå", {}, [2, 4])
        np.testing.assert_allclose(file.read(), blur(bands, sigma=(0, 3, 2)), atol=0.55)
    assert "no longer be true" in cli("blur in.tif -s 1 --depth float -o out.tif").err
    with rasterio.open("out.tif") as file:
        assert file.scales[4] == 1


def test_a_mask_marks_missing_pixels(cli):
    with tifffile.TiffFile(CASES / "overviews.tif") as file:
        image, valid = file.pages[0].asarray(), file.pages[1].asarray()
    assert not cli("blur -s 1 -o out.tif", CASES / "overviews.tif").err
    expected = blur(np.where(valid[..., None], image, np.nan), 1, channel_axis=2)
    with rasterio.open("out.tif") as file:
        assert np.array_equal(file.dataset_mask() > 0, valid)
        np.testing.assert_allclose(np.moveaxis(file.read(), 0, 2)[valid], expected[valid], atol=0.51)


def test_gdals_own_mask_and_overviews(cli):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
        write_map(np.where(valid := noise(64, 64) > 60, 90, 255).astype(np.uint8)[None].repeat(3, 0))
        with rasterio.open("in.tif", "r+") as file:
            file.write_mask(valid)
            file.build_overviews([2])
    cli("blur in.tif -s 2 -o out.tif")
    with rasterio.open("out.tif") as file:
        assert np.array_equal(file.dataset_mask() > 0, valid) and (file.read(masked=True) == 90).all()


def test_what_another_format_cannot_hold_is_one_warning(cli):
    (warning,) = cli("blur -s 1 -o out.npy", CASES / "terrain.tif").err.splitlines()
    assert "place on the map and no-data value" in warning and set(np.unique(load("out.npy"))) == {100, -9999}
    write_map(noise(1, 8, 8), tfw="yes")
    assert "sidecar in.tfw" in cli("blur in.tif -s 1 -o out.npy").err


@pytest.mark.parametrize("layout", [{}, {"tiled": True, "blockxsize": 16, "blockysize": 16}, {"interleave": "band"}])
@pytest.mark.parametrize("compression", ["lerc", "lerc_zstd"])
def test_lercs_own_gaps(cli, layout, compression):
    heights = np.where(noise(1, 20, 35) > 50, 100, np.nan).astype(np.float32).repeat(2, axis=0)
    write_map(heights, nodata=np.nan, compress=compression, **layout)
    cli("blur in.tif -s 2 -o out.tif")
    with rasterio.open("out.tif") as file:
        np.testing.assert_allclose(file.read(), heights, rtol=1e-6)
