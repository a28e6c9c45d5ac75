"""blur: one level of the scale space, over the whole image or a part of it; or what that blur takes away."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..batch.operation import Context, Neighbourhood, Operation
from ..filters.gaussian import Gaussian
from ..image.blocks import in_bands
from ..image.lazy import RowStream
from ..image.light import from_light, needs_conversion, to_light
from ..image.model import Image
from ..native import memory
from ..support.arrays import Array, float_type
from ..support.threads import thread_count
from .smoothing import Smoothing, as_feature

if TYPE_CHECKING:
    from ..filters.variable_blur import Extent

_BAND_SAMPLES = 3 << 20


@dataclass(frozen=True)
class Blur(Operation):
    smoothing: Smoothing
    variances: tuple[float, ...]
    """One for all axes, or one for each."""
    angle: float = 0
    extent: "Extent | None" = None
    subtract: bool = False

    bytes_per_pixel = 48
    takes_volumes = True
    takes_streams = True

    def apply(self, piece: Image, context: Context) -> Image:
        gaussian = self._gaussian(piece, context)
        if stream := self._streamed(piece, gaussian, context):
            return piece.holding(stream)
        piece = piece.loaded()
        if self.subtract:
            return self._subtracted(piece, gaussian, context)
        if self.extent:
            return self._blurred_in_part(piece, gaussian, context)
        if not gaussian.widest(len(piece.axes) - 1):
            return piece  # Even the colours under zero alpha.
        rounded = context.destination.rounds_directly(piece)

        def blur(part: Image) -> Image:
            light = to_light(part, gaussian.smoother.extension, linear=self.smoothing.linear)
            # Stored values go through the C core and come out in their own type, with no float copy.
            dtype = part.units if rounded and light.unchanged else None
            return from_light(gaussian.under(light.extension).apply(light.pixels, dtype), like=light)

        if not needs_conversion(piece, self.smoothing.linear):
            return blur(piece)
        real = float_type(piece.units)
        reach = gaussian.reach(len(piece.axes) - 1, real)[0]
        return in_bands(piece, reach, gaussian.smoother.extension, piece.units if rounded else real, blur)

    def transform(self, image: Image, context: Context) -> Image:
        self.smoothing.report(image, context)
        return super().transform(image, context)

    def neighbourhood(self, piece: Image, context: Context) -> Neighbourhood:
        reach = self._gaussian(piece, context).reach(len(piece.axes) - 1, np.result_type(piece.units, np.float32))
        return self.smoothing.neighbourhood(reach)

    def _gaussian(self, piece: Image, context: Context) -> Gaussian:
        return Gaussian.of(self.smoothing.smoother_for(piece, context), self.variances, self.angle)

    def _streamed(self, piece: Image, gaussian: Gaussian, context: Context) -> RowStream | None:
        """A large picture's stored values, blurred band by band as the encoder asks for them."""
        stored = piece.data.dtype == piece.units and piece.units in (np.uint8, np.uint16)
        plain = not (self.subtract or self.extent or self.smoothing.linear or piece.alpha or context.placement)
        if not (stored and plain and context.total == 1 and context.destination.rounds_directly(piece)):
            return None
        taps = gaussian.from_the_top(piece.shape) if gaussian.widest(len(piece.axes) - 1) else None
        if taps is None:
            return None
        band = max(_BAND_SAMPLES // taps.planes.samples, 8 * taps.reach)  # Each band filters its margins anew.
        if 2 * band * thread_count() > piece.shape[0]:
            return None
        source = piece.data if isinstance(piece.data, RowStream) else memory.readable(piece.pixels, taps.planes.real)
        return RowStream(
            piece.shape, piece.units, lambda rows: taps.apply(source[: rows.stop + taps.reach], rows), band
        )

    def _blurred_in_part(self, piece: Image, gaussian: Gaussian, context: Context) -> Image:
        from ..filters.variable_blur import blur_by_degrees

        degrees = self._degrees(piece, context)
        light = to_light(piece, gaussian.smoother.extension, linear=self.smoothing.linear)
        rounded = light.unchanged and context.destination.rounds_directly(piece)
        dtype = piece.units if rounded else np.result_type(piece.pixels, np.float32)
        result = from_light(blur_by_degrees(gaussian.under(light.extension), light.pixels, degrees, dtype), like=light)
        if not light.unchanged:  # The way to light and back is not exact, and loses the colours under zero alpha.
            np.copyto(result.pixels, piece.pixels, where=degrees[..., None] == 0)
        return result

    def _subtracted(self, piece: Image, gaussian: Gaussian, context: Context) -> Image:
        from ..filters.sharpen import subtract_blur
        from ..filters.variable_blur import blur_by_degrees

        light = to_light(piece, gaussian.smoother.extension, linear=self.smoothing.linear)
        gaussian, real = gaussian.under(light.extension), np.result_type(light.pixels, np.float32)
        if self.extent:
            background = blur_by_degrees(gaussian, light.pixels, self._degrees(piece, context), real)
        else:
            background = gaussian.apply(light.pixels, real)
        return as_feature(piece, subtract_blur(light.pixels, background))

    def _degrees(self, piece: Image, context: Context) -> Array:
        assert self.extent
        if not context.placement:
            return self.extent.degrees(piece.shape[:-1])
        whole = [context.placement.whole.get(axis, 1) for axis in piece.axes[:-1]]
        positions = [
            (context.placement.origin.get(axis, 0) + np.arange(piece.length(axis))) % length  # A margin may wrap.
            for axis, length in zip(piece.axes, whole, strict=False)
        ]
        return self.extent.degrees(whole, positions)
