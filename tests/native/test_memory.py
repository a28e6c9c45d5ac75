"""Large arrays on systems that lack what Linux has."""

import mmap
import types

import numpy as np
import pytest

from scalespace_cli import blur
from scalespace_cli.native import memory


class WithoutAdvice(mmap.mmap):
    def madvise(self, *_):
        raise OSError("Invalid argument")


SYSTEMS = {
    "Linux": vars(mmap),
    "no madvise, as on Windows": {"mmap": None},
    "no huge pages, as on macOS": {name: value for name, value in vars(mmap).items() if name != "MADV_HUGEPAGE"},
    "advice refused, as by old kernels": vars(mmap) | {"mmap": WithoutAdvice},
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_large_results_are_right_and_never_share_memory(monkeypatch, system):
    image = np.random.default_rng(0).random((64, 64), np.float32)
    expected = [blur(image, variance) for variance in (1, 2, 3)]
    monkeypatch.setattr(memory, "mmap", types.SimpleNamespace(**SYSTEMS[system]))
    monkeypatch.setattr(memory, "_LARGE", 1)
    monkeypatch.setattr(memory, "_spare", [])
    blur(image, 9)  # Dropped at once, so that its pages may be used again.
    results = [blur(image, variance) for variance in (1, 2, 3)]
    assert np.array_equal(results, expected)
    assert all(result.ctypes.data % 64 == 0 for result in results)
