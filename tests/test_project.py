"""The manual, the examples and the layering."""

import ast
import doctest
import graphlib
import re
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from samples import ROOT, load, save

import scalespace_cli
from scalespace_cli.cli.main import COMMANDS

LAYERS = [
    ["cli"],
    ["pytest_plugin"],
    ["operations"],
    ["golden"],
    ["batch"],
    ["reports"],
    ["files"],
    ["image"],
    ["redaction"],
    ["detection", "restoration", "comparison", "pde"],
    ["filters"],
    ["native"],
    ["windows"],
    ["support"],
]
ONLY_IN = {"click": "cli", "rich": "cli", "distributed": "batch", "matplotlib": "reports"}
ONLY_IN |= dict.fromkeys(["imagecodecs", "tifffile", "isal", "zarr"], "files")


def imports(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = [*package[: len(package) - node.level + 1]] if node.level else []
            yield from ([*start, *(node.module.split(".") if node.module else []), alias.name] for alias in node.names)


def test_imports_point_one_way():
    depth = {name: number for number, layer in enumerate(LAYERS) for name in layer}
    checked = 0
    for path in (ROOT / "scalespace_cli").rglob("*.py"):
        own = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for top, *rest in [] if own.startswith("__") else imports(path):
            assert ONLY_IN.get(top, own) == own, (path, top)
            if top == "scalespace_cli" and rest[0] not in (own, "__version__"):
                assert depth[rest[0]] > depth[own], (path, rest)
                checked += 1
    assert checked > 100


def test_no_two_modules_import_each_other():
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.glob("scalespace_cli/**/*.py")
    }
    modules = {name: path for name, path in files.items() if not name.endswith("__init__")}
    used = {
        name: {".".join(parts[:end]) for parts in imports(path) for end in (-1, None)} & set(modules)
        for name, path in modules.items()
    }
    assert len(list(graphlib.TopologicalSorter(used).static_order())) > 100  # It raises if there is any cycle.


def test_the_public_names():
    assert all(callable(getattr(scalespace_cli, name)) for name in scalespace_cli.__all__)
    assert set(scalespace_cli.__all__) == {"InputError", *COMMANDS}


def test_the_commands_page_is_the_help():
    assert (ROOT / "docs/commands.md").read_text() == runpy.run_path(ROOT / "docs/build.py")["commands_page"](), (
        "run make docs"
    )


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def images(here):
    for folder in ("images", "examples"):
        shutil.copytree(ROOT / folder, folder)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_what_a_page_shows_works(shell, images, page):
    text = page.read_text()
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists(), link
    elsewhere = (ROOT / ".ci/run").read_text() + (ROOT / "tests/installs.sh").read_text()
    blocks = [block.replace("|\n", "|") for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL)]
    for line in (line for block in blocks for line in block.splitlines()):
        command = line.split("#")[0].strip()
        if command.startswith(("make ", "pip ")):  # These would run the tests from within the tests.
            assert command in elsewhere
        elif shutil.which("ffmpeg") or not command.startswith("ffmpeg "):
            shell(command, status=int("# status 1" in line))
    examples = doctest.DocTestParser().get_doctest(text.replace("```", ""), {}, page.name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


@pytest.mark.skipif(not shutil.which("identify"), reason="ImageMagick is not installed")
def test_the_equivalents_of_other_tools(shell):
    pairs = re.findall(r"\| `((?:magick|vips) .*out\.png.*)` \| `(.*)` \|", (ROOT / "docs/recipes.md").read_text())
    assert len(pairs) == 4
    shutil.copy(ROOT / "images/leaves.png", "in.png")
    for theirs, ours in (pair for pair in pairs if shutil.which("vips") or "vips" not in pair[0]):
        shell(theirs if shutil.which("magick") else theirs.replace("magick", "convert"))
        shell(f"mv out.png theirs.png; {ours}")
        assert np.abs(load("out.png") - load("theirs.png").astype(int)).mean() < 1.5, theirs


def test_the_sample_images_are_what_their_script_draws(shell):
    shell(f"{sys.executable} {ROOT}/examples/draw_images.py drawn")
    # Fonts are drawn a little differently by each release of FreeType.
    shell(f"scalespace compare drawn {ROOT}/images --at-scale 4 --max-error 25")


def test_the_sample_measurements_are_what_their_script_simulates(shell):
    shell(f"{sys.executable} {ROOT}/examples/draw_measurements.py drawn")
    for name in ("cells.ome.tif", "terrain.tif"):
        shell(f"scalespace compare drawn/{name} {ROOT}/examples/{name} --at-scale 2 --max-error 3")


def test_the_demo(shell, images):
    assert "row 9" in shell(f"sh {ROOT}/examples/demo.sh").stdout
    assert len(list(Path("demo").rglob("*.png"))) > 15


def test_the_clone_and_fill_example(shell):
    from skimage import data

    shell(f"{sys.executable} {ROOT}/examples/clone_and_fill.py .")
    assert (load("clone.png") != load("coffee.png")).any(axis=2).sum() == pytest.approx(
        (load("eye-mask.png") > 0).sum(), rel=0.05
    )
    before, after = (np.abs(load(name) - data.astronaut().astype(int)).mean() for name in ("scratched.png", "fill.png"))
    assert after < before / 8


def test_the_pytest_example(shell):
    assert "1 passed" in shell(f"pytest -p no:cacheprovider {ROOT}/examples/test_golden_image.py").stdout


def test_the_ci_job(shell, images):
    job = re.sub(r"(>\n|\n(?= +--)) +", " ", (ROOT / "examples/golden-job.yml").read_text())
    render, check = re.findall(r"run: +(scalespace .*)", job)
    check = f"export GITHUB_STEP_SUMMARY=summary.md; {check}"
    shell(f"{render}\nscalespace compare renders golden --update\n{check}")
    save("renders/text.png", load("renders/text.png")[::-1])
    shell(check, status=1)
    assert 'failures="1"' in Path("report/junit.xml").read_text() and "slider" in Path("report/index.html").read_text()
    assert re.findall("Golden check (.*)", Path("summary.md").read_text()) == ["passed", "failed"]
