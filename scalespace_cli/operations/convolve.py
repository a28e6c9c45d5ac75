"""convolve: any kernel."""

from dataclasses import dataclass, replace

import numpy as np

from ..batch.operation import Context
from ..batch.window_operation import WindowContext, WindowOperation
from ..filters.convolve import Convolution
from ..filters.extension import Extension
from ..filters.missing import fill_reach
from ..image.axes import filtered_axes
from ..image.light import Light, from_light, to_light, with_alpha_of
from ..image.model import Image
from ..image.pieces import first_piece
from ..image.survey import Survey, SurveyRequest
from ..support.arrays import cast
from ..windows.halo import Halo


@dataclass(frozen=True, eq=False, repr=False)
class Convolve(WindowOperation):
    convolution: Convolution
    extension: Extension
    is_final: bool = True
    """Whether the result goes straight to the writer. If it does not, it is always float."""

    linear = False

    def apply(self, patch: Image, context: WindowContext) -> Image:
        light = to_light(patch, context.survey.with_mean(self.extension))
        dtype, wanted_rows = self._result_type(light, context), context.window.placement.wanted_rows
        sums = self.convolution.apply(light.pixels, light.extension, dtype, wanted_rows)
        if self.convolution.keeps_brightness:  # It mixes light, and so transparency too.
            return replace(from_light(sums, light), unbounded=True)
        return replace(with_alpha_of(patch, patch.with_data(sums).colour), unbounded=True).with_metadata(rescaled=True)

    def _result_type(self, light: Light, context: WindowContext) -> np.dtype | None:
        """None leaves it to the kernel."""
        file_dtype, fills = light.source.file_dtype, np.array(self.extension.fill or ())
        # If anything could be clipped the writer must see the floats, in order to warn of it.
        within_range = self.convolution.averages and np.all(np.abs(cast(fills, file_dtype) - fills) <= 0.5)
        if self.is_final and context.may_round and light.unchanged and within_range:
            return file_dtype
        narrow = self.is_final and self.convolution.exact_in_float32(light.pixels.dtype)
        return np.dtype(np.float32) if narrow else None

    def halo(self, piece: Image, survey: Survey) -> Halo:
        widths = self.convolution.halo_widths(piece.shape)
        fills = piece.may_have_missing and not self.convolution.skips_missing
        return self.extension.halo(fill_reach(widths) if fills else widths)

    def survey_request(self, image: Image) -> SurveyRequest:
        return SurveyRequest(mean=self.extension.needs_mean)

    def transform(self, image: Image, context: Context) -> Image:
        if self.extension.name != "valid":
            return super().transform(image, context)
        valid = self.convolution.valid_window(first_piece(image, context.volume).shape)
        kept = dict(zip(filtered_axes(image, context.volume), valid, strict=True))
        result = replace(self, extension=Extension("nearest")).transform(image, context)
        result = result.with_data(result.data[tuple(kept.get(axis, slice(None)) for axis in image.axes)])
        corner = kept.get("Y", slice(0, 1)).start, kept["X"].start  # Georeferencing must follow the crop.
        return result if result.shape == image.shape else result.with_metadata(corner=corner)
