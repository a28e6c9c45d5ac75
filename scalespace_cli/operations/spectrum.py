"""spectrum: a picture of the Fourier transform."""

from dataclasses import dataclass, replace

from ..batch.operation import Context
from ..batch.piece_operation import PieceOperation
from ..filters.spectrum import draw_spectrum
from ..image.light import to_light
from ..image.metadata import Metadata
from ..image.model import Image
from ..support.arrays import white_of


@dataclass(frozen=True)
class Spectrum(PieceOperation):
    kind: str

    def apply(self, piece: Image, context: Context) -> Image:
        light = piece.with_data(to_light(piece).pixels).without_alpha()
        drawn = draw_spectrum(light.pixels, self.kind, white_of(piece.pixels, piece.file_dtype))
        # Among frequencies, only what tells the planes apart still means anything.
        old = piece.metadata
        metadata = Metadata(
            timing=old.timing, axis_names=old.axis_names, channel_names=old.channel_names, labels=old.labels
        )
        return replace(light, data=drawn, calibration={}, metadata=metadata)
