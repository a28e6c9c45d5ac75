"""Writing OME-Zarr. An OME-Zarr input passes on its version, pyramid levels, labels, tables and plate layout."""

import os
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from ....image.calibration import UNITS
from ....image.metadata import Multiscale, ZarrStorage
from ....image.model import Image
from ....support.arrays import full_scale
from ....support.errors import InputError
from ....support.phrasing import in_words
from ....windows.shrinking import Shrunk
from ...metadata.georeferencing import is_regridded
from ...metadata.kinds import Content
from ...metadata.zarr_attributes import without_georeferencing
from .. import Encoding
from .arrays import create_like
from .dimension_names import name_of
from .ngff_reading import NOT_IMAGES, axis_entries, ome_attributes, transformation
from .pixels import ZarrPixels, node, open_array, zarr

_SMALLEST_LEVEL = 512
_OME_KEYS = ("multiscales", "omero", "image-label", "bioformats2raw.layout", "plate", "well")
CLUTTER = (".DS_Store", "Thumbs.db", "desktop.ini")
"""What file managers leave in a folder."""
_GROUP_FILES = ("zarr.json", ".zgroup", ".zattrs")
_SURROUNDINGS = {"labels": "label images", "OME": "OME-XML"}
_AXIS_TYPES = {"T": "time", "C": "channel", "S": "channel", "Z": "space", "Y": "space", "X": "space"}


@dataclass(frozen=True)
class _Level:
    path: str
    lengths: Mapping[str, int]
    scale: Mapping[str, float]
    translation: Mapping[str, float] = field(default_factory=dict)
    like: ZarrStorage | None = None


def _axes(image: Image) -> str:
    """The axes in the specification's order: time, channel, space. Unnamed pages count as Z slices."""
    like = image.metadata.zarr
    if like and like.multiscale and image.metadata.axis_names and image.stored_axes == like.axes:
        return image.stored_axes
    return "".join(
        sorted(image.stored_axes, key=lambda axis: {"T": 0, "Z": 3, "Y": 4, "X": 5}.get(axis, 1 + (axis == "I")))
    )


def _axis_type(image: Image, axis: str) -> str | None:
    return "space" if axis == "I" and "Z" not in image.axes else _AXIS_TYPES.get(axis)


def fits(image: Image) -> bool:
    """Whether OME-Zarr can hold its axes. It allows only one that is neither time nor space."""
    others = [axis for axis in image.stored_axes if _axis_type(image, axis) not in ("time", "space")]
    return len(others) <= 1 and "Y" in image.axes


def write(folder: str, images: Sequence[Image], encoding: Encoding) -> None:
    """Each smaller level is made from the one before it."""
    encoding.dropped.add(Content.NODATA)
    like = images[0].metadata.zarr
    source, zarr_format = images[0].metadata.multiscale, node(like.path)["zarr_format"] if like else 3
    if source:
        _copy_surroundings(source.root, folder, images, encoding)
    elif len(images) > 1:
        _write_group(folder, {"bioformats2raw.layout": 3}, zarr_format)
    pyramids = []
    for number, image in enumerate(images):
        own = image.metadata.multiscale
        group = os.path.join(folder, own.group if own else str(number) if len(images) > 1 else "")
        axes, levels = _axes(image), _levels_like(image, own) if own else _new_levels(image)
        _write_group(group, _attributes(image, levels, zarr_format, encoding), zarr_format)
        names = [_name(image, axis) for axis in axes]
        pyramids.append([_create_level(group, image, level, axes, names, encoding.tile) for level in levels])
    for image, pyramid in zip(images, pyramids, strict=True):
        pyramid[0].fill(image.data)
        for larger, smaller in pairwise(pyramid):
            smaller.fill(Shrunk(larger, smaller.shape))
    if source and (node(source.root).get("consolidated_metadata") or os.path.exists(f"{source.root}/.zmetadata")):
        zarr.consolidate_metadata(folder)


def _name(image: Image, axis: str) -> str:
    return "z" if axis == "I" and _axis_type(image, axis) else name_of(image, axis)


def _create_level(
    group: str, image: Image, level: _Level, axes: str, names: Sequence[str], tile: int | None = None
) -> ZarrPixels:
    *parents, _ = level.path.split("/")
    zarr_format = node(group)["zarr_format"]
    for depth in range(len(parents)):
        zarr.open_group(os.path.join(group, *parents[: depth + 1]), mode="a", zarr_format=zarr_format)
    shape = tuple(level.lengths[axis] for axis in axes)
    return create_like(os.path.join(group, level.path), image, axes, shape, level.like, names, {}, tile)


def _write_group(path: str, attributes: Mapping[str, Any], zarr_format: Any) -> None:
    if zarr_format == 3:
        ome = {key: value for key, value in attributes.items() if key in _OME_KEYS}
        attributes = {key: value for key, value in attributes.items() if key not in ome} | {
            "ome": {"version": "0.5"} | ome
        }
    zarr.open_group(path, mode="a", zarr_format=zarr_format).attrs.put(dict(attributes))


def _copy_surroundings(root: str, folder: str, images: Sequence[Image], encoding: Encoding) -> None:
    """Copy the groups, labels, tables and OME-XML, unless they no longer match the pixels.

    Whatever else lies there is left out, since it may be an unfiltered copy of an image.
    """
    skipped = {".zmetadata", *CLUTTER}
    levels, groups = set(), {root}
    for image in images:
        own, like = image.metadata.multiscale, image.metadata.zarr
        assert own and like
        pyramids = ome_attributes(os.path.join(root, own.group))["multiscales"]
        levels |= {
            os.path.normpath(os.path.join(root, own.group, level["path"]))
            for each in pyramids
            for level in each["datasets"]
        }
        groups |= {os.path.join(root, *own.group.split("/")[:depth]) for depth in range(own.group.count("/") + 1)}
        old = open_array(like.path)
        if old.shape != tuple(map(image.length, image.stored_axes)) or image.metadata.corner or image.metadata.redacted:
            skipped |= {"labels", "OME"}
        elif old.dtype.newbyteorder("=") != image.file_dtype or image.metadata.stripped:
            skipped.add("OME")

    groups, unknown = set(map(os.path.normpath, groups)), list[str]()

    def is_copied(parent: str, name: str) -> bool:
        path = os.path.join(parent, name)
        if name in skipped:
            encoding.stale += [_SURROUNDINGS[name]] if name in _SURROUNDINGS else []
        elif parent not in groups or path in groups or name in (*NOT_IMAGES, *_GROUP_FILES):
            return True
        elif not any(f"{level}{os.sep}".startswith(path + os.sep) for level in levels):
            unknown.append(os.path.relpath(path, root))
        return False

    def ignored(parent: str, names: list[str]) -> list[str]:
        return [name for name in names if not is_copied(parent, name)]

    shutil.copytree(root, folder, ignore=ignored, copy_function=shutil.copyfile, dirs_exist_ok=True)
    for parent, _, _ in os.walk(folder):  # copytree also copies the modes of folders, and a source may be read-only.
        os.chmod(parent, os.stat(parent).st_mode | 0o700)
    if unknown and encoding.in_place:
        raise InputError(f"it also holds {in_words(unknown)}, which would be lost; move that out, or give -o")
    if unknown:
        encoding.warn(f"left out: its {in_words(unknown)}, which is no part of OME-Zarr and was not filtered")


def _new_levels(image: Image) -> list[_Level]:
    """A pyramid that halves Y and X until the image fits in `_SMALLEST_LEVEL` pixels."""
    lengths = {axis: image.length(axis) for axis in image.axes}
    steps = {axis: step.size for axis, step in image.calibration.items()}
    levels: list[_Level] = []
    factor = 1
    while True:
        scale = steps | {axis: steps.get(axis, 1) * factor for axis in "YX"}
        # A downsampled pixel is centred on the block of pixels that it averages.
        translation = {axis: steps.get(axis, 1) * (factor - 1) / 2 for axis in "YX"}
        levels.append(_Level(str(len(levels)), lengths, scale, translation, image.metadata.zarr))
        if max(lengths["Y"], lengths["X"]) <= _SMALLEST_LEVEL:
            return levels
        lengths, factor = lengths | {axis: -(-lengths[axis] // 2) for axis in "YX"}, 2 * factor


def _levels_like(image: Image, source: Multiscale) -> list[_Level]:
    """The input's pyramid levels, adjusted to any cropping, subsampling and resizing."""
    assert image.metadata.zarr
    axes, levels = image.metadata.zarr.axes, []
    full = dict(zip(axes, open_array(image.metadata.zarr.path).shape, strict=True))
    corner = dict(zip("YX", image.metadata.corner or (), strict=False))
    step, origin = (transformation(source.description["datasets"][0], kind, axes) for kind in ("scale", "translation"))
    for entry in source.description["datasets"]:
        path = os.path.join(source.root, source.group, entry["path"])
        old = dict(zip(axes, open_array(path).shape, strict=True))
        lengths = {
            axis: max(round(image.length(axis) * old.get(axis, 1) / full.get(axis, 1)), 1) for axis in image.axes
        }
        translation = transformation(entry, "translation", axes)
        translation |= {axis: translation.get(axis, 0) + shift * step.get(axis, 1) for axis, shift in corner.items()}
        scale = transformation(entry, "scale", axes)
        subsampled = [axis for axis in scale if axis in "YX" or image.length(axis) < full[axis]]
        scale |= {axis: scale[axis] * image.metadata.reduction for axis in subsampled}
        if image.metadata.pixel_ratio:  # Every level starts at the same outer corner, and states its first centre.
            for axis, edge, ratio in zip("YX", *image.metadata.grid, strict=True):
                scale[axis] = scale.get(axis, 1) * ratio
                translation[axis] = origin.get(axis, 0) + (edge - 0.5) * step.get(axis, 1) + scale[axis] / 2
        levels.append(_Level(entry["path"], lengths, scale, translation, ZarrStorage(path, axes)))
    return levels


def _transformations(scale: Mapping[str, float], translation: Mapping[str, float], axes: str) -> list[dict[str, Any]]:
    steps = [{"type": "scale", "scale": [scale.get(axis, 1.0) for axis in axes]}]
    moved = {"type": "translation", "translation": [translation.get(axis, 0.0) for axis in axes]}
    return [*steps, moved] if any(translation.values()) else steps


def _attributes(image: Image, levels: Sequence[_Level], zarr_format: int, encoding: Encoding) -> dict[str, Any]:
    source, axes = image.metadata.multiscale, _axes(image)
    old = dict(source.description) if source else {}
    old_axes = image.metadata.zarr.axes if image.metadata.zarr else ""
    entries = dict(zip(old_axes, axis_entries(old), strict=False)) if source and image.metadata.axis_names else {}
    description = {key: value for key, value in old.items() if key not in ("version", "metadata")}
    description |= {
        "name": image.metadata.name or "image",
        "type": "mean",
        "axes": [_axis_entry(image, axis, encoding) | entries.get(axis, {}) for axis in axes],
        "datasets": [
            {"path": level.path, "coordinateTransformations": _transformations(level.scale, level.translation, axes)}
            for level in levels
        ],
    }
    if old.get("coordinateTransformations"):
        scale, translation = (transformation(old, kind, old_axes) for kind in ("scale", "translation"))
        description["coordinateTransformations"] = _transformations(scale, translation, axes)
    if zarr_format == 2:
        description["version"] = "0.4"
    attributes = {**_carried_attributes(image, encoding), "multiscales": [description]}
    if image.metadata.channel_names or "omero" in attributes:
        attributes["omero"] = _omero(image, encoding)
    return attributes


def _carried_attributes(image: Image, encoding: Encoding) -> Mapping[str, Any]:
    """OME-Zarr has no georeferencing. Any that an OME-Zarr input had among its attributes stays while it is valid."""
    metadata = image.metadata
    if "<Item" in metadata.band_notes:
        encoding.dropped.add(Content.BAND_NOTES)
    if metadata.multiscale and not is_regridded(metadata):
        return metadata.attributes
    encoding.dropped.add(Content.GEOGRAPHY)
    return without_georeferencing(metadata.attributes)


def _axis_entry(image: Image, axis: str, encoding: Encoding) -> dict[str, str]:
    entry = {"name": _name(image, axis), "type": _axis_type(image, axis) or "other"}
    step = image.calibration.get(axis)
    if step and step.unit in UNITS:
        entry["unit"] = UNITS[step.unit].name
    elif step and step.unit and not image.metadata.multiscale:
        encoding.dropped.add(Content.CALIBRATION)
    return entry


def _omero(image: Image, encoding: Encoding) -> dict[str, Any]:
    """The `omero` attribute, which holds the channel names. It requires a colour and a display window for each."""
    low, high = (
        (np.iinfo(image.file_dtype).min, np.iinfo(image.file_dtype).max)
        if image.file_dtype.kind != "f"
        else (0, full_scale(image.file_dtype))
    )
    window = {"min": low, "max": high, "start": low, "end": high}
    omero = dict(image.metadata.attributes.get("omero") or {})
    if not omero:
        return {
            "channels": [{"label": name, "color": "FFFFFF", "window": window} for name in image.metadata.channel_names]
        }
    if image.metadata.rescaled:
        encoding.stale.append(Content.DISPLAY_RANGE.value)
        omero["channels"] = [channel | {"window": window} for channel in omero.get("channels", ())]
    return omero
