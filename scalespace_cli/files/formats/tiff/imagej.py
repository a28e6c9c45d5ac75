"""ImageJ's hyperstacks: frames of slices of channels, with their calibration, tables and notes."""

import re
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import TiffFile

from ....image.axes import with_leading_order
from ....image.calibration import Step, known_steps
from ....image.model import Image
from ....image.pieces import with_samples_as_channels
from ...metadata.georeferencing import is_regridded
from ...metadata.kinds import Content
from .. import Encoding
from .coding import coding_for
from .page_options import page_options
from .writer import needs_bigtiff, new_tiff

_HOLDS = frozenset(Content) - {Content.OME, Content.CHANNEL_NAMES, Content.MASK, Content.ARRAY_NOTES, Content.EXIF}
_LAYOUT_KEYS = ("images", "channels", "slices", "frames", "order", "hyperstack", "Labels", "SCIFIO")
_BINARY_KEYS = ("Info", "Labels", "Ranges", "LUTs", "Plot", "ROI", "Overlays", "Properties")
_VALUE_KEYS = re.compile(r"cf|c\d+|vunit|zeroclip|min|max|Ranges")
_LARGEST_TERM = 2**32 - 1  # Of the fraction in which TIFF states a resolution.
_SPELLINGS = {"µm": "um", "µs": "us", "s": "sec", "in": "inch"}


def described(image: Image, file: TiffFile) -> Image:
    items = dict(file.imagej_metadata or {})
    labels = items.get("Labels", ())
    labels = (labels,) if isinstance(labels, str) else tuple(labels)
    kept = {key: value for key, value in items.items() if key not in _LAYOUT_KEYS and key.isascii()}
    if "ImageJ" not in kept:
        kept["ImageJ"] = "1.11a"
    image = image.with_metadata(imagej=kept, labels=labels if len(labels) == image.plane_count else ())
    return replace(image, calibration={**_steps(items, file.pages.first.resolution, image.axes), **image.calibration})


def _steps(items: dict[str, Any], resolution: tuple[float, float], axes: str) -> dict[str, Step]:
    def unit(key: str, default: str) -> str:
        return re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), str(items.get(key, default)))

    across = unit("unit", "")
    steps = {"T": Step.of(items.get("finterval"), unit("tunit", "s"))}
    if across or resolution != (1, 1):
        steps["X"] = Step.of(resolution[0] and 1 / resolution[0], across)
        steps["Y"] = Step.of(resolution[1] and 1 / resolution[1], unit("yunit", across))
    # ImageJ leaves the spacing out when it is one.
    steps["Z"] = Step.of(items.get("spacing", 1 if across and "Z" in axes else None), unit("zunit", across))
    return known_steps(steps)


def roles(image: Image) -> dict[str, str] | None:
    """Which of the image's axes serves as ImageJ's T, Z and C, or None if it has too many."""
    axes = [axis for axis in image.leading_axes if image.length(axis) > 1]
    others, free = [axis for axis in axes if axis not in "TZC"], [role for role in "ZT" if role not in axes]
    if len(others) > len(free):
        return None
    return {axis: axis for axis in axes if axis in "TZC"} | dict(zip(free, others[::-1], strict=False))


def is_native(image: Image) -> bool:
    """Whether ImageJ has this kind of pixel."""
    packed = image.file_dtype == np.uint8 and image.samples.model in ("rgb", "bands") and image.shape[-1] in (3, 4)
    return packed or (image.file_dtype.char in "BHhf" and image.shape[-1] == 1)


def write(stream: BinaryIO, image: Image, encoding: Encoding) -> None:
    encoding.keep_only(_HOLDS)
    played = roles(image) or {}
    image = with_leading_order(image, "".join(played.get(role, "") for role in "TZC"))
    items = _items(image, encoding)
    # ImageJ opens a stack of deep colour only with a plane for each channel.
    if image.file_dtype.char in "BHhf" and not is_native(image) and "C" not in image.axes and image.leading_axes:
        if image.metadata.profile:
            encoding.dropped.add(Content.PROFILE)
        image, played["C"], items["mode"] = with_samples_as_channels(image), "C", "composite"
    if image.metadata.labels:
        items["Labels"] = list(image.metadata.labels)
    sizes = [image.length(played.get(role, "-")) for role in "TZC"]
    image = image.with_metadata(tiff=image.metadata.tiff._replace(planar=False))
    options = page_options(image, encoding)
    if "X" in image.calibration and not image.metadata.resolution and not image.metadata.geographic_tags:
        resolution = [1 / image.calibration.get(axis, image.calibration["X"]).size for axis in "XY"]
        if all(1 / _LARGEST_TERM < dots < _LARGEST_TERM for dots in resolution):
            options["resolution"] = resolution
        else:
            encoding.dropped.add(Content.CALIBRATION)
    text = {key: _escaped(value) for key, value in items.items() if key not in _BINARY_KEYS}
    binary = {key: value for key, value in items.items() if key in _BINARY_KEYS}
    native = is_native(image) and image.samples.model != "cmyk" and image.shape[-2] > 1
    if native:
        options["metadata"] = {**text, **binary, "axes": "TZCYXS" if image.shape[-1] > 1 else "TZCYX"}
    else:  # tifffile's own ImageJ mode takes no other types, and mistakes a page that is one pixel wide.
        options["description"] = tifffile.imagej_description((*sizes, 1, 1), axes="TZCYX", **text)
        options["extratags"] += tifffile.imagej_metadata_tag(binary, "<")
    # ImageJ reads no BigTIFF. Past 4 GB it has one directory for all the planes, which cannot then be compressed.
    coding = coding_for(image, encoding)
    big = needs_bigtiff([image], encoding) and not (native and coding.compression == "none" and not coding.tile)
    with new_tiff(stream, encoding, big=big, imagej=native) as writer:
        writer.add_series(image, tuple(sizes), options, with_overviews=False)


def _items(image: Image, encoding: Encoding) -> dict[str, Any]:
    """What the description says besides the layout: the input's own items where they are still true."""
    metadata = image.metadata
    items = dict(metadata.imagej or {})
    if "ImageJ" not in items and not metadata.geographic_tags:
        items |= _calibration_items(image)
    elif metadata.reduction > 1 and "Z" in image.calibration:
        items["spacing"] = image.calibration["Z"].size
    void = [key for key in items if metadata.rescaled and _VALUE_KEYS.fullmatch(key)]
    encoding.stale += [Content.INTENSITY.value] * ("cf" in void)
    encoding.stale += [Content.DISPLAY_RANGE.value] * ("Ranges" in void or "max" in void)
    if is_regridded(metadata):
        drawn = [key for key in ("ROI", "Overlays") if key in items]
        encoding.stale += ["overlays"] * bool(drawn)
        void += drawn
        for key, shift, step in zip(("yorigin", "xorigin"), metadata.corner or (0, 0), metadata.grid.step, strict=True):
            if origin := (items.pop(key, 0) - shift) / step:
                items[key] = origin
    return {key: value for key, value in items.items() if key not in void and key not in ("rgb", "axes")}


def _calibration_items(image: Image) -> dict[str, Any]:
    steps, items = image.calibration, dict[str, Any]()
    in_tifffile_letters = {axis: _SPELLINGS.get(step.unit, step.unit) for axis, step in steps.items()}
    if in_tifffile_letters.get("X"):
        items["unit"] = in_tifffile_letters["X"]
    items |= {
        f"{axis.lower()}unit": in_tifffile_letters[axis]
        for axis in "YZ"
        if in_tifffile_letters.get(axis) not in (None, "", in_tifffile_letters.get("X"))
    }
    if "Z" in steps:
        items["spacing"] = steps["Z"].size
    if "T" in steps:
        items |= {"finterval": steps["T"].size, "tunit": in_tifffile_letters["T"] or "sec"}
    return items


def _escaped(value: Any) -> Any:
    """The description is ASCII, with Java's escapes."""
    return re.sub(r"[^ -~]", lambda found: f"\\u{ord(found[0]):04X}", value) if isinstance(value, str) else value
