"""A machine that runs short of memory or threads gets one true line, or the right result all the same."""

import errno
import json
import mmap
import os
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import tifffile
from samples import load, noise, save

from scalespace_cli.support import threads
from scalespace_cli.support.errors import describe

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")

# Where a plain `ulimit -v` bites depends on the sizes of the libraries, so these scripts set it at a chosen moment.
PREAMBLE = """
import resource
from scalespace_cli.cli import entry_point, main

def leave_only(size):
    with open("/proc/self/statm") as pages:
        held = int(pages.read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (held + size,) * 2)

def fail(*arguments):
    raise MemoryError
"""

LAST_BLOCK_JUST_FITS = """
from scalespace_cli.native import memory

def mapped(size, mapped=memory.mapped):
    memory.mapped = fail
    return mapped(size)

def empty(shape, dtype, empty=memory.empty, hoard=[]):
    array = empty(shape, dtype)
    if memory.mapped is fail:
        leave_only(-array.nbytes // 2)  # So that nothing makes room but giving this block back.
        while True:
            hoard.append(bytes(32_000))
    return array

memory.mapped, memory.empty = mapped, empty
"""


@pytest.fixture
def starved(shell):
    """Runs a command after a script, and checks that it ends in status 2 and one line, and leaves no file."""

    def starved(script, command):
        Path("starved.py").write_text(f"{PREAMBLE}\n{script}\nentry_point.main()")
        before = sorted(os.listdir())
        finished = shell(f"python starved.py {command}", status=2)
        assert len(finished.stderr.splitlines()) == 1 and "not enough memory" in finished.stderr, finished.stderr
        assert sorted(os.listdir()) == before
        return finished

    return starved


@pytest.fixture
def no_more_threads(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threads, "_idle", [])
    monkeypatch.setattr(threading.Thread, "start", refuse)


@needs_linux
def test_an_image_too_large_for_the_memory(shell):
    save("in.png", np.zeros((9000, 9000), np.uint8))
    message = shell("ulimit -v 400000; scalespace spectrum in.png -j 1 -o out.npy", status=2).stderr
    assert "not enough memory" in message and len(message.splitlines()) == 1


@needs_linux
@pytest.mark.skipif(not hasattr(mmap, "MADV_FREE"), reason="without it, as in conda's Python, no block is kept")
def test_a_block_that_just_fits_leaves_memory_for_the_report(starved):
    save("in.jpg", np.zeros((6000, 6000), np.uint8))
    finished = starved(LAST_BLOCK_JUST_FITS, "spectrum in.jpg -j 1 -o out.npy --json")
    assert "not enough memory" in json.loads(finished.stdout)["results"][0]["error"]


@needs_linux
@pytest.mark.parametrize("script", ["main.run = fail", "leave_only(60 << 20)"])
def test_memory_that_runs_out_while_loading_is_no_failed_comparison(starved, script):
    save("in.png")
    starved(script, "compare in.png in.png")


@needs_linux
def test_scipy_is_not_loaded_into_too_little_memory(starved):
    save("in.png")
    starved("import numpy; leave_only(70 << 20)", "spectrum in.png -o out.png")


@needs_linux
def test_memory_that_runs_out_while_wording_an_error(starved):
    starved("main.console.error = fail", "blur absent.png -s 1 -o out.png")


@pytest.mark.parametrize(
    ("suffix", "decoder"),
    [(".tif", "scalespace_cli.files.uncompressed.read_into"), (".zarr", "zarr.AsyncArray.getitem")],
)
def test_a_decoder_that_fails_when_memory_is_short_does_not_blame_the_file(cli, refused, monkeypatch, suffix, decoder):
    def fail(*arguments, **options):
        raise RuntimeError("imcd_lzw_new returned NULL")

    save("in.png")
    cli(f"blur in.png -t 0 -o in{suffix}")
    monkeypatch.setattr(decoder, fail)
    assert "damaged" in refused(f"blur in{suffix} -s 1 -o out.png")
    monkeypatch.setattr("scalespace_cli.support.out_of_memory.has_room", lambda: False)
    assert "not enough memory" in refused(f"blur in{suffix} -s 1 -o out.png")


@needs_linux
def test_asking_for_room_uses_none_even_under_an_allocator_that_fills_its_blocks(shell):
    script = "from scalespace_cli.support.out_of_memory import has_room; has_room(1 << 30)"
    script += "; print(open('/proc/self/status').read())"
    status = shell(f'PYTHONMALLOC=debug python -c "{script}"').stdout
    assert int(status.partition("VmHWM:")[2].split()[0]) < 100_000  # Kilobytes.


def test_a_decoder_that_says_it_lacks_memory_is_believed():
    assert "not enough memory" in describe(ValueError("Insufficient memory (case 4)"))
    assert "not enough memory" in describe(OSError(errno.ENOMEM, os.strerror(errno.ENOMEM)))
    assert "please report" in describe(ValueError("Bogus marker length"))


def test_a_blur_goes_on_without_more_threads(cli, no_more_threads):
    save("in.png", noise(900, 900, 3))
    cli("blur in.png -s 2 -j 1 -o one.png")
    cli("blur in.png -s 2 -j 4 -o four.png")
    assert np.array_equal(load("one.png"), load("four.png"))


def test_a_tiff_is_decoded_without_more_threads(cli, no_more_threads):
    tifffile.imwrite("in.tif", noise(900, 900, 3), compression="zlib", rowsperstrip=100, maxworkers=1)
    cli("blur in.tif -t 0 -j 4 -o out.png")
    assert np.array_equal(load("out.png"), noise(900, 900, 3))


def test_a_library_that_cannot_start_threads_does_not_blame_the_file():
    assert "the system allows no more threads" in describe(RuntimeError("can't start new thread"))
