"""xarray's view of a Zarr array: dimensions, attributes, missing pixels, and values in their units."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import xarray
import zarr

from .difference import Difference, changed, names_a_place
from .reference import check_size, value_differences

_ROWS, _COLUMNS = {"y", "lat", "latitude"}, {"x", "lon", "longitude"}


def read(path: Path) -> xarray.DataArray | None:
    if not path.is_dir():
        return None
    array = zarr.open_array(path, mode="r")
    check_size(array.size)
    version = array.metadata.zarr_format
    # In format 3, only GDAL means no-data by the fill value.
    masks = version == 2 or "_CRS" in array.attrs
    with tempfile.TemporaryDirectory() as group:  # xarray opens only groups, and a result is a bare array.
        zarr.create_group(group, zarr_format=version)
        Path(group, "array").symlink_to(path.resolve())
        options = {"consolidated": False, "chunks": None, "decode_times": False, "decode_timedelta": False}
        return xarray.open_zarr(group, use_zarr_fill_value_as_mask=masks, **options)["array"].load()


def differences(before: xarray.DataArray, after: xarray.DataArray, sigma: float) -> Iterator[Difference]:
    if before.dims != after.dims:
        yield Difference("the dimensions changed", changed(before.dims, after.dims))
        return
    if before.encoding["dtype"] != after.encoding["dtype"] or before.dtype != after.dtype:
        types = [f"{array.encoding['dtype']} read as {array.dtype}" for array in (before, after)]
        yield Difference("the type changed", changed(*types), "true and false")
        return
    # As JSON, so that NaN equals itself.
    if lost := [key for key, value in before.attrs.items() if json.dumps(value) != json.dumps(after.attrs.get(key))]:
        yield Difference("attributes changed", ", ".join(lost), "attribute|place on the map")
    step = 0 if after.encoding["dtype"].kind == "f" else abs(after.encoding.get("scale_factor", 1))
    plane = [name for names in (_ROWS, _COLUMNS) for name in before.dims if name.lower() in names]
    yield from value_differences(
        *(array.transpose(..., *plane).values.astype(float) for array in (before, after)), sigma, step
    )


def places(array: xarray.DataArray) -> list[str]:
    return [key for key, value in array.attrs.items() if names_a_place(key, value)]
