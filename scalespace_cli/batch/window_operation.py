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
from ..image.survey import Survey, SurveyRequest, take_survey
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

    def apply(self, patch: Image, context: WindowContext) -> Image:
        """The result for a patch: the pixels of a window and its halo. The halo is then cut off."""
        raise NotImplementedError

    def survey_request(self, image: Image) -> SurveyRequest:
        """What `halo` and `apply` need to know about the whole of each piece."""
        return SurveyRequest()

    def transform(self, image: Image, context: Context) -> Image:
        return self.filtered(*self.surveyed(image, context), context)

    def takes_any_size(self, context: Context) -> bool:
        return context.destination.takes_any_size

    def surveyed(self, image: Image, context: Context) -> tuple[Image, Survey]:
        """The image, ready to be read again, and the survey of it, which takes a first pass if one is requested."""
        if not any(survey_request := self.survey_request(image)):
            return image, Survey()
        image, looped = image.ready_to_reread(), len(looped_axes(image, context.volume))
        return image, take_survey(by_piece(image, context.volume), looped, survey_request, linear=self.linear)

    def padded_pieces(self, image: Image, survey: Survey, context: Context) -> "PaddedPieces":
        return PaddedPieces(image, lambda piece, index: self.halo(piece, survey.of_piece(index)), context)

    def filtered(self, image: Image, survey: Survey, context: Context) -> Image:
        """The result, whose windows are computed as they are read."""
        windows = self.padded_pieces(image, survey, context)
        result = _Filtered(self, windows, survey, context.destination.keeps_sample_type(image))
        data = reordered(result, windows.axes, image.axes)
        return replace(result.template, data=data, axes=image.axes, array_axes=image.array_axes)


class PaddedPieces:
    """The pieces of an image, from which windows are read with their halos. Its looped axes come first."""

    def __init__(self, image: Image, halo: Callable[[Image, Shape], Halo], context: Context) -> None:
        rearranged, self.piece = by_piece(image, context.volume), first_piece(image, context.volume)
        self.source, self.axes, self._halo = as_source(rearranged.data), rearranged.axes, halo
        self.looped = len(rearranged.axes) - len(self.piece.axes)
        widths = halo(self.piece, (0,) * self.looped).widths
        self.widths = (*[0] * self.looped, *widths, 0)
        if self.source.reopenable:  # A vast kernel needs as much memory as a vast image.
            least = [min(length, 2 * width + 1) for length, width in zip(self.piece.shape, widths, strict=False)]
            context.workspace.read_options.check_size(math.prod(least))

    def within(self, window: Window) -> list[tuple[Shape, PaddedWindow]]:
        """The index of each piece that `window` touches, with each padded window that it takes there."""
        core, shape = window[self.looped : -1], self.piece.shape[:-1]
        pieces = indices(window[: self.looped])
        return [(index, padded) for index in pieces for padded in self._halo(self.piece, index).around(core, shape)]

    def read(self, index: Shape, padded: PaddedWindow) -> Image:
        pixels = read_positions(self.source, (*at_index(index), *padded.reads, *whole(self.piece.shape[-1:])))
        return self.piece.with_data(pixels[(0,) * self.looped])

    def map(self, work: Callable[[Image, Shape, PaddedWindow], Result], box: Window = ()) -> list[Result]:
        """`work` on every padded window, or on those in a `box` of each piece, for results that are not pixels."""
        results: list[Result] = []

        def on_window(window: Window) -> list[Result]:
            return [work(self.read(index, padded), index, padded) for index, padded in self.within(window)]

        shape = self.source.shape
        covered = (*whole(shape[: self.looped]), *box, *whole(shape[self.looped + len(box) :]))
        windows = planning.plan(self.source, covered, [*[1] * (len(shape) - 1), shape[-1]], self.widths)
        scheduler.run(on_window, windows, lambda _, found: results.extend(found), reopenable=self.source.reopenable)
        return results


class _Filtered(Source):
    """The result of an operation. Reading a window reads the input there, with its halo, and filters it."""

    def __init__(self, operation: WindowOperation, pieces: PaddedPieces, survey: Survey, may_round: bool) -> None:
        self._operation, self._pieces, self._survey, self._may_round = operation, pieces, survey, may_round
        self.template = self._one_pixel_result()
        source, samples = pieces.source, self.template.shape[-1]
        super().__init__((*source.shape[:-1], samples), self.template.data.dtype, (*source.chunks[:-1], samples))
        self.inherit(source)
        self.halo = pieces.widths

    def _one_pixel_result(self) -> Image:
        """A trial on one black pixel, which shows the type, the channels and the metadata that the result has."""
        pieces, lengths = self._pieces, self._pieces.piece.shape[:-1]
        pixel, placement = whole([1] * len(lengths)), Placement((0,) * len(lengths), lengths)
        padded = PaddedWindow(core=pixel, reads=pixel, crop=pixel, placement=placement, section=pixel)
        return self._apply(pieces.piece.template(), (0,) * pieces.looped, padded)

    def _apply(self, patch: Image, index: Shape, padded: PaddedWindow) -> Image:
        survey = self._survey.of_piece(index)
        if survey.has_missing():  # Integers with NaN among them are floats, and every window must be rounded alike.
            patch = patch.with_data(patch.pixels.astype(np.float32, copy=False))
        return self._operation.apply(patch, WindowContext(padded, survey, self._may_round))

    def read(self, window: Window) -> Array:
        def part(index: Shape, padded: PaddedWindow) -> tuple[Window, Array]:
            result = self._apply(self._pieces.read(index, padded), index, padded).pixels
            cropped = result[(*[None] * len(index), *padded.crop, window[-1])]
            return (*at_index(index), *padded.core, window[-1]), cropped

        return Mosaic.of(window, starmap(part, self._pieces.within(window)))
