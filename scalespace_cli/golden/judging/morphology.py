"""Minimum and maximum filters, and connected components. Importing SciPy's would take longer than a whole check."""

import numpy as np

from ...support.arrays import Array


def minimum_filter(values: Array, down: int, across: int) -> Array:
    return _extremum_filter(np.minimum, values, down, across)


def maximum_filter(values: Array, down: int, across: int) -> Array:
    return _extremum_filter(np.maximum, values, down, across)


def _extremum_filter(extreme: np.ufunc, values: Array, down: int, across: int) -> Array:
    """A minimum or maximum filter, over a rectangle with radii `down` and `across`."""
    result = values.copy()
    for lines, reach in ((result, down), (result.T, across)):
        covered = 0
        while covered < reach:
            step = min(covered + 1, reach - covered)
            before = lines.copy(order="K")
            extreme(lines[step:], before[:-step], out=lines[step:])
            extreme(lines[:-step], before[step:], out=lines[:-step])
            covered += step
    return result


def label(cells: Array) -> tuple[Array, int]:
    """Label the 8-connected components from 1. Returns the labels and their number."""
    stride = cells.shape[1] + 2
    flat = np.pad(cells, ((0, 0), (1, 1))).ravel()
    starts, stops = (np.flatnonzero(flat[1:] != flat[:-1]) + 1).reshape(-1, 2).T

    # Each horizontal run touches a contiguous range of the runs in the row above. Union-find then merges them.
    first = np.searchsorted(stops, starts - stride)
    counts = np.searchsorted(starts, stops - stride, side="right") - first
    lower = np.repeat(np.arange(len(starts)), counts)
    upper = np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(len(lower))

    roots = np.arange(len(starts))
    while (roots[lower] != roots[upper]).any():
        ends = roots[lower], roots[upper]
        np.minimum.at(roots, np.maximum(*ends), np.minimum(*ends))
        while (roots[roots] != roots).any():
            roots = roots[roots]

    groups, numbers = np.unique(roots, return_inverse=True)
    labels = np.zeros(len(flat), np.int32)
    labels[flat] = np.repeat(numbers + 1, stops - starts)
    return labels.reshape(-1, stride)[:, 1:-1], len(groups)
