"""sharpen: the unsharp mask."""

from dataclasses import dataclass

import numpy as np

from ..batch.operation import Context, Neighbourhood, Operation
from ..filters.sharpen import UnsharpMask
from ..image.blocks import in_bands
from ..image.light import from_light, to_light
from ..image.model import Image
from ..support.arrays import Array
from .smoothing import Smoothing


@dataclass(frozen=True)
class Sharpen(Operation):
    smoothing: Smoothing
    variances: tuple[float, ...]
    mask: UnsharpMask

    bytes_per_pixel = 48
    takes_volumes = True

    def apply(self, piece: Image, context: Context) -> Image:
        smoother, real = self.smoothing.smoother_for(piece, context), np.result_type(piece.pixels, np.float32)
        if not self.mask.amount or not any(smoother.in_pixels(self.variances, len(piece.axes) - 1)):
            return piece

        def sharpen(part: Image) -> Image:
            light = to_light(part, smoother.extension, linear=self.smoothing.linear)
            blurred = smoother.under(light.extension).apply(light.pixels, self.variances, real)
            if light.weighted or part.translucent:
                _give_own_alpha(blurred, light.pixels)
            return from_light(self.mask.apply(light.pixels, blurred), like=light)

        dtype = piece.units if context.destination.rounds_directly(piece) else real
        return in_bands(piece, self.neighbourhood(piece, context).margins[0], smoother.extension, dtype, sharpen)

    def transform(self, image: Image, context: Context) -> Image:
        self.smoothing.report(image, context)
        return super().transform(image, context)

    def neighbourhood(self, piece: Image, context: Context) -> Neighbourhood:
        smoother, real = self.smoothing.smoother_for(piece, context), np.result_type(piece.units, np.float32)
        return self.smoothing.neighbourhood(smoother.reach(self.variances, len(piece.axes) - 1, real))


def _give_own_alpha(blurred: Array, light: Array) -> None:
    """Weight each average colour by the pixel's own alpha, which then stays as it is, so an outline gets no halo."""
    average, own = blurred[..., -1:], light[..., -1:]
    blurred[..., :-1] *= np.divide(own, average, out=np.ones_like(average), where=average > 0)
    average[...] = own
