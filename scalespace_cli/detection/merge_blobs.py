"""Merges the blobs of all levels and blocks into one list: without overlaps, strongest first, in named columns."""

import math

import numpy as np

from ..support.arrays import Array
from .search import Search

_MIN_EXPLAINED = 0.5  # Small blobs suppress a large one if they explain this fraction of its strength.


def merge_blobs(blobs: Array, search: Search, most: int | None = None) -> Array:
    """A structured array with the fields x, y, (z,) sigma, strength, and polarity if both were searched for."""
    axes = blobs["position"].shape[1]
    blobs = blobs[np.lexsort([*blobs["position"].T, -blobs["strength"]])]
    blobs = blobs[~_is_suppressed(blobs, search.pixel_sizes(axes))][:most]
    columns = dict(zip("xyz", blobs["position"].T[::-1], strict=False))
    columns |= {"sigma": blobs["sigma"], "strength": blobs["strength"]}
    if search.polarity == "both":
        columns["polarity"] = np.where(blobs["sign"] > 0, "bright", "dark")
    records = np.empty(len(blobs), [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        records[name] = column
    return records


def _is_suppressed(blobs: Array, pixel_sizes: Array) -> Array:
    """Non-maximum suppression: whether a stronger blob overlaps each. A blob's radius is `sqrt(2) sigma`."""
    suppressed = np.zeros(len(blobs), bool)
    if len(blobs) < 2:
        return suppressed
    from scipy.spatial import KDTree

    centres, radii = blobs["position"] * pixel_sizes, math.sqrt(2) * blobs["sigma"]
    near = KDTree(centres).query_ball_point(centres, 1.5 * radii)
    large, small = np.repeat(np.arange(len(blobs)), list(map(len, near))), np.concatenate(near).astype(int)
    distances = np.linalg.norm(centres[large] - centres[small], axis=1)
    overlap = (large != small) & (radii[small] <= radii[large]) & (distances < radii[large] + radii[small] / 2)
    large, small = large[overlap], small[overlap]

    # At a coarse scale a cluster of spots looks like one blob, which they should suppress. One small spot on a large
    # object should not, so each counts by its relative size and strength.
    explained = (
        4 * (radii[small] / radii[large]) ** len(pixel_sizes) * blobs["strength"][small] / blobs["strength"][large]
    )
    suppressed[small[large < small]] = True
    return suppressed | (np.bincount(large, explained * (small < large), len(blobs)) > _MIN_EXPLAINED)
