"""Alpha and linear light: one function before a filter and one after it, so that no filter knows of either."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..filters.extension import Extension
from ..support.arrays import Array, float_type
from ..support.threads import spans
from .model import Image

if TYPE_CHECKING:
    from .tone_curves import ToneCurve

_UNSEEN = 1e-6  # An opacity below which the filter's own error outweighs the colour.
_CACHED_SAMPLES = 1 << 16  # A curve makes several temporary arrays, which stay in cache at this size.
_ANY_BORDER = Extension("reflect")


class Light(NamedTuple):
    """Pixels that add as light does, and what it took to make them so."""

    pixels: Array
    extension: Extension
    """The extension, with its constant converted like the pixels."""
    source: Image
    curve: "ToneCurve | None" = None
    weighted: bool = False
    """Whether the colours are multiplied by alpha."""

    @property
    def unchanged(self) -> bool:
        """Whether these are the stored values themselves, so that a filter may round straight to their type."""
        return self.pixels is self.source.data


def to_light(
    image: Image, extension: Extension = _ANY_BORDER, *, linear: bool = False, translucent: bool | None = None
) -> Light:
    """Decode a piece or a window if `linear`, and weight it by its alpha. With neither to do, nothing is copied.

    A window can be told whether the image around it is `translucent`, so that it is rounded as that is.
    """
    curve = None
    if linear:
        from .tone_curves import tone_curve

        curve = tone_curve(image)
    if curve is None:
        transparent_border = image.alpha and _may_be_transparent(extension, image.white)
        translucent = image.translucent if translucent is None else translucent
        if image.samples.premultiplied or not (transparent_border or translucent):
            return Light(image.pixels, extension, image)
    if "constant" in extension.names:
        border = image.with_data(np.array([extension.with_fill_for(image.pixels).fill]))
        extension = extension._replace(fill=tuple(_as_light(border, curve)[0].tolist()))
    return Light(_as_light(image, curve), extension, image, curve, weighted=image.alpha)


def _may_be_transparent(extension: Extension, white: float) -> bool:
    """Whether the border itself brings transparency, as the mean of an image does that is translucent elsewhere."""
    if extension.names & {"mean", "fade"}:
        return extension.fill is not None and extension.fill[-1] < white
    return extension.uses_fill


def from_light(pixels: Array, conversion: Light, untouched: Array | None = None) -> Image:
    """The inverse of `to_light`, for an average of light. It works in place, so `pixels` must be the caller's own.

    The way to light and back is not exact, and loses the colours under zero alpha. So pixels that the filter has left
    `untouched` are copied from the source.
    """
    result = conversion.source.with_data(pixels)
    if conversion.weighted:
        _divide_by_alpha(result)
    if conversion.curve:
        for rows in spans(len(pixels), _CACHED_SAMPLES * len(pixels) // pixels.size):
            tones = pixels[rows, ..., : result.model_samples]
            tones[...] = conversion.curve.encode(tones / result.white) * result.white
    if conversion.weighted and result.samples.premultiplied:
        _multiply_by_alpha(result)
    if untouched is not None and not conversion.unchanged:
        np.copyto(pixels, conversion.source.pixels, where=untouched[..., None])
    return result


def with_alpha_of(image: Image, colour: Array) -> Image:
    """A result that is no mixture of light, such as a derivative, with the image's own transparency."""
    return image.with_data(np.concatenate([colour, image.pixels[..., -1:]], axis=-1) if image.alpha else colour)


def as_feature(piece: Image, values: Array) -> Image:
    """Differences of a piece's light, for all its samples. They are no colours, and take the piece's own alpha."""
    result = with_alpha_of(piece, piece.with_data(values).colour).with_metadata(profile=None, colour_chunks=())
    if result.samples.model == "lab":  # Converting differences as if they were colours would make nonsense of them.
        result = replace(result, samples=result.samples._replace(model="bands"))
    return replace(result, prefers_float=True, unbounded=True)


def with_straight_alpha(image: Image) -> Image:
    """For formats and uses that do not know premultiplied colours."""
    if not image.samples.premultiplied:
        return image
    straight = image.with_data(image.pixels.astype(float_type(image.pixels.dtype)))
    _divide_by_alpha(straight)
    return replace(straight, samples=image.samples._replace(premultiplied=False))


def _as_light(image: Image, curve: "ToneCurve | None") -> Array:
    light = image.with_data(image.pixels.astype(float_type(image.pixels.dtype)))
    tones = light.pixels[..., : image.model_samples]
    if image.samples.premultiplied:
        _divide_by_alpha(light)
    if curve and image.pixels.dtype in (np.uint8, np.uint16) and not image.samples.premultiplied:
        levels = np.repeat(np.arange(image.white + 1)[:, None], tones.shape[-1], axis=1)
        tables = (curve.decode(levels / image.white) * image.white).astype(np.float32)
        for sample, table in enumerate(tables.T):
            tones[..., sample] = table[image.pixels[..., sample]]
    elif curve:
        tones[...] = curve.decode(tones / image.white) * image.white
    if image.alpha:
        _multiply_by_alpha(light)
    return light.pixels


def _multiply_by_alpha(image: Image) -> None:
    opacity = image.pixels[..., -1] / image.white
    if image.samples.premultiplied:
        opacity[opacity <= _UNSEEN] = 1  # A premultiplied pixel may emit light at zero alpha, so keep its colour.
    _scale_colour(image, opacity)


def _divide_by_alpha(image: Image) -> None:
    opacity = image.pixels[..., -1] / image.white
    unseen = np.full_like(opacity, image.samples.premultiplied)
    _scale_colour(image, np.divide(1, opacity, out=unseen, where=opacity > _UNSEEN))


def _scale_colour(image: Image, factor: Array) -> None:
    for channel in np.moveaxis(image.colour, -1, 0):  # NumPy is slow along a short last axis.
        channel *= factor
