"""scalespace stack, from its flags to its files."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from samples import frames, load, noise, peak_megabytes, save

from scalespace_cli import stack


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
    np.testing.assert_allclose(load("out.tif"), expected / 255, atol=1e-6)
    assert "range -" in cli("stack in.png -t 1,4 --feature laplacian -o levels").out
    low, high = json.loads(Path("levels/in.json").read_text())["range"]
    assert -low == high == pytest.approx(np.abs(expected).max())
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
    np.testing.assert_allclose(results[:2], [results[2]] * 2, atol=1e-7)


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
