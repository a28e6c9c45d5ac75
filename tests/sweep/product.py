"""Runs many command lines in one process, apart from the judges' own."""

import json
import subprocess
import sys
from functools import cache
from typing import Any

_LOOP = """
import contextlib, io, json, sys
from scalespace_cli.cli.main import run

for line in sys.stdin:
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), write_through=True)) as document:
        run(json.loads(line))
    print(json.dumps(json.loads(document.buffer.getvalue())), flush=True)
"""


@cache
def _process() -> subprocess.Popen[str]:
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [sys.executable, "-c", _LOOP], stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True
    )


def blur(*arguments: object) -> dict[str, Any]:
    """Gives the JSON result for one input."""
    process = _process()
    print(json.dumps(["blur", *map(str, arguments), "--json", "-j", "1"]), file=process.stdin, flush=True)
    if not (line := process.stdout.readline()):
        _process.cache_clear()
        return {"error": f"unexpected end of the process, with status {process.wait()}"}
    document = json.loads(line)
    return document.get("results", [document])[0]
