"""What the commands that blur by a Gaussian share: the kernel, linear light, and the size of a pixel."""

from dataclasses import dataclass

import numpy as np

from ..filters.gaussian import Gaussian
from ..image.model import Image
from ..image.pieces import first_piece
from ..image.survey import Survey, SurveyRequest
from ..support.errors import InputError
from .doubtful_settings import vast_sigma
from .operation import Context
from .window_operation import WindowOperation


@dataclass(frozen=True, eq=False, repr=False)
class GaussianOperation(WindowOperation):
    gaussian: Gaussian
    linear: bool
    spacing_from_file: bool

    bytes_per_pixel = 48

    def check(self, volume: bool) -> None:
        """Refuse now what would fail on every image of a batch."""
        unit_scale = self.gaussian.at(*[1] * len(self.gaussian.variances))  # The file's unit is not known yet.
        (unit_scale if self.spacing_from_file else self.gaussian).check(3 if volume else 2)

    def gaussian_for(self, piece: Image, survey: Survey) -> Gaussian:
        gaussian = self.gaussian._replace(spacing=piece.spacing()) if self.spacing_from_file else self.gaussian
        return gaussian.with_extension(survey.with_mean(gaussian.extension))

    def survey_request(self, image: Image) -> SurveyRequest:
        return SurveyRequest(mean=self.gaussian.extension.needs_mean)

    def transform(self, image: Image, context: Context) -> Image:
        self.check_scale(first_piece(image, context.volume), context)
        return super().transform(image, context)

    def check_scale(self, piece: Image, context: Context) -> None:
        gaussian = self.gaussian_for(piece, Survey())
        warning = vast_sigma(gaussian, piece, in_file_units=self.spacing_from_file)
        try:
            gaussian.in_pixels(len(piece.axes) - 1)
        except InputError as error:  # It is past the limit too, and the file's unit is the likely cause.
            raise InputError(warning if warning and self.spacing_from_file else str(error)) from None
        context.warn(warning)

    def surveyed(self, image: Image, context: Context) -> tuple[Image, Survey]:
        if self.spacing_from_file:  # The unit that the scales are taken in, which only the file has said.
            context.statistics["unit"] = image.pixel_unit or "unnamed"
        return super().surveyed(image, context)


def precisions(piece: Image) -> list[np.dtype]:
    """The float types in which a piece may be blurred. Missing pixels call for float64, whose kernel is longer."""
    return [np.dtype(np.float32), *[np.dtype(np.float64)] * (piece.may_have_missing or piece.file_dtype.itemsize > 2)]
