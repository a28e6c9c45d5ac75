import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from scalespace_cli.cli.main import run
from scalespace_cli.native import backend as backends


@pytest.fixture(scope="module", autouse=True)
def _environment():
    """Dask exports settings of `malloc` and BLAS, which would reach the commands of whichever tests ran next."""
    with mock.patch.dict(os.environ):
        yield


@pytest.fixture
def random():
    return np.random.default_rng(2001)


@pytest.fixture(params=backends.available())
def backend(request, monkeypatch):
    monkeypatch.setenv("SCALESPACE_BACKEND", request.param)
    return request.param


@pytest.fixture
def small_windows(monkeypatch):
    """Lets a small picture be decoded, blurred and encoded in many steps, as a large one is."""
    monkeypatch.setattr("scalespace_cli.files.formats.png_rows._STEP_BYTES", 500)
    monkeypatch.setattr("scalespace_cli.windows.planning.WINDOW_SAMPLES", 1000)
    monkeypatch.setattr("scalespace_cli.files.formats.png_pixels._STRIP_BYTES", 700)
    monkeypatch.setattr("scalespace_cli.files.formats.jpeg_strips._STRIP_PIXELS", 500)


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(here, capfd):
    """Runs a command line in an empty folder, and checks its status."""

    def cli(line, *more, status=0):
        capfd.readouterr()
        finished = Finished(run([*line.split(), *map(str, more)]), *capfd.readouterr())
        assert status in (None, finished.status), finished
        assert "unexpected" not in finished.err and "Traceback" not in finished.err, finished.err
        return finished

    return cli


@pytest.fixture
def refused(cli, here):
    """Checks that a command ends in status 2 and one line, and changes no file. Returns the line."""

    def contents():
        return {path: path.read_bytes() for path in here.rglob("*") if path.is_file()}

    def refused(line, *more):
        before = contents()
        message = cli(line, *more, status=2).err
        assert len(message.splitlines()) == 1, message
        assert contents() == before
        return message

    return refused


@pytest.fixture
def shell(here, monkeypatch):
    """Runs real processes, for what depends on pipes, signals or start-up."""
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")

    def shell(line, status=0):
        finished = subprocess.run(["bash", "-o", "pipefail", "-c", line], capture_output=True, text=True, timeout=200)
        assert finished.returncode == status, finished
        return finished

    return shell
