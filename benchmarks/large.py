"""A Zarr image of 4 GB, in under 1 GB of memory."""

import time
from tempfile import TemporaryDirectory

import numpy as np
import zarr

from scalespace_cli import blur

from .harness import SCALESPACE, grey, photograph, process_megabytes, table, verdict

_SIDE, _TILE = 32768, 4096


def run() -> None:
    with TemporaryDirectory() as folder:
        source = zarr.create_array(f"{folder}/in.zarr", shape=(_SIDE, _SIDE), chunks=(1024, 1024), dtype=np.float32)
        tile = grey(photograph(_TILE, _TILE)).astype(np.float32)
        for top, left in np.ndindex(_SIDE // _TILE, _SIDE // _TILE):
            source.blocks[4 * top : 4 * top + 4, 4 * left : 4 * left + 4] = np.rot90(tile, top + left)

        start = time.perf_counter()
        peak = process_megabytes(SCALESPACE, "blur", f"{folder}/in.zarr", "-s", 8, "-o", f"{folder}/out.zarr")
        seconds = time.perf_counter() - start
        # Across the corner where four blocks meet.
        around, inner = slice(_SIDE // 2 - 600, _SIDE // 2 + 600), slice(100, -100)
        expected = blur(source[around, around].astype(float), sigma=8)
        error = np.abs(zarr.open_array(f"{folder}/out.zarr")[around, around] - expected)[inner, inner].max() / 255
    row = [f"{source.nbytes / 1e9:.1f}", f"{seconds:.0f}", f"{error:.0e}", verdict(peak / 1000, 1, at_most=True)]
    table("Blurring a float32 Zarr image by sigma 8", ["GB", "seconds", "error at a seam", "peak GB (target)"], [row])
