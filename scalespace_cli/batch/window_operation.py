"""Local filters, for which each pixel of the result depends only on those near it. They take images of any size."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import starmap
from typing import NamedTuple, TypeVar

import numpy as np

from ..image.axes import reordered
from ..image.model import Image
from ..image.pieces import by_piece, first_piece, looped_axes
from ..image.survey import Questions, Survey, take_survey
from ..support.arrays import Array
from ..windows import planning, scheduler
from ..windows.geometry import Shape, Window, at_index, indices, whole
from ..windows.halo import Halo, PaddedWindow, Placement
from ..windows.sources import Mosaic, Source, as_source, read_positions
from .operation import Context, Operation

Result = TypeVar("Result")


class WindowContext(NamedTuple):
    """What an operation may ask while it works on one window, perhaps on another machine."""

    window: PaddedWindow
    survey: Survey
    """The survey of the piece that the window is cut from."""
    may_round: bool
    """Whether the result will be stored in the input's own type, so that a filter may round to that at once."""


class WindowOperation(Operation):
    takes_volumes = True
    linear: bool
    """Whether it works in linear light."""

    def halo(self, piece: Image, survey: Survey) -> Halo:
        """What `apply` needs around a window. It must not read the piece's pixels."""
        raise NotImplementedError

    def apply(self, window: Image, context: WindowContext) -> Image:
        """The result for a window and its halo. The halo is then cut off, so the result may be wrong there."""
        raise NotImplementedError

    def questions(self, image: Image) -> Questions:
        """What `halo` and `apply` need to know about the whole of each piece."""
        return Questions()

    def transform(self, image: Image, context: Context) -> Image:
        return self.filtered(*self.surveyed(image, context), context)

    def takes_any_size(self, context: Context) -> bool:
        return context.destination.takes_any_size

    def surveyed(self, image: Image, context: Context) -> tuple[Image, Survey]:
        """The answers to its `questions`, which take a first pass, and the image made ready to be read again."""
        if not any(questions := self.questions(image)):
            return image, Survey()
        image, looped = image.held(), len(looped_axes(image, context.volume))
        return image, take_survey(by_piece(image, context.volume), looped, questions, linear=self.linear)

    def filtered(self, image: Image, survey: Survey, context: Context) -> Image:
        """The result, whose windows are computed as they are read."""
        windows = PaddedPieces(image, lambda piece, index: self.halo(piece, survey.of_piece(index)), context)
        result = _Filtered(self, windows, survey, context.destination.keeps_sample_type(image))
        data = reordered(result, windows.axes, image.axes)
        return replace(result.like, data=data, axes=image.axes, array_axes=image.array_axes)


class PaddedPieces:
    """The pieces of an image, from which windows are read with their halos. Its looped axes come first."""

    def __init__(self, image: Image, halo: Callable[[Image, Shape], Halo], context: Context) -> None:
        arranged, self.piece = by_piece(image, context.volume), first_piece(image, context.volume)
        self.source, self.axes, self._halo = as_source(arranged.data), arranged.axes, halo
        self.looped = len(arranged.axes) - len(self.piece.axes)
        widths = halo(self.piece, (0,) * self.looped).widths
        self.widths = (*[0] * self.looped, *widths, 0)
        if self.source.on_disk:  # A vast kernel needs as much memory as a vast image.
            least = [min(length, 2 * width + 1) for length, width in zip(self.piece.shape, widths, strict=False)]
            context.workspace.reading.admit(math.prod(least))

    def within(self, window: Window) -> list[tuple[Shape, PaddedWindow]]:
        """The index of each piece that `window` touches, with each padded window that it takes there."""
        core, shape = window[self.looped : -1], self.piece.shape[:-1]
        pieces = indices(window[: self.looped])
        return [(index, padded) for index in pieces for padded in self._halo(self.piece, index).around(core, shape)]

    def read(self, index: Shape, padded: PaddedWindow) -> Image:
        pixels = read_positions(self.source, (*at_index(index), *padded.reads, *whole(self.piece.shape[-1:])))
        return self.piece.holding(pixels[(0,) * self.looped])

    def map(self, work: Callable[[Image, Shape, PaddedWindow], Result]) -> list[Result]:
        """`work` on every padded window, for results that are not pixels."""
        results: list[Result] = []

        def on_window(window: Window) -> list[Result]:
            return [work(self.read(index, padded), index, padded) for index, padded in self.within(window)]

        shape = self.source.shape
        windows = planning.plan(self.source, whole(shape), [*[1] * (len(shape) - 1), shape[-1]], self.widths)
        scheduler.run(on_window, windows, lambda _, found: results.extend(found), on_disk=self.source.on_disk)
        return results


class _Filtered(Source):
    def __init__(self, operation: WindowOperation, pieces: PaddedPieces, survey: Survey, may_round: bool) -> None:
        self._operation, self._pieces, self._survey, self._may_round = operation, pieces, survey, may_round
        lengths = pieces.piece.shape[:-1]
        corner = whole([1] * len(lengths))
        trial = PaddedWindow(corner, corner, corner, Placement((0,) * len(lengths), lengths), corner)
        self.like = self._apply(pieces.piece.stand_in(), (0,) * pieces.looped, trial)
        """The result for one pixel, which has the samples, the meaning and the metadata of the whole."""
        source, samples = pieces.source, self.like.shape[-1]
        super().__init__((*source.shape[:-1], samples), self.like.data.dtype, (*source.chunks[:-1], samples))
        self.inherit(source)
        self.halo = pieces.widths

    def _apply(self, window: Image, index: Shape, padded: PaddedWindow) -> Image:
        survey = self._survey.of_piece(index)
        if survey.has_missing():  # Integers with NaN among them are floats, and every window must be rounded alike.
            window = window.holding(window.pixels.astype(np.float32, copy=False))
        return self._operation.apply(window, WindowContext(padded, survey, self._may_round))

    def read(self, window: Window) -> Array:
        def part(index: Shape, padded: PaddedWindow) -> tuple[Window, Array]:
            result = self._apply(self._pieces.read(index, padded), index, padded).pixels
            return (*at_index(index), *padded.core, window[-1]), result[
                (*[None] * len(index), *padded.crop, window[-1])
            ]

        return Mosaic.of(window, starmap(part, self._pieces.within(window)))
