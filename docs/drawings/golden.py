"""A difference picture and the HTML report, for a page that moved by a fraction of a pixel and lost a full stop."""

import shutil
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright
from tools import keep, run

PAGE = """<body style="margin: 24px; font: 15px/1.7 sans-serif; color: #222; transform: translate({move}px, {move}px)">
<h2>Harbour dues</h2>
Boats under 12 metres pay 18<span style="opacity: {stop}">.</span>50 a night, with water and power.<br>
Longer boats pay 2.10 a metre. The office opens at {hour}:30.<br>Visitors may stay for three weeks in a season.<br><br>
<span style="padding: 8px 18px; border-radius: 5px; color: white; background: #2563eb">Book a berth</span>"""
USUAL = {"move": 0, "stop": 1, "hour": 6}
CHANGES = {"dues": {"stop": 0}, "hours": {"hour": 8}, "home": {}, "map": {}}


def draw(folder: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 520, "height": 230})
        for name, change in CHANGES.items():
            for tree, values in {"golden": USUAL, "renders": {**USUAL, "move": 0.3, **change}}.items():
                page.set_content(PAGE.format(**values))
                page.screenshot(path=folder / tree / f"{name}.png")
        run(folder, "compare renders golden --perceptual --diff diffs --html report.html", status=1)
        page.set_viewport_size({"width": 1100, "height": 840})
        page.goto((folder / "report.html").absolute().as_uri())
        page.wait_for_selector("#regions canvas[width]")
        page.screenshot(path=folder / "report.png")
    keep(Image.open(folder / "diffs/dues.png"), "golden-difference.png")
    keep(Image.open(folder / "report.png"), "golden-report.jpg")
