"""Poisson's equation on the pixels of a mask of any shape, by conjugate gradients with algebraic multigrid.

The pixels around the mask give Dirichlet values. The edge of the image is a Neumann border.
"""

import numpy as np
from scipy import sparse

from ..arrays import Array, float_type
from ..errors import InputError

# The residual's length, over that of the right-hand side.
_TOLERANCES = {np.dtype(np.float32): 1e-8, np.dtype(np.float64): 1e-12}

_NEIGHBOURS = ((-1, 0), (0, -1), (0, 1), (1, 0))


def solve_masked(
    image: Array, mask: Array, patch: Array | None, corner: tuple[int, int], mixed: bool
) -> tuple[Array, float]:
    """The masked pixels' new values, (count, channels), and the largest residual.

    Their differences to their neighbours follow those of `patch`, whose top left is at `corner` (row,
    column), or with `mixed` whichever is stronger, the patch's or the image's. With no patch they are zero.
    """
    y, x = np.nonzero(mask)
    numbers = np.full(mask.shape, -1, np.int32)
    numbers[y, x] = np.arange(len(y))
    right_side = np.zeros((len(y), image.shape[2]))
    degree = np.zeros(len(y))
    others = []
    for down, across in _NEIGHBOURS:
        # Beyond the image the neighbour is the pixel itself, which drops out of the equation.
        near_y, near_x = np.clip(y + down, 0, mask.shape[0] - 1), np.clip(x + across, 0, mask.shape[1] - 1)
        exists = (near_y != y) | (near_x != x)
        degree += exists
        others.append(np.where(exists, numbers[near_y, near_x], -1))
        fixed = np.flatnonzero(~mask[near_y, near_x])
        right_side[fixed] += image[near_y[fixed], near_x[fixed]]
        if patch is not None:
            slope = _at(patch, y - corner[0], x - corner[1]) - _at(patch, near_y - corner[0], near_x - corner[1])
            if mixed:
                own = _at(image, y, x) - _at(image, near_y, near_x)
                slope = np.where(np.abs(own) > np.abs(slope), own, slope)
            right_side += slope
    if not np.isfinite(right_side).all():
        raise InputError("there is NaN or infinity in the patch or beside the mask; mask those pixels too")

    columns = np.column_stack([*others[:2], numbers[y, x], *others[2:]])
    weights = np.where(np.arange(5) == 2, degree[:, None], -1.0)
    present = columns >= 0
    starts = np.concatenate([[0], np.cumsum(present.sum(axis=1))]).astype(np.int32)
    matrix = sparse.csr_matrix((weights[present], columns[present], starts), shape=(len(y), len(y)))
    solution = _solve(matrix, right_side, _TOLERANCES[float_type(image.dtype)])
    return solution, float(np.abs(matrix @ solution - right_side).max())


def _at(image: Array, y: Array, x: Array) -> Array:
    return np.asarray(image[np.clip(y, 0, image.shape[0] - 1), np.clip(x, 0, image.shape[1] - 1)], np.float64)


def _solve(matrix: "sparse.csr_matrix[np.float64]", right_side: Array, tolerance: float) -> Array:
    from pyamg import ruge_stuben_solver

    # One sweep down and its mirror image up keep the cycle symmetric, at half the default's work.
    down, up = (("gauss_seidel", {"sweep": sweep}) for sweep in ("forward", "backward"))
    cycle = ruge_stuben_solver(matrix, presmoother=down, postsmoother=up, max_coarse=500, coarse_solver="splu")
    channels = [np.ascontiguousarray(channel) for channel in right_side.T]
    return np.column_stack([cycle.solve(channel, tol=tolerance, maxiter=500, accel="cg") for channel in channels])
