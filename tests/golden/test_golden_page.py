"""The report, driven in a real browser."""

import io
import shutil
from pathlib import Path
from urllib.parse import unquote, urlparse

import numpy as np
import pytest
from PIL import Image
from samples import load, save

from scalespace_cli.cli.main import run

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")

HOSTILE = "c<img src=x onerror=alert(1)><!--<script>$data';`touch hacked`#?.png"
GREY, GREEN = (90, 90, 90), (0, 200, 0)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    golden = np.full((300, 400, 3), GREY, np.uint8)
    actual = golden.copy()
    actual[100, 200] = GREEN
    pairs = {"a.png": actual, "b/grown.png": np.vstack([golden, golden[:1]]), HOSTILE: actual, "same.png": golden}
    for name, pixels in pairs.items():
        save(folder / "actual" / name, pixels)
        save(folder / "golden" / name, golden)
    save(folder / "actual/new.png", actual)
    save(folder / "actual/within.png", golden + 1)
    save(folder / "golden/within.png", golden)
    paths = [str(folder / name) for name in ("actual", "golden", "report.html")]
    assert run(["compare", *paths[:2], "--perceptual", "--ignore", "0,0,9,9", "-q", "--html", paths[2]]) == 1
    return (folder / "report.html").as_uri()


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def opened(browser, report):
    """Opens the report. It must raise no error, and ask for no other file."""
    problems = []

    def opened(**device):
        page = browser.new_page(**device)
        for event in ("pageerror", "dialog"):
            page.on(event, lambda problem: problems.append(problem))
        page.on("request", lambda request: request.url.startswith(("data:", report)) or problems.append(request))
        page.goto(report)
        expect(page.locator("#title .name")).to_have_text("a.png")
        return page

    yield opened
    assert problems == []


def middle(canvas):
    picture = Image.open(io.BytesIO(canvas.screenshot())).convert("RGB")
    return picture.getpixel((picture.width // 2, picture.height // 2))


def test_zooming_to_one_pixel_and_flipping(opened):
    page = opened()
    view = page.locator("#view")
    expect(page.locator("#settings")).to_contain_text("--perceptual --ignore 0,0,9,9")
    assert [middle(canvas) for canvas in page.locator("#regions canvas").all()] == [GREY, GREEN]
    colours = []
    for key in "nff":
        page.keyboard.press(key)
        colours.append(middle(view))
    assert colours == [(220, 0, 40), GREY, GREEN]
    page.keyboard.press("+")
    expect(page.locator("#zoom")).to_have_text("3200%")
    view.hover()
    expect(page.locator("#pixel")).to_have_text("200,100: expected 90 90 90, actual 0 200 0")
    page.keyboard.press("s")
    for share, colour in (("90", GREY), ("10", GREEN)):
        page.fill("#slider", share)
        assert middle(view) == colour


def test_stepping_and_filtering(opened):
    page = opened()
    title, listed = page.locator("#title .name"), page.locator("#pairs li:visible .name")
    for key, name in [
        ("j", HOSTILE),
        ("j", "b/grown.png"),
        ("ArrowRight", "new.png"),
        ("j", "a.png"),
        ("k", "new.png"),
    ]:
        page.keyboard.press(key)
        expect(title).to_have_text(name)
    expect(page.locator("#flip")).to_be_disabled()
    page.click("#filters [data-status=fail]")
    expect(listed).to_have_text(["a.png", HOSTILE])
    page.click("#filters [data-status=size]")
    page.keyboard.type("/GROWN")
    expect(listed).to_have_text(["b/grown.png"])
    expect(page.locator("#title")).to_contain_text("400x301, but 400x300")


def test_on_a_phone(opened):
    page = opened(viewport={"width": 360, "height": 720}, is_mobile=True, has_touch=True)
    page.tap("#next")
    expect(page.locator("#title .name")).to_have_text(HOSTILE)
    for control in ("#regions button", "#flip", "#flip"):
        page.tap(control)
    assert middle(page.locator("#view")) == GREEN
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_picture_gets_most_of_the_window(opened):
    box = opened(viewport={"width": 1280, "height": 800}).locator("#view").bounding_box()
    assert box["height"] > 620 and box["width"] > 780


def test_side_by_side_and_a_pair_that_passed(opened):
    page = opened()
    page.keyboard.press("n")
    page.keyboard.press("b")
    picture = Image.open(io.BytesIO(page.locator("#view").screenshot())).convert("RGB")
    assert [picture.getpixel((picture.width * quarter // 4, picture.height // 2)) for quarter in (1, 3)] == [
        GREY,
        GREEN,
    ]
    page.click("#pairs li:has-text('within.png') button")
    expect(page.locator("#title")).to_contain_text("passed with differences")
    page.keyboard.press("a")
    assert middle(page.locator("#view")) == (91, 91, 91)
    expect(page.locator("#accept")).to_be_hidden()


def test_accepting(opened, report, shell):
    page, folder = opened(), Path(urlparse(report).path).parent
    page.keyboard.press("j")
    expect(page.locator("#title .name")).to_have_text(HOSTILE)
    links = [
        unquote(urlparse(link).path) for link in page.eval_on_selector_all("#links a", "all => all.map(a => a.href)")
    ]
    assert links == [str(folder / side / HOSTILE) for side in ("golden", "actual")]
    page.keyboard.press("x")
    page.check("#pairs li:has-text('new.png') input")
    page.click("#copy")
    expect(page.locator("#copy")).to_have_text("Copied")
    shutil.copytree(folder, "copy")
    shell(page.input_value("#command").replace(str(folder), "copy"))
    assert [load(f"copy/golden/{name}")[100, 200, 1] for name in (HOSTILE, "new.png", "a.png")] == [200, 200, 90]
    assert not list(Path().rglob("hacked"))

    page.click("#pairs li:has-text('grown.png') button")
    expect(page.locator("#title .name")).to_have_text("b/grown.png")
    with page.expect_download() as download:
        page.click("#download")
    assert download.value.suggested_filename == "grown.png"
    assert download.value.path().read_bytes() == (folder / "actual/b/grown.png").read_bytes()
