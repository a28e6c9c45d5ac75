"""Sidecars are read, and then brought up to date or removed. GDAL writes the inputs and reads the results."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine
from samples import CASES, load, noise, save

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
GRID = Affine(30, 0, 500_000, 0, -20, 4_000_000)
DRIVERS = {"tif": "GTiff", "png": "PNG", "jpg": "JPEG"}


@pytest.fixture
def maps(here):
    shutil.copytree(CASES / "side-files", "maps")


def write_map(path, band, **options):
    driver, (height, width) = DRIVERS[path[-3:]], band.shape
    with rasterio.open(path, "w", driver, width, height, 1, dtype=band.dtype, transform=GRID, **options) as file:
        file.write(band, 1)


@pytest.mark.parametrize("inputs", ["maps", "maps/*", "the shell's"])
def test_they_are_no_pictures(cli, maps, inputs):
    inputs = " ".join(map(str, Path("maps").iterdir())) if " " in inputs else inputs
    assert cli(f"blur {inputs} -s 2 --in-place").out == "2 files: 2 done\n"
    with rasterio.open("maps/masked.tif") as file:
        assert file.read(1, masked=True).compressed().tolist() == [200] * 2048
    assert sorted(os.listdir("maps")) == ["masked.tif", "pyramid.tif"]


@pytest.mark.parametrize("line", ["maps/pyramid.tif --in-place", "copy.tif -o maps/pyramid.tif"])
def test_no_sharp_overview_or_old_statistic_stays(cli, maps, line):
    shutil.copy("maps/pyramid.tif", "copy.tif")
    with rasterio.open("maps/pyramid.tif") as file:
        sharp = file.stats()[0].std
    assert os.path.exists("maps/pyramid.tif.aux.xml")
    cli(f"blur {line} -s 8")
    with rasterio.open("maps/pyramid.tif") as file:
        full = file.read(1)
        assert file.overviews(1) == ([2, 4] if "in-place" in line else [])
        assert file.read(1, out_shape=(16, 16)).std() == pytest.approx(full.std(), abs=1)
        assert file.stats()[0].std == pytest.approx(full.std()) and full.std() < sharp / 2


def test_a_mask_beside_a_png(cli, maps):
    cli("blur maps/masked.tif -s 2 -o out.png")
    cli("blur out.png -s 2 --in-place")
    with rasterio.open("out.png") as file:
        assert file.read(1, masked=True).compressed().tolist() == [200] * 2048


@pytest.mark.parametrize("target", DRIVERS)
@pytest.mark.parametrize(("source", "options"), [("tif", {"profile": "BASELINE", "tfw": "yes"}), ("png", {})])
@pytest.mark.parametrize("world", [False, True])
def test_the_place_follows_a_crop(cli, source, options, target, world):
    write_map(f"in.{source}", noise(20, 30), crs=None if world else "EPSG:32618", worldfile=world, **options)
    if world:
        Path(f"in.{source}.aux.xml").unlink(missing_ok=True)
    assert cli(f"convolve in.{source} -k box:5x3 -e valid -o out.{target}").err == ""
    assert "unit" in cli(f"blur out.{target} -s 30 --spacing file --in-place").out
    with rasterio.open(f"out.{target}") as file:
        assert file.transform.almost_equals(Affine(30, 0, 500_060, 0, -20, 3_999_980))
        assert file.crs == (None if world else "EPSG:32618")


def test_the_grid_of_a_pyramid(cli):
    write_map("in.png", noise(32, 32))
    cli("stack in.png -s 1,2,4 --pyramid --format png -o levels/")
    with rasterio.open("levels/in-02.png") as file:
        assert file.res[0] == 30 * 32 / file.width > 30 and file.xy(0, 0) == (500_015, 3_999_990)


def test_no_data_and_scale_in_the_aux_xml(cli):
    ground = np.where(np.arange(30) < 10, 7, np.full((20, 30), 1000)).astype(np.uint16)
    save("in.tif", ground)
    band = '<PAMRasterBand band="1"><NoDataValue>7.0E+00</NoDataValue><Scale>0.1</Scale></PAMRasterBand>'
    Path("in.tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    for output, option in (("out.tif", ""), ("out.png", ""), ("bare.tif", "--strip all")):
        assert cli(f"blur in.tif -s 2 -o {output} {option}").err == ""
        with rasterio.open(output) as file:
            assert (file.nodata, file.scales) == (7, (0.1,)) and np.array_equal(file.read(1), ground)
    assert "scales" in cli("blur in.tif -s 2 --depth float -o float.tif").err
    with rasterio.open("float.tif") as file:
        assert file.scales == (1,) and np.array_equal(file.read_masks(1) == 0, ground == 7)


def test_stripping_the_place(cli):
    write_map("in.png", noise(), crs="EPSG:32618")
    Path("in.pgw").write_text("30\n0\n0\n-20\n500015\n3999990\n")
    cli("blur in.png -s 1 --strip gps --in-place")
    assert os.listdir() == ["in.png"]


def test_a_photo_managers_sidecar_is_named(cli):
    save("a.jpg")
    Path("a.xmp").write_text("GPSLatitude")
    assert cli("blur a.jpg -s 1 --in-place").err == cli("blur a.jpg -s 1 --strip gps -o shared/").err == ""
    assert "a.xmp beside it was not stripped" in cli("blur a.jpg -s 1 --strip gps --in-place").err


def test_a_table_of_classes(cli):
    save("in.tif")
    names = "<CategoryNames><Category>Water</Category></CategoryNames>"
    Path("in.tif.aux.xml").write_text(f'<PAMDataset><PAMRasterBand band="1">{names}</PAMRasterBand></PAMDataset>')
    assert "numbers of classes" in cli("blur in.tif -s 1 -o out.tif").err and os.path.exists("out.tif.aux.xml")
    assert "left out: its table" in cli("blur in.tif -s 1 --depth 16 -o out.tif").err
    assert not os.path.exists("out.tif.aux.xml")


def test_those_of_an_older_output_are_removed_and_named(cli):
    write_map("out.png", noise(), crs="EPSG:32618")
    save("in.png")
    assert "removed out.png.aux.xml" in cli("blur in.png -s 1 -o out.png").err
    with rasterio.open("out.png") as file:
        assert file.crs is None


def test_what_another_file_may_use_is_left(cli):
    write_map("a.png", noise(), worldfile=True)
    Path("a.prj").write_text("a shapefile's")
    Path("a.aux").write_text("LaTeX's")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    cli("convolve a.png -k box:3 -e valid -o a.tif")
    cli("blur a.png -s 1 -o a.jpg --strip gps")
    assert all(path.read_bytes() == data for path, data in before.items())
    with rasterio.open("a.tif") as file:
        assert file.transform.c == 500_030


@pytest.mark.parametrize(
    ("name", "data"),
    [("in.tif.msk", b"II*\0"), ("in.tif.aux.xml", b"<PAMDataset>"), ("in.tfw", b"1\n2\n"), ("in.tif.msk", None)],
)
def test_a_broken_one_is_refused(refused, name, data):
    save("in.tif")
    Path(name).write_bytes(data or (CASES / "side-files/masked.tif.msk").read_bytes())
    assert f"its sidecar {name} cannot be used" in refused("blur in.tif -s 1 --in-place")


@pytest.mark.parametrize("text", ["30\r\n0\r\n0\r\n-20\r\n15\r\n-10", "\ufeff 30,0\n\n0\n0\n-2,0E1\n15\n-10\nnote\n"])
def test_world_files_as_programs_write_them(cli, text):
    save("in.png")
    Path("in.PGW").write_text(text)
    cli("convolve in.png -k box:3 -e valid -o out.png")
    assert list(map(float, Path("out.pgw").read_text().split())) == [30, 0, 0, -20, 45, -30]
    assert load("out.png").shape == (10, 15)
