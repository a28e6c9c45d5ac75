"""The affine transform of a Zarr array, from its attributes, its grid mapping or its coordinate arrays."""

import math
from collections.abc import Mapping
from typing import Any

from ...metadata.georeferencing import Affine
from .map_source import MapSource
from .parent_group import Coordinates


def is_close(one: Affine, other: Affine, shape: tuple[int, int]) -> bool:
    pixel = min(math.hypot(one.a, one.d), math.hypot(one.b, one.e))
    return max(map(math.dist, one.corners(shape), other.corners(shape))) <= pixel * 1e-6


def find_transform(source: MapSource, dimensions: tuple[str, str], shape: tuple[int, int]) -> Affine | None:
    """None if the grid is not stated, or not affine. Raises ValueError if what is stated is malformed or stale.

    Coordinate arrays overrule a stated transform, since xarray updates only them when it slices or sorts.
    """
    group, stated_shape = source.group, source.attributes.get("spatial:shape", source.attributes.get("proj:shape"))
    stated = _own_transform(source.attributes, dimensions)
    is_own = stated is not None
    stated = stated or _gdal_transform(source.grid_mapping.get("GeoTransform", source.attributes.get("GeoTransform")))
    present = all(map(group.has_array, dimensions))
    # The coordinates in a group are not those of an array that was cropped and written back into it.
    if not present or (is_own and stated_shape == list(shape) and tuple(map(group.length_of, dimensions)) != shape):
        if stated and stated_shape not in (None, list(shape)):
            raise ValueError("its transform is for an array of another size")
        return stated
    y, x = (group.coordinates(*each) for each in zip(dimensions, "YX", shape, strict=True))
    if not x or not y:
        return None
    if stated and _matches(stated, y, x, shape):
        return stated  # It has no rounding errors.
    if stated and (stated.b or stated.d):
        raise ValueError("its transform is rotated, but its coordinate arrays are not")
    if is_own:
        source.remarks.append("its transform disagrees with its coordinate arrays, so those give its place on the map")
    return Affine(x.step, 0.0, x.first, 0.0, y.step, y.first).shifted(-0.5)


def _matches(transform: Affine, y: Coordinates, x: Coordinates, shape: tuple[int, int]) -> bool:
    return all(
        abs(value - (along.first + along.step * index)) <= along.tolerance
        for row in (0, shape[0] - 1)
        for column in (0, shape[1] - 1)
        for value, along, index in zip(transform.at(column + 0.5, row + 0.5), (x, y), (column, row), strict=True)
    )


def _own_transform(attributes: Mapping[str, Any], dimensions: tuple[str, str]) -> Affine | None:
    """The transform in the array's attributes, by the `spatial:` convention or by its forerunner in STAC."""
    key = "spatial:transform" if "spatial:transform" in attributes else "proj:transform"
    numbers = attributes.get(key)
    if numbers is None or attributes.get("spatial:transform_type", "affine") != "affine":
        return None
    if any(dimensions) and attributes.get("spatial:dimensions", list(dimensions)) != list(dimensions):
        raise ValueError("its spatial:dimensions are not its Y and X")
    registration = attributes.get("spatial:registration", "pixel")
    if registration not in ("pixel", "node"):
        raise ValueError("its spatial:registration is neither pixel nor node")
    if isinstance(numbers, list) and numbers[6:] == [0, 0, 1]:
        numbers = numbers[:6]
    transform = _checked(numbers, key)
    return transform.shifted(-0.5) if registration == "node" else transform


def _gdal_transform(stated: Any) -> Affine | None:
    """GDAL lists the origin first, and rioxarray writes the six numbers as one string."""
    if stated is None:
        return None
    try:
        c, a, b, f, d, e = map(float, stated.split()) if isinstance(stated, str) else stated
    except (TypeError, ValueError):
        raise ValueError("its GeoTransform is not six numbers") from None
    return _checked([a, b, c, d, e, f], "GeoTransform")


def _checked(numbers: object, key: str) -> Affine:
    if not isinstance(numbers, list) or len(numbers) != 6:
        raise ValueError(f"its {key} is not six numbers")
    if not all(type(number) in (int, float) and abs(number) < 1e100 for number in numbers):
        raise ValueError(f"its {key} is not six finite numbers")
    transform = Affine(*map(float, numbers))
    if not transform.is_invertible:
        raise ValueError(f"its {key} gives its pixels no area")
    return transform
