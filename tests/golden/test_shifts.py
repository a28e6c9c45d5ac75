"""Rows and columns that were inserted or removed are named, and only what changed besides is a region."""

import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from samples import load, noise, save

from scalespace_cli import compare


def named(check):
    return [(shift.axis, shift.at, shift.by) for shift in check.shifts]


def markup(banner=0, without=None, sidebar=200, digit=3):
    cells = (
        f"<td>Item {row}<td>{row * 37 % 100}.<span id=d{row}>{digit if row == 9 else 0}</span>" for row in range(22)
    )
    rows = "".join(f"<tr id=r{row}>{each}" for row, each in enumerate(cells) if row != without)
    return f"""<body style="margin:0; font:14px DejaVu Sans, sans-serif">
    <style>td {{ height: 31px; width: 150px; padding: 0 12px;
    border-bottom: 1px solid #ddd; box-sizing: border-box }}</style>
    <div style="height:48px; background:#234; color:white">Shop <span style="float:right">Sign out</span></div>
    <div style="display:flex"><div style="width:{sidebar}px; background:#f3f4f6">Home<br>Orders<br>Reports</div>
    <div style="width:600px; padding:0 20px"><div style="height:{banner}px; background:#fe8; overflow:hidden">Sale</div>
    <h2 style="margin:0; line-height:60px">Prices</h2><table style="border-spacing:0">{rows}</table></div></div>"""


@pytest.fixture(scope="module")
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    if not shutil.which("chromium"):
        pytest.skip("needs chromium on the PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        yield browser.new_page(viewport={"width": 1000, "height": 640})


def as_jpeg(png):
    Image.open(io.BytesIO(png)).convert("RGB").save(stream := io.BytesIO(), "JPEG", quality=90)
    return stream.getvalue()


@pytest.mark.parametrize("noisy", [False, True], ids=["exact", "JPEG"])
@pytest.mark.parametrize("full_page", [False, True], ids=["viewport", "full page"])
@pytest.mark.parametrize(
    ("change", "shifts"),
    [
        ({"banner": 40}, [("y", 48, 40)]),
        ({"without": 4}, [("y", None, -31)]),
        ({"sidebar": 224}, [("x", 200, 24)]),
        ({"banner": 6, "sidebar": 224}, [("y", 48, 6), ("x", 200, 24)]),
        ({}, []),
    ],
    ids=["banner", "row", "sidebar", "both", "neither"],
)
def test_rendered_pages(page, change, shifts, full_page, noisy):
    page.set_content(markup())
    golden, row = page.screenshot(full_page=full_page), page.locator("#r4").bounding_box()
    page.set_content(markup(**change, digit=8))
    actual, digit = page.screenshot(full_page=full_page), page.locator("#d9").bounding_box()
    check = compare(as_jpeg(actual) if noisy else actual, golden, perceptual=noisy)
    if "without" in change:  # The rows above the text are alike in every line of the table.
        assert 0 <= check.shifts[0].at - row["y"] < row["height"] / 2
        shifts = [("y", check.shifts[0].at, -31)]
    assert not check and named(check) == shifts
    ((left, top, width, height),) = [region.box for region in check.regions]
    assert digit["x"] - 10 < left < left + width < digit["x"] + digit["width"] + 10
    assert digit["y"] - 10 < top < top + height < digit["y"] + digit["height"] + 10


@pytest.mark.parametrize("seed", range(12))
def test_random_edits_of_any_array(seed):
    random, axis = np.random.default_rng(seed), seed % 2
    golden = noise(300, 300, 3, seed=seed, dtype=["uint8", "uint16", "float32"][seed % 3])
    edits = [(at + int(random.integers(30)), int(random.choice([-9, -1, 2, 17]))) for at in (30, 120, 210)][
        : 1 + seed % 3
    ]
    actual = golden
    for at, by in reversed(edits):
        above, _, below = np.split(actual, [at, at + max(-by, 0)], axis)
        inserted = noise(300, 300, 3, seed=99, dtype=golden.dtype).take(range(max(by, 0)), axis)
        actual = np.concatenate([above, inserted, below], axis)
    check = compare(actual, golden)
    assert named(check) == [("yx"[axis], *edit) for edit in edits] and check.regions == ()
    total = sum(abs(by) for _, by in edits)
    assert compare(actual, golden, allow_shift=total) and not compare(actual, golden, allow_shift=total - 1)


def test_one_element_that_moved_is_a_region():
    golden = np.vstack([noise(200, 100), np.zeros((60, 100), np.uint8)])
    actual = golden.copy()
    golden[220:224, 10:30] = actual[225:229, 10:30] = 255
    check = compare(actual, golden, allow_shift=100)
    assert not check and check.shifts == () and check.regions[0].box == (10, 220, 20, 9)


@pytest.fixture
def grown(here):
    golden = save("golden.png", noise(100, 80))
    return save("actual.png", np.vstack([golden[:49], np.full((6, 80), 7, np.uint8), golden[49:]]))


def test_the_command_names_the_shift_and_keeps_its_figures(cli, grown):
    assert "6 rows inserted at y=49; nothing else changed" in cli("compare actual.png golden.png", status=1).out
    (pair,) = cli("compare actual.png golden.png --json", status=1).json["pairs"]
    assert (pair["status"], pair["shifts"], pair["regions"]) == ("size", [{"axis": "y", "at": 49, "by": 6}], [])
    assert pair["differing_pixels"] == np.count_nonzero(grown[:100] != load("golden.png"))
    assert "(5 may shift)" in cli("compare actual.png golden.png --allow-shift 5", status=1).out
    Path("rules.toml").write_text('["*"]\nallow_shift = 6')
    assert "pass actual.png: 6 rows inserted" in cli("compare actual.png golden.png --rules rules.toml").out


def test_an_allowed_shift_hides_no_other_change(cli, grown):
    grown[80, 30] ^= 128
    save("actual.png", grown)
    (pair,) = cli("compare actual.png golden.png --allow-shift 9 --diff diff.png --json", status=1).json["pairs"]
    assert [region["box"] for region in pair["regions"]] == [[30, 80, 1, 1]]
    assert np.argwhere((load("diff.png") == (220, 0, 40)).all(axis=-1)[75:86, 25:36]).tolist() == [[5, 5]]
    cli("compare actual.png golden.png --allow-shift 9 --ignore 30,74,1,1")  # It moves with the golden image.
