"""Each command from its flags to its files."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from samples import frames, load, noise, peak_megabytes, save
from skimage import data

from scalespace_cli import blur, convolve, degrade, poisson, restore, spectrum, stack
from scalespace_cli.cli.main import COMMANDS


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-s -1", "sigma must be"),
        ("-t nan", "finite"),
        ("-s inf", "finite"),
        ("-s 1/0", "a number"),
        ("-s 1 -g 2", "from 0 to 1"),
        ("-s 1 -t 1", "both"),
        ("", "no scale"),
        ("-s 1 -m splin", "did you mean 'spline'"),
        ("-s 1 -e miror", "did you mean 'mirror'"),
        ("-s 1 -m sampled -g 0", "does not use gamma"),
        ("-s 1 --order 3", "does not use order"),
        ("-s 1 -m generator --step 1", "negative weights"),
        ("-s 1 --volume -g 0.5", "3 axes"),
        ("-s 1 --range 5:1", "empty"),
        ("-s 1 --sigmas 2", "--sigma"),
        ("-s 1 -j 0", "--jobs"),
    ],
)
def test_bad_options_are_one_line_even_for_many_files(refused, options, words):
    save("in/a.png")
    save("in/b.png")
    assert words in refused(f"blur in -o out {options}")


def test_names_ignore_case_and_numbers_may_be_fractions(cli):
    image = save("in.npy", noise(dtype="float64"))
    cli("BLUR in.npy -t 7/2 -m Poisson -g 1/3 -e Constant:1/2 -o out.npy")
    assert np.array_equal(load("out.npy"), blur(image, 3.5, gamma=1 / 3, extension="constant:0.5"))


def test_version_and_help(cli, refused, backend):
    assert backend in cli("--version").out
    for name in COMMANDS:
        assert cli(f"{name} --help").out.split("\n\n")[1].strip().startswith(f"scalespace {name} ")
    assert "did you mean 'blur'" in refused("blurr")
    assert "scalespace blur" in refused("poisson in.png -t 3 -o out.png")


def test_only_what_is_needed_is_loaded(shell):
    save("in.png")

    def loaded(line):
        lines = shell(f"PYTHONPROFILEIMPORTTIME=1 scalespace {line}").stderr.splitlines()
        return {line.split("|")[-1].strip().split(".")[0] for line in lines}

    assert "click" in loaded("--help") and not {"numpy", "rich"} & loaded("--help")
    assert not {"scipy", "rich", "PIL", "tifffile", "dask", "zarr"} & loaded("blur in.png -s 9 -o out.png")


def test_shell_completion(shell):
    asked = "COMP_WORDS='scalespace blur -m de' COMP_CWORD=3 _SCALESPACE_COMPLETE=bash_complete scalespace"
    assert shell(asked).stdout == "plain,deriche\n"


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


def test_the_worked_example(cli):
    for shape in ((10,), (1, 10)):
        save("in.npy", np.reshape([12, 13, 15, 21, 14, 12, 3, -5, -3, -1], shape))
        cli("convolve in.npy -k 1,1,1 -e valid -o out.npy")
        assert load("out.npy").ravel().tolist() == [13, 16, 17, 16, 10, 3, -2, -3]


def test_kernels_from_files(cli, refused):
    image, kernel = save("in.npy", noise(dtype="float64")), np.uint8([[1, 2, 0], [0, 5, 9]])
    save("kernel.png", kernel)
    save("kernel.npy", kernel)
    Path("kernel.csv").write_text("Weights\r\n1;2;0\r\n0;5,0;9\r\n", "utf-16")
    for name in ("kernel.png", "kernel.npy", "kernel.csv", "1,2,0;0,5,9"):
        cli(f"convolve in.npy -k {name} --correlate --no-normalize -o out.npy")
        assert np.array_equal(load("out.npy"), convolve(image, kernel, correlate=True, normalize=False))
    Path("ragged.txt").write_text("1 2\n3\n")
    assert "ragged.txt: line 2" in refused("convolve in.npy -k ragged.txt -o out.npy")
    assert "absent.txt: no such file" in refused("convolve in.npy -k absent.txt -o out.npy")


def test_a_derivative_keeps_the_pictures_alpha_and_warns_of_clipping(cli):
    image = save("in.png", noise(9, 9, 4))
    assert "--range" in cli("convolve in.png -k laplacian -o out.png").err
    assert np.array_equal(load("out.png")[..., 3], image[..., 3])


def test_degrade_restore_and_spectrum(cli):
    scene = save("in.png", data.astronaut()[:300, :301])
    cli("degrade in.png --psf motion:15,30 --noise 1 --seed 4 -e valid -o shaken.png")
    shaken = load("shaken.png")
    np.testing.assert_allclose(
        shaken, np.clip(degrade(scene, "motion:15,30", "valid", 2, noise=1, seed=4), 0, 255), atol=0.501
    )
    (result,) = cli("restore shaken.png --psf auto -o sharp.png --json").json["results"]
    assert [float(part) for part in result["psf"].removeprefix("motion:").split(",")] == pytest.approx(
        [15, 30], abs=1.5
    )
    assert result["noise"] == pytest.approx(1, abs=0.15)
    np.testing.assert_allclose(
        load("sharp.png"), np.clip(restore(shaken, result["psf"], channel_axis=2), 0, 255), atol=0.501
    )
    finished = cli("restore in.png --psf auto -o same.png")
    assert "no motion blur" in finished.err and "psf none" in finished.out
    cli("spectrum in.png --kind power -o power.png")
    np.testing.assert_allclose(load("power.png"), spectrum(scene, "power", 2), atol=0.501)


@pytest.mark.parametrize(
    "options", ["", "-m tv --despeckle", "--reference in.png -e constant:9", "-m richardson-lucy --iterations 3"]
)
def test_restoring_keeps_depth_and_alpha(cli, options):
    image = np.full((40, 41, 4), (9000, 20000, 50000, 65535), np.uint16)
    image[:, 25:] = (0, 65535, 0, 0)
    save("in.png", image)
    cli("blur in.png -s 1 --in-place")
    cli(f"restore in.png --psf gaussian:1 -o out.png {options}")
    np.testing.assert_allclose(load("out.png")[15:25, 12:18], image[15:25, 12:18], rtol=0.1)


def test_a_photograph_comes_back_from_its_laplacian(cli):
    image = save("in.png", data.chelsea())
    cli("convolve in.png -k laplacian --depth float -o laplacian.tif")
    finished = cli("poisson laplacian.tif --values in.png -o back.png --json")
    assert np.array_equal(load("back.png"), image) and finished.err == ""
    assert 0 < finished.json["results"][0]["residual"] < 1e-12


def test_solving_a_text_table(cli):
    Path("source.txt").write_text("1 2 3 0\n4 5 6 0\n7 8 0 0\n")
    assert "removed mean 3" in cli("poisson source.txt --boundary neumann --spacing 1/2 -o out.npy --plot plot.svg").out
    assert np.array_equal(load("out.npy"), poisson(np.loadtxt("source.txt"), "neumann", spacing=0.5))
    assert os.path.getsize("plot.svg") > 5000
    cli("poisson source.txt --values -1/2 -o out.npy")
    assert load("out.npy")[0].tolist() == [-0.5] * 4


def test_cloning_and_filling_files(cli):
    target, patch = save("in.png", noise(20, 25, 3)), noise(9, 9, 3, seed=1)
    mask = save("mask.png", np.pad(np.full((5, 5), 255, np.uint8), 2))
    save("patch.png", patch * np.uint16(257))
    expected = np.clip(poisson(target, clone=patch, mask=mask, at=(-3, 4), mixed=True, channel_axis=2), 0, 255)
    cli("poisson in.png --clone patch.png --mask mask.png --at -3,4 --mixed -o out.png")
    np.testing.assert_allclose(load("out.png"), expected, atol=0.501)
    save("cut-out.png", np.where(mask[..., None], (200, 0, 0, 255), (0, 255, 0, 0)).astype(np.uint8))
    save("flat.png", np.full((20, 20, 3), 90, np.uint8))
    cli("poisson flat.png --clone cut-out.png --at 5,5 -o out.png")
    assert (load("out.png") == 90).all()
    holed = save("holed.png", np.where(mask[..., None], 0, np.full((9, 9, 4), (10, 20, 30, 200))).astype(np.uint8))
    cli("poisson holed.png --fill mask.png -o out.png")
    assert (load("out.png") == holed[0, 0]).all()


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


def test_specks_are_found_under_partial_transparency(cli):
    colour = np.where(noise(60, 60) < 12, 255, 90)
    save("in.png", np.dstack([colour, np.tile(np.arange(100, 220, 2), (60, 1))]).astype(np.uint8))
    cli("restore in.png --psf none --despeckle -o out.png")
    np.testing.assert_allclose(load("out.png")[..., 0], 90, atol=3)
