"""Where an image is to be blurred and how strongly, from regions and a mask. A strength multiplies sigma."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, float_type, white_of
from ..support.errors import InputError
from ..support.phrasing import size_in_words
from ..support.regions import Box, box_text, parse_region
from ..windows import scheduler
from ..windows.geometry import Shape, Window, intersection, relative_to, shape_of, whole
from ..windows.halo import PaddedWindow
from ..windows.sources import ArrayOrSource, Source, as_source, read_positions


class Grading(NamedTuple):
    """What the strengths of a whole image come to."""

    bounds: Window
    """Around every pixel whose strength is above 0."""
    strongest: float
    two_valued: bool
    """Whether each strength is either 0 or the strongest."""


class Strengths(NamedTuple):
    """The strength of the blur at each pixel of a window."""

    values: Array
    grading: Grading


class StrengthMap(Source):
    """From 0 to 1 for each pixel of an image. With both boxes and a mask, the mask counts within the boxes."""

    def __init__(self, shape: Shape, boxes: Sequence[Box] | None, mask: ArrayOrSource | None) -> None:
        """`mask` is from 0 to 1. It may lack the first axes, and then serves every slice along those."""
        super().__init__(shape, np.dtype(np.float32) if mask is None else mask.dtype)
        if mask is not None and (not mask.shape or mask.shape != shape[-len(mask.shape) :]):
            sizes = f"the mask is {size_in_words(mask.shape)}, but the image is {size_in_words(shape)}"
            raise InputError(f"{sizes}; give a mask of its size")
        self._mask = None if mask is None else as_source(mask)
        self._boxes = None if boxes is None else [_as_window(box, shape) for box in boxes]
        if self._mask:
            self.inherit(self._mask)
            self.chunks = (*self.chunks[: -len(self._mask.shape)], *self._mask.chunks)
        self.grading = self._grade()

    def around(self, window: PaddedWindow) -> Strengths:
        return Strengths(read_positions(self, window.reads), self.grading)

    def read(self, window: Window) -> Array:
        strengths = np.ones((), bool) if self._mask is None else self._mask.read(window[-len(self._mask.shape) :])
        if self._boxes is not None:
            plane = window[-2:]
            inside = np.zeros(shape_of(plane), bool)
            for part in (intersection(box[-2:], plane) for box in self._boxes):
                if min(shape_of(part)) > 0:
                    inside[relative_to(part, plane)] = True
            strengths = strengths * inside
        return np.broadcast_to(strengths, shape_of(window))

    def _grade(self) -> Grading:
        if self._mask is None:
            return Grading(_enclosing(self._boxes or [], self.shape), 1.0, two_valued=True)
        found = [(window, each) for window, each in scheduler.scan(self[..., None], _grading) if each.strongest]
        boxes = [
            tuple(
                slice(at.start + part.start, at.start + part.stop)
                for at, part in zip(window, each.bounds, strict=False)
            )
            for window, each in found
        ]
        highest = {each.strongest for _, each in found}
        two_valued = len(highest) < 2 and all(each.two_valued for _, each in found)
        return Grading(_enclosing(boxes, self.shape), max(highest, default=0), two_valued)


def _as_window(box: Box, shape: Shape) -> Window:
    if len(shape) < 2:
        raise InputError("a region is a part of a picture, but this is a signal; give a mask")
    left, top, width, height = box
    if not (-width < left < shape[-1] and -height < top < shape[-2]):
        raise InputError(
            f"the region {box_text(box)} lies outside the image ({shape[-1]}x{shape[-2]}); "
            "give it as X,Y,W,H from the top left corner"
        )
    return intersection((*whole(shape[:-2]), slice(top, top + height), slice(left, left + width)), whole(shape))


def _grading(window: Array) -> Grading:
    strengths, axes = window[..., 0], set(range(window.ndim - 1))
    strongest = float(strengths.max())
    used = [np.flatnonzero(strengths.any(tuple(axes - {axis}))) for axis in sorted(axes)] if strongest else []
    bounds = tuple(slice(int(positions[0]), int(positions[-1]) + 1) for positions in used)
    return Grading(bounds, strongest, bool(((strengths == 0) | (strengths == strongest)).all()))


def _enclosing(boxes: Sequence[Window], shape: Shape) -> Window:
    along_axes = zip(*boxes or [whole(shape)], strict=True)
    return tuple(slice(min(part.start for part in parts), max(part.stop for part in parts)) for parts in along_axes)


def parse_regions(regions: ArrayLike) -> list[Box]:
    """From one region, or a list of them."""
    given = np.array(regions, object, ndmin=1).tolist()
    several = all(isinstance(each, Sequence | np.ndarray) and not _is_number(each) for each in given)
    return [parse_region(region) for region in (given if several else [given])]


def _is_number(value: object) -> bool:
    return isinstance(value, str) and not any(mark in value for mark in ",xX")


def mask_strengths(mask: Array) -> Array:
    """From 0 for black to 1 for white."""
    if mask.dtype.kind not in "buif" or not mask.size:
        raise InputError(f"a mask is an array of numbers, not one of {mask.dtype} with shape {mask.shape}")
    return np.asarray(np.divide(mask, mask_white(mask), dtype=float_type(mask.dtype)))


def mask_white(values: Array) -> float:
    """The value that means full strength, from a mask's values, or only its lowest and highest."""
    if np.isnan(values.max()):
        raise InputError("the mask has missing pixels (no-data or NaN); set them to 0 and remove its no-data value")
    # An integer mask that holds only 0 and 1 is treated as binary.
    white = 1 if values.max() == 1 else white_of(values, values.dtype)
    if not 0 <= values.min() <= values.max() <= white:
        raise InputError(
            f"the mask runs from {values.min():g} to {values.max():g}; scale it to lie from 0 to {white:g}"
        )
    return white
