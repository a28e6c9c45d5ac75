"""Reading OME-Zarr, whose specification is called NGFF: single images, series of them, and plates."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ....image.calibration import Step, known_steps
from ....image.metadata import Multiscale, UnreadPixels
from ....image.model import Image
from ....support.errors import InputError
from .. import ReadOptions
from . import arrays
from .dimension_names import letters_for
from .pixels import is_array, node

NOT_IMAGES = ("labels", "OME", "tables")
_MAX_DEPTH = 3  # A plate has rows, wells and fields.


def ome_attributes(path: str) -> dict[str, Any]:
    """A group's OME attributes. From version 0.5 on, they are nested under the key `ome`."""
    attributes = node(path).get("attributes") or {}
    return dict(attributes.get("ome", attributes))


def image_groups(root: str, group: str = "") -> Iterator[str]:
    """The path of each image's group, relative to `root` and ending in a slash."""
    path = os.path.join(root, group)
    attributes = ome_attributes(path)
    if "multiscales" in attributes:
        yield group + "/" if group else "./"
    elif group.count("/") < _MAX_DEPTH - 1 and (group or {"bioformats2raw.layout", "plate", "well"} & set(attributes)):
        for name in sorted(os.listdir(path), key=lambda name: (len(name), name)):
            inside = os.path.join(path, name)
            if name not in NOT_IMAGES and os.path.isdir(inside) and not is_array(inside):
                yield from image_groups(root, f"{group}/{name}".lstrip("/"))


def read(root: str, read_options: ReadOptions) -> list[Image]:
    try:
        return [_read_image(os.path.abspath(root), group, read_options) for group in image_groups(root)]
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        raise InputError(
            f"its OME-Zarr description is not one of version 0.1 to 0.5 ({error!r}); name the array inside it"
        ) from error


def _read_image(root: str, group: str, read_options: ReadOptions) -> Image:
    path = os.path.join(root, group)
    attributes = ome_attributes(path)
    description, *other_pyramids = attributes["multiscales"]
    for level in description["datasets"]:
        if os.path.isabs(level["path"]) or ".." in level["path"].split("/"):
            raise InputError(f"its level {level['path']} lies outside it; name the array that you mean")
    axes = axis_entries(description)
    names = [axis["name"] for axis in axes]
    image = arrays.read(os.path.join(path, description["datasets"][0]["path"]), read_options, names, _letters(axes))
    scale = transformation(description["datasets"][0], "scale", image.stored_axes)
    overall = transformation(description, "scale", image.stored_axes)
    steps = {
        letter: Step.of(scale.get(letter, 1) * overall.get(letter, 1), axis.get("unit"))
        for letter, axis in zip(image.stored_axes, axes, strict=False)
        if letter in "TZYX" and (axis.get("unit") or any(scale.get(other, 1) != 1 for other in "ZYX"))
    }
    steps = {letter: step for letter, step in steps.items() if letter != "T" or step != Step(1)}
    labels = tuple(str(channel.get("label", "")) for channel in attributes.get("omero", {}).get("channels", ()))
    assert image.metadata.zarr
    if not image.metadata.axis_names:  # --axes has renamed some axes, so their calibration no longer applies.
        kept = {new for new, old in zip(image.stored_axes, _letters(axes) or "", strict=False) if new == old}
        steps = {letter: step for letter, step in steps.items() if letter in kept}
    has_siblings = group != "./" or any(os.path.isdir(os.path.join(path, name)) for name in NOT_IMAGES)
    own = {key: value for key, value in (node(path).get("attributes") or {}).items() if key != "ome"} | attributes
    if _has_default_rendering(own.get("omero", {})):
        own.pop("omero", None)
    return replace(image, calibration=known_steps(steps)).with_metadata(
        name=group.rstrip("/") if "/" in group.rstrip("/") else str(description.get("name") or ""),
        channel_names=labels if any(labels) and len(labels) == image.length("C") * image.length("S") else (),
        attributes={key: value for key, value in own.items() if key not in ("multiscales", "version")},
        surrounded=has_siblings and not _is_plain_series(root),
        zarr=image.metadata.zarr._replace(multiscale=Multiscale(root, group, description)),
        unread=(UnreadPixels("further pyramids"),) * bool(other_pyramids),
    )


def _is_plain_series(root: str) -> bool:
    """Whether it is a bioformats2raw series of numbered images, with no labels or other groups."""
    groups = [name for name in os.listdir(root) if os.path.isdir(os.path.join(root, name))]
    labelled = any(os.path.isdir(os.path.join(root, name, "labels")) for name in groups)
    return "bioformats2raw.layout" in ome_attributes(root) and all(map(str.isdigit, groups)) and not labelled


def _has_default_rendering(omero: Mapping[str, Any]) -> bool:
    """Whether `omero` holds only channel names: each channel is white, and is displayed over its full range."""
    return set(omero) <= {"channels"} and all(
        set(channel) <= {"label", "color", "window"}
        and channel.get("color", "FFFFFF") == "FFFFFF"
        and len(set(channel.get("window", {}).values())) <= 2
        for channel in omero.get("channels", ())
    )


def axis_entries(description: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The axes in the form of version 0.4. In 0.3 they were only names, and before that always t, c, z, y, x."""
    if "coordinateSystems" in description:
        raise KeyError("axes")
    return [axis if isinstance(axis, dict) else {"name": axis} for axis in description.get("axes", "tczyx")]


def _letters(axes: Sequence[Mapping[str, Any]]) -> str | None:
    """Axis letters from the axes' types. Spatial axes go by name if named x, y and z, and otherwise by position."""
    if not all("type" in axis for axis in axes[-2:]):
        return letters_for([axis["name"] for axis in axes])
    space = [axis["name"].upper() for axis in axes if axis.get("type") == "space"]
    spatial = iter(space if sorted(space) in (["X", "Y"], ["X", "Y", "Z"]) else "QQZYX"[-len(space) :])
    kinds = [axis.get("type", "") for axis in axes]
    return "".join(next(spatial) if kind == "space" else {"time": "T", "channel": "C"}.get(kind, "Q") for kind in kinds)


def transformation(entry: Mapping[str, Any], kind: str, axes: str) -> dict[str, float]:
    """The scale or the translation of a level, or of all the levels, by axis."""
    found = [step[kind] for step in entry.get("coordinateTransformations") or () if kind in step]
    return dict(zip(axes, found[0], strict=False)) if found else {}
