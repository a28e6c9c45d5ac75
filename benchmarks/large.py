"""Files that are filtered a window at a time: peak memory, and time beside libvips."""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import tifffile
import zarr
from PIL import Image

from scalespace_cli import blur

from .filters import exact
from .harness import SCALESPACE, command, grey, photograph, process_megabytes, race, table, verdict

_ZARR_SIDE, _MOSAIC, _TIFF_TILE = 16384, 4096, 512
_GIGABYTE_SIDE, _TEN_GIGABYTES_SIDE = 16384, 52224
_FILTERS = (("blur", "-s", 2), ("blur", "-s", 32), ("sharpen", "-s", 2), ("convolve", "-k", "disk:5"))


def run() -> None:
    mosaic = grey(photograph(_MOSAIC, _MOSAIC)).astype(np.float32)
    with TemporaryDirectory() as folder:
        _beside_vips(_write_geotiff(Path(folder) / "in.tif", mosaic, _GIGABYTE_SIDE))
        _geotiff_memory(Path(folder), mosaic)
    with TemporaryDirectory() as folder:
        _png_memory(Path(folder))
        _zarr(folder, mosaic)


def _write_geotiff(path: Path, mosaic: np.ndarray, side: int, compression: str | None = None) -> Path:
    """The first gigabyte repeats the mosaic. The rest is black, so that it takes no disk if it is compressed."""

    def tiles() -> Iterator[np.ndarray]:
        for number, corner in enumerate(np.ndindex(side // _TIFF_TILE, side // _TIFF_TILE)):
            top, left = (index * _TIFF_TILE % _MOSAIC for index in corner)
            shown = number * _TIFF_TILE**2 < _GIGABYTE_SIDE**2
            yield mosaic[top : top + _TIFF_TILE, left : left + _TIFF_TILE] * shown

    utm_33_north = (34735, "H", 12, (1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 32633))
    place = [(33550, "d", 3, (10, 10, 0)), (33922, "d", 6, (0, 0, 0, 5e5, 6e6, 0)), utm_33_north]
    layout = {"shape": (side, side), "dtype": np.float32, "tile": (_TIFF_TILE, _TIFF_TILE), "bigtiff": True}
    tifffile.imwrite(path, tiles(), **layout, compression=compression, metadata=None, extratags=place)
    return path


def _middle(path: Path) -> np.ndarray:
    return tifffile.imread(path, selection=(slice(_GIGABYTE_SIDE // 2 - 600, _GIGABYTE_SIDE // 2 + 600),) * 2)


def _beside_vips(source: Path) -> None:
    rows, inner = [], (slice(100, -100),) * 2
    outputs = {name: source.with_stem(name) for name in ("ours", "vips")}
    for sigma in (2, 8):
        accurate = ("--precision", "float", "--min-ampl", 0.001)
        tiled = f"{outputs['vips']}[tile,tile-width={_TIFF_TILE},tile-height={_TIFF_TILE}]"
        programs = {
            "ours": [SCALESPACE, "blur", source, "-s", sigma, "-o", outputs["ours"]],
            "vips": ["vips", "gaussblur", source, tiled, sigma, *accurate],
        }
        contenders = {name: command(*words) for name, words in programs.items()}
        times = race(contenders, 9 if sigma == 2 else 3, lambda name: outputs[name].unlink(missing_ok=True))
        for name, words in programs.items():
            error = np.abs(_middle(outputs[name]) - exact(_middle(source), sigma**2, name == "ours"))[inner].max() / 255
            ratio = "" if name == "ours" else verdict(times[name] / times["ours"], 2.5)
            rows.append([sigma, name, f"{times[name]:.1f}", f"{error:.0e}", f"{process_megabytes(*words):.0f}", ratio])
    for output in outputs.values():
        output.unlink()
    columns = ["sigma", "program", "seconds", "error", "peak MB", "ours is, times as fast (target)"]
    table("Blurring a tiled float32 GeoTIFF of 1.1 GB; errors are shares of the range", columns, rows)


def _geotiff_memory(folder: Path, mosaic: np.ndarray) -> None:
    rows, output = [[" ".join(map(str, words))] for words in _FILTERS], folder / "out.tif"
    for side, compression in ((_GIGABYTE_SIDE, None), (_GIGABYTE_SIDE, "zlib"), (_TEN_GIGABYTES_SIDE, "zlib")):
        source = _write_geotiff(folder / "in.tif", mosaic, side, compression)
        for row, words in zip(rows, _FILTERS, strict=True):
            row.append(verdict(process_megabytes(SCALESPACE, *words, source, "-o", output), 250, at_most=True))
            output.unlink()
    columns = ["command", "1.1 GB (target)", "1.1 GB, deflated (target)", "10.9 GB, deflated (target)"]
    table("Peak MB on a tiled float32 GeoTIFF", columns, rows)


def _png_memory(folder: Path) -> None:
    Image.fromarray(photograph(3000, 4000)).save(source := folder / "in.png")
    limits = {"blur -s 2": 75, "blur -s 2 --linear": 110, "blur -s 2 --region 500,500,2000,1500": 110}
    rows = []
    for line, limit in (limits | {"sharpen -s 2": 110}).items():
        peak = process_megabytes(SCALESPACE, *line.split(), source, "-o", folder / "out.png")
        rows.append([line, verdict(peak, limit, at_most=True)])
    table("Peak MB on a PNG of 12 megapixels", ["command", "MB (target)"], rows)


def _zarr(folder: str, mosaic: np.ndarray) -> None:
    source = zarr.create_array(f"{folder}/in.zarr", shape=(_ZARR_SIDE,) * 2, chunks=(1024, 1024), dtype=np.float32)
    for top, left in np.ndindex(_ZARR_SIDE // _MOSAIC, _ZARR_SIDE // _MOSAIC):
        source.blocks[4 * top : 4 * top + 4, 4 * left : 4 * left + 4] = np.rot90(mosaic, top + left)

    start = time.perf_counter()
    peak = process_megabytes(SCALESPACE, "blur", f"{folder}/in.zarr", "-s", 8, "-o", f"{folder}/out.zarr")
    seconds = time.perf_counter() - start
    # Across the corner where four chunks meet.
    around, inner = slice(_ZARR_SIDE // 2 - 600, _ZARR_SIDE // 2 + 600), slice(100, -100)
    expected = blur(source[around, around].astype(float), sigma=8)
    error = np.abs(zarr.open_array(f"{folder}/out.zarr")[around, around] - expected)[inner, inner].max() / 255
    row = [f"{source.nbytes / 1e9:.1f}", f"{seconds:.1f}", f"{error:.0e}", f"{peak:.0f}"]
    table("Blurring a float32 Zarr image by sigma 8", ["GB", "seconds", "error at a seam", "peak MB"], [row])
