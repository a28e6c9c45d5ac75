"""convolve: any kernel."""

from dataclasses import dataclass, replace

from ..batch.operation import Context, Operation
from ..filters.convolve import Convolution
from ..filters.extension import Extension
from ..image.blocks import in_bands
from ..image.light import from_light, needs_conversion, to_light, with_alpha_of
from ..image.model import Image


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
            colour = piece.holding(self.convolution.apply(light.pixels, light.extension)).colour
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
            # Stored values go through the C core and come out in their own type, with no float copy.
            dtype = part.units if rounded and light.unchanged else None
            return from_light(self.convolution.apply(light.pixels, light.extension, dtype), like=light)

        reach = self.convolution.reach
        if reach is None or not rounded or self.extension.name == "valid" or not needs_conversion(piece, linear=False):
            return convolve(piece)
        return in_bands(piece, reach, self.extension, piece.units, convolve)

    def _cannot_clip(self, piece: Image) -> bool:
        """Otherwise the writer must see the floats, to warn of what it clips."""
        return self.convolution.averages and all(0 <= level <= piece.white for level in self.extension.level or ())
