"""blur: one level of the scale space, over the whole image or a part of it; or what that blur takes away."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..batch.doubtful_settings import faint_mask
from ..batch.gaussian_operation import GaussianOperation, precisions
from ..batch.operation import Context
from ..batch.window_operation import WindowContext
from ..filters.gaussian import Gaussian
from ..filters.sharpen import divide_by_blur, subtract_blur
from ..filters.strength_map import StrengthMap
from ..filters.variable_blur import halo_widths, variable_blur
from ..image.light import Light, as_feature, from_light, to_light
from ..image.model import Image
from ..image.pieces import first_piece
from ..image.survey import Survey, SurveyRequest
from ..support.arrays import Array, float_type
from ..support.errors import InputError
from ..support.regions import Box
from ..support.threads import spans
from ..windows.halo import Halo
from ..windows.sources import ArrayOrSource

_BAND_SAMPLES = 1 << 21  # The pixels of golden images depend on it; see `Blur._with_seams`.


@dataclass(frozen=True, eq=False, repr=False)
class Blur(GaussianOperation):
    subtract: bool = False
    regions: Sequence[Box] | None = None
    mask: ArrayOrSource | None = None
    strengths: StrengthMap | None = None
    """The regions and the mask, laid on the image in hand."""
    divide: bool = False

    def transform_and_write(self, images: list[Image], context: Context) -> None:
        """Regions and masks are in the pixels of the main image, so they would miss their mark on a thumbnail."""
        is_partial = self.regions is not None or self.mask is not None
        if is_partial and len({image.metadata.is_associated for image in images}) > 1:
            if context.destination.replaces:
                raise InputError("its thumbnail or label would not be blurred, and would be lost if left out; give -o")
            context.warn("left out: its thumbnail, label or other associated pictures, which would not be blurred")
            images[:] = [image for image in images if not image.metadata.is_associated]
        if self.regions and len({(image.length("X"), image.length("Y")) for image in images}) > 1:
            context.warn("its pages differ in size, and each was blurred at the same pixels; check the smaller ones")
        super().transform_and_write(images, context)

    def apply(self, patch: Image, context: WindowContext) -> Image:
        gaussian, survey, rows = self.gaussian_for(patch, context.survey), context.survey, context.window.section[0]
        translucent = survey.is_translucent() if self.strengths else survey.is_translucent(rows)
        light = to_light(patch, gaussian.extension, linear=self.linear, translucent=translucent)
        gaussian, dtype = gaussian.with_extension(light.extension), self._result_type(light, context)
        missing = bool(survey.missing_in_regions) if self.strengths else survey.has_missing(rows)
        where: dict[str, Any] = {"placement": context.window.placement, "missing": missing}
        strengths = self.strengths.around(context.window) if self.strengths else None
        if strengths:
            blurred = variable_blur(gaussian, light.pixels, strengths, dtype, **where)
        else:
            blurred = gaussian.apply(light.pixels, dtype, **where)
        if self.subtract:
            return as_feature(patch, subtract_blur(light.pixels, blurred))
        if self.divide:
            return _flat_fielded(light, blurred)
        return from_light(blurred, light, untouched=strengths.values == 0 if strengths else None)

    @property
    def _removes_blur(self) -> bool:
        return self.subtract or self.divide

    def _result_type(self, light: Light, context: WindowContext) -> np.dtype:
        """Stored values go through the C core and come out in their own type, with no float copy, where they may."""
        if context.may_round and light.unchanged and not self._removes_blur:
            return light.source.file_dtype
        return (
            np.result_type(light.pixels, np.float32)
            if self._removes_blur or self.strengths
            else float_type(light.pixels.dtype)
        )

    def halo(self, piece: Image, survey: Survey) -> Halo:
        gaussian, grading = self.gaussian_for(piece, survey), self.strengths.grading if self.strengths else None
        widths = np.max([halo_widths(gaussian, grading, piece.shape, real) for real in precisions(piece)], axis=0)
        return self._with_seams(gaussian.extension.halo(widths.tolist()), gaussian, piece, survey)

    def _with_seams(self, halo: Halo, gaussian: Gaussian, piece: Image, survey: Survey) -> Halo:
        """Add the fixed cuts that keep 8- and 16-bit results identical to those of every release.

        A wide blur is computed on a decimated grid, so its rounding depends on where its input starts. A partial blur
        therefore starts at the box around its regions, and a blur with alpha or in linear light at fixed bands of
        rows. The cuts change no value by more than the blur's own error.
        """
        if not _is_8_or_16_bit(piece):
            return halo
        radii, rows = gaussian.radii(len(piece.axes) - 1, np.dtype(np.float32)), piece.shape[0]
        converted = self.linear or (survey.is_translucent() and not piece.samples.premultiplied)
        if self.strengths:
            seams = [(part.start, part.stop) for part in self.strengths.grading.bounds]
            return halo._replace(seams=seams, overlap=radii)
        if converted and not self._removes_blur and not self.gaussian.extension.needs_mean:
            bands = spans(rows, max(_BAND_SAMPLES * rows // math.prod(piece.shape), 8 * radii[0]))
            return halo._replace(seams=[[band.start for band in bands[1:]]], overlap=radii)
        return halo

    def survey_request(self, image: Image) -> SurveyRequest:
        """Transparency and missing pixels change how 8 and 16 bits are rounded, even far from where they are."""
        exact, marked = _is_8_or_16_bit(image), image.metadata.marks_missing
        return super().survey_request(image)._replace(translucency=exact and image.alpha, missing=exact and marked)

    def filtered(self, image: Image, survey: Survey, context: Context) -> Image:
        piece, blur = first_piece(image, context.volume), self
        if self.divide and piece.samples.model in ("cmyk", "lab"):
            raise InputError("--divide needs amounts of light, which CMYK and Lab are not; convert it to RGB first")
        if self.regions is not None or self.mask is not None:
            blur = replace(self, strengths=StrengthMap(piece.shape[:-1], self.regions, self.mask))
        sigma = math.sqrt(self.gaussian_for(piece, Survey()).widest(len(piece.axes) - 1))
        if not self._removes_blur and not sigma:
            return image  # Sigma 0 copies exactly. Weighting by alpha would lose the colours of transparent pixels.
        if blur.strengths:
            context.warn(faint_mask(blur.strengths.grading.strongest, sigma))
            image = image.with_metadata(changed=None if self.subtract else blur.strengths)
        if blur.strengths and survey.has_missing():
            survey = survey._replace(missing_in_regions=blur._missing_in_regions(image, survey, context))
        return super(Blur, blur).filtered(image, survey, context)

    def _missing_in_regions(self, image: Image, survey: Survey, context: Context) -> Array:
        """For each piece, whether any window that is blurred reads a missing pixel."""
        assert self.strengths
        pieces, box = self.padded_pieces(image, survey, context), self.strengths.grading.bounds
        found = np.zeros(pieces.source.shape[: pieces.looped], bool)
        for index, missing in pieces.map(lambda patch, at, _: (at, np.isnan(patch.pixels).any()), box):
            found[index] |= missing
        return found


def _flat_fielded(light: Light, blurred: Array) -> Image:
    """Each colour over the average around it, with white for a ratio of 1. Alpha stays as it is."""
    source = light.source
    # Both colours are weighted by alpha. The average alpha undoes that for the blur, and leaves the pixel's own weight.
    white = blurred[..., -1:].copy() if source.alpha else source.white
    ratio = divide_by_blur(light.pixels, blurred)
    with np.errstate(invalid="ignore"):  # The blur of a halo may be left as zeros, so its ratios are infinite.
        ratio *= white
        if source.alpha:
            ratio[..., -1] = light.pixels[..., -1]
        result = from_light(ratio, light).with_metadata(rescaled=True, unitless=True)
    # Half of all paper is brighter than its average, and is meant to be clipped. In a measurement, that is signal.
    return replace(result, unbounded=bool(source.calibration or source.metadata.geographic_tags))


def _is_8_or_16_bit(image: Image) -> bool:
    return image.file_dtype.kind in "iu" and image.file_dtype.itemsize <= 2
