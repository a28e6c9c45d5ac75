"""Writes docs/commands.md from the help, and docs/pictures by the named files of docs/drawings, or by all."""

import runpy
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import click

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


def draw_pictures(names: list[str]) -> None:
    sys.path.insert(0, str(DOCS / "drawings"))
    for name in names or sorted({path.stem for path in (DOCS / "drawings").glob("*.py")} - {"tools"}):
        with TemporaryDirectory() as scratch:
            runpy.run_path(str(DOCS / "drawings" / f"{name}.py"))["draw"](Path(scratch))


if __name__ == "__main__":
    (DOCS / "commands.md").write_text(commands_page())
    draw_pictures(sys.argv[1:])
