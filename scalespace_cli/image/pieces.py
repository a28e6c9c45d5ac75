"""The pieces of an image that are filtered apart: its planes, or under --volume its volumes.

A piece is an `Image` that has only the filtered axes and the samples: YXS, or ZYXS for a volume.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..windows import scheduler
from ..windows.sources import Stacked
from .axes import filtered_axes, reordered
from .model import Image, Samples


def piece_axes(image: Image, volume: bool) -> str:
    return filtered_axes(image, volume) + "S"


def looped_axes(image: Image, volume: bool) -> str:
    """The axes along which the pieces follow one another."""
    within = piece_axes(image, volume)
    return "".join(axis for axis in image.axes if axis not in within)


def piece_count(image: Image, volume: bool) -> int:
    return math.prod(map(image.length, looped_axes(image, volume)))


def by_piece(image: Image, volume: bool) -> Image:
    """A view in which the looped axes come first, so that an index into those picks a piece."""
    return with_axes(image, looped_axes(image, volume) + piece_axes(image, volume))


def with_axes(image: Image, axes: str) -> Image:
    return image if axes == image.axes else replace(image, data=reordered(image.data, image.axes, axes), axes=axes)


def first_piece(image: Image, volume: bool) -> Image:
    """The first plane or volume. Its pixels are not loaded."""
    index = (0,) * len(looped_axes(image, volume))
    return replace(image, data=by_piece(image, volume).data[index], axes=piece_axes(image, volume), array_axes=None)


def pieces(image: Image, volume: bool = False) -> Iterator[Image]:
    """Each in turn, in memory."""
    arrays = scheduler.subarrays(by_piece(image, volume).data, len(looped_axes(image, volume)))
    return map(first_piece(image, volume).with_data, arrays)


def stacked(images: Sequence[Image], axis: str, *, from_one_input: bool = False) -> Image:
    """Images of one shape, along a new first axis."""
    first, data = images[0], Stacked([image.data for image in images], from_one_input=from_one_input)
    return replace(first, data=data, axes=axis + first.axes, array_axes=axis + first.stored_axes)


def slices(image: Image) -> list[Image]:
    """The inverse of `stacked`."""
    rest = replace(image, axes=image.axes[1:], array_axes=image.stored_axes.replace(image.axes[0], ""))
    return [rest.with_data(image.data[number]) for number in range(image.shape[0])]


def with_samples_as_channels(image: Image) -> Image:
    """For formats in which each channel has a plane of its own. The image must have no C axis yet."""
    axes = image.leading_axes + "C" + image.axes.removeprefix(image.leading_axes)
    labels = tuple(label for label in image.metadata.labels for _ in range(image.shape[-1]))
    return replace(
        image.with_metadata(labels=labels, profile=None),
        data=reordered(image.data, image.axes[:-1] + "C", axes),
        axes=axes,
        samples=Samples("grey"),
        array_axes=None,
    )
