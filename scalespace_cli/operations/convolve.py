"""convolve: any kernel."""

from dataclasses import dataclass, replace

import numpy as np

from ..batch.operation import Context, Operation
from ..filters.convolve import Convolution
from ..filters.extension import Extension
from ..image.blocks import in_bands
from ..image.light import Light, from_light, needs_conversion, to_light, with_alpha_of
from ..image.model import Image
from ..support.arrays import Array, cast


@dataclass(frozen=True)
class Convolve(Operation):
    convolution: Convolution
    extension: Extension
    may_round: bool = False
    """Whether the result goes straight to the writer. If it does not, it is always float."""

    takes_volumes = True

    def apply(self, piece: Image, context: Context) -> Image:
        if not self.convolution.keeps_brightness:
            light = to_light(piece, self.extension)
            colour = piece.holding(self._as_floats(light)).colour
            result = with_alpha_of(piece, colour).with_metadata(rescaled=True)
        else:
            result = self._mixed(piece, context)
        if result.shape != piece.shape:  # Only the valid pixels are left, so a map's corner moves.
            rows, columns = (piece.length(axis) - result.length(axis) + self.convolution.correlate for axis in "YX")
            result = result.with_metadata(corner=(rows // 2, columns // 2))
        return replace(result, unbounded=True)

    def _mixed(self, piece: Image, context: Context) -> Image:
        """By a kernel that mixes light, and so transparency too."""
        rounded = self.may_round and self._cannot_clip(piece) and context.destination.rounds_directly(piece)

        def convolve(part: Image) -> Image:
            light = to_light(part, self.extension)
            if rounded and light.unchanged:  # Stored values come out of the C core in their own type, with no copy.
                return part.holding(self.convolution.apply(light.pixels, light.extension, part.units))
            return from_light(self._as_floats(light), like=light)

        reach = self.convolution.reach
        if reach is None or not rounded or self.extension.name == "valid" or not needs_conversion(piece, linear=False):
            return convolve(piece)
        return in_bands(piece, reach, self.extension, piece.units, convolve)

    def _as_floats(self, light: Light) -> Array:
        narrow = self.may_round and self.convolution.exact_in_float32(light.pixels.dtype)
        return self.convolution.apply(light.pixels, light.extension, np.dtype(np.float32) if narrow else None)

    def _cannot_clip(self, piece: Image) -> bool:
        """Otherwise the writer must see the floats, to warn of what it clips."""
        levels = np.array(self.extension.level or ())
        return self.convolution.averages and bool(np.all(np.abs(cast(levels, piece.units) - levels) <= 0.5))
