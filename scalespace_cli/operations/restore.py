"""restore: undoing a blur."""

from dataclasses import dataclass, replace

import numpy as np

from ..batch.operation import Context, Operation
from ..filters.extension import Extension
from ..image.companions import in_units_of
from ..image.light import from_light, to_light, with_alpha_of
from ..image.model import Image
from ..restoration.restore import Restorer


@dataclass(frozen=True)
class Restore(Operation):
    restorer: Restorer
    psf_name: str
    reference: Image | None
    extension: Extension

    bytes_per_pixel = 160

    def apply(self, piece: Image, context: Context) -> Image:
        restorer = self.restorer
        if self.reference:
            restorer = replace(restorer, reference=in_units_of(piece, self.reference))
        light = to_light(piece if piece.translucent else piece.without_alpha(), self.extension)
        colours = piece.colour.shape[-1]
        result = restorer.apply(light.pixels[..., :colours], light.extension, piece.colour, context.progress)
        found = "motion:{:g},{:g}".format(*result.motion) if result.motion else "none"
        context.figures.update(psf=found if restorer.psf == "auto" else self.psf_name, noise=result.noise)
        if restorer.psf == "auto" and not result.motion:
            context.warn("no motion blur was found, so it was only denoised; name the blur with --psf")
        if not piece.translucent:
            return with_alpha_of(piece, result.image)
        opacity = restorer.like(result).apply(light.pixels[..., colours:], light.extension, piece.pixels[..., colours:])
        return from_light(np.concatenate([result.image, np.clip(opacity.image, 0, piece.white)], axis=-1), like=light)
