"""From the blobs of all levels and blocks to one list: without duplicates, strongest first, in named columns."""

import math

import numpy as np

from ..support.arrays import Array
from .scene import Search

_LEAST_SHARE = 0.5  # Of a large blob's strength, that small ones must account for in order to displace it.


def catalogue(blobs: Array, search: Search, most: int | None = None) -> Array:
    """A structured array with the fields x, y, (z,) sigma, strength, and polarity if both were searched for."""
    axes = blobs["position"].shape[1]
    blobs = blobs[np.lexsort([*blobs["position"].T, -blobs["strength"]])]
    blobs = blobs[~_is_displaced(blobs, search.pixel_sizes(axes))][:most]
    columns = dict(zip("xyz", blobs["position"].T[::-1], strict=False))
    columns |= {"sigma": blobs["sigma"], "strength": blobs["strength"]}
    if search.polarity == "both":
        columns["polarity"] = np.where(blobs["sign"] > 0, "bright", "dark")
    table = np.empty(len(blobs), [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        table[name] = column
    return table


def _is_displaced(blobs: Array, pixel_sizes: Array) -> Array:
    """Whether a blob earlier in the list overlaps each. A Gaussian spot's radius counts as `sqrt(2) sigma`."""
    displaced = np.zeros(len(blobs), bool)
    if len(blobs) < 2:
        return displaced
    from scipy.spatial import KDTree

    centres, radii = blobs["position"] * pixel_sizes, math.sqrt(2) * blobs["sigma"]
    near = KDTree(centres).query_ball_point(centres, 1.5 * radii)
    large, small = np.repeat(np.arange(len(blobs)), list(map(len, near))), np.concatenate(near).astype(int)
    distances = np.linalg.norm(centres[large] - centres[small], axis=1)
    overlap = (large != small) & (radii[small] <= radii[large]) & (distances < radii[large] + radii[small] / 2)
    large, small = large[overlap], small[overlap]

    # A cluster of spots looks like one blob from afar, and is displaced by them. But a speck does not displace a coin.
    share = 4 * (radii[small] / radii[large]) ** len(pixel_sizes) * blobs["strength"][small] / blobs["strength"][large]
    displaced[small[large < small]] = True
    return displaced | (np.bincount(large, share * (small < large), len(blobs)) > _LEAST_SHARE)
