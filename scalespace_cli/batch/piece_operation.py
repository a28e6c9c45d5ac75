"""Operations that need each plane or volume whole, such as a Fourier transform."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..image.axes import reordered
from ..image.model import Image
from ..image.pieces import by_piece, first_piece, looped_axes, piece_count
from ..support.arrays import Array
from ..windows import scheduler
from ..windows.geometry import Shape, Window, at_index, indices
from ..windows.sources import ArrayOrSource, Mosaic, Source
from .operation import Context, Operation


class PieceOperation(Operation):
    def apply(self, piece: Image, context: Context) -> Image:
        """The result for one plane or volume, which is in memory."""
        raise NotImplementedError

    def transform(self, image: Image, context: Context) -> Image:
        """The first piece's result is made now, and gives its size, meaning and metadata to the whole."""
        piece, rearranged = first_piece(image, context.volume), by_piece(image, context.volume)
        counts, earlier = rearranged.shape[: len(looped_axes(image, context.volume))], len(context.piece_statistics)
        context.piece_statistics += [{} for _ in range(piece_count(image, context.volume))]

        def result_for(index: Shape) -> Image:
            number = earlier + (int(np.ravel_multi_index(index, counts)) if index else 0)
            own = replace(context, statistics=context.piece_statistics[number], number=context.number + number)
            own.progress(0)
            return self.apply(piece.with_data(scheduler.load(rearranged.data[index])), own)

        first = result_for((0,) * len(counts))
        data: ArrayOrSource = first.pixels[(None,) * len(counts)]
        if any(count > 1 for count in counts):
            data = _Results(counts, first.pixels, lambda index: result_for(index).pixels)
        data = reordered(data, rearranged.axes, image.axes)
        return replace(first, data=data, axes=image.axes, array_axes=image.array_axes)


class _Results(Source):
    """The result of each piece, computed on demand. A chunk is a whole piece, so each is computed once."""

    def __init__(self, counts: Shape, first: Array, make: Callable[[Shape], Array]) -> None:
        super().__init__((*counts, *first.shape), first.dtype, (*[1] * len(counts), *first.shape))
        self._made, self._make, self._looped = {(0,) * len(counts): first}, make, len(counts)

    def read(self, window: Window) -> Array:
        within = window[self._looped :]

        def part(index: Shape) -> tuple[Window, Array]:
            pixels = self._made.pop(index, None)
            pixels = self._make(index) if pixels is None else pixels
            return (*at_index(index), *within), pixels[(*[None] * self._looped, *within)]

        return Mosaic.of(window, map(part, indices(window[: self._looped])))
