"""Zarr arrays and OME-Zarr images, read back by zarr and by ngff-zarr."""

import json
import shutil
from pathlib import Path

import ngff_zarr
import numcodecs
import numpy as np
import ome_types
import pytest
import tifffile
import zarr
from samples import CASES, load, noise, save
from skimage.measure import block_reduce

from scalespace_cli import blur, stack
from scalespace_cli.windows import planning


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(planning, "WINDOW_SAMPLES", 100)


def levels(path):
    return ngff_zarr.from_ngff_zarr(path, validate=True).images


@pytest.mark.parametrize("command", ["blur -s 1", "blur -s 1 --volume", "convolve -k gaussian:1"])
def test_a_named_array_keeps_all_but_its_values(cli, command):
    assert cli(f"{command} -o out.zarr", CASES / "named.zarr").err == ""
    assert json.loads(Path("out.zarr/zarr.json").read_text()) == json.loads(
        (CASES / "named.zarr/zarr.json").read_text()
    )
    expected = blur(zarr.load(CASES / "named.zarr"), (0, "volume" in command, 1, 1))
    np.testing.assert_allclose(zarr.load("out.zarr"), expected, atol=1e-5 * np.nanmax(expected))


def test_an_array_of_xarrays_in_format_2(cli, refused):
    values = np.where(noise(3, 20, 24) > 30, 280, -9999).astype(">i2")
    attributes = {"_ARRAY_DIMENSIONS": ["time", "lat", "lon"], "scale_factor": 0.1}
    options = {"compressors": numcodecs.Zlib(3), "filters": [numcodecs.Delta(">i2")], "order": "F", "fill_value": -9999}
    group = zarr.open_group("set.zarr", zarr_format=2)
    group.create_array("heat", data=values, chunks=(2, 8, 8), attributes=attributes, **options)
    group.create_array("lat", data=np.arange(20.0), attributes={"_ARRAY_DIMENSIONS": ["lat"]})
    assert cli("blur set.zarr/heat -s 2 -o out.zarr").err == ""
    assert np.array_equal(zarr.load("out.zarr"), values)
    for name in (".zarray", ".zattrs"):
        assert json.loads(Path("out.zarr", name).read_text()) == json.loads(Path("set.zarr/heat", name).read_text())
    assert "scale_factor" in cli("blur set.zarr/heat -s 2 --depth float -o out.zarr").err
    assert np.array_equal(np.isnan(zarr.load("out.zarr")), values == -9999)
    assert "coordinates" in refused("blur set.zarr/lat -s 2 -o lat.zarr")


@pytest.mark.parametrize("volume", [False, True])
def test_an_ome_zarr_is_one_image(cli, volume):
    assert cli(f"blur -s 1 {'--volume' * volume} -o out.ome.zarr", CASES / "image.ome.zarr").err == ""
    (full, half), source = levels("out.ome.zarr"), levels(CASES / "image.ome.zarr")
    np.testing.assert_allclose(full.data, blur(np.asarray(source[0].data), (0, volume, 1, 1)), atol=1e-2)
    np.testing.assert_allclose(half.data, block_reduce(np.asarray(full.data), (1, 1, 2, 2), np.mean), atol=1e-3)
    for new, old in zip((full, half), source, strict=True):
        assert (new.dims, new.scale, new.axes_units, new.name) == (old.dims, old.scale, old.axes_units, old.name)
    assert Path("out.ome.zarr/.zgroup").exists()
    cli("blur -s 1 -o out.ome.zarr", CASES / "image.ome.zarr")  # An earlier result may be replaced.


def write_ngff(path, array, version, **options):
    scale = {"t": 2.0, "c": 1.0, "z": 1.5, "y": 0.5, "x": 0.5}
    units = {"t": "second", "z": "micrometer", "y": "nanometer", "x": "nanometer"}
    image = ngff_zarr.to_ngff_image(array, tuple("tczyx"), scale, {"z": 0.0, "y": 7.0, "x": 9.0}, axes_units=units)
    method = ngff_zarr.Methods.DASK_BIN_SHRINK if hasattr(ngff_zarr.Methods, "DASK_BIN_SHRINK") else None
    ngff_zarr.to_ngff_zarr(path, ngff_zarr.to_multiscales(image, [2], method, chunks=8), version=version, **options)
    return array


@pytest.mark.parametrize(("version", "options"), [("0.4", {}), ("0.5", {"chunks_per_shard": 2})])
def test_another_writers_ome_zarr(cli, version, options):
    array = write_ngff("in.zarr", noise(2, 2, 6, 21, 26, dtype="uint16"), version, **options)
    save("in.zarr/labels/note.npy")
    assert cli("blur in.zarr -s 1 --volume -e mean -o out.zarr").err == ""
    expected = [[blur(volume, 1, extension="mean") for volume in time] for time in array]
    for new, old in zip(levels("out.zarr"), levels("in.zarr"), strict=True):
        assert (new.data.shape, new.scale, new.translation) == (old.data.shape, old.scale, old.translation)
    np.testing.assert_allclose(levels("out.zarr")[0].data, expected, atol=1)
    assert Path("out.zarr/labels/note.npy").exists()
    assert "label images" in cli("convolve in.zarr -k box:5x3 -e valid -o out.zarr").err
    assert [levels("out.zarr")[0].translation[axis] for axis in "yx"] == [7.5, 10]


def test_ome_tiff_and_ome_zarr_convert_into_each_other(cli):
    assert cli("blur -t 0 -o cells.ome.zarr", CASES / "cells.ome.tif").err == ""
    (image,) = levels("cells.ome.zarr")
    assert (tuple(image.dims), [image.scale[axis] for axis in "zyx"]) == (tuple("czyx"), [1, 0.25, 0.25])
    assert image.axes_units["x"] == "micrometer" and np.array_equal(image.data, load(CASES / "cells.ome.tif"))
    assert cli("blur cells.ome.zarr -t 0 -o back.ome.tif").err == ""
    pixels = ome_types.from_tiff("back.ome.tif", validate=True).images[0].pixels
    assert [channel.name for channel in pixels.channels] == ["nuclei", "actin"]
    assert (pixels.size_z, pixels.physical_size_x, pixels.physical_size_z) == (5, 0.25, 1)
    cli("compare back.ome.tif", CASES / "cells.ome.tif")


def test_several_series_and_a_large_colour_picture(cli):
    cli("blur -t 0 -o both.ome.zarr", CASES / "positions.ome.tif")
    cli("blur both.ome.zarr -s 2 --volume --in-place")
    assert [np.unique(np.asarray(levels(f"both.ome.zarr/{number}")[0].data)).tolist() for number in (0, 1)] == [
        [1000],
        [0],
    ]
    cli("blur both.ome.zarr -t 0 -o both.tif")
    cli("compare both.tif", CASES / "positions.ome.tif")
    picture = save("in.png", noise(1025, 30, 3))
    cli("blur in.png -t 0 -o picture.ome.zarr")
    assert [level.data.shape for level in levels("picture.ome.zarr")] == [(3, 1025, 30), (3, 513, 15), (3, 257, 8)]
    assert np.array_equal(levels("picture.ome.zarr")[0].data, np.moveaxis(picture, 2, 0))


def test_a_plate(cli):
    for well in ("A/1", "B/2"):
        shutil.copytree(CASES / "image.ome.zarr", f"plate.zarr/{well}/0")
        zarr.open_group("plate.zarr", path=well, zarr_format=2).attrs["well"] = {"images": [{"path": "0"}]}
    zarr.open_group("plate.zarr").attrs["plate"] = {"wells": [{"path": "A/1"}, {"path": "B/2"}]}
    cli("blur plate.zarr -s 1 -o out.zarr")
    cli("blur -s 1 -o one.zarr", CASES / "image.ome.zarr")
    cli("compare out.zarr/B/2/0 one.zarr")
    assert zarr.open_group("out.zarr")["A/1"].attrs["well"] and zarr.open_group("out.zarr").attrs["plate"]


def test_a_stack_has_a_named_axis_of_scale(cli):
    assert "plain Zarr array" in cli("stack -t 1,4 -o out.zarr", CASES / "image.ome.zarr").err
    result = zarr.open_array("out.zarr")
    assert result.attrs["_ARRAY_DIMENSIONS"] == ["scale", *"czyx"] and len(result.attrs["scalespace"]["levels"]) == 2
    np.testing.assert_allclose(result[:, 0, 4], stack(zarr.load(CASES / "image.ome.zarr/0")[0, 4], [1, 4]), atol=1e-2)
    tifffile.imwrite("in.ome.tif", volume := noise(5, 8, 9), metadata={"axes": "ZYX"})
    cli("stack in.ome.tif -t 1,4 --volume -o out.ome.zarr")
    np.testing.assert_allclose(zarr.load("out.ome.zarr/0"), stack(volume, [1, 4]), atol=0.51)


def test_what_is_refused(refused):
    zarr.open_group("group.zarr").create_array("inside", data=noise())
    assert "group.zarr/inside" in refused("blur group.zarr -s 1 -o out.zarr")
    assert "not replaced" in refused("blur group.zarr/inside -s 1 -o group.zarr")
    zarr.create_array("vast.zarr", shape=(10**6, 10**6), chunks=(10, 10), dtype="u1")
    assert "10,000,000,000 chunks" in refused("blur vast.zarr -s 1 -o out.zarr")
    zarr.create_array("lump.zarr", shape=(10**6, 10**6), chunks=(10**6, 10**6), dtype="u1")
    assert "megapixels" in refused("blur lump.zarr -s 1 -o out.zarr")
    shutil.copytree(CASES / "image.ome.zarr", "in.zarr")
    Path("in.zarr/.zattrs").write_text(Path("in.zarr/.zattrs").read_text().replace('"1"', '"../elsewhere"'))
    assert "outside" in refused("blur in.zarr -s 1 -o out.zarr")


@pytest.mark.parametrize("options", ["--strip all", "--axes TZYX"])
def test_nothing_beside_the_image_is_lost_in_place(cli, options):
    shutil.copytree(CASES / "image.ome.zarr", "in.zarr")
    save("in.zarr/labels/cells.npy")
    cli(f"blur in.zarr -s 1 --in-place {options}")
    assert Path("in.zarr/labels/cells.npy").exists() and [level.scale["x"] for level in levels("in.zarr")] == [
        0.25,
        0.5,
    ]
    assert levels("in.zarr")[0].dims[0] == ("t" if "axes" in options else "c")
    assert "label images" in cli("blur in.zarr -t 0 -o out.ome.tif").err


def test_a_filter_that_packs_one_range_is_not_given_another(cli):
    packing = numcodecs.FixedScaleOffset(0, 100, "f4", "u2")
    zarr.create_array("in.zarr", data=np.pad(np.ones((1, 1), "f4"), 2), zarr_format=2, filters=[packing])
    cli("convolve in.zarr -k laplacian -o out.zarr")
    assert zarr.load("out.zarr")[2, 2] == -4


def test_a_groups_list_of_its_arrays_goes_stale(cli):
    zarr.open_group("set.zarr", zarr_format=2).create_array("a", data=noise())
    zarr.consolidate_metadata("set.zarr")
    assert cli("blur set.zarr/a -s 1 --in-place").err == ""
    assert "consolidate_metadata" in cli("blur set.zarr/a -s 1 --depth float --in-place").err
