"""The names of axes, and the one rule that says which are filtered and which are looped over.

X, Y and Z are space, T is time, and C is channels that are measured apart. S is the samples of one pixel, such as
red, green and blue. I is pages or frames, and Q and the digits are other axes of which nothing is known. G is the
scale of a stack. Any other letter means what it does in tifffile, as R does a stage position.
"""

from dataclasses import replace
from typing import overload

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from ..windows.sources import ArrayOrSource, Index, Source
from .model import Image, Samples

SCALE = "G"
UNNAMED = "IQ0123456789"
_MOST_COLOURS = 4


def filtered_axes(image: Image, volume: bool) -> str:
    """Y and X, and for a volume the depth before them. Every other axis but the samples' is looped over."""
    within_plane = image.axes.removeprefix(image.leading_axes)[:-1]
    return _depth_axis(image) + within_plane if volume else within_plane


def _depth_axis(image: Image) -> str:
    """Z, or else the pages if they are all there is. An image with neither has a depth of one."""
    others = [axis for axis in image.leading_axes if image.length(axis) > 1]
    if "Z" in image.axes or others in ([], ["T"]):
        return "Z"
    if len(others) == 1 and others[0] in UNNAMED:
        return others[0]
    what = "channels" if others == ["C"] else "several axes" if len(others) > 1 else f"the axis {others[0]}"
    raise InputError(
        f"its planes run over {what}, and it has no Z axis ({describe_axes(image)}); "
        "name its axes with --axes, or leave out --volume"
    )


def describe_axes(image: Image) -> str:
    """The axes and their lengths, as in "CYX, 2x512x512"."""
    return (
        f"{in_tifffile_letters(image.stored_axes)}, {'x'.join(str(image.length(axis)) for axis in image.stored_axes)}"
    )


def in_tifffile_letters(axes: str) -> str:
    """The axes in tifffile's letters."""
    return "".join("Q" if axis.isdigit() or axis == SCALE else axis for axis in axes)


def bare_axes(shape: tuple[int, ...], volume: bool) -> str:
    """The axes assumed for an array that does not name its own."""
    known = {1: "X", 2: "YX", 3: "ZYX" if volume else "YXS", 4: "IYXS"}
    if len(shape) == 5 and shape[-1] <= _MOST_COLOURS:  # A stack of colour pages.
        return "QIYXS"
    if len(shape) not in known:
        raise InputError(f"its shape is {shape}; name its axes, as in --axes TCZYX")
    return known[len(shape)]


def checked_axes(letters: str, shape: tuple[int, ...]) -> str:
    """What the user gave for an array of `shape`."""
    if len(letters) != len(shape):
        raise InputError(
            f"it has {len(shape)} axes ({'x'.join(map(str, shape))}), but --axes {letters} names {len(letters)}; "
            "give one letter for each"
        )
    return letters


def normalised_axes(letters: str) -> tuple[str, str]:
    """A file's letters made unique, and those in the order of an `Image`. Channels that come last are samples."""
    if letters.endswith("C") and "S" not in letters:
        letters = letters[:-1] + "S"
    spare, stored = (axis for axis in UNNAMED[1:] if axis not in letters), ""
    for axis in letters:
        stored += next(spare) if axis in stored else axis
    return stored, "".join(axis for axis in stored if axis not in "YXS") + ("YXS" if "Y" in stored else "XS")


@overload
def reordered(pixels: Array, axes: str, wanted: str) -> Array: ...
@overload
def reordered(pixels: Source, axes: str, wanted: str) -> Source: ...
def reordered(pixels: ArrayOrSource, axes: str, wanted: str) -> ArrayOrSource:
    """A view with the axes `wanted`. Those that only one side has must be of length one."""
    extra = "".join(axis for axis in axes if axis not in wanted)
    missing = "".join(axis for axis in wanted if axis not in axes)
    assert all(pixels.shape[axes.index(axis)] == 1 for axis in extra)
    moved = pixels[..., *[None] * len(missing)].transpose([(axes + missing).index(axis) for axis in wanted + extra])
    index: tuple[Index, ...] = (..., *[0] * len(extra))
    return moved[index]


def from_array(array: ArrayOrSource, letters: str) -> Image:
    stored, axes = normalised_axes(letters)
    return Image(reordered(array, stored, axes), axes, array.dtype, array_axes=stored)


def renamed(image: Image, letters: str) -> Image:
    """`image` with the user's letters for its axes. Its samples may go unnamed, and keep their meaning if they stay."""
    own = image.stored_axes
    if "S" in own and len(letters) == len(own) - 1 and "S" not in letters:
        own, letters = own.replace("S", "") + "S", letters + "S"
    elif own.endswith("YXS") and letters.endswith("YX"):  # tifffile stores (3, H, W) as a colour picture.
        own = own.removesuffix("YXS") + "SYX"
    array = reordered(image.data, image.axes, own)
    new = from_array(array, checked_axes(letters, array.shape))
    if new.stored_axes == own:
        return image
    same_samples = new.stored_axes.find("S") == own.find("S")
    same_planes = same_samples and new.shape == image.shape
    metadata = image.metadata._replace(
        axis_names={},
        labels=image.metadata.labels if same_planes else (),
        channel_names=image.metadata.channel_names if new.stored_axes.find("C") == own.find("C") else (),
    )
    samples = image.samples if same_samples else Samples("grey" if new.shape[-1] == 1 else "bands")
    return replace(image, data=new.data, axes=new.axes, array_axes=new.array_axes, samples=samples, metadata=metadata)


def with_depth(image: Image) -> Image:
    """The image with a Z axis, of length one if it had none."""
    if "Z" in image.axes:
        return image
    axes = image.leading_axes + "Z" + image.axes.removeprefix(image.leading_axes)
    return replace(image, data=reordered(image.data, image.axes, axes), axes=axes, array_axes=image.stored_axes)


def with_leading_order(image: Image, order: str) -> Image:
    """The image with its leading axes in `order`. Axes that `order` does not name come last, as they were."""
    wanted = "".join(sorted(image.leading_axes, key=lambda axis: (order + axis).index(axis)))
    if wanted == image.leading_axes:
        return image
    axes, labels = wanted + image.axes.removeprefix(image.leading_axes), image.metadata.labels
    if labels:
        table = np.array(labels, object).reshape(image.shape[: len(wanted)])
        labels = tuple(reordered(table, image.leading_axes, wanted).flat)
    moved = replace(image, data=reordered(image.data, image.axes, axes), axes=axes, array_axes=image.stored_axes)
    return moved.with_metadata(labels=labels)
