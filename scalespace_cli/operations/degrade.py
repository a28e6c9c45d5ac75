"""degrade: blur, then noise, as a camera would add them."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import white_of
from ..batch.operation import Context, Operation
from ..image.model import Image
from ..restoration.degrade import Grain
from .convolve import Convolve


@dataclass(frozen=True)
class Degrade(Operation):
    blur: Convolve | None
    grain: Grain

    def apply(self, piece: Image, context: Context) -> Image:
        if self.blur:
            result = replace(self.blur.apply(piece, context), unbounded=False)
        else:
            result = piece.holding(piece.pixels.astype(np.result_type(piece.units, np.float32)))
        self.grain.add_to(result.colour, white_of(piece.pixels, piece.units), context.number)
        return result
