"""restore: undoing a blur."""

from dataclasses import dataclass, replace

import numpy as np

from ..batch.operation import Context
from ..batch.piece_operation import PieceOperation
from ..files.psf_output import write_kernel
from ..filters.extension import Extension
from ..image.colour import in_units_of
from ..image.light import from_light, to_light, with_alpha_of
from ..image.model import Image
from ..restoration.observation import StoredSamples
from ..restoration.restore import Restoration, Restorer


@dataclass(frozen=True)
class Restore(PieceOperation):
    restorer: Restorer
    psf_name: str
    reference: Image | None
    extension: Extension
    linear: bool = False
    psf_output: str | None = None

    bytes_per_pixel = 160
    takes_volumes = True

    def apply(self, piece: Image, context: Context) -> Image:
        restorer = self.restorer
        if self.reference:
            example = to_light(self.reference.without_alpha(), linear=self.linear)
            restorer = replace(restorer, reference=in_units_of(piece, example.source.with_data(example.pixels)))
        light = to_light(piece if piece.translucent else piece.without_alpha(), self.extension, linear=self.linear)
        colours = piece.colour.shape[-1]
        stored = StoredSamples(piece.colour, piece.metadata.jpeg_tables, decoded=light.curve is not None)
        result = restorer.apply(light.pixels[..., :colours], light.extension, stored, context.progress)
        self._report(result, context)
        if result.untouched:
            return piece
        if not piece.translucent:
            return with_alpha_of(piece, from_light(result.image, light).pixels)
        alpha = StoredSamples(piece.pixels[..., colours:])
        opacity = restorer.like(result).apply(light.pixels[..., colours:], light.extension, alpha).image
        return from_light(np.concatenate([result.image, np.clip(opacity, 0, piece.white)], axis=-1), light)

    def _report(self, result: Restoration, context: Context) -> None:
        name, estimate = self.psf_name, result.estimate
        if estimate:
            name = estimate.notation or "a shake of {1}x{0} pixels".format(*result.psf.shape)
        context.statistics.update(psf=name, noise=result.noise)
        if estimate and estimate.refusal:
            done = "left as it was" if result.untouched else "only cleaned"
            context.warn(f"{estimate.refusal}, so it was {done}; if you know the blur, name it with --psf")
        if self.psf_output and context.number == 0:
            write_kernel(context.workspace.locate(self.psf_output), result.psf)
        elif self.psf_output and estimate:
            context.warn(f"each page has a blur of its own, and {self.psf_output} holds only the first")
