"""Writes docs/commands.md from the help, and every picture in docs/pictures. Run by `make docs`."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import data

from scalespace_cli.cli.main import COMMANDS, scalespace

DOCS = Path(__file__).resolve().parent
INTRODUCTION = """# Commands

This page is each command's `--help`; `make docs` writes it.

## Shell completion

| Shell | Put this in its start-up file |
|---|---|
| bash | `eval "$(_SCALESPACE_COMPLETE=bash_source scalespace)"` |
| zsh | `eval "$(_SCALESPACE_COMPLETE=zsh_source scalespace)"` |
| fish | `_SCALESPACE_COMPLETE=fish_source scalespace \\| source` |

## Environment

| Variable | Effect |
|---|---|
| `SCALESPACE_BACKEND` | `numpy`, `baseline`, `avx2` or `avx512`: forces the loops that `--version` names |
| `SCALESPACE_TRACEBACK` | If set, an error ends in a traceback, for a bug report |
"""


def commands_page() -> str:
    top = click.Context(scalespace, info_name="scalespace", terminal_width=110, help_option_names=["-h", "--help"])
    helps = {"scalespace": top.get_help()}
    for name in COMMANDS:
        helps[name] = click.Context(scalespace.get_command(top, name), top, name).get_help()
    return INTRODUCTION + "".join(f"\n## {name}\n\n```text\n{text}\n```\n" for name, text in helps.items())


def side_by_side(name: str, folder: Path, captions: dict[str, str], height: int = 240) -> None:
    images = [Image.open(folder / file).convert("RGB") for file in captions]
    images = [
        image.resize((round(image.width * height / image.height), height), Image.Resampling.LANCZOS) for image in images
    ]
    strip, left = Image.new("RGB", (sum(image.width + 8 for image in images) - 8, height + 24), "white"), 0
    for image, caption in zip(images, captions.values(), strict=True):
        strip.paste(image, (left, 0))
        ImageDraw.Draw(strip).text(
            (left + image.width / 2, height + 4), caption, "black", ImageFont.load_default(14), "ma"
        )
        left += image.width + 8
    keep(strip, name)


def keep(image: Image.Image, name: str) -> None:
    small = image.convert("RGB") if name.endswith(".jpg") else image.convert("RGB").quantize(64)
    small.save(DOCS / "pictures" / name, quality=85, optimize=True)


def draw_pictures(folder: Path) -> None:
    def run(*lines: str) -> None:
        for line in lines:
            status = subprocess.run(["scalespace", *line.split(), "-q"], cwd=folder).returncode
            assert status == ("--diff" in line), line

    camera, random = data.camera()[60:316, 130:386], np.random.default_rng(0)
    render = np.clip(camera + random.integers(-6, 7, camera.shape), 0, 255).astype(np.uint8)
    render[30:44, 200:224] -= 12
    sources = {
        "astronaut": data.astronaut()[:256, 100:356],
        "camera": camera,
        "clock": data.clock()[20:280, 70:330],
        "render": render,
    }
    for name, pixels in sources.items():
        Image.fromarray(pixels).save(folder / f"{name}.png")

    run(
        "stack astronaut.png -t 0,4,16,64 --sheet stack.png",
        "stack camera.png -t 1..64 --levels 4 --feature laplacian --sheet laplacian.png",
    )
    run("compare camera.png -m crossed,sampled,generator,deriche,exponential,spline --plot methods.png")
    for name in ("stack.jpg", "laplacian.jpg", "methods.png"):
        keep(Image.open((folder / name).with_suffix(".png")), name)

    run(
        "degrade camera.png --psf motion:21,20 --noise 2 -e valid -o shaken.png",
        "restore clock.png --psf auto -m tv -o clock-tv.png",
    )
    ways = {"textbook": "--k 0.01 -e periodic", "default": "", "tv": "-m tv"}
    run(*(f"restore shaken.png --psf motion:21,20 {options} -o {name}.png" for name, options in ways.items()))
    side_by_side(
        "restore.jpg",
        folder,
        {"shaken.png": "motion:21,20", **{f"{name}.png": options or name for name, options in ways.items()}},
    )
    run("spectrum clock.png -o spectrum.png")
    side_by_side(
        "clock.jpg",
        folder,
        {"clock.png": "a real blur", "spectrum.png": "its spectrum", "clock-tv.png": "--psf auto -m tv"},
    )

    checks = {"plain.png": "--max-error 4", "scaled.png": "--at-scale 3 --max-error 4"}
    run(*(f"compare render.png camera.png {options} --diff {name}" for name, options in checks.items()))
    side_by_side("golden.jpg", folder, {"render.png": "noise, and one faint patch", **checks})

    subprocess.run([sys.executable, DOCS.parent / "examples/clone_and_fill.py", folder], check=True)
    side_by_side(
        "poisson.jpg", folder, {"clone.png": "--clone", "scratched.png": "scratched", "fill.png": "--fill"}, 280
    )


if __name__ == "__main__":
    (DOCS / "commands.md").write_text(commands_page())
    (DOCS / "pictures").mkdir(exist_ok=True)
    with TemporaryDirectory() as scratch:
        draw_pictures(Path(scratch))
