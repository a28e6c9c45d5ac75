"""Runs the command, and reads its JSON."""

import io
import json
from concurrent.futures.process import BrokenProcessPool
from contextlib import redirect_stdout
from typing import Any

from . import isolation


def blur(*arguments: object) -> dict[str, Any]:
    """Gives the result for one input."""
    try:
        document = isolation.call("product", _run, ["blur", *map(str, arguments), "--json", "-j", "1"])
    except BrokenProcessPool:
        return {"error": "unexpected crash"}
    return document.get("results", [document])[0]


def _run(arguments: list[str]) -> dict[str, Any]:
    from scalespace_cli.cli.main import run

    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), write_through=True)) as document:
        run(arguments)
    return json.loads(document.buffer.getvalue())
