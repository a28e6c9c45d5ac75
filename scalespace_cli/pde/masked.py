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

# The norm of the residual, relative to that of the right-hand side.
_TOLERANCES = {np.dtype(np.float32): 1e-8, np.dtype(np.float64): 1e-12}
_BAND_SAMPLES = 1 << 15  # Processed at once, to stay in cache.


@dataclass(frozen=True, eq=False)
class GuidanceField:
    """The patch whose gradient the masked pixels should match."""

    patch: Array
    corner: tuple[int, int]
    """The row and column of its top left in the image."""
    mixed: bool
    """Mixed gradients: use the image's own gradient wherever it is the stronger."""


def solve_masked(image: Array, mask: Array, guide: GuidanceField | None, progress: Progress) -> tuple[Array, float]:
    """A float copy of `image` with new values under `mask`, and the largest residual.

    With no guide this solves Laplace's equation, which gives the smoothest fill.
    """
    rows, columns = _active_lines(mask.max(axis=1)), _active_lines(mask.max(axis=0))
    inside = _select(mask, rows, columns)
    multigrid = Multigrid(inside)
    result = image.astype(np.result_type(image.dtype, np.float32))
    fractions = [0.0] * image.shape[2]

    def solve(channel: int) -> float:
        def report(fraction: float) -> None:
            fractions[channel] = max(fractions[channel], fraction)
            progress(sum(fractions) / len(fractions))

        right_side = _right_side(image, channel, inside, rows, columns, guide)
        solution, residual = multigrid.solve(right_side, _TOLERANCES[float_type(image.dtype)], report)
        result[..., channel][mask] = solution[inside]
        report(1)
        return residual

    return result, max(parallel_map(solve, range(image.shape[2])))


def _active_lines(masked: Array) -> Array:
    """The rows, or the columns, that contain masked pixels or their neighbours. Only these are solved."""
    return np.flatnonzero(np.convolve(masked, [True] * 3)[1:-1])


def _select(plane: Array, rows: Array, columns: Array) -> Array:
    """The given rows and columns of `plane`, with indices clamped to its edges."""
    for axis, wanted in enumerate((rows, columns)):
        lines = plane.swapaxes(0, axis)
        contiguous = wanted[0] >= 0 and wanted[-1] < len(lines) and wanted[-1] - wanted[0] == len(wanted) - 1
        chosen = slice(wanted[0], wanted[-1] + 1) if contiguous else np.clip(wanted, 0, len(lines) - 1)
        plane = lines[chosen].swapaxes(0, axis)
    return plane


def _right_side(
    image: Array, channel: int, inside: Array, rows: Array, columns: Array, guide: GuidanceField | None
) -> Array:
    """For each masked pixel, the sum of its fixed neighbours and of the guidance differences from all neighbours."""
    right_side = np.zeros(inside.shape)
    for band in spans(len(rows), max(_BAND_SAMPLES // len(columns), 16)):
        wide = slice(max(band.start - 1, 0), band.stop + 1)
        target = _select(image[..., channel], rows[wide], columns).astype(np.float64)
        fixed = np.where(inside[wide], 0, target)
        if guide:
            source = guide.patch[..., channel % guide.patch.shape[2]]
            patch = _select(source, rows[wide] - guide.corner[0], columns - guide.corner[1]).astype(np.float64)
        total = np.zeros(target.shape)
        with np.errstate(invalid="ignore", over="ignore"):
            for axis in (0, 1):
                flux = np.diff(fixed, axis=axis)
                if guide:
                    guidance = np.diff(patch, axis=axis)
                    flux -= _stronger(guidance, np.diff(target, axis=axis)) if guide.mixed else guidance
                total.swapaxes(0, axis)[:-1] += flux.swapaxes(0, axis)
                total.swapaxes(0, axis)[1:] -= flux.swapaxes(0, axis)
        np.copyto(right_side[band], total[band.start - wide.start : band.stop - wide.start], where=inside[band])
    if not np.isfinite(right_side).all():
        raise InputError("the patch, or a pixel beside the mask, is missing (NaN or no-data) or infinite; mask it too")
    return right_side


def _stronger(guidance: Array, target_gradient: Array) -> Array:
    return np.where(np.abs(target_gradient) > np.abs(guidance), target_gradient, guidance)
