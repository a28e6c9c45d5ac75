"""Poisson's equation on the pixels of a mask of any shape.

The pixels around the mask give Dirichlet values. The edge of the image is a Neumann border.
"""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, float_type
from ..support.errors import InputError
from ..support.progress import Progress
from ..support.threads import parallel_map, spans
from .multigrid import Multigrid

# The residual's length, over that of the right-hand side.
_TOLERANCES = {np.dtype(np.float32): 1e-8, np.dtype(np.float64): 1e-12}
_BAND_SAMPLES = 1 << 15  # Worked on at once, to stay in cache.


@dataclass(frozen=True, eq=False)
class Guide:
    """The patch whose differences between neighbours the masked pixels follow."""

    patch: Array
    corner: tuple[int, int]
    """The row and column of its top left in the image."""
    mixed: bool
    """Whether the image's own difference counts instead where it is the stronger."""


def solve_masked(image: Array, mask: Array, guide: Guide | None, progress: Progress) -> tuple[Array, float]:
    """A float copy of `image` with new values under `mask`, and the largest residual.

    With no guide, the differences between neighbours are as small as they can be.
    """
    rows, columns = _near(mask.max(axis=1)), _near(mask.max(axis=0))
    inside = _cut(mask, rows, columns)
    multigrid = Multigrid(inside)
    result = image.astype(np.result_type(image.dtype, np.float32))
    shares = [0.0] * image.shape[2]

    def solve(channel: int) -> float:
        def report(share: float) -> None:
            shares[channel] = max(shares[channel], share)
            progress(sum(shares) / len(shares))

        right_side = _right_side(image, channel, inside, rows, columns, guide)
        solution, residual = multigrid.solve(right_side, _TOLERANCES[float_type(image.dtype)], report)
        result[..., channel][mask] = solution[inside]
        report(1)
        return residual

    return result, max(parallel_map(solve, range(image.shape[2])))


def _near(masked: Array) -> Array:
    """The rows, or the columns, that hold masked pixels or their neighbours. The rest take no part."""
    return np.flatnonzero(np.convolve(masked, [True] * 3)[1:-1])


def _cut(plane: Array, rows: Array, columns: Array) -> Array:
    """Beyond its edges, `plane` repeats them."""
    for axis, wanted in enumerate((rows, columns)):
        lines = plane.swapaxes(0, axis)
        whole_run = wanted[0] >= 0 and wanted[-1] < len(lines) and wanted[-1] - wanted[0] == len(wanted) - 1
        chosen = slice(wanted[0], wanted[-1] + 1) if whole_run else np.clip(wanted, 0, len(lines) - 1)
        plane = lines[chosen].swapaxes(0, axis)
    return plane


def _right_side(image: Array, channel: int, inside: Array, rows: Array, columns: Array, guide: Guide | None) -> Array:
    """For each masked pixel, the sum of its fixed neighbours and of the wanted differences from all neighbours."""
    right_side = np.zeros(inside.shape)
    for band in spans(len(rows), max(_BAND_SAMPLES // len(columns), 16)):
        wide = slice(max(band.start - 1, 0), band.stop + 1)
        target = _cut(image[..., channel], rows[wide], columns).astype(np.float64)
        fixed = np.where(inside[wide], 0, target)
        if guide:
            source = guide.patch[..., channel % guide.patch.shape[2]]
            patch = _cut(source, rows[wide] - guide.corner[0], columns - guide.corner[1]).astype(np.float64)
        total = np.zeros(target.shape)
        with np.errstate(invalid="ignore", over="ignore"):
            for axis in (0, 1):
                flow = np.diff(fixed, axis=axis)
                if guide:
                    slope = np.diff(patch, axis=axis)
                    flow -= _stronger(slope, np.diff(target, axis=axis)) if guide.mixed else slope
                total.swapaxes(0, axis)[:-1] += flow.swapaxes(0, axis)
                total.swapaxes(0, axis)[1:] -= flow.swapaxes(0, axis)
        np.copyto(right_side[band], total[band.start - wide.start : band.stop - wide.start], where=inside[band])
    if not np.isfinite(right_side).all():
        raise InputError("the patch, or a pixel beside the mask, is missing (NaN or no-data) or infinite; mask it too")
    return right_side


def _stronger(slope: Array, own: Array) -> Array:
    return np.where(np.abs(own) > np.abs(slope), own, slope)
