"""What the commands that blur share: the method, the border, linear light, and the size of a pixel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..batch.operation import Context, Neighbourhood
from ..filters.smoother import Smoother
from ..image.model import Image


@dataclass(frozen=True)
class Smoothing:
    smoother: Smoother
    linear: bool = False
    spacing_from_file: bool = False

    def check(self, variances: Sequence[float], volume: bool) -> None:
        """Refuse now what would fail on every image of a batch."""
        self.smoother.check([1] * len(variances) if self.spacing_from_file else variances, volume)

    def smoother_for(self, piece: Image, context: Context) -> Smoother:
        smoother = self.smoother
        if self.spacing_from_file:
            smoother = replace(smoother, spacing=piece.spacing())
        return smoother.under(context.settled(smoother.extension))

    def report(self, image: Image, context: Context) -> None:
        """The unit that the scales were taken in, since only the file said so."""
        if self.spacing_from_file:
            context.figures["unit"] = image.pixel_unit or "unnamed"

    def neighbourhood(
        self, variances: Sequence[float], real: np.dtype, piece: Image, context: Context
    ) -> Neighbourhood:
        """Of a blur in precision `real`, with one pixel more for differences."""
        reach = self.smoother_for(piece, context).reach(variances, len(piece.axes) - 1, real)
        return Neighbourhood([distance + 1 for distance in reach], self.smoother.extension, self.linear)
