"""degrade: blur, then noise, as a camera would add them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..batch.operation import Context, Operation
from ..filters.kernel_notation import BothAxes, Dense
from ..image.blocks import Block
from ..image.model import Image
from ..restoration.degrade import Grain, bands_of
from ..support.arrays import cast, white_of
from .convolve import Convolve


@dataclass(frozen=True)
class Degrade(Operation):
    blur: Convolve | None
    grain: Grain

    takes_volumes = True

    def apply(self, piece: Image, context: Context) -> Image:
        random = self.grain.generator(context.number)
        # Other types go to the writer as floats, for it warns of what it clips.
        rounded = piece.units in (np.uint8, np.uint16) and context.destination.rounds_directly(piece)
        pixels, filled = None, 0
        for part in self._blurred_bands(piece, context):
            self.grain.add_noise(part.colour, random)
            if pixels is None:
                pixels = np.empty((len(piece.pixels), *part.shape[1:]), piece.units if rounded else part.pixels.dtype)
            pixels[filled : filled + part.shape[0]] = cast(part.pixels, pixels.dtype)
            filled += part.shape[0]
        assert pixels is not None
        result = replace(part, data=pixels[:filled], unbounded=False)
        self.grain.add_specks(result.colour, white_of(piece.pixels, piece.units), random)
        return result

    def _blurred_bands(self, piece: Image, context: Context) -> Iterator[Image]:
        """From top to bottom, in floats of their own."""
        if self.blur is None:
            real = np.result_type(piece.units, np.float32)
            yield from (piece.holding(piece.pixels[band].astype(real)) for band in bands_of(piece.pixels))
            return
        kernel, extension, rows = self.blur.convolution.kernel, self.blur.extension, piece.shape[0]
        height = len(kernel.weights) if isinstance(kernel, Dense | BothAxes) else rows
        if piece.axes != "YXS" or height >= rows or (extension.level is None and piece.alpha):
            yield self.blur.apply(piece, context)
        elif extension.name == "valid":
            for band in bands_of(piece.pixels[height - 1 :], 2 * height):
                yield self.blur.apply(piece.holding(piece.pixels[band.start : band.stop + height - 1]), context)
        else:
            blur = replace(self.blur, extension=extension.settle(piece.pixels))  # A mean is of the whole.
            for band in bands_of(piece.pixels, 2 * height):
                block = Block.around([band], [height // 2], [rows], extension)
                part = blur.apply(block.cut_from(piece), context)
                yield part.holding(part.pixels[block.crop])
