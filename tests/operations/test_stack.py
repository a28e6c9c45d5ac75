"""scalespace stack, from its flags to its files."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from samples import CASES, frames, load, noise, peak_megabytes, save

from scalespace_cli import stack
from scalespace_cli.reports.contact_sheet import ContactSheet


def test_a_stack_as_a_folder(cli):
    image = save("in.jpg", noise(20, 30, 3))
    cli("stack in.jpg -t 4,0,1 -m generator -g 1/4 -e fade:3 -o levels --sheet sheet.png")
    manifest = json.loads(Path("levels/in.json").read_text())
    assert (manifest["format_version"], manifest["method"], manifest["feature"], manifest["range"]) == (
        1,
        "generator",
        "smooth",
        None,
    )
    assert manifest["parameters"] == {
        "gamma": 0.25,
        "step": 1 / 3,
        "extension": "fade:3",
        "spacing": [1],
        "linear": False,
        "volume": False,
    }
    assert manifest["levels"] == [
        {"variance": t, "sigma": t**0.5, "file": f"in-0{n}.png"} for n, t in enumerate([4, 0, 1])
    ]
    expected = stack(load("in.jpg"), [4, 0, 1], "generator", 0.25, "fade:3", 2)
    np.testing.assert_allclose([load(f"levels/{level['file']}") for level in manifest["levels"]], expected, atol=0.501)
    assert load("sheet.png").shape[1] > 3 * image.shape[1]


@pytest.mark.parametrize("suffix", [".tif", ".npy", ".gif", ".apng"])
def test_a_stack_as_one_file(cli, suffix):
    image = save("in.png")
    cli(f"stack in.png -t 1..4096 --levels 5 -o out{suffix}")
    levels = load("out" + suffix) if suffix in (".tif", ".npy") else frames("out" + suffix, "L")
    np.testing.assert_allclose(levels, stack(image, [1, 8, 64, 512, 4096]), atol=0.501)


@pytest.mark.parametrize(
    ("shape", "dtype"),
    [
        ((8, 9), "uint8"),
        ((8, 9, 3), "uint8"),
        ((2, 8, 9), "uint8"),
        ((8, 9, 4), "uint8"),
        ((8, 9, 3), "uint16"),
        ((8, 9), "float64"),
        ((8, 9, 3), "float32"),
    ],
)
def test_imagej_reads_the_variances_as_labels(cli, shape, dtype):
    image = save("in.tif", noise(*shape, dtype=dtype))
    cli("stack in.tif -t 0,4,16 -o out.tif")
    with tifffile.TiffFile("out.tif") as file:
        assert file.is_imagej and file.series[0].dataoffset and file.series[0].shape[0] == 3
        assert list(dict.fromkeys(file.imagej_metadata["Labels"])) == ["t=0", "t=4", "t=16"]
        assert np.array_equal(
            file.asarray()[0], image.transpose(2, 0, 1) if image.ndim == 3 and dtype != "uint8" else image
        )


def test_features_are_signed_floats_or_share_one_stated_range(cli):
    image = save("in.png", np.pad(noise(8, 8), 30))
    expected = stack(image, [1, 4], feature="laplacian")
    cli("stack in.png -t 1,4 --feature laplacian -o out.tif")
    np.testing.assert_allclose(load("out.tif"), expected / 255, atol=1e-5)
    assert "range -" in cli("stack in.png -t 1,4 --feature laplacian -o levels").out
    low, high = json.loads(Path("levels/in.json").read_text())["range"]
    assert -low == high == pytest.approx(np.abs(expected).max(), abs=255e-5)
    shown = np.array([load(f"levels/in-0{level}.png") for level in (0, 1)])
    np.testing.assert_allclose(shown, (expected - low) / (high - low) * 255, atol=0.501)


def test_stacks_that_are_refused(refused):
    save("in.png")
    save("in-00.png")
    assert "1000" in refused("stack in.png -t 1..9 --levels 1001 -o out")
    assert "above 0" in refused("stack in.png -t 0..9 -o out")
    assert "divides a range" in refused("stack in.png --levels 3 -o out")
    assert "name of a level" in refused("stack in.png -o out --sheet out/in-03.png")
    assert "folder of their own" in refused("stack . -o .")
    assert "unknown format" in refused("stack in.png -o out --sheet sheet.pdf")
    assert "holds one" in refused("stack in.png -o out.jpg")


@pytest.mark.parametrize("output", ["levels", "out.tif", "out.npy"])
def test_a_stacks_memory_does_not_grow_with_its_levels(here, output):
    save("in.png", noise(1000, 1000))
    few, many = (
        peak_megabytes("stack", "in.png", "-t", "1..64", "--levels", count, "-o", output) for count in (10, 100)
    )
    assert many < 1.3 * few


@pytest.mark.parametrize("feature", ["dx", "gradient", "hessian", "dog"])
def test_float_features_do_not_depend_on_the_depth(cli, feature):
    results = []
    for image in (noise(), noise() * np.uint16(257), noise() / 255):
        save("in.tif", image)
        cli(f"stack in.tif -t 1,4 --feature {feature} -o out.npy")
        results.append(load("out.npy"))
    np.testing.assert_allclose(results[:2], [results[2]] * 2, atol=3e-6)


def test_a_stack_keeps_channels_and_calibration(cli):
    tifffile.imwrite(
        "in.tif", noise(3, 2, 8, 9), imagej=True, resolution=(2, 2), metadata={"axes": "ZCYX", "unit": "um"}
    )
    cli("stack in.tif -t 1,2,3,4 -o out.tif")
    with tifffile.TiffFile("out.tif") as file:
        assert (file.series[0].shape, file.imagej_metadata["unit"], file.pages[0].resolution) == (
            (4, 3, 2, 8, 9),
            "um",
            (2, 2),
        )


def test_a_pyramid_states_each_levels_size_and_step(cli, refused):
    image = save("in.png", noise(37, 50, 3))
    cli("stack in.png -s 1..8 --pyramid -o levels/ --sheet sheet.png")
    levels = json.loads(Path("levels/in.json").read_text())["levels"]
    assert [(level["step"], level["size"]) for level in levels] == [
        (1, [50, 37]),
        (2, [25, 19]),
        (4, [13, 10]),
        (8, [7, 5]),
    ]
    cli("stack in.png -s 1..8 --pyramid -o pyramid.tif")
    with tifffile.TiffFile("pyramid.tif") as file:
        for level, page, full in zip(
            levels, file.pages, stack(image, sigmas=[1, 2, 4, 8], channel_axis=-1), strict=True
        ):
            assert np.abs(load(f"levels/{level['file']}") - full[:: level["step"], :: level["step"]]).max() < 0.503
            assert np.array_equal(page.asarray(), load(f"levels/{level['file']}"))
    assert "differ in size" in refused("stack in.png --pyramid -o out.npy")


def test_a_pyramid_keeps_its_place_and_scale_in_the_world(cli):
    cli("stack", CASES / "terrain.tif", "-s", "1,4", "--pyramid", "-o", "levels/")
    with rasterio.open(CASES / "terrain.tif") as whole, rasterio.open("levels/terrain-01.tif") as level:
        assert level.xy(1, 2) == pytest.approx(whole.xy(4, 8)) and level.crs == whole.crs
    cli("stack", CASES / "cells.ome.tif", "-s", "1,2", "--pyramid", "-o", "cells.ome.tif")
    with tifffile.TiffFile(CASES / "cells.ome.tif") as given, tifffile.TiffFile("cells.ome.tif") as made:
        (before,), after = (re.findall(r'PhysicalSizeX="([^"]+)', file.ome_metadata) for file in (given, made))
        assert list(map(float, after)) == [float(before), 2 * float(before)]
        assert [series.shape[:-2] for series in made.series] == [given.series[0].shape[:-2]] * 2


def test_a_sheet_shows_dim_data_the_scales_as_given_and_no_blank_tile(cli, monkeypatch):
    tiles = {}
    monkeypatch.setattr(
        ContactSheet, "save", lambda sheet, path: tiles.update(zip(sheet._labels, sheet._tiles, strict=True))
    )
    save("in.tif", np.tile(np.repeat(np.uint16([100, 400]), 20), (40, 1)))
    cli("stack in.tif -s 1.5,3 --sheet sheet.png")
    cli("stack in.tif -t 0,4 --feature laplacian --sheet sheet.png")
    assert list(tiles) == ["sigma=1.5", "sigma=3", "t=0: the input", "t=4"]
    assert all(np.ptp(tile) > 250 for tile in tiles.values())


def test_the_labels_of_the_input_follow_the_scale(cli):
    tifffile.imwrite("in.tif", noise(2, 2, 8, 9), imagej=True, metadata={"axes": "TCYX", "Labels": list("abcd")})
    cli("stack in.tif -t 1,4 -o out.tif")
    with tifffile.TiffFile("out.tif") as file:
        assert file.imagej_metadata["Labels"] == [
            f"t={t}: {own}" for pair in ("ab", "cd") for t in (1, 4) for own in pair
        ]


@pytest.mark.parametrize("feature", ["smooth", "dog", "laplacian"])
def test_a_list_of_methods_is_their_stacks_one_after_another(cli, feature):
    image = save("in.npy", noise(dtype="float32"))
    alone = []
    for method in ("crossed -g 1/3", "spline", "deriche --order 2"):
        cli(f"stack in.npy -t 1,4,9 --feature {feature} -m {method} -o one.npy")
        alone.extend(load("one.npy"))
    cli(f"stack in.npy -t 1,4,9 --feature {feature} -m crossed,spline,deriche -g 1/3 --order 2 -o all.npy")
    assert np.array_equal(load("all.npy"), alone)
    together = stack(image, [1, 4, 9], ["crossed", "spline", "deriche"], 1 / 3, feature=feature, order=2)
    assert np.allclose(together, alone, atol=1e-5)


def test_each_level_of_a_list_of_methods_is_named(cli):
    save("in.png")
    line = "stack in.png -t 1,4 -m poisson,sampled"
    planned = cli(f"{line} -o out/ --dry-run --json").json["results"][0]["would_write"]
    assert cli(f"{line} -o out/ --sheet sheet.png --json").json["results"][0]["levels"] == 4
    assert sorted(planned) == sorted(map(str, Path("out").iterdir()))
    manifest = json.loads(Path("out/in.json").read_text())
    assert manifest["method"] == "crossed,sampled" and {"gamma", "truncate"} < set(manifest["parameters"])
    assert [level["file"] for level in manifest["levels"]][1:3] == ["in-crossed-01.png", "in-sampled-00.png"]
    for level in manifest["levels"]:
        cli(f"blur in.png -t {level['variance']} -m {level['method']} -o one.png")
        assert np.array_equal(load(f"out/{level['file']}"), load("one.png"))
    cli(f"{line} -o all.tif")
    with tifffile.TiffFile("all.tif") as file:
        assert file.imagej_metadata["Labels"] == ["crossed, t=1", "crossed, t=4", "sampled, t=1", "sampled, t=4"]
    cli(f"{line} --pyramid -o pyramid.tif")
    with tifffile.TiffFile("pyramid.tif") as file:
        assert [page.shape for page in file.pages] == [(12, 17), (6, 9)] * 2


def test_lists_of_methods_that_are_refused(refused):
    save("in.png")
    assert "twice" in refused("stack in.png -m crossed,poisson -o out/")
    assert "gamma" in refused("stack in.png -m sampled,spline -g 1/3 -o out/")
    assert "step" in refused("stack in.png -m sampled,generator --step 1 -o out/")
    assert "in all" in refused("stack in.png -m sampled,spline -t 1..9 --levels 501 -o out/")
    assert "give one method" in refused("blur in.png -s 1 -m sampled,spline -o out.png")
