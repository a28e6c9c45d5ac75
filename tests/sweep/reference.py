"""The blur that a result is held to, from the definition of the discrete heat kernel."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, special

from .difference import Difference, changed


def check_size(samples: int) -> None:
    """A small file can hold a vast blank picture, and a judge keeps several copies of it in float64."""
    if samples > 100_000_000:
        raise MemoryError("it is too large to judge")


def kernel(sigma: float) -> np.ndarray:
    radius = int(6 * sigma)
    taps = special.ive(np.arange(-radius, radius + 1), sigma**2)
    return taps / taps.sum()


def blur(values: np.ndarray, sigma: float) -> np.ndarray:
    """Blurs the last two axes. A value that is not finite is missing: it stays so, and has no weight."""
    if not sigma:
        return values

    def smooth(planes: np.ndarray) -> np.ndarray:
        return ndimage.correlate1d(ndimage.correlate1d(planes, kernel(sigma), -1), kernel(sigma), -2)

    known = np.isfinite(values)
    if known.all():
        return smooth(values)
    return np.divide(smooth(np.where(known, values, 0)), smooth(known * 1.0), out=values.copy(), where=known)


def value_differences(
    before: np.ndarray, after: np.ndarray, sigma: float, step: float, is_lossy: bool = False
) -> Iterator[Difference]:
    """Compares floats, with NaN for missing. `step` is the gap between the values that the output can store."""
    if before.shape != after.shape:
        yield Difference("the shape changed", changed(before.shape, after.shape))
        return
    known, still_known = np.isfinite(before), np.isfinite(after)
    if count := np.sum(still_known & ~known):
        yield Difference("missing pixels became known", f"{count} samples", r"mask|\.msk|no-data")
    if count := np.sum(known & ~still_known):
        yield Difference("known pixels became missing", f"{count} samples", r"no-data")
    both = known & still_known
    if not both.any():
        return
    error = np.abs(blur(before, sigma)[both] - after[both])
    if is_lossy and error.mean() < 1.5 * step:  # Decoders differ, most in how they enlarge the chroma.
        return
    # Half a step is rounding, and a whole one moves a value off the no-data value. The filter works in float32.
    tolerance = 1.5 * step + 2e-5 * np.abs(before[both]).max() if sigma else 0
    if count := np.sum(error > tolerance):
        kind = "the values are not the blur of the known pixels" if sigma else "the values changed"
        yield Difference(kind, f"{count} of {error.size} samples, by up to {error.max():.4g}", r"\.msk|clipped")


def some_pages(count: int) -> list[int]:
    """The pages that are compared. The first two show faults of sharing, and the others faults of order."""
    return sorted({0, min(1, count - 1), count // 2, count - 1})
