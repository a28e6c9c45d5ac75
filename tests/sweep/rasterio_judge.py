"""GDAL's view of TIFFs and maps, with their side files: masks, no-data, scales, place and values."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags

from .difference import Difference, changed, names_a_place
from .reference import check_size, some_pages, value_differences

_AUXILIARY, _PLACE = r"\.aux\.xml", r"place on the map|\.aux\.xml|\.(tfw|jgw|pgw|wld|rpb)"
_NAMED_BY = {
    "CRS": _PLACE,
    "transform": _PLACE,
    "control points": _PLACE,
    "RPCs": _PLACE,
    "overviews": r"\.ovr|overview|previews|further pictures",
}


@dataclass
class Page:
    is_map: bool
    is_coded: bool  # Its numbers stand for colours in a way that a picture need not keep, as with a palette.
    is_lossy: bool
    bits: int | None  # Of a sample, if they do not fill its type.
    values: np.ndarray  # Bands, rows and columns, weighted by alpha, with NaN for missing.
    properties: dict[str, object]
    tags: dict[str, str]
    overview: np.ndarray | None


@dataclass
class Reading:
    page_count: int
    pages: list[Page]

    @property
    def is_map(self) -> bool:
        return self.pages[0].is_map


def read(path: Path) -> Reading | None:
    if path.is_dir():
        return None
    with rasterio.open(path) as file:
        if file.driver not in ("GTiff", "JP2OpenJPEG") and not _is_map(file):
            return None
        names = file.subdatasets or [path]
    return Reading(len(names), [_page(names[number] if number else path) for number in some_pages(len(names))])


def _is_map(file: rasterio.DatasetReader) -> bool:
    if file.driver != "GTiff":  # PNG's no-data is a transparent colour, and PNM's transform is not initialised.
        return bool(file.crs or len(file.files) > 1)
    return bool(file.crs or not file.transform.is_identity or file.gcps[0] or file.rpcs or file.nodata is not None)


def _page(name: str | Path) -> Page:
    with rasterio.open(name) as file:
        check_size(file.count * file.height * file.width)
        structure = file.tags(ns="IMAGE_STRUCTURE") | file.tags(1, ns="IMAGE_STRUCTURE")
        is_coded = ColorInterp.palette in file.colorinterp or "MINISWHITE" in structure
        is_coded |= structure.get("SOURCE_COLOR_SPACE", "YCbCr") != "YCbCr"
        is_lossy = "JPEG" in structure.get("COMPRESSION", "") or file.driver == "JP2OpenJPEG"
        bits = int(structure["NBITS"]) if "NBITS" in structure else None
        properties = {
            "type": file.dtypes[0],
            "no-data value": repr(file.nodata),
            "scale": (set(file.scales), set(file.offsets)),
            "units": [unit for unit in file.units if unit],
            "band names": [description for description in file.descriptions if description],
            "CRS": file.crs,
            "transform": file.transform[:6],
            "control points": [(point.row, point.col, point.x, point.y, point.z) for point in file.gcps[0]],
            "RPCs": file.rpcs and file.rpcs.to_dict(),
            "overviews": file.driver == "GTiff" and bool(file.overviews(1)),
            "kinds of band": [kind.name for kind in file.colorinterp],
        }
        tags = file.tags() | {f"{band}:{key}": value for band in file.indexes for key, value in file.tags(band).items()}
        overview = None
        if file.overviews(1):
            with rasterio.open(name, overview_level=0) as smaller:
                overview = smaller.read()
        return Page(_is_map(file), is_coded, is_lossy, bits, _values(file), properties, tags, overview)


def _values(file: rasterio.DatasetReader) -> np.ndarray:
    stored = file.read()
    values = stored.astype(float)
    if MaskFlags.alpha not in file.mask_flag_enums[0]:
        values[file.read_masks() == 0] = np.nan
    if ColorInterp.alpha in file.colorinterp:
        band = file.colorinterp.index(ColorInterp.alpha)
        alpha = stored[band] / (1 if stored.dtype.kind == "f" else np.iinfo(stored.dtype).max)
        if _is_map(file) and np.isin(alpha, (0, 1)).all():  # It is the footprint of the ground.
            values[:, alpha == 0] = np.nan
        else:
            values[:band] *= alpha
    return values


def differences(before: Reading, after: Reading | None, sigma: float) -> Iterator[Difference]:
    if after is None:
        yield Difference("it is no longer a map", named_by=_PLACE)
    elif before.page_count != after.page_count:
        yield Difference(
            "the number of pages changed", changed(before.page_count, after.page_count), "spread over|became pages"
        )
    else:
        found = (_page_differences(old, new, sigma) for old, new in zip(before.pages, after.pages, strict=True))
        yield from {difference.kind: difference for page in found for difference in page}.values()


def _page_differences(before: Page, after: Page, sigma: float) -> Iterator[Difference]:
    if before.is_coded and not before.is_map:  # libvips judges how it looks.
        return
    if before.properties["kinds of band"] == ["palette"] != after.properties["kinds of band"]:
        detail = changed(["palette"], after.properties["kinds of band"])
        yield Difference("a map's classes became colours", detail, "palette|colour table")
        return
    for name, value in before.properties.items():
        if value != after.properties[name] and not _is_unstated(name, value):
            detail = changed(value, after.properties[name])
            yield Difference(f"the {name} changed", detail, _NAMED_BY.get(name, f"{name}|{_AUXILIARY}"))
    # Statistics are taken again on demand, and exiftool judges TIFF's own tags.
    kept = (key for key in before.tags if "STATISTICS_" not in key and not key.startswith("TIFFTAG_"))
    if lost := [key for key in kept if before.tags[key] != after.tags.get(key)]:
        yield Difference("GDAL's metadata changed", ", ".join(lost[:6]), f"GDAL|{_AUXILIARY}")
    if sigma and np.nanmax(before.values) > np.nanmin(before.values):
        if stale := [
            key for key in after.tags if "STATISTICS_STDDEV" in key and before.tags.get(key) == after.tags[key]
        ]:
            yield Difference("the statistics are stale", ", ".join(stale))
        if after.overview is not None and np.array_equal(before.overview, after.overview) and _varies(after.overview):
            yield Difference("the overviews are still sharp")

    if sigma and not before.is_map and "alpha" in before.properties["kinds of band"]:
        return  # GDAL does not tell whether alpha is premultiplied, and libvips does.
    step = float(np.dtype(after.properties["type"]).kind != "f")
    if not step and after.bits == 16:  # Half floats have 11 significant bits.
        step = 2.0**-11 * np.nanmax(np.abs(after.values))
    compare = partial(value_differences, after=after.values, sigma=sigma, step=step, is_lossy=before.is_lossy)
    if (found := list(compare(before.values))) and (
        before.is_map or all(any(compare(form)) for form in _forms(before))
    ):
        yield from found


def _is_unstated(name: str, value: object) -> bool:
    """A result may have overviews, and kinds of band, where its input has none."""
    return (name == "overviews" and not value) or (name == "kinds of band" and set(value) == {"undefined"})


def _varies(bands: np.ndarray) -> bool:
    return bool((bands != bands[:, :1, :1]).any())


def _forms(picture: Page) -> Iterator[np.ndarray]:
    """A picture may be stretched to its type, and turned. GDAL ignores orientation, so libvips judges which turn."""
    scalings = [picture.values]
    if picture.bits and "int" in picture.properties["type"]:
        scalings.append(np.round(picture.values * np.iinfo(picture.properties["type"]).max / (2**picture.bits - 1)))
    for values in scalings:
        yield from (np.rot90(side, turns, (1, 2)) for side in (values, values[:, ::-1]) for turns in range(4))


def places(reading: Reading) -> list[str]:
    found = set()
    for page in reading.pages:
        found |= {name for name in ("control points", "RPCs") if page.properties[name]}
        found |= {"transform"} if page.properties["transform"] != rasterio.Affine.identity()[:6] else set()
        found |= {key for key, value in page.tags.items() if names_a_place(key, value)}
    return sorted(found)
