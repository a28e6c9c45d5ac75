"""sharpen: the unsharp mask."""

from dataclasses import dataclass

import numpy as np

from ..batch.doubtful_settings import high_threshold
from ..batch.gaussian_operation import GaussianOperation, precisions
from ..batch.operation import Context
from ..batch.window_operation import WindowContext
from ..filters.sharpen import UnsharpMask
from ..image.light import from_light, to_light
from ..image.model import Image
from ..image.survey import Survey
from ..support.arrays import Array
from ..windows.halo import Halo


@dataclass(frozen=True, eq=False, repr=False)
class Sharpen(GaussianOperation):
    mask: UnsharpMask

    def apply(self, patch: Image, context: WindowContext) -> Image:
        gaussian, real = self.gaussian_for(patch, context.survey), np.result_type(patch.pixels, np.float32)
        if not self.mask.amount or not gaussian.widest(len(patch.axes) - 1):
            return patch
        light = to_light(patch, gaussian.extension, linear=self.linear)
        blurred = gaussian.with_extension(light.extension).apply(light.pixels, real, placement=context.window.placement)
        if light.weighted or patch.translucent:
            _give_own_alpha(blurred, light.pixels)
        return from_light(self.mask.apply(light.pixels, blurred), light)

    def transform(self, image: Image, context: Context) -> Image:
        context.warn(high_threshold(self.mask.threshold, image))
        return super().transform(image, context)

    def halo(self, piece: Image, survey: Survey) -> Halo:
        gaussian = self.gaussian_for(piece, survey)
        return gaussian.extension.halo(gaussian.halo_widths(piece.shape, precisions(piece)[-1]))


def _give_own_alpha(blurred: Array, light: Array) -> None:
    """Weight each average colour by the pixel's own alpha, which then stays as it is, so an outline gets no halo."""
    average, own = blurred[..., -1:], light[..., -1:]
    blurred[..., :-1] *= np.divide(own, average, out=np.ones_like(average), where=average > 0)
    average[...] = own
