"""resize: another grid for each plane, with all that says how large a pixel is."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..batch.operation import Context, Operation
from ..files.formats.protocol import MOST_MEGAPIXELS
from ..files.writing import Changes
from ..filters.resampling import Span
from ..filters.resize import Resized, only_copies
from ..filters.sizing import Extent, Sizing
from ..image.light import Light, from_light, to_light
from ..image.model import Image
from ..image.pointwise import pointwise
from ..support.errors import InputError

# A reduced JPEG is a crude average. With this many of its pixels across each of the result's, a photograph stays within
# about 50 dB of one that was decoded in full; with two, within 45 dB.
_OVERSAMPLING = 3
_WORTH_REDUCING = 1e6  # Pixels. A smaller picture is decoded in a few milliseconds anyway.


@dataclass(frozen=True, eq=False, repr=False)
class Resize(Operation):
    sizing: Sizing
    filter: str
    linear: bool

    bytes_per_pixel = 24

    def allowed_reduction(self, height: int, width: int) -> float:
        # A decoder averages the stored values, not light, and those two filters promise exact values.
        if self.linear or self.filter in ("area", "nearest") or height * width < _WORTH_REDUCING:
            return 1
        return min(extent.step for extent in self.sizing.extents(height, width)) / _OVERSAMPLING

    def takes_any_size(self, context: Context) -> bool:
        return True  # The input is read in windows, and `transform` checks the size of the result.

    def changes(self, images: list[Image], context: Context) -> Changes:
        return super().changes([self.transform(image, context) for image in images], context)

    def transform(self, image: Image, context: Context) -> Image:
        if "Y" not in image.axes:
            raise InputError("it is a signal, and resize takes pictures; save it with two axes, as one row")
        # Sizes are of the full picture, of which a decoder may have given a reduced copy.
        full_size = image.metadata.size_as_read if image.metadata.pixel_ratio else None
        width, height = full_size or (image.length("X"), image.length("Y"))
        down, across = self.sizing.extents(height, width)
        if self.sizing.is_held_back(height, width):
            context.warn(f"it is only {width}x{height}, and was not enlarged; --enlarge makes it the size asked for")
        _check_size(image, down.length, across.length, context)
        if (down, across) == (Extent(height, 0, 1), Extent(width, 0, 1)):
            return image
        if "colour table" in image.metadata.unread and self.filter != "nearest":
            context.warn("it has a palette, and its numbers were averaged; if they are classes, add --filter nearest")
        (top, left), (tall, wide) = image.metadata.grid
        extents = _within(down, top, tall), _within(across, left, wide)
        picture = (-top / tall, (height - top) / tall), (-left / wide, (width - left) / wide)
        result = _recalibrated(self._resized(image, extents, picture), extents[0].step, extents[1].step)
        corner = (down.start, across.start) if down.start or across.start else None
        return result.with_metadata(corner=corner, pixel_ratio=(down.step, across.step))

    def _resized(self, image: Image, extents: tuple[Extent, Extent], picture: tuple[Span, Span]) -> Image:
        if only_copies(extents, self.filter) or not (image.alpha or self.linear):
            return image.with_data(Resized(image.data, extents, self.filter, picture))
        light = pointwise(image, self._as_light)
        resized = image.with_data(Resized(light.data, extents, self.filter, picture))
        return pointwise(resized, partial(_as_stored, self._light(image.template())))

    def _light(self, window: Image) -> Light:
        return to_light(window, linear=self.linear, translucent=window.alpha)

    def _as_light(self, window: Image) -> Image:
        return window.with_data(self._light(window).pixels)


def _as_stored(conversion: Light, window: Image) -> Image:
    result = from_light(window.pixels, conversion._replace(source=window))
    if result.alpha:  # It overshoots like any sample. Only now is it clipped, since the colours were divided by it.
        alpha = result.pixels[..., -1]
        np.maximum(alpha, 0, out=alpha)
        alpha[alpha > result.white * (1 - 1e-6)] = result.white
    return result


def _within(extent: Extent, start: float, step: float) -> Extent:
    """The extent in the pixels of another grid, which begins at `start`."""
    return Extent(extent.length, (extent.start - start) / step, extent.step / step)


def _recalibrated(image: Image, down: float, across: float) -> Image:
    """For pixels that have become so many times as tall and as wide."""
    factors, resolution = {"Y": down, "X": across}, image.metadata.resolution
    calibration = {
        axis: step._replace(size=step.size * factors.get(axis, 1)) for axis, step in image.calibration.items()
    }
    image = image.with_metadata(resolution=resolution and (resolution[0] / across, resolution[1] / down))
    return replace(image, calibration=calibration)


def _check_size(image: Image, height: int, width: int, context: Context) -> None:
    """A result that must be held in memory has the limit of an input. So has one that grows, in case of a slip."""
    read_options, pixels = context.workspace.read_options, image.plane_count * height * width
    if context.destination.takes_any_size and height * width <= image.length("Y") * image.length("X"):
        return
    if pixels > (limit := read_options.max_megapixels or MOST_MEGAPIXELS) * 1e6:
        raise InputError(
            f"at {width}x{height} it would have {pixels / 1e6:,.6g} megapixels, over the limit of {limit:g}; "
            "give a smaller size, or raise --max-megapixels"
        )
    read_options.check_size(pixels)
