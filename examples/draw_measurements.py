"""Simulate the sample files in examples/. Usage: python examples/draw_measurements.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage

VOXEL = {"Z": 1.0, "Y": 0.5, "X": 0.5}
"""In micrometres."""
NO_DATA = -9999


def cells(seed=3):
    """Twelve nuclei in one channel and a wider glow around each in another, with photon noise."""
    random, shape = np.random.default_rng(seed), (16, 96, 128)
    z, y, x = (
        np.arange(length).reshape(-1, *[1] * (2 - axis)) * step
        for axis, (length, step) in enumerate(zip(shape, VOXEL.values(), strict=True))
    )
    light = np.full((2, *shape), 5.0)
    for row, column in np.ndindex(3, 4):
        centre = random.uniform(-2, 2, 3) + np.array([7.5, 8 + 16 * row, 8 + 16 * column])
        squared, sigma = (z - centre[0]) ** 2 + (y - centre[1]) ** 2 + (x - centre[2]) ** 2, random.uniform(1.5, 2.2)
        light += [60 * np.exp(-squared / (2 * sigma**2)), 15 * np.exp(-squared / (8 * sigma**2))]
    return random.poisson(light).astype(np.uint8)


def terrain(seed=1):
    """Hills in metres, with the speckle of a radar survey, and no data over the sea."""
    random = np.random.default_rng(seed)
    hills = sum(sigma**2 * ndimage.gaussian_filter(random.normal(size=(160, 200)), sigma) for sigma in (4, 8, 16))
    heights = 300 + 150 * (hills - hills.mean()) / hills.std()
    return np.where(heights < 180, NO_DATA, heights + random.normal(0, 6, hills.shape)).astype(np.int16)


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "examples")
    folder.mkdir(parents=True, exist_ok=True)
    described = {"axes": "CZYX", "Channel": {"Name": ["nuclei", "cytoplasm"]}}
    described |= {f"PhysicalSize{axis}": step for axis, step in VOXEL.items()}
    tifffile.imwrite(folder / "cells.ome.tif", cells(), compression="zlib", metadata=described)
    # Pixels of 30 m in UTM zone 33 north.
    keys = (1, 1, 0, 3, 1024, 0, 1, 1, 3072, 0, 1, 32633, 3076, 0, 1, 9001)
    place = [(33550, "d", 3, (30, 30, 0)), (33922, "d", 6, (0, 0, 0, 500_000, 7_000_000, 0)), (34735, "H", 16, keys)]
    tags = [*place, (42113, "s", 0, str(NO_DATA))]
    tifffile.imwrite(
        folder / "terrain.tif", terrain(), compression="zlib", predictor=True, metadata=None, extratags=tags
    )
