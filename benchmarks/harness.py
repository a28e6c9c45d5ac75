"""Timing, peak memory, test photographs and tables."""

import shutil
import statistics
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from skimage import color, data

THREADS = 2
SCALESPACE = str(Path(sys.executable).with_name("scalespace"))

# A child's peak memory counts its parent's, so a bare interpreter stands between.
_LAUNCHER = """
import os, sys
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
sys.exit(os.waitstatus_to_exitcode(status))
"""


def race(
    contenders: Mapping[str, Callable[[], object]], rounds: int, prepare: Callable[[str], object] = lambda name: None
) -> dict[str, float]:
    """Median seconds, with the contenders taking turns after one round of warming up. `prepare` is not timed."""
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds + 1):
        for name, contender in contenders.items():
            prepare(name)
            start = time.perf_counter()
            contender()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(seconds[1:]) for name, seconds in times.items()}


def command(*words: object, statuses: Sequence[int] = (0,)) -> Callable[[], None]:
    if not shutil.which(str(words[0])):
        sys.exit(f"{words[0]} was not found; `make benchmark` installs the peers")

    def run() -> None:
        finished = subprocess.run(list(map(str, words)), capture_output=True, text=True)
        if finished.returncode not in statuses:
            sys.exit(f"{words[0]} failed: {finished.stderr}")

    return run


def process_megabytes(*words: object) -> float:
    launched = subprocess.run([sys.executable, "-S", "-c", _LAUNCHER, *map(str, words)], capture_output=True, text=True)
    if str(words[0]) == SCALESPACE and launched.returncode not in (0, 1):  # 1: the images differ.
        sys.exit(f"{words[0]} failed: {launched.stderr}")
    return float(launched.stdout.split()[-1])


def array_megabytes(work: Callable[[], object]) -> float:
    """The peak of NumPy's allocations; what a library allocates in C is not seen."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


@cache
def _photographs() -> list[np.ndarray]:
    names = ("astronaut", "coffee", "chelsea", "rocket", "immunohistochemistry", "hubble_deep_field", "retina")
    return [*(getattr(data, name)() for name in names), data.stereo_motorcycle()[0]]


def photograph(height: int, width: int, seed: int = 0) -> np.ndarray:
    """A mosaic of crops of real photographs at their own resolution, so that it compresses like one."""
    random, side = np.random.default_rng(seed), 256
    mosaic = np.empty((height + side, width + side, 3), np.uint8)
    for top in range(0, height, side):
        for left in range(0, width, side):
            source = _photographs()[random.integers(len(_photographs()))]
            y, x = (random.integers(length - side) for length in source.shape[:2])
            mosaic[top : top + side, left : left + side] = np.rot90(
                source[y : y + side, x : x + side], random.integers(4)
            )
    return mosaic[:height, :width].copy()


def grey(image: np.ndarray) -> np.ndarray:
    """From 0 to 255, in float64."""
    return color.rgb2gray(image) * 255 if image.ndim == 3 else image.astype(float)


def verdict(figure: float, target: float, at_most: bool = False) -> str:
    met = figure <= target if at_most else figure >= target
    return f"{figure:.2f} ({'at most ' * at_most}{target:g}{'' if met else ', MISSED'})"


def milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:.{2 if seconds < 0.001 else 1 if seconds < 0.1 else 0}f}"


def table(title: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """In Markdown, as the docs quote it."""
    lines = [list(map(str, line)) for line in (columns, ["---"] * len(columns), *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    print(f"\n{title}\n")
    for line in lines:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)) + " |", flush=True)
