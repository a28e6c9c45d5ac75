"""degrade: blur, then noise, as a camera would add them."""

from dataclasses import dataclass, replace

import numpy as np

from ..batch.operation import Context
from ..batch.piece_operation import PieceOperation
from ..image.model import Image
from ..restoration.degrade import Noise
from ..support.arrays import Array, cast, white_of
from ..windows import scheduler
from ..windows.geometry import Window
from ..windows.scheduler import Sink
from .convolve import Convolve


@dataclass(frozen=True)
class Degrade(PieceOperation):
    blur: Convolve | None
    noise: Noise

    takes_volumes = True

    def apply(self, piece: Image, context: Context) -> Image:
        random = self.noise.generator(context.number)
        # Other types go to the writer as floats, for it warns of what it clips.
        rounded = piece.file_dtype in (np.uint8, np.uint16) and context.destination.keeps_sample_type(piece)
        blurred = self.blur.transform(piece, context) if self.blur else piece
        real = np.result_type(blurred.data.dtype, np.float32)
        result = replace(blurred, data=np.empty(blurred.shape, piece.file_dtype if rounded else real), unbounded=False)

        def add_noise(window: Window, pixels: Array) -> None:
            noisy = blurred.with_data(pixels.astype(real, copy=not self.blur))
            self.noise.add_gaussian(noisy.colour, random)
            result.pixels[window] = cast(noisy.pixels, result.pixels.dtype)

        # Whole rows come from the top down, so each pixel gets the same noise however the image is cut.
        scheduler.stream_to_sink(blurred.data, Sink((1, *blurred.shape[1:]), lambda _, pixels: pixels, add_noise))
        self.noise.add_salt_and_pepper(result.colour, white_of(piece.pixels, piece.file_dtype), random)
        return result
