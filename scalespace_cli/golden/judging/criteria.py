"""The criteria of a golden check: its limits, and the pixels that it ignores."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError
from ...support.parsing import parse_number, parse_whole, parse_within
from ...support.phrasing import size_in_words
from ...support.regions import Box, box_text, parse_region


class Criteria(NamedTuple):
    max_error: float | None = None
    max_differing: float | None = None
    percent: bool = False
    max_mse: float | None = None
    min_psnr: float | None = None
    min_ssim: float | None = None
    at_scale: float = 0
    sensitivity: float | None = None
    """None unless the check is perceptual."""
    ignore: tuple[Box, ...] = ()
    mask: Array | None = None
    allow_shift: int = 0

    @staticmethod
    def of(
        *,
        max_error: float | str | None = None,
        max_differing: int | str | None = None,
        max_mse: float | str | None = None,
        min_psnr: float | str | None = None,
        min_ssim: float | str | None = None,
        at_scale: float | str | None = None,
        perceptual: bool = False,
        sensitivity: float | str | None = None,
        ignore: Sequence[str | Sequence[int]] | None = None,
        mask: Array | None = None,
        allow_shift: int | str | None = None,
    ) -> "Criteria":
        """Parse and validate values from the command line, a rules file or the Python interface."""

        def given(value: float | str | None, parse: Callable[..., float], *arguments: object) -> float | None:
            return None if value is None else parse(value, *arguments)

        if sensitivity is not None and not perceptual:
            raise InputError("sensitivity is for a perceptual check; add perceptual, or leave it out")
        percent = str(max_differing).endswith("%")
        return Criteria(
            max_error=given(max_error, parse_within, "max-error"),
            max_differing=given(str(max_differing)[:-1], parse_within, "max-differing, as a percentage,", 0, 100)
            if percent
            else given(max_differing, parse_whole, "max-differing"),
            percent=percent,
            max_mse=given(max_mse, parse_within, "max-mse"),
            min_psnr=given(min_psnr, parse_number, "min-psnr"),
            min_ssim=given(min_ssim, parse_within, "min-ssim", -1, 1),
            at_scale=given(at_scale, parse_within, "at-scale", 0, 1e6) or 0,
            sensitivity=(given(sensitivity, parse_within, "sensitivity", 0.1, 10) or 1) if perceptual else None,
            ignore=tuple(
                parse_region(region if isinstance(region, str) else np.ravel(region).tolist(), lowest_corner=0)
                for region in (() if ignore is None else ignore)
            ),
            mask=mask,
            allow_shift=int(given(allow_shift, parse_whole, "allow-shift") or 0),
        )

    @property
    def counts_pixels(self) -> bool:
        """Whether the number of differing pixels can fail the check. It cannot if only MSE, PSNR or SSIM is limited."""
        overall = self.max_mse, self.min_psnr, self.min_ssim
        by_pixel = self.max_error, self.max_differing, self.sensitivity
        return overall == (None,) * 3 or by_pixel != (None,) * 3

    def ignored(self, shape: tuple[int, ...], common: tuple[int, ...]) -> Array | None:
        """The mask of ignored pixels for an expected image of this `shape`, cropped to the `common` shape."""
        if self.mask is None and not self.ignore:
            return None
        if self.mask is not None and self.mask.shape != shape[:2]:
            mask, image = size_in_words(self.mask.shape), size_in_words(shape[:2])
            raise InputError(f"the mask is {mask} but the image is {image}; give a mask of the image's size")
        ignored = np.zeros(shape[:2], bool) if self.mask is None else self.mask.copy()
        for left, top, width, height in self.ignore:
            ignored[top : top + height, left : left + width] = True
        if ignored.all():
            raise InputError("every pixel is left out, so there is nothing to compare; ignore less")
        return ignored[: common[0], : common[1]]

    def warnings(self, height: int, width: int) -> list[str]:
        """Warnings about ignored regions or a mask that exclude nothing from an image of this size."""
        warnings = [
            f"the ignored region {box_text(box)} lies outside the image, which is {width}x{height}; check its X,Y,W,H"
            for box in self.ignore
            if box[0] >= width or box[1] >= height
        ]
        if self.mask is not None and not self.mask.any():
            warnings.append("the mask leaves nothing out, since it is all black; paint white what is to be ignored")
        return warnings
