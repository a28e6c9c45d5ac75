"""convolve: any kernel."""

from dataclasses import dataclass, replace

from ..batch.operation import Context, Operation
from ..filters.convolve import Convolution
from ..filters.extension import Extension
from ..image.light import from_light, to_light, with_alpha_of
from ..image.model import Image


@dataclass(frozen=True)
class Convolve(Operation):
    convolution: Convolution
    extension: Extension

    def apply(self, piece: Image, context: Context) -> Image:
        light = to_light(piece, self.extension)
        pixels = self.convolution.apply(light.pixels, light.extension)
        if self.convolution.keeps_brightness:
            result = from_light(pixels, like=light)
        else:
            result = with_alpha_of(piece, piece.holding(pixels).colour).with_metadata(rescaled=True)
        if result.shape != piece.shape:  # Only the valid pixels are left, so a map's corner moves.
            rows, columns = (piece.length(axis) - result.length(axis) + self.convolution.correlate for axis in "YX")
            result = result.with_metadata(corner=(rows // 2, columns // 2))
        return replace(result, unbounded=True)
