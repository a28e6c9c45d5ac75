"""No value changes its meaning in silence: missing pixels, units, and settings that do next to nothing."""

import io
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import rasterio
import tifffile
import xarray
import zarr
from PIL import Image, ImageCms
from rasterio.transform import Affine
from samples import CASES, ROOT, frames, load, noise, save

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
PLACE = {"crs": "EPSG:32618", "transform": Affine(30, 0, 500_000, 0, -20, 4_000_000)}


def by_gdal(path):
    with rasterio.open(path) as file:
        return file.read(masked=True), file.nodata, file.scales


@pytest.mark.parametrize("sigma", [0, 2])
@pytest.mark.parametrize("name", ["sparse", "nodata-values", "int64", "footprint", "nodata-pages"])
def test_gdal_reads_the_same_mask_and_ground(cli, name, sigma):
    assert cli(f"blur -s {sigma} -o out.tif", CASES / f"{name}.tif").err == ""
    for page in ("GTIFF_DIR:1:", "GTIFF_DIR:2:") if "pages" in name else ("",):
        (before, *stated), (after, *restated) = by_gdal(f"{page}{CASES / name}.tif"), by_gdal(f"{page}out.tif")
        assert before.mask.any() and np.array_equal(after.mask, before.mask) and restated == stated
        for old, new in zip(before, after, strict=True):
            assert old.min() - 1e-3 <= new.min() <= new.max() <= old.max() + 1e-3


def test_a_colour_key_stays_true(cli):
    bands = np.full((3, 20, 20), 255, np.uint8)
    bands[0, :, 8:] = 100
    with rasterio.open("in.tif", "w", "GTiff", 20, 20, 3, dtype="uint8", **PLACE) as file:
        file.write(bands)
        file.update_tags(NODATA_VALUES="255 255 255")
    cli("blur in.tif -s 2 -o out.tif")
    assert np.array_equal(by_gdal("out.tif")[0].data, bands)


def test_a_mask_beside_a_no_data_value(cli):
    with rasterio.open("in.tif", "w", "GTiff", 17, 12, 3, dtype="uint8", nodata=0, **PLACE) as file:
        file.write(bands := noise(3, 12, 17) & 0xC0 | np.uint8([[[0]], [[0]], [[1]]]))
        file.write_mask(known := noise(seed=1) > 50)
    assert "both a mask and a no-data value" in cli("blur in.tif -s 0 -o out.tif").err
    after = by_gdal("out.tif")[0]
    assert np.array_equal(after.mask[0], ~known) and np.array_equal(after.data[:, known], bands[:, known])


@pytest.mark.parametrize(("photometric", "named"), [("palette", "numbers of classes"), ("minisblack", "colour table")])
def test_a_palette_of_classes_is_named(cli, photometric, named):
    with rasterio.open("in.tif", "w", "GTiff", 17, 12, 1, dtype="uint8", photometric=photometric, **PLACE) as file:
        file.write(noise() & 1, 1)
        file.write_colormap(1, {0: (0, 0, 255), 1: (0, 128, 0)})
    assert named in cli("blur in.tif -s 0 -o out.tif").err


def test_the_bit_of_a_map_is_a_number(cli):
    cli("blur -s 0 -o out.tif", CASES / "one-bit-mask.tif")
    assert np.array_equal(by_gdal("out.tif")[0], by_gdal(CASES / "one-bit-mask.tif")[0])


@pytest.mark.parametrize("command", ["blur -s 2", "sharpen", "convolve -k box:5", "stack -t 4 --pyramid"])
def test_a_footprint_stays(cli, command, small_windows):
    cli(f"{command} -o out.tif", CASES / "footprint.tif")
    assert np.array_equal(load("out.tif")[..., 3], load(CASES / "footprint.tif")[..., 3])
    assert np.count_nonzero(load("out.tif")[..., 3]) == 2048


def test_soft_alpha_in_a_map_is_still_blurred(cli):
    with rasterio.open(
        "in.tif", "w", "GTiff", 17, 12, 4, dtype="uint8", photometric="RGB", alpha="YES", **PLACE
    ) as file:
        file.write(noise(4, 12, 17))
    assert "near infrared" in cli("blur in.tif -s 2 -o out.tif").err
    assert load("out.tif")[..., 3].std() < noise(12, 17).std() / 3


def by_xarray(group, name="b"):
    return xarray.open_zarr(group, consolidated=False)[name].values


@pytest.mark.parametrize("depth", ["", "--depth float --keep-units"])
@pytest.mark.parametrize("name", ["xarray-fill.zarr", "xarray-no-fill.zarr"])
def test_xarray_reads_the_same_gaps(cli, name, depth):
    zarr.create_group("out.zarr", zarr_format=2)
    cli(f"blur -s 2 {depth} -o out.zarr/b", CASES / name / "b")
    before, after = by_xarray(CASES / name), by_xarray("out.zarr")
    assert np.array_equal(np.isnan(after), np.isnan(before)) and np.isnan(before).any() == ("no-" not in name)
    if np.isnan(before).any():
        np.testing.assert_allclose(after[~np.isnan(after)], 1000, rtol=1e-5)


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize("fill", [None, 0, 9])
@pytest.mark.parametrize("depth", ["", "--depth float"])
def test_what_xarray_writes(cli, zarr_format, fill, depth):
    values = np.where(np.arange(40) < 20, fill or 0, np.full((30, 40), 1000)).astype(np.uint16)
    dataset = xarray.Dataset({"b": (("y", "x"), values)})
    dataset.to_zarr("in.zarr", zarr_format=zarr_format, consolidated=False, encoding={"b": {"_FillValue": fill}})
    cli(f"blur in.zarr/b -s 1 {depth} -o in.zarr/c")
    assert np.array_equal(np.isnan(by_xarray("in.zarr", "c")), np.isnan(by_xarray("in.zarr")))
    assert (np.nanstd(by_xarray("in.zarr", "c")) < 1e-6) == (fill is not None)


@pytest.mark.parametrize("output", ["out.zarr", "out.tif"])
def test_gdals_fill_value_is_no_data(cli, output):
    cli(f"blur -s 2 -o {output}", CASES / "gdal.zarr/gdal3")
    cli(f"blur {output} -s 2 -o again.tif")
    result, nodata, _ = by_gdal("again.tif")
    assert np.array_equal(result.data[0], zarr.load(CASES / "gdal.zarr/gdal3")) and nodata == -9999


@pytest.mark.parametrize("version", ["ZARR_V2", "ZARR_V3"])
def test_gdals_zeros_are_ground_where_it_states_no_fill_value(cli, version):
    with rasterio.open("in.zarr", "w", "Zarr", 17, 12, 1, dtype="uint8", format=version, **PLACE) as file:
        file.write(band := noise() * (np.arange(17) > 8).astype(np.uint8), 1)
    cli(f"blur in.zarr{'/in' * (version == 'ZARR_V3')} -s 1 -o out.tif")
    assert by_gdal("out.tif")[1] is None and load("out.tif")[:, 8].all() and not band[:, 8].any()
    assert "GDAL will take its zeros" in cli("blur out.tif -s 0 -o out.zarr").err


def test_the_zeros_of_an_ome_zarrs_level_are_not_missing(cli):
    group = zarr.create_group("in.zarr", zarr_format=2, attributes={"multiscales": []})
    level = group.create_array("0", data=np.eye(9, dtype=np.uint8) * 200, fill_value=0)
    level.attrs["_ARRAY_DIMENSIONS"] = ["y", "x"]
    cli("blur in.zarr/0 -s 1 -o out.npy")
    assert load("out.npy")[3, 4] > 0


def test_signed_bytes_that_are_meant_unsigned(cli):
    values = np.where(np.arange(20) < 10, 120, np.full((20, 20), 136)).astype(np.uint8)
    values[0, 0] = 255
    dataset = xarray.Dataset(
        {"b": (("y", "x"), values.view(np.int8), {"_Unsigned": "true", "_FillValue": np.int8(-1)})}
    )
    dataset.to_zarr("in.zarr", consolidated=False)
    cli("blur in.zarr/b -s 2 -o in.zarr/c")
    after = by_xarray("in.zarr", "c")
    assert np.array_equal(np.isnan(after), values == 255) and (np.nanmin(after), np.nanmax(after)) == (120, 136)


def test_a_missing_date_stays_missing(cli):
    dates = np.full((9, 9), np.datetime64("2020-01-02", "ns"))
    dates[4, 4] = np.datetime64("NaT")
    encoding = {"b": {"units": "days since 2000-01-01", "dtype": "int64"}}
    xarray.Dataset({"b": (("y", "x"), dates)}).to_zarr("in.zarr", consolidated=False, encoding=encoding)
    cli("blur in.zarr/b -s 1 --in-place")
    assert np.array_equal(by_xarray("in.zarr"), dates, equal_nan=True)


def test_flags_and_a_vertical_datum_are_named(cli):
    zarr.create_array("in.zarr", data=noise() & 1, attributes={"flag_values": [0, 1], "flag_meanings": "clear snow"})
    assert "numbers of classes" in cli("blur in.zarr -s 1 -o out.zarr").err
    with rasterio.open(
        "in.tif", "w", "GTiff", 17, 12, 1, dtype="float32", **PLACE | {"crs": "EPSG:32633+5773"}
    ) as file:
        file.write(noise(dtype="float32"), 1)
    assert "vertical datum" in cli("blur in.tif -s 1 -o out.zarr").err


def test_flags_outside_the_valid_range(cli):
    values = np.where(np.arange(20) < 10, 50, np.full((20, 20), 254)).astype(np.uint8)
    array = zarr.create_array("in.zarr", data=values, attributes={"valid_range": [0, 100]})
    assert "outside its valid range, 0 to 100" in cli("blur in.zarr -s 2 -o out.zarr").err
    array.attrs["missing_value"] = [254, 255]
    assert cli("blur in.zarr -s 2 -o out.zarr").err == "" and np.array_equal(zarr.load("out.zarr"), values)


def test_scaling_passes_between_gdal_and_xarray(cli):
    with rasterio.open("in.tif", "w", "GTiff", 17, 12, 1, dtype="int16", nodata=-1, **PLACE) as file:
        file.write(np.full((12, 17), 1685, np.int16), 1)
        file.scales, file.offsets, file.units = [0.01], [273.15], ["K & <b>"]
    zarr.create_group("out.zarr")
    assert cli("blur in.tif -s 1 --format zarr -o out.zarr/b").err == ""
    np.testing.assert_allclose(by_xarray("out.zarr"), 290)
    del zarr.open_array("out.zarr/b").attrs["scalespace:geotiff"]
    assert cli("blur out.zarr/b -s 1 -o out.tif").err == ""
    with rasterio.open("out.tif") as file:
        assert (file.scales, file.offsets, file.units) == ((0.01,), (273.15,), ("K & <b>",))


@pytest.mark.parametrize("option", ["", "--strip all"])
def test_adobe_rgb_that_only_exif_states(cli, option):
    exif = Image.Exif()
    exif.get_ifd(34665).update({40961: 0xFFFF, 40965: {1: "R03"}})
    Image.new("RGB", (8, 8), (100, 150, 50)).save("in.jpg", exif=exif, quality=100)
    cli(f"blur in.jpg -s 0 {option} -o out.webp")
    result = Image.open("out.webp")
    shown = ImageCms.profileToProfile(result, io.BytesIO(result.info["icc_profile"]), ImageCms.createProfile("sRGB"))
    # By the published matrix from linear Adobe RGB to linear sRGB.
    light = [[1.3983, -0.3983, 0], [0, 1, 0], [0, -0.0429, 1.0429]] @ (np.array(result)[0, 0] / 255) ** (563 / 256)
    np.testing.assert_allclose(shown.getpixel((0, 0)), 255 * (1.055 * light ** (1 / 2.4) - 0.055), atol=1.5)


def test_corels_code_for_alpha(cli):
    tifffile.imwrite("in.tif", noise(9, 9, 2), photometric="minisblack", extrasamples=["unassalpha"], metadata=None)
    with tifffile.TiffFile("in.tif", mode="r+") as file:
        file.pages[0].tags["ExtraSamples"].overwrite(999)
    cli("blur in.tif -s 0 -o out.tif")
    assert Image.open("out.tif").mode == "LA"


def test_heights_keep_their_units(cli):
    terrain = ROOT / "examples/terrain.tif"
    for command in ("blur -s 0 --depth float", "stack -t 1 --feature dx"):
        assert "--keep-units" in cli(f"{command} -o divided.tif", terrain).err
        assert "--keep-units" not in cli(f"{command} --keep-units -o kept.tif", terrain).err
        np.testing.assert_allclose(
            by_gdal("kept.tif")[0].filled(0), by_gdal("divided.tif")[0].filled(0) * 65535, rtol=1e-5
        )
    cli("blur -s 0 --depth float --keep-units -o kept.tif", terrain)
    (before, *stated), (after, *restated) = by_gdal(terrain), by_gdal("kept.tif")
    assert np.array_equal(after.data, before.data) and after.dtype == np.float32 and restated == stated


def write_counts(kind):
    counts = np.full((16, 16), 1000, np.uint16)
    if kind == "jp2":
        Path("in.jp2").write_bytes(imagecodecs.jpeg2k_encode(counts, 0, bitspersample=12))
    elif kind == "pgm":
        Path("in.pgm").write_bytes(b"P5 16 16 3000 " + counts.astype(">u2").tobytes())
    elif kind == "white.tif":
        tifffile.imwrite("in.white.tif", counts, photometric="miniswhite", metadata=None)
    else:
        with rasterio.open("in.tif", "w", "GTiff", 16, 16, 1, dtype="uint16", nbits=12) as file:
            file.write(counts, 1)
    return f"in.{kind}"


@pytest.mark.parametrize("kind", ["jp2", "pgm", "tif", "white.tif"])
def test_counts_are_not_stretched_in_a_map_or_when_asked(cli, kind):
    path = write_counts(kind)
    cli(f"blur {path} -s 1 -o picture.tif")
    cli(f"blur {path} -s 1 --keep-units -o asked.tif")
    Path(path).with_suffix(".wld").write_text("10 0 0 -10 5 5")
    cli(f"blur {path} -s 1 -o map.tif")
    assert load("picture.tif").min() > 16_000 and (load("asked.tif") == 1000).all() and (load("map.tif") == 1000).all()


def test_an_origin_that_ome_cannot_hold_is_named(cli):
    tifffile.imwrite("in.tif", noise(), imagej=True, resolution=(2, 2), metadata={"unit": "um", "xorigin": 10})
    assert cli("blur in.tif -s 0 -o out.tif").err == ""
    assert all("origin" in cli(f"blur in.tif -s 0 -o out.ome.{suffix}").err for suffix in ("tif", "zarr"))


def test_units_are_kept_in_any_type(cli):
    picture = save("in.png", noise(9, 9, 4))
    assert cli("blur in.png -s 0 --depth float -o plain.tif").err == ""
    cli("blur in.png -s 0 --depth 16 --keep-units -o out.png")
    assert np.array_equal(load("out.png"), picture * np.array([1, 1, 1, 257]))
    save("heights.npy", np.full((4, 4), 727.3))
    cli("blur heights.npy -s 0 --depth 16 --keep-units -o out.png")
    assert np.unique(load("out.png")).tolist() == [727]
    assert "clipped" in cli("blur heights.npy -s 0 --depth 8 --keep-units -o out.png").err


def test_the_hessian_in_the_inputs_units(cli):
    y, x = np.mgrid[-8:9, -8:9]
    save("in.tif", (3 * x**2 + 2 * y**2).astype(np.uint16))
    cli("stack in.tif -t 1 --feature hessian --keep-units -o out.npy")
    assert load("out.npy")[0, 8, 8] == pytest.approx(6 * 4, rel=1e-3)


def test_a_sigma_far_larger_than_the_image(cli, refused):
    warning = cli("blur -s 60 --spacing file -o out.tif", CASES / "degrees.tif").err
    assert "unit is the degree" in warning and "for 60 m give -s 0.00054,0.00108" in warning
    assert cli("blur -s 0.00054,0.00108 --spacing file -o out.tif", CASES / "degrees.tif").err == ""
    assert "for 600 m" in refused("blur -s 600 --spacing file -o out.tif", CASES / "degrees.tif")
    save("in.png")
    for command in ("blur -s 100", "sharpen -s 100", "stack -s 100,200"):
        assert "far more than the image's 17x12" in cli(f"{command} in.png -o out.tif").err


@pytest.mark.parametrize("mask", ["label-mask.png", "deep-mask.png"])
def test_a_mask_that_blurs_nothing(cli, mask):
    picture = save("in.png", noise(48, 64))
    warning = cli("blur in.png -s 2 -o out.png --mask", CASES / mask).err
    assert "almost nothing was blurred" in warning
    cli(warning.split("`")[1].replace("scalespace", "").replace("MASK", ""), CASES / mask)
    assert cli("blur in.png -s 2 -o out.png --mask white.png").err == ""
    assert np.mean((load("out.png") != picture)[load(CASES / mask) > 0]) > 0.9
    save("black.png", picture * 0)
    assert "nothing was blurred" in cli("blur in.png -s 2 -o out.png --mask black.png").err


def test_a_threshold_that_nothing_passes(cli):
    save("in.npy", noise(dtype="float32"))
    assert "exceeds the image's range" in cli("sharpen in.npy --threshold 3 -o out.npy").err
    assert cli("sharpen in.npy --threshold 0.02 -o out.npy").err == ""


def test_black_in_studio_range_stays_black(cli):
    cli("blur -s 0 -o out.png", CASES / "studio-range.tif")
    luma = tifffile.imread(CASES / "studio-range.tif")[..., 0]
    assert luma.min() == 16 and np.allclose(load("out.png")[..., 1], (luma - 16.0) * 255 / 219, atol=0.51)


def test_a_gif_does_not_change_outside_the_region(cli):
    cli("blur -s 2 --region 0,0,32,32 -o out.gif", CASES / "recording.gif")
    cli("blur -s 2 --region 0,0,32,32 -o exact.apng", CASES / "recording.gif")
    before, after = frames(CASES / "recording.gif", "RGB"), frames("out.gif", "RGB")
    assert np.abs(after - frames("exact.apng", "RGB").astype(int))[:, :32, :32].mean() < 8
    assert (after != before)[:, :32, :32].any()
    after[:, :32, :32] = before[:, :32, :32]
    assert np.array_equal(after, before)
