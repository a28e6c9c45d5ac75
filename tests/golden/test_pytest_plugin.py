import os
from pathlib import Path

import numpy as np
from samples import load, noise, save

from scalespace_cli.golden.snapshots import file_stem

# Other plugins would only slow these runs. The example's test finds this one by its entry point.
PYTEST = "PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 pytest -p scalespace_cli.pytest_plugin -p no:cacheprovider -q --tb=short"
SUITE = """
import os
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

LEVEL = int(os.environ.get("LEVEL", 0))
PIXELS = np.full((20, 30, 3), 100 + LEVEL, np.uint8)


@pytest.mark.parametrize("kind", ["array", "floats", "pillow", "bytes", "path"])
def test_kind(golden_image, kind, tmp_path):
    path = tmp_path / "picture.png"
    Image.fromarray(PIXELS).save(path)
    forms = {"array": PIXELS, "floats": PIXELS / 7, "pillow": Image.fromarray(PIXELS).quantize()}
    golden_image({**forms, "bytes": path.read_bytes(), "path": path}[kind])


class TestChart:
    def test_two(self, golden_image):
        figure = Figure((2, 1))
        figure.text(0.1, 0.5, f"Run {LEVEL}")
        golden_image(PIXELS, max_error=9)
        golden_image(figure, perceptual=True)
        golden_image(PIXELS, name="a/b")
"""


def test_missing_accepted_changed_and_mended(shell):
    Path("suite").mkdir()
    Path("suite/test_it.py").write_text(SUITE)
    out = shell(PYTEST, status=1).stdout
    assert "6 failed" in out and "there is no golden image" in out and not Path("suite/golden").exists()

    out = shell(f"{PYTEST} -p xdist -n 2 --update-golden-images").stdout
    goldens = set(os.listdir("suite/golden/test_it"))
    assert {"test_kind[array].png", "test_kind[floats].npy", "TestChart.test_two.2.png"} < goldens and len(goldens) == 8
    assert all(f"added {Path('suite/golden/test_it', name).absolute()}" in out for name in goldens)
    assert np.array_equal(load("suite/golden/test_it/test_kind[pillow].png"), np.full((20, 30, 3), 100))

    out = shell(f"LEVEL=8 {PYTEST}", status=1).stdout
    failures = Path("golden-failures/suite/test_it").absolute()
    assert "6 failed" in out and "differ visibly" in out and "600 pixels differ" in out
    for name in ("TestChart.test_two.2.actual.png", "TestChart.test_two.2.diff.png", "test_kind[floats].html"):
        assert str(failures / name) in out and (failures / name).exists()
    assert load(failures / "test_kind[bytes].actual.png").max() == 108

    assert "6 passed" in shell(PYTEST).stdout and os.listdir(failures) == []


def test_a_run_that_does_not_use_it_loads_nothing(shell):
    Path("test_it.py").write_text(
        "import sys\n"
        "def test_it():\n"
        "    loaded = {name for name in sys.modules if name.startswith(('scalespace', 'numpy', 'PIL'))}\n"
        "    parts = ['', '.support', '.support.errors', '.support.out_of_memory', '.pytest_plugin']\n"
        "    assert loaded == {'scalespace_cli' + part for part in parts}\n"
    )
    shell(PYTEST)


def test_an_unreadable_golden_fails_and_is_kept(shell):
    save("picture.png", noise())
    Path("golden/test_it").mkdir(parents=True)
    Path("golden/test_it/test_it.png").write_text("version https://git-lfs")
    Path("test_it.py").write_text("def test_it(golden_image):\n    golden_image('picture.png')\n")
    assert "git lfs pull" in shell(f"{PYTEST} --update-golden-images", status=1).stdout
    assert Path("golden/test_it/test_it.png").read_text() == "version https://git-lfs"


def test_names_stay_apart_on_any_disk():
    names = ["t[a/b]", "t[a_b]", "t[a:b]", "t[A_b]", "t[../x]", "t[" + "x" * 300 + "1]", "t[" + "x" * 300 + "2]"]
    stems = [file_stem(name) for name in names]
    assert len({stem.lower() for stem in stems}) == len(names)
    assert all(len(stem) < 140 and not set(stem) & set('/\\:*?"<>|') for stem in stems)


def test_one_report_for_a_run_and_a_default_for_the_suite(shell):
    Path("test_it.py").write_text(SUITE)
    shell(f"{PYTEST} --update-golden-images")
    out = shell(f"LEVEL=8 {PYTEST} -p xdist -n 2 --golden-report out/report.html", status=1).stdout
    report = Path("out/report.html").read_text()
    assert (
        "out/report.html" in out and "6 of 7 images failed" in report and report.count("passed with differences") == 1
    )
    assert "scalespace compare 'golden-failures/test_it/test_kind[array].actual.png' 'golden/test_it/" in report
    shell(f"LEVEL=1 {PYTEST} -k array", status=1)
    shell(f"LEVEL=1 {PYTEST} -k array -o golden_image_perceptual=true")


def test_goldens_that_no_test_used(shell):
    Path("test_it.py").write_text(SUITE)
    shell(f"{PYTEST} --update-golden-images")
    for name in ("test_it/test_removed.png", "test_gone/test_a.png", "data/input.png"):
        save(f"golden/{name}")
    Path("test_it.py").write_text(SUITE.replace("class TestChart", "@pytest.mark.skip\nclass TestChart"))

    def unused(options):
        lines = shell(f"{PYTEST} {options}").stdout.splitlines()
        return [line.partition("/golden/")[2] for line in lines if line.startswith("unused ")]

    assert unused("") == unused("-p xdist -n 2") == ["test_gone/test_a.png", "test_it/test_removed.png"]
    assert unused("-k array") == unused("test_it.py::test_kind") == []
