"""Programs written against a release keep working, and the files that it wrote open whole."""

import contextlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import released
import tifffile
import zarr
from numpy._core._multiarray_umath import __cpu_dispatch__
from samples import frames, load, save

import scalespace_cli

HERE = Path(__file__).parent
INTERFACES = {path.parent.name: json.loads(path.read_text()) for path in sorted(HERE.glob("*/interface.json"))}
LARGE_BLURS = INTERFACES["0.2.0"]["large blurs"]


@pytest.fixture(params=INTERFACES)
def promised(request):
    return INTERFACES[request.param]


def test_every_flag_is_still_taken_in_the_same_way(promised):
    today = released.flags()
    for command, flags in promised["flags"].items():
        assert flags.items() <= today[command].items(), command


def test_every_argument_keeps_its_name_and_position(promised):
    today = released.signatures()
    assert issubclass(scalespace_cli.InputError, ValueError)
    for function, parameters in promised["signatures"].items():
        positional = [name for name, kind, _ in parameters if kind == "POSITIONAL_OR_KEYWORD"]
        assert [name for name, kind, _ in today[function] if kind == "POSITIONAL_OR_KEYWORD"] == positional
        defaults = {name: default for name, _, default in today[function]}
        for name, kind, default in parameters:
            # The default way to restore was wrong on real photographs, and is allowed to improve.
            if kind != "VAR_KEYWORD" and (function, name) != ("restore", "method"):
                assert defaults[name] == default, (function, name)


def test_compare_keeps_its_keywords_and_results():
    image = released.pattern(12, 16, 4)
    limits = {"max_error": 1, "max_differing": 1, "max_mse": 1, "min_psnr": 1, "min_ssim": 0, "at_scale": 1}
    others = {"ignore": [(0, 0, 1, 1)], "mask": np.eye(12, 16), "ssim": True, "alpha": True, "channel_axis": -1}
    check = scalespace_cli.compare(image=image, expected=image, jobs=1, **limits, **others)
    figures = check.mse, check.psnr, check.max_error, check.differing_pixels, check.box, check.ssim
    assert check and (check.passed, check.status, check.reason) == (True, "pass", "")
    assert figures == (0, np.inf, 0, 0, None, pytest.approx(1))
    (row,) = scalespace_cli.compare(image, methods=["crossed", "fft"], variances=[2], gammas=[0], extension="zero")
    assert (row.variance, row.extension, row.paper) == (2, "zero", None) and row.a != row.b and row.mse < 1e-9


def test_every_status_and_json_key_stays(here, promised):
    released.write_inputs()
    for line, report in released.reports(promised["reports"]).items():
        assert report["status"] == promised["reports"][line]["status"], line
        assert set(report["keys"]) >= set(promised["reports"][line]["keys"]), line


def test_the_default_blur_gives_the_same_pixels(here):
    today = released.blur_digests()
    assert all(today == interface["blurs"] for interface in INTERFACES.values())


@pytest.fixture(scope="module")
def large_inputs(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("large")):
        released.write_large_inputs(tile=(256, 256))
    return folder


@pytest.mark.parametrize("line", LARGE_BLURS)
def test_the_default_blur_of_a_large_image_gives_the_same_pixels(shell, large_inputs, line):
    """NumPy rounds powers and logarithms otherwise with AVX-512, and the recording was made without it."""
    for path in large_inputs.iterdir():
        Path(path.name).symlink_to(path)
    wide = " ".join(name for name in __cpu_dispatch__ if name.startswith(("AVX512", "X86_V4")))
    shell(f"NPY_DISABLE_CPU_FEATURES='{wide}' scalespace blur {line} -o large.npy")
    assert released.digest("large.npy") == LARGE_BLURS[line]


def test_a_rules_file_means_the_same(cli):
    shutil.copytree(HERE / "0.2.0/stored", ".", dirs_exist_ok=True)
    changed = load("colour.png")
    changed[:4, :4] = 255 - changed[:4, :4]
    save("changed.png", changed)
    cli("compare changed.png colour.png", status=1)
    (pair,) = cli("compare changed.png colour.png --rules rules.toml --json").json["pairs"]
    assert pair["differing_pixels"] == 0


@pytest.mark.parametrize("flag", ["", "--skip-existing"])
def test_an_unfinished_batch_is_finished(cli, flag):
    shutil.copytree(HERE / "0.2.0/unfinished", "photos")
    once = load("photos/a.png")
    assert not np.array_equal(once, load("photos/b.png"))
    finished = cli(f"{released.UNFINISHED_BATCH} {flag}")
    assert finished.out == "3 files: 2 done, 1 skipped\n" and "other settings" not in finished.err
    assert [np.array_equal(load(path), once) for path in Path("photos").iterdir()] == [True] * 3


def samples_of(path):
    """As another program reads them."""
    if path.suffix == ".zarr":
        return zarr.load(path)
    return frames(path, "RGB") if path.suffix in (".gif", ".apng", ".webp") else load(path)


STORED = sorted(
    str(path.relative_to(HERE))
    for path in HERE.glob("*/stored/**/*.*")
    if path.suffix not in (".json", ".toml") and ".zarr" not in str(path.parent)
)


@pytest.mark.parametrize("name", STORED)
def test_stored_files_open_whole(cli, name):
    path = HERE / name
    cli("blur -t 0 -o read.npy", path)
    assert np.array_equal(load("read.npy"), samples_of(path))
    cli("compare", path, path)


MADE = [
    (name, line)
    for name in INTERFACES
    for line in released.STORED
    if (HERE / name / "stored" / line.split()[-1]).exists()
]


@pytest.mark.parametrize(("release", "line"), MADE)
def test_what_was_stored_is_made_again(cli, release, line):
    shutil.copytree(HERE / release / "stored", ".", dirs_exist_ok=True)
    *words, name = line.split()
    new, old = Path("new", name), Path(name)
    cli(" ".join(words), new)
    cli("compare --max-error 1e-7", new, old)
    for path in sorted(old.glob("*.png")) if not old.suffix else [old]:
        np.testing.assert_allclose(samples_of("new" / path), samples_of(path), rtol=0, atol=1e-7)
    if old.suffix == ".tif":
        with tifffile.TiffFile(new) as made, tifffile.TiffFile(old) as kept:
            assert (made.series[0].axes, made.imagej_metadata) == (kept.series[0].axes, kept.imagej_metadata)
    if not old.suffix:
        made, kept = (json.loads(next(folder.glob("*.json")).read_text()) for folder in (new, old))
        assert made.pop("range") == pytest.approx(kept.pop("range")) and kept.pop("generator")
        for level, promised in zip(made.pop("levels"), kept.pop("levels"), strict=True):
            assert level.items() >= promised.items()
        assert made.pop("parameters").items() >= kept.pop("parameters").items() and made.items() >= kept.items()
