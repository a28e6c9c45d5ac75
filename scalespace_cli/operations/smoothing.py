"""What the commands that blur share: the method, the border, linear light, and the size of a pixel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..batch.operation import Context, Neighbourhood
from ..filters.smoother import Smoother
from ..image.light import with_alpha_of
from ..image.model import Image
from ..support.arrays import Array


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

    def neighbourhood(self, reach: Sequence[int]) -> Neighbourhood:
        return Neighbourhood(reach, self.smoother.extension, self.linear)


def as_feature(piece: Image, values: Array) -> Image:
    """Differences of a piece's light, for all its samples. They are no colours, and take the piece's own alpha."""
    result = with_alpha_of(piece, piece.holding(values).colour).with_metadata(profile=None, colour_chunks=())
    if result.samples.model == "lab":  # Converting differences as if they were colours would make nonsense of them.
        result = replace(result, samples=replace(result.samples, model="bands"))
    return replace(result, signed=True, unbounded=True)
