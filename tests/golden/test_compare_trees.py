import csv
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from samples import load, save

FLAT = np.full((40, 50), 100, np.uint8)
SPOTTED = FLAT.copy()
SPOTTED[5, 6] += 9
HOSTILE = "=1+<b>&\"q'\x07.png"


@pytest.fixture
def trees(here):
    for name, actual, expected in [
        ("a-same.png", FLAT, FLAT),
        (HOSTILE, SPOTTED, FLAT),
        ("deep/new.png", FLAT, None),
        ("old.png", None, FLAT),
    ]:
        for folder, image in (("actual", actual), ("golden", expected)):
            if image is not None:
                save(f"{folder}/{name}", image)


def test_trees(cli, trees):
    finished = cli("compare actual golden --diff actual/diffs", status=1)
    assert "new deep/new.png" in finished.out and "missing old.png" in finished.out
    assert (
        finished.out.endswith("3 of 4 images failed (1 changed, 1 missing, 1 new); 1 passed\n")
        and "\x07" not in finished.out
    )
    assert os.listdir("actual/diffs") == [HOSTILE]
    drawn = load(f"actual/diffs/{HOSTILE}").astype(int)
    assert tuple(drawn[5, 6]) == (220, 0, 40) and drawn[30, 30].min() > 200
    assert cli("compare actual golden -q", status=1).out == ""


def test_trouble_is_status_two(cli, refused, trees):
    os.mkdir("empty")
    assert "nothing to compare" in refused("compare empty empty")
    assert "absent.png" in refused("compare actual/a-same.png absent.png")
    assert "every pixel is left out" in refused("compare actual/a-same.png golden --ignore 0,0,99,99")
    assert "also an input" in refused("compare actual/a-same.png golden/old.png --diff golden/old.png")
    assert "one image" in refused("compare actual golden --time")
    assert "golden check" in refused("compare golden/old.png --max-error 0")
    Path("actual/a-same.png").write_text("broken")
    assert "error" in [pair["status"] for pair in cli("compare actual golden --json --update", status=2).json["pairs"]]
    assert np.array_equal(load("golden/a-same.png"), FLAT)


def test_update(cli, trees):
    out = cli("compare actual golden --update").out
    assert "added deep/new.png" in out and "updated =1+" in out and "2 updated" in out
    assert Path("golden", HOSTILE).read_bytes() == Path("actual", HOSTILE).read_bytes()
    assert [pair["status"] for pair in cli("compare actual golden --json", status=1).json["pairs"]] == ["pass"] * 3 + [
        "missing"
    ]
    cli("compare actual/a-same.png fresh/one.bmp --update")
    assert Image.open("fresh/one.bmp").format == "BMP"


def test_reports_keep_names_as_text(cli, trees, monkeypatch):
    cli("compare actual golden --html report.html --junit report.xml", status=1)
    page = Path("report.html").read_text()
    assert "<b>" not in page and "=1+&lt;b&gt;&amp;&quot;q" in page and "http" not in page
    assert page.index("=1+") < page.index("a-same.png") and "largest error by sigma" not in page
    suite = ElementTree.parse("report.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("4", "3")
    assert suite[0].get("name") == HOSTILE.replace("\x07", "\\x07") and suite[0].find("failure") is not None
    monkeypatch.chdir("actual")
    (row,) = csv.DictReader(cli("compare --csv -", HOSTILE, "../golden", status=1).out.splitlines())
    assert (row["actual"], row["max_error"], row["differing_pixels"]) == ("'" + HOSTILE, "9.0", "1")


def test_a_forgotten_second_path_is_told(cli):
    save("renders/a.png")
    assert "no golden image was checked" in cli("compare renders -q").err


@pytest.mark.parametrize("name", ["cut.png", "scan.exr", "plot.svg"])
@pytest.mark.parametrize("folders", [["actual"], ["golden"], ["actual", "golden"]])
def test_what_cannot_be_read_is_an_error_even_if_both_copies_agree(cli, name, folders):
    for folder in ("actual", "golden"):
        save(f"{folder}/same.png")
    for folder in folders:
        Path(folder, name).write_bytes(Path("actual/same.png").read_bytes()[:60] if "png" in name else b"<svg/>")
    assert name in cli("compare actual golden", status=2).err


def test_reports_agree_with_the_status_after_an_update(cli, trees):
    assert "kept old.png" in cli("compare actual golden --update --junit report.xml --html report.html").out
    suite = ElementTree.parse("report.xml").find("testsuite")
    assert [suite.get(count) for count in ("failures", "errors", "skipped")] == ["0", "0", "1"]
    page = Path("report.html").read_text()
    assert "Golden check passed" in page and 'class="status bad"' not in page


def test_prune(cli, refused, trees):
    save("golden/gone/deep.png")
    save("golden/mask.png", SPOTTED - FLAT)
    Path("golden/notes.txt").write_text("kept")
    os.mkdir("empty")
    assert "--update" in refused("compare actual golden --prune")
    assert "two folders" in refused("compare actual/a-same.png golden --update --prune")
    assert "every golden" in refused("compare empty golden --update --prune")
    out = cli("compare actual golden --update --prune --mask golden/mask.png").out
    assert "pruned old.png" in out and "pruned gone/deep.png" in out
    assert set(os.listdir("golden")) == {"a-same.png", HOSTILE, "deep", "mask.png", "notes.txt"}


def test_prune_deletes_nothing_through_a_link(cli, trees):
    save("elsewhere/own.png")
    os.symlink("../elsewhere", "golden/linked")
    assert "outside" in cli("compare actual golden --update --prune", status=2).err
    assert os.listdir("elsewhere") == ["own.png"]


def test_only_our_own_stale_pictures_are_removed(cli):
    save("actual/deep/a.png", FLAT + 1)
    save("golden/deep/a.png", FLAT)
    save("actual/diffs/mine.png")
    cli("compare actual golden --diff actual/diffs", status=1)
    shutil.copy("actual/diffs/deep/a.png", "actual/diffs/copy.png")
    names = [pair["actual"] for pair in cli("compare actual golden --json", status=1).json["pairs"]]
    assert names == ["actual/deep/a.png", "actual/diffs/mine.png"]
    save("actual/deep/a.png", FLAT)
    cli("compare actual golden --diff actual/diffs")
    assert sorted(os.listdir("actual/diffs")) == ["copy.png", "mine.png"]

    cli("compare actual/deep/a.png golden/deep/a.png --diff one.png")
    cli("compare absent.png golden/deep/a.png --diff one.png", status=2)
    assert not os.path.exists("one.png")


def test_rules_loosen_only_what_they_match(cli):
    for name in ("clock.png", "pages/clock.png", "pages/other.png", "plots/a.png", "plots/b.png"):
        save(f"actual/{name}", SPOTTED)
        save(f"golden/{name}", FLAT)
    Path("actual/plots/a.svg").write_text("<svg/>")
    save("suite/mask.png", SPOTTED - FLAT)
    Path("suite/rules.toml").write_text("""
        ["pages/clock.png"]
        ignore = [[6, 5, 1, 1]]
        ["plots"]
        max-error = 9
        ["plots/b.*"]
        max_error = 8
        ["/clock.png"]
        mask = "mask.png"
        ["*.svg"]
        skip = true
        ["gone/*"]
        perceptual = true
    """)
    finished = cli("compare actual golden --rules suite/rules.toml --json", status=1)
    assert [pair["status"] for pair in finished.json["pairs"]] == ["pass", "pass", "fail", "pass", "fail"]
    assert finished.err.count("matches no image") == 1 and '"gone/*"' in finished.err
    cli("compare actual/plots/a.png golden/plots/a.png --rules suite/rules.toml")


def test_bad_settings_are_refused_before_any_update(refused, trees):
    Path("rules.toml").write_text('["*"]\nmax-eror = 3')
    assert "did you mean 'max-error'" in refused("compare actual golden --update --rules rules.toml")
    assert "perceptual" in refused("compare actual golden --update --sensitivity 2")
