"""Maps as Zarr arrays, checked by rasterio."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import tifffile
import zarr
from rasterio.control import GroundControlPoint
from rasterio.crs import CRS
from rasterio.enums import ColorInterp
from rasterio.rpc import RPC
from rasterio.transform import Affine
from samples import CASES, noise

from scalespace_cli import blur

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

RECORD = "scalespace:geotiff"
UTM, CUSTOM = CRS.from_epsg(32618), CRS.from_proj4("+proj=laea +lat_0=10 +lon_0=20 +ellps=GRS80")
NORTH_UP = Affine(30, 0, 500_000, 0, -20, 4_000_000)
ROTATED = NORTH_UP * Affine.rotation(20)
DEGREES = Affine(0.25, 0, 10, 0, -0.25, 50)
POINTS = [GroundControlPoint(row, column, 10 + column, 50 - row) for row, column in ((0, 0), (9, 2), (3, 8))]
ONE, ROW, COLUMN = np.eye(20)[[0, 2, 1]].tolist()
CAMERA = RPC(100, 500, 45, 0.1, ONE, ROW, 6, 6, 7, 0.1, ONE, COLUMN, 7, 7, 0.5, 0.5)
PLACES = {
    "north up": {},
    "south up": {"transform": Affine(30, 0, 500_000, 0, 20, 4_000_000)},
    "rotated": {"transform": ROTATED},
    "points": {"tags": {"AREA_OR_POINT": "Point"}},
    "rotated points": {"transform": ROTATED, "tags": {"AREA_OR_POINT": "Point"}},
    "degrees": {"crs": "EPSG:4326", "transform": DEGREES},
    "custom": {"crs": CUSTOM},
    "compound": {"crs": "EPSG:32618+5703"},
    "no crs": {"crs": None},
    "no transform": {"transform": None},
    "gcps": {"crs": "EPSG:4326", "transform": None, "gcps": POINTS},
    "rpcs": {"crs": None, "transform": None, "rpcs": CAMERA},
}
GEOZARR = {"proj:code": "EPSG:32618", "spatial:dimensions": ["y", "x"], "spatial:transform": list(NORTH_UP[:6])}


def write_map(bands=None, tags=(), **options):
    bands = noise(1, 24, 28) if bands is None else bands
    count, height, width = bands.shape
    options = {"crs": UTM, "transform": NORTH_UP, **options}
    with rasterio.open("in.tif", "w", "GTiff", width, height, count, dtype=bands.dtype, **options) as file:
        file.update_tags(**dict(tags))
        file.write(bands)


def place(path):
    with rasterio.open(path) as file:
        points = [(point.row, point.col, point.x, point.y) for point in file.gcps[0]]
        return (
            file.crs,
            file.transform,
            file.shape,
            file.tags().get("AREA_OR_POINT"),
            points,
            file.gcps[1],
            file.tags(ns="RPC"),
        )


def bands(path):
    with rasterio.open(path) as file:
        described = file.descriptions, file.scales, file.offsets, file.units, file.colorinterp
        return described, file.dtypes, str(file.nodata), file.read().tobytes()


def attributes(path):
    return dict(zarr.open_array(path).attrs)


def write_array(path, attributes, names="yx", shape=(24, 28), **options):
    zarr.create_array(path, data=noise(*shape), dimension_names=list(names), attributes=attributes, **options)


def write_dataset(crs=UTM, transform=NORTH_UP, names=("band", "y", "x"), count=3, coordinates="f8"):
    """As rioxarray does."""
    zarr.open_group("set.zarr", mode="w")
    mapping = {"grid_mapping": "spatial_ref", "coordinates": "spatial_ref", "scale_factor": 1.0} if crs else {}
    write_array("set.zarr/v", mapping, names, (count, 24, 28))
    if crs:
        stated = {"crs_wkt": crs.to_wkt(), "GeoTransform": " ".join(map(str, transform.to_gdal()))}
        zarr.create_array("set.zarr/spatial_ref", shape=(), dtype="i8", attributes=stated)
    if transform.is_rectilinear:
        y, x = transform.f + transform.e * np.arange(0.5, 24), transform.c + transform.a * np.arange(0.5, 28)
        for name, values in zip(names[1:], (y, x), strict=True):
            zarr.create_array(f"set.zarr/{name}", data=values.astype(coordinates), dimension_names=[name])


@pytest.mark.parametrize("name", PLACES)
def test_the_place_survives_a_round_trip(cli, name):
    write_map(**PLACES[name])
    for command in ("in.tif -s 2 -o a.zarr", "a.zarr -s 1 -o b.zarr", "b.zarr -s 0 -o back.tif"):
        warning = cli(f"blur {command}").err
        assert "vertical datum" in warning if (name, command[:2]) == ("compound", "in") else not warning
    assert place("back.tif") == place("in.tif") and attributes("a.zarr") == attributes("b.zarr")
    json.loads(Path("a.zarr/zarr.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize("name", PLACES)
def test_the_conventions_say_what_gdal_reads_in_the_geotiff(cli, name):
    write_map(**PLACES[name])
    cli("blur in.tif -s 0 -o out.zarr")
    written, (crs, transform, *_) = attributes("out.zarr"), place("in.tif")
    if transform.is_identity:
        assert set(written) == {RECORD}
        return
    assert written["spatial:transform"] == pytest.approx(transform[:6], rel=1e-14)
    code = {"custom": None, "no crs": None, "compound": "EPSG:32618"}.get(name, str(crs))
    assert written.get("proj:code") == code and len(written["zarr_conventions"]) == 1 + bool(code)
    # Only recent releases of GDAL read Zarr format 3.
    zarr.create_array("v2.zarr", data=noise(24, 28), zarr_format=2, attributes=written, compressors=None)
    assert place("v2.zarr")[0] == (code and CRS.from_string(code))


@pytest.mark.parametrize(
    ("count", "options"),
    [
        (1, {}),
        (2, {"alpha": "yes"}),
        (3, {"photometric": "minisblack"}),
        (3, {"photometric": "rgb"}),
        (4, {"photometric": "minisblack", "interleave": "band"}),
        (4, {"photometric": "minisblack", "alpha": "yes"}),
        (4, {"photometric": "rgb"}),
        (4, {"photometric": "rgb", "alpha": "yes"}),
        (20, {}),
    ],
)
def test_the_bands_survive_a_round_trip(cli, count, options):
    write_map(noise(count, 24, 28, dtype="uint16") | 1, **options)
    with rasterio.open("in.tif", "r+") as file:
        file.descriptions, file.units = [f"blå <{band}>" for band in range(count)], ["K"] * count
        file.scales, file.offsets = np.arange(1, count + 1) / 8, [-3] * count
    assert "left out" not in cli("blur in.tif -s 0 -o out.zarr").err + cli("blur out.zarr -s 0 -o back.tif").err
    assert bands("back.tif") == bands("in.tif")
    assert zarr.open_array("out.zarr").metadata.dimension_names == (("Y", "X", "Band") if count > 1 else ("y", "x"))


@pytest.mark.parametrize(
    ("dtype", "nodata"), [("u1", 0), ("i2", -9999), ("f4", np.nan), ("f4", float(np.finfo("f4").min)), ("f8", None)]
)
def test_no_data_survives_a_round_trip(cli, dtype, nodata):
    write_map(np.where(noise(1, 24, 28) > 60, 100, nodata or 0).astype(dtype), nodata=nodata)
    for command in ("in.tif -s 0 -o a.zarr", "a.zarr -s 0 -o b.zarr", "b.zarr -s 0 -o back.tif"):
        assert cli(f"blur {command}").err == ""
    assert bands("back.tif") == bands("in.tif")


def test_band_metadata_does_not_go_stale(cli):
    write_map(noise(1, 24, 28, dtype="uint16"), nodata=0)
    with rasterio.open("in.tif", "r+") as file:
        file.scales, file.descriptions = [0.5], ["heat"]
        file.update_tags(1, STATISTICS_MAXIMUM=4095)
    cli("blur in.tif -s 1 -o a.zarr")
    assert "STATISTICS" not in str(attributes("a.zarr"))
    assert "scales, offsets and units" in cli("blur a.zarr -s 1 --depth float -o b.zarr").err
    cli("blur b.zarr -s 0 -o back.tif")
    with rasterio.open("back.tif") as file:
        assert (file.scales, file.descriptions, str(file.nodata)) == ((1,), ("heat",), "nan")


@pytest.mark.parametrize("name", ["north up", "rotated points", "gcps", "rpcs"])
def test_the_grid_follows_a_crop_and_a_pyramid(cli, name):
    write_map(**PLACES[name])
    for source, target in (("in.tif", "a.tif"), ("a.tif", "b.tif"), ("in.tif", "a.zarr"), ("a.zarr", "b.zarr")):
        assert cli(f"convolve {source} -k box:5x3 -e valid -o {target}").err == ""
    assert cli("blur b.zarr -s 0 -o back.tif").err == ""
    assert place("back.tif") == place("b.tif") != place("in.tif")
    cli("stack b.tif -t 0,4,64 --pyramid -o tiffs/ --format tiff")
    cli("stack b.zarr -t 0,4,64 --pyramid -o zarrs/ --format zarr")
    assert cli("blur -s 0 -o level.tif", max(Path("zarrs").rglob("*.zarr"))).err == ""
    assert place("level.tif") == place(max(Path("tiffs").rglob("*.tif"))) and place("level.tif")[2] < (20, 20)


def test_a_crop_moves_the_conventions(cli):
    write_array("in.zarr", GEOZARR | {"spatial:bbox": [0, 0, 1, 1], "title": "kept"})
    assert cli("convolve in.zarr -k box:5x3 -e valid -o out.zarr").err == ""
    written = attributes("out.zarr")
    assert written["spatial:transform"] == [30, 0, 500_060, 0, -20, 3_999_980] and written["title"] == "kept"
    assert (written["spatial:bbox"], written["spatial:shape"]) == ([500_060, 3_999_540, 500_780, 3_999_980], [22, 24])


def test_a_stack_of_a_map_is_a_map(cli):
    write_map()
    cli("stack in.tif -t 1,4 -o stack.zarr")
    cli("blur stack.zarr -s 0 -o back.tif")
    assert place("back.tif")[:3] == place("in.tif")[:3]


def test_a_map_with_tifffiles_description(cli):
    write_map()
    with tifffile.TiffFile("in.tif") as file:
        tags = [(tag.code, tag.dtype, tag.count, tag.value) for tag in file.pages[0].tags if tag.code > 33000]
    tifffile.imwrite("shaped.tif", noise(24, 28, 3), extratags=tags)
    assert "left out" not in cli("blur shaped.tif -s 0 -o out.zarr").err + cli("blur out.zarr -s 0 -o back.tif").err
    assert place("back.tif")[:3] == place("in.tif")[:3]


@pytest.mark.parametrize("what", ["gps", "all"])
def test_strip_removes_the_place(cli, what):
    write_map()
    cli("blur in.tif -s 0 -o map.zarr")
    write_dataset(CUSTOM)
    for source in ("in.tif", "map.zarr", "set.zarr/v", CASES / "place.zarr", CASES / "gdal-gps.tif"):
        assert "place" not in cli(f"blur -s 0 --strip {what} -o out.zarr", source).err
        assert set(attributes("out.zarr")) <= {"scale_factor"}
    assert "still give its place" in cli(f"blur set.zarr/v -s 0 --strip {what} --in-place").err


def test_strip_refuses_what_it_cannot_search(refused):
    write_array("in.zarr", {"deep": json.loads("[" * 150 + "]" * 150)})
    assert "--strip all" in refused("blur in.zarr -s 0 --strip gps -o out.zarr")


def test_spacing_from_the_file(cli):
    write_map(values := noise(1, 24, 28, dtype="float32"))
    cli("blur in.tif -s 0 -o map.zarr")
    assert cli("blur map.zarr -s 60 --spacing file -o out.zarr --json").out.count('"unit": "m"') == 1
    np.testing.assert_allclose(zarr.load("out.zarr"), blur(values[0], sigma=(3, 2)), atol=1e-5)


def test_other_formats_name_the_lost_place(cli):
    write_map()
    cli("blur in.tif -s 0 -o map.zarr")
    for source, target in (("map.zarr", "out.npy"), ("map.zarr", "out.ome.zarr"), ("in.tif", "out.ome.zarr")):
        assert "left out: its place on the map, which" in cli(f"blur {source} -s 0 -o {target}").err
    assert set(zarr.open_group("out.ome.zarr").attrs) == {"ome"}


def test_swapped_axes_lose_the_place(cli):
    write_array("in.zarr", GEOZARR, shape=(24, 24))
    assert "place on the map" in cli("blur in.zarr -s 0 --axes XY -o out.zarr").err
    assert attributes("out.zarr") == {}


def test_gdals_zarr(cli):
    assert cli("blur -s 0 -o out.tif", CASES / "gdal.zarr/gdal3").err == ""
    x, y = (zarr.load(CASES / "gdal.zarr" / name) for name in "XY")
    with rasterio.open("out.tif") as file:
        assert (file.crs.to_epsg(), file.xy(0, 0), file.xy(31, 31)) == (32631, (x[0], y[0]), (x[31], y[31]))
    assert cli("blur -s 0 -o out.zarr", CASES / "gdal.zarr/gdal3").err == cli("blur out.zarr -s 0 -o b.tif").err == ""
    assert place("b.tif") == place("out.tif")
    assert attributes("out.zarr")["_CRS"] == attributes(CASES / "gdal.zarr/gdal3")["_CRS"]


@pytest.mark.parametrize("name", ["north up", "south up", "points", "degrees"])
@pytest.mark.parametrize("count", [1, 3])
def test_gdals_zarr_of_format_2(cli, name, count):
    write_map(noise(count, 24, 28), **PLACES[name])
    rasterio.shutil.copy("in.tif", "set.zarr", driver="Zarr")
    assert cli("blur set.zarr/set -s 0 -o back.tif").err == ""
    assert place("back.tif")[:3] == place("in.tif")[:3] and bands("back.tif") == bands("in.tif")


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize(("crs", "transform"), [(UTM, NORTH_UP), (UTM, ROTATED), (CRS.from_epsg(7844), DEGREES)])
def test_rioxarrays_zarr(cli, crs, transform, count):
    write_dataset(crs, transform, count=count)
    for command in ("set.zarr/v -s 0 -o a.tif", "set.zarr/v -s 0 -o out.zarr", "out.zarr -s 0 -o b.tif"):
        assert cli(f"blur {command}").err == ""
    assert np.array_equal(zarr.load("out.zarr"), zarr.load("set.zarr/v"))
    for path in ("a.tif", "b.tif"):
        with rasterio.open(path) as file:
            assert (file.crs, file.transform, file.colorinterp[0]) == (crs, transform, ColorInterp.gray)
            assert np.array_equal(file.read(), zarr.load("set.zarr/v"))


def test_an_array_that_stays_in_its_group(cli, refused):
    write_dataset()
    before = attributes("set.zarr/v")
    assert cli("blur set.zarr/v -s 1 --in-place").err == "" and attributes("set.zarr/v") == before
    for line in ("convolve set.zarr/v -k box:5x3 -e valid", "resize set.zarr/v --scale 1/2"):
        assert "outside the group" in refused(f"{line} --in-place")
        assert "outside the group" in refused(f"{line} --format zarr -o set.zarr/small")
    cli("convolve set.zarr/v -k box:5x3 -e valid -o out.tif")
    assert place("out.tif")[:2] == (UTM, NORTH_UP * Affine.translation(2, 1))


def test_coordinates_overrule_a_stale_transform(cli):
    write_dataset()
    zarr.open_array("set.zarr/y")[:] = zarr.load("set.zarr/y")[::-1]
    flipped = Affine(30, 0, 500_000, 0, 20, 3_999_520)
    assert cli("blur set.zarr/v -s 0 -o out.tif").err == "" and place("out.tif")[1] == flipped
    zarr.open_array("set.zarr/v").attrs.update(GEOZARR)
    assert "disagrees" in cli("blur set.zarr/v -s 0 -o out.tif").err and place("out.tif")[1] == flipped


def test_latitude_and_longitude_without_a_crs(cli):
    transform = Affine(0.1, 0, 170, 0, -0.1, 50)
    write_dataset(None, transform, ("time", "lat", "lon"), coordinates="f4")
    assert '"unit": "degree"' in cli("blur set.zarr/v -s 0.1 --spacing file -o out.tif --json").out
    assert place("out.tif")[0] is None and place("out.tif")[1].almost_equals(transform, 1e-4)


@pytest.mark.parametrize("crs", [UTM, None])
@pytest.mark.parametrize("fault", ["uneven", "kilometres", "swapped", "short", "damaged"])
def test_coordinates_that_are_no_grid(cli, crs, fault):
    write_dataset(crs, names=("band", "lat", "lon"))
    coordinates = zarr.open_array("set.zarr/lon")
    if fault == "uneven":
        coordinates[5] += 10
    elif fault == "short":
        coordinates.resize((20,))
    elif fault == "damaged":
        Path("set.zarr/lon/c/0").write_bytes(b"?")
    else:
        coordinates.attrs.update({"units": "km"} if fault == "kilometres" else {"axis": "Y"})
    for target in ("out.tif", "out.zarr"):
        assert "left out: its place on the map" in cli(f"blur set.zarr/v -s 0 -o {target}").err
    assert place("out.tif")[:2] == (None, Affine.identity())
    assert cli("blur set.zarr/v -s 1 --in-place").err == ""


@pytest.mark.parametrize("version", ["WKT1_GDAL", "WKT2_2019"])
def test_a_crs_without_a_code_is_named_as_lost(cli, version):
    write_dataset()
    zarr.open_array("set.zarr/spatial_ref").attrs["crs_wkt"] = CUSTOM.to_wkt(version=version)
    assert cli("blur set.zarr/v -s 0 -o out.zarr").err == ""
    assert CRS.from_wkt(attributes("out.zarr")["_CRS"]["wkt"]) == CUSTOM
    for source in ("set.zarr/v", "out.zarr"):
        assert "place on the map, for which no EPSG code" in cli(f"blur {source} -s 0 -o out.tif").err
        assert place("out.tif")[:2] == (None, NORTH_UP)


@pytest.mark.parametrize(
    ("stated", "code", "transform"),
    [
        ({}, 32618, NORTH_UP),
        ({"spatial:registration": "node"}, 32618, NORTH_UP * Affine.translation(-0.5, -0.5)),
        ({"proj:code": None, "proj:wkt2": UTM.to_wkt(version="WKT2_2019")}, 32618, NORTH_UP),
        ({"proj:code": None, "proj:projjson": UTM.to_dict(projjson=True)}, 32618, NORTH_UP),
        ({"proj:code": None, "proj:epsg": 2263}, 2263, NORTH_UP),
        # The kind of a bare code is guessed, and GDAL must find it even where the guess is wrong.
        *(
            ({"proj:code": f"EPSG:{code}", "spatial:transform": DEGREES[:6]}, code, DEGREES)
            for code in (4326, 4269, 7844, 4087, 3857)
        ),
    ],
)
def test_the_geozarr_conventions(cli, stated, code, transform):
    write_array("in.zarr", GEOZARR | stated)
    assert cli("blur in.zarr -s 0 -o out.tif").err == ""
    assert place("out.tif")[:2] == (CRS.from_epsg(code), transform)


def test_conventions_are_inherited_from_the_group(cli):
    zarr.open_group("set.zarr", attributes=GEOZARR)
    write_array("set.zarr/v", {})
    assert cli("blur set.zarr/v -s 0 -o out.tif").err == "" and place("out.tif")[:2] == (UTM, NORTH_UP)


@pytest.mark.parametrize(
    "fault",
    [
        {"spatial:transform": "30 0 0"},
        {"spatial:transform": [0] * 6},
        {"spatial:transform": [30, 0, 10**400, 0, -20, 0]},
        {"spatial:transform": [30, 0, None, 0, -20, 0]},
        {"spatial:transform": None, "grid_mapping": None},
        {"spatial:transform_type": "rpc"},
        {"spatial:dimensions": ["x", "y"]},
        {"spatial:registration": ["node"]},
        {"spatial:shape": [48, 56]},
        {"_CRS": {"url": "http://www.opengis.net/def/crs/EPSG/0/4326"}},
    ],
)
def test_bad_attributes_give_no_place(cli, fault):
    write_array("in.zarr", GEOZARR | fault)
    assert "left out: its place on the map" in cli("blur in.zarr -s 0 -o out.tif").err
    assert place("out.tif")[:2] == (None, Affine.identity())
    cli("blur in.zarr -s 0 -o out.zarr")
    of_gdal = {"missing_value": 0} if "_CRS" in fault else {}  # To GDAL, the fill value is no-data.
    assert attributes("out.zarr") == GEOZARR | fault | of_gdal
    assert "place on the map, which would no longer" in cli("convolve in.zarr -k box:3 -e valid -o out.zarr").err
    assert attributes("out.zarr") == of_gdal


@pytest.mark.parametrize(
    "fault",
    [
        {"shape": "large"},
        {"tags": {"ModelTiepoint": [1, 2, 3]}},
        {"tags": {"ModelPixelScale": ["nan", 1, 0]}},
        {"tags": {"GeoKeyDirectory": [1, 1, 0, 9, 70_000]}},
        {"tags": {"GeoAsciiParams": "€"}},
        {"tags": {"StripOffsets": [0]}},
        {"gdal_metadata": "\ud800"},
        {"colour_model": "rgb"},
        {"nodata": []},
    ],
)
def test_a_damaged_record_gives_way_to_the_conventions(cli, fault):
    write_map()
    cli("blur in.tif -s 0 -o map.zarr")
    zarr.open_array("map.zarr").attrs[RECORD] = attributes("map.zarr")[RECORD] | fault
    assert "was ignored" in cli("blur map.zarr -s 0 -o out.tif").err and place("out.tif")[:3] == place("in.tif")[:3]


@pytest.mark.parametrize("name", ["north up", "gcps"])
def test_attributes_that_were_copied_to_a_cropped_array(cli, name):
    write_map(**PLACES[name])
    cli("blur in.tif -s 0 -o map.zarr")
    write_array("cropped.zarr", attributes("map.zarr"), shape=(10, 10))
    assert "place on the map was not read" in cli("blur cropped.zarr -s 0 -o out.tif").err
    assert place("out.tif")[:2] == (None, Affine.identity()) and not place("out.tif")[4]


def test_edited_conventions_overrule_the_record(cli):
    write_map()
    cli("blur in.tif -s 0 -o map.zarr")
    zarr.open_array("map.zarr").attrs["spatial:transform"] = ROTATED[:6]
    assert "out of date" in cli("blur map.zarr -s 0 -o out.tif").err and place("out.tif")[:2] == (UTM, ROTATED)


def test_a_grid_mapping_is_looked_for_only_in_the_group(cli):
    write_dataset(transform=ROTATED)
    shutil.move("set.zarr/spatial_ref", "outside")
    zarr.open_array("set.zarr/v").attrs["grid_mapping"] = "../outside"
    assert "place on the map" in cli("blur set.zarr/v -s 0 -o out.tif").err and place("out.tif")[0] is None
