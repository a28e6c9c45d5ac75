"""Labelled pairs of screenshots and plots, for judging golden checks. They are rendered once, and kept.

A page in pages/ marks each of its harmful changes as [[kind|before|after]]. A figure asks `pick` for them.
"""

import base64
import csv
import io
import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import count, cycle
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright
from skimage import data

PAGES = Path(__file__).with_name("pages")
CHANGE = re.compile(r"\[\[(\w+)\|(.*?)\|(.*?)\]\]")
SCALES = (1, 2)
FONTS = """<fontconfig><include>/etc/fonts/fonts.conf</include><match target="font">
<edit name="hintstyle" mode="assign"><const>hint{hinting}</const></edit>
<edit name="rgba" mode="assign"><const>{subpixels}</const></edit></match></fontconfig>"""
BROWSERS = {
    "": ("slight", "none"),
    "lcd": ("slight", "rgb"),
    "hint-none": ("none", "none"),
    "hint-full": ("full", "none"),
}
OFFSETS = {"offset.25": (0.25, 0.25), "offset.5": (0.5, 0.5), "offset.7": (0.7, 0.3)}


def jpeg(image: Image.Image, quality: int) -> Image.Image:
    stream = io.BytesIO()
    image.save(stream, "JPEG", quality=quality)
    return Image.open(stream)


def rounded(image: Image.Image) -> Image.Image:
    levels = np.asarray(image) + np.random.default_rng(0).integers(-2, 3, (image.height, image.width, 3))
    return Image.fromarray(levels.clip(0, 255).astype(np.uint8))


def dithered(image: Image.Image) -> Image.Image:
    """To five bits a channel."""
    step = 255 / 31
    levels = np.floor(np.asarray(image) / step + np.random.default_rng(0).random((image.height, image.width, 3)))
    return Image.fromarray(np.rint(levels.clip(0, 31) * step).astype(np.uint8))


AFTERWARDS = {
    "jpeg90": lambda image: jpeg(image, 90),
    "jpeg95": lambda image: jpeg(image, 95),
    "rounding": rounded,
    "dither": dithered,
    "palette": lambda image: image.quantize(palette=image.quantize(256)).convert("RGB"),
}


def scatter(figure: Figure, pick: Callable, resampling: str) -> None:
    axes, (x, y) = figure.subplots(), np.random.default_rng(1).normal(size=(2, 60))
    y[7] += pick("point", 0, 0.08)
    axes.scatter(x, y, color=pick("colour", "#2ca02c", "#2ca060"), label=pick("letter", "north", "nerth"))
    axes.axhline(0.3, color="#bbb", linewidth=0.8, visible=pick("line", True, False))
    axes.plot(2, 2, "r*", alpha=pick("icon", 1, 0))
    axes.set(title=pick("digit", "Survey 25", "Survey 26"), ylabel=pick("punct", "depth, m", "depth  m"), ylim=(-3, 3))
    axes.set_xlabel("distance", weight=pick("bold", "normal", "bold"))
    axes.text(pick("shift", -2, -1.98), 2.5, "shelf")
    axes.legend(loc="lower right")


def heat_map(figure: Figure, pick: Callable, resampling: str) -> None:
    axes = figure.subplots()
    shown = axes.imshow(data.coins()[::2, ::2], pick("colour", "magma", "inferno"), interpolation=resampling)
    figure.colorbar(shown, label=pick("letter", "counts", "mounts"))
    axes.plot(pick("point", 80, 81.5), 60, "c+")
    axes.plot(20, 8, "wo", markersize=4, alpha=pick("icon", 1, 0))
    axes.axvline(120, color="white", linewidth=0.6, visible=pick("line", True, False))
    axes.set_title(pick("digit", "Plate 30", "Plate 39"), x=pick("shift", 0.5, 0.506))
    axes.set_xlabel(pick("punct", "0.2 mm", "0 2 mm"), weight=pick("bold", "normal", "bold"))


FIGURES = {"scatter": (scatter, "default"), "heat-map": (heat_map, "dark_background")}


def plot(name: str, change: int | None, noise: str, scale: int) -> tuple[Image.Image, list[str]]:
    """The figure with one of its changes, and the kinds of them all."""
    kinds = []

    def pick(kind: str, before: object, after: object) -> object:
        kinds.append(kind)
        return after if len(kinds) - 1 == change else before

    draw, style = FIGURES[name]
    hinting = {"hint-none": {"text.hinting": "no_hinting"}, "hint-full": {"text.hinting": "force_autohint"}}
    with matplotlib.style.context([style, hinting.get(noise, {})]):
        right, down = OFFSETS.get(noise, (0, 0))
        right, down = right / (800 * scale), down / (600 * scale)
        figure = Figure((8, 6), 100 * scale)
        figure.subplots_adjust(0.12 + right, 0.11 - down, 0.9 + right, 0.88 - down)
        draw(figure, pick, "bicubic" if noise == "resample" else "bilinear")
        figure.savefig(stream := io.BytesIO(), format="png", pil_kwargs={"compress_level": 0})
    return Image.open(stream), kinds


@cache
def photograph() -> str:
    Image.fromarray(data.coffee()).save(stream := io.BytesIO(), "JPEG", quality=95)
    return "data:image/jpeg;base64," + base64.b64encode(stream.getvalue()).decode()


def markup(name: str, change: int | None, noise: str, scale: int) -> str:
    places = count()
    body = CHANGE.sub(lambda match: match[3 if next(places) == change else 2], (PAGES / f"{name}.html").read_text())
    right, down = (offset / scale for offset in OFFSETS.get(noise, (0, 0)))
    style = f"html{{overflow:hidden}}body{{margin:0;height:600px;transform:translate({right}px,{down}px)}}"
    return f"<!doctype html><style>{style}</style>" + body.replace("PHOTOGRAPH", f'"{photograph()}"')


@contextmanager
def browser(hinting: str, subpixels: str) -> Iterator:
    flags = ["--disable-gpu", "--disable-quic", f"--font-render-hinting={hinting}"]
    flags.append("--disable-lcd-text" if subpixels == "none" else "--enable-lcd-text")
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        Path(folder, "fonts.conf").write_text(FONTS.format(hinting=hinting, subpixels=subpixels))
        environment = {**os.environ, "FONTCONFIG_FILE": f"{folder}/fonts.conf"}
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags, env=environment)


def plan() -> Iterator[tuple[str, int, int | None, str, str]]:
    """The source, scale, change, its kind and the noise of every picture. A change comes clean, and with a noise."""
    sources = {path.stem: [match[1] for match in CHANGE.finditer(path.read_text())] for path in sorted(PAGES.iterdir())}
    sources |= {name: plot(name, None, "", 1)[1] for name in FIGURES}
    for name, kinds in sources.items():
        noises = ["hint-none", "hint-full", *OFFSETS, *AFTERWARDS]
        noises += {"scatter": [], "heat-map": ["resample"]}.get(name, ["lcd"])
        turns = cycle(np.random.default_rng(list(name.encode())).permutation(noises).tolist())
        for scale in SCALES:
            yield from ((name, scale, None, "", noise) for noise in ["", *noises])
            for change, kind in enumerate(kinds):
                yield from ((name, scale, change, kind, noise) for noise in ("", next(turns)))


def render(folder: Path) -> None:
    """Fill `folder` with the pictures and labels.csv, unless that is there."""
    if (folder / "labels.csv").exists():
        return
    folder.mkdir(parents=True, exist_ok=True)
    pictures, rows = list(plan()), []
    for fonts, settings in BROWSERS.items():
        with browser(*settings) as chromium:
            size = {"width": 800, "height": 600}
            tabs = {scale: chromium.new_page(viewport=size, device_scale_factor=scale) for scale in SCALES}
            for name, scale, change, kind, noise in pictures:
                if fonts != (noise if noise in BROWSERS else ""):
                    continue
                if name in FIGURES:
                    image = plot(name, change, noise, scale)[0]
                else:
                    tabs[scale].set_content(markup(name, change, noise, scale))
                    image = Image.open(io.BytesIO(tabs[scale].screenshot()))
                page = f"{name}@{scale}x"
                file = f"{page}__{kind}{change}__{noise}.png" if kind else f"{page}__ok__{noise}.png"
                AFTERWARDS.get(noise, lambda same: same)(image.convert("RGB")).save(folder / file, compress_level=1)
                if kind or noise:
                    rows.append([file, f"{page}__ok__.png", page, "harmful" if kind else "harmless", kind, noise])
    with open(folder / "labels.csv", "w", newline="") as labels:
        csv.writer(labels).writerows([["actual", "golden", "page", "label", "harm", "noise"], *sorted(rows)])
