"""Alpha and linear light, handled once around any filter, so that no filter knows of them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Array, cast, float_type
from ..errors import InputError
from ..filters.extension import Extension
from ..threads import parallel_map, spans
from .picture import Picture

_BAND_SAMPLES = 1 << 21
_UNSEEN = 1e-6  # An opacity below which the filter's own error outweighs the colour.

Operation = Callable[[Array, Extension, np.dtype | None], Array]
"""From pixels and their extension to new pixels: of the given type, or floats."""


def filter_light(picture: Picture, operation: Operation, extension: Extension, linear: bool, direct: bool) -> Picture:
    """Apply an averaging filter to what the picture shows. `direct` lets it round to the picture's own type."""
    weighted = picture.alpha and (extension.name in ("zero", "constant") or picture.translucent)
    if not weighted and not linear:
        return picture.holding(operation(picture.pixels, extension, picture.units if direct else None))
    light = picture.holding(operation(*to_light(picture, extension, linear), None))
    if picture.alpha:
        opacity = light.pixels[..., -1:] / picture.white
        visible = opacity > _UNSEEN
        _scale_colour(light, np.divide(visible, opacity, out=np.zeros_like(opacity), where=visible))
    if linear:
        light.colour[...] = _encode(light.colour / picture.white, _gamma(picture)) * picture.white
    return light


def filter_light_in_bands(
    picture: Picture, operation: Operation, extension: Extension, linear: bool, direct: bool, reach: int
) -> Picture:
    """`filter_light` for a filter that reaches only `reach` rows, without float copies of the whole picture."""
    length = len(picture.pixels)
    bands = spans(length, max(_BAND_SAMPLES * length // picture.pixels.size, 8 * reach))
    if len(bands) == 1 or extension.level is None:
        return filter_light(picture, operation, extension, linear, direct)
    result = np.empty(picture.pixels.shape, picture.units if direct else float_type(picture.units))

    def work(band: slice) -> None:
        rows, crop = extension.surroundings(band, reach, length)
        part = filter_light(picture.holding(picture.pixels[rows]), operation, extension, linear, direct)
        result[band] = cast(part.pixels[crop], result.dtype)

    parallel_map(work, bands)
    return picture.holding(result)


def to_light(picture: Picture, extension: Extension, linear: bool) -> tuple[Array, Extension]:
    """Pixels that add as light does: decoded if `linear`, and weighted by alpha. A constant border follows."""
    if linear and picture.cmyk:
        raise InputError("CMYK inks are not light; leave out --linear")
    if not linear and not picture.alpha:
        return picture.pixels, extension
    if extension.name == "constant":
        border = picture.holding(np.array([extension.settle(picture.pixels).level]))
        extension = replace(extension, level=tuple(_as_light(border, linear)[0].tolist()))
    return _as_light(picture, linear), extension


def with_alpha_of(picture: Picture, colour: Array) -> Picture:
    """A result that is no mixture of light, such as a derivative, with the picture's own transparency."""
    if not picture.alpha:
        return picture.holding(colour)
    # A smaller result is a valid convolution, which loses its margins.
    middle = tuple(
        slice((whole - part) // 2, (whole - part) // 2 + part)
        for whole, part in zip(picture.pixels.shape, colour.shape[:-1], strict=False)
    )
    return picture.holding(np.concatenate([colour, picture.pixels[middle][..., -1:]], axis=-1))


def _as_light(picture: Picture, linear: bool) -> Array:
    light = picture.holding(picture.pixels.astype(float_type(picture.pixels.dtype)))
    if linear and picture.pixels.dtype in (np.uint8, np.uint16):
        table = _decode(np.arange(picture.white + 1) / picture.white, _gamma(picture)) * picture.white
        light.colour[...] = table.astype(np.float32)[picture.colour]
    elif linear:
        light.colour[...] = _decode(light.colour / picture.white, _gamma(picture)) * picture.white
    if picture.alpha:
        _scale_colour(light, light.pixels[..., -1:] / picture.white)
    return light.pixels


def _scale_colour(picture: Picture, factor: Array) -> None:
    for channel in np.moveaxis(picture.colour, -1, 0):  # NumPy is slow along a short last axis.
        channel *= factor[..., 0]


def _gamma(picture: Picture) -> float | None:
    """The exponent of a PNG that states one and nothing better; None means the sRGB curve."""
    chunks = dict(picture.metadata.chunks)
    if picture.metadata.profile or b"sRGB" in chunks:
        return None
    return int.from_bytes(chunks.get(b"gAMA", b"")) / 100_000 or None


def _decode(values: Array, gamma: float | None) -> Array:
    if gamma:
        return np.asarray(np.copysign(np.abs(values) ** (1 / gamma), values))
    return np.where(values <= 0.04045, values / 12.92, ((np.maximum(values, 0) + 0.055) / 1.055) ** 2.4)


def _encode(values: Array, gamma: float | None) -> Array:
    if gamma:
        return _decode(values, 1 / gamma)
    return np.where(values <= 0.04045 / 12.92, values * 12.92, 1.055 * np.maximum(values, 0) ** (1 / 2.4) - 0.055)
