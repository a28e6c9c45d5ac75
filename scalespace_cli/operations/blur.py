"""blur: one level of the scale space."""

from dataclasses import dataclass

import numpy as np

from ..arrays import float_type
from ..batch.operation import Context, Neighbourhood, Operation
from ..image.blocks import in_bands
from ..image.light import from_light, needs_conversion, to_light
from ..image.model import Image
from .smoothing import Smoothing


@dataclass(frozen=True)
class Blur(Operation):
    smoothing: Smoothing
    variances: tuple[float, ...]
    """One for all axes, or one for each."""

    bytes_per_pixel = 48
    takes_volumes = True

    def apply(self, piece: Image, context: Context) -> Image:
        smoother, linear = self.smoothing.smoother_for(piece, context), self.smoothing.linear
        axes = len(piece.axes) - 1
        if not any(smoother.in_pixels(self.variances, axes)):
            return piece  # Even the colours under zero alpha.
        rounded = context.destination.rounds_directly(piece)

        def blur(part: Image) -> Image:
            light = to_light(part, smoother.extension, linear=linear)
            # Stored values go through the C core and come out in their own type, with no float copy.
            dtype = part.units if rounded and light.unchanged else None
            return from_light(smoother.under(light.extension).apply(light.pixels, self.variances, dtype), like=light)

        if not needs_conversion(piece, linear):
            return blur(piece)
        real = float_type(piece.units)
        reach = smoother.reach(self.variances, axes, real)[0]
        return in_bands(piece, reach, smoother.extension, piece.units if rounded else real, blur)

    def transform(self, image: Image, context: Context) -> Image:
        self.smoothing.report(image, context)
        return super().transform(image, context)

    def neighbourhood(self, piece: Image, context: Context) -> Neighbourhood:
        return self.smoothing.neighbourhood(self.variances, np.result_type(piece.units, np.float32), piece, context)
