"""What a TIFF's samples mean: colour models, tables, alpha and further bands, on the way in and on the way out."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from tifffile import EXTRASAMPLE, PHOTOMETRIC, TiffPage

from ....image.model import ColourModel, Image, Samples
from ....image.nodata import is_nodata, with_nan
from ....support.arrays import Array, at_full_scale, cast, full_scale
from ....support.errors import InputError
from ...metadata import gdal_metadata

_MODELS: dict[int, tuple[ColourModel, int]] = {
    PHOTOMETRIC.MINISWHITE: ("grey", 1),
    PHOTOMETRIC.MINISBLACK: ("grey", 1),
    PHOTOMETRIC.PALETTE: ("grey", 1),
    PHOTOMETRIC.MASK: ("grey", 1),
    PHOTOMETRIC.RGB: ("rgb", 3),
    PHOTOMETRIC.YCBCR: ("rgb", 3),
    PHOTOMETRIC.SEPARATED: ("cmyk", 4),
    PHOTOMETRIC.CIELAB: ("lab", 3),
    PHOTOMETRIC.ICCLAB: ("lab", 3),
}
_PHOTOMETRICS = {"grey": "minisblack", "rgb": "rgb", "cmyk": "separated", "lab": "cielab"}
_JPEG_COMPRESSIONS = (6, 7, 33003, 33005, 34712, 34892)
_CORELS_ALPHA = 999  # libtiff, too, takes this for plain alpha.
_YCBCR_COEFFICIENTS, _REFERENCE_BLACK_WHITE = 529, 532
_ROUGHEST_TABLE = 20  # The spread of its steps, in 8 bits, by which ImageJ tells a display table from a palette.


class SampleTags(NamedTuple):
    """What a page says of its samples, under tifffile's names. Unlike the page, it can outlive its file."""

    photometric: int
    samplesperpixel: int
    bitspersample: Any
    extrasamples: tuple[int, ...]
    colormap: Array | None
    compression: int
    is_geotiff: bool
    luma_coefficients: tuple[int, ...]
    """Three fractions."""
    reference_levels: tuple[int, ...]
    """Six fractions, or none: the codes of black and white for luma, and of zero and full for each chroma."""

    @staticmethod
    def of(page: TiffPage) -> "SampleTags":
        coefficients = page.tags.valueof(_YCBCR_COEFFICIENTS, (299, 1000, 587, 1000, 114, 1000))
        levels = page.tags.valueof(_REFERENCE_BLACK_WHITE, ())
        tags = SampleTags._make([*(getattr(page, name) for name in SampleTags._fields[:-2]), coefficients, levels])
        # Without the tag, tifffile takes 0 for white. Other readers do that only for a fax.
        is_unstated = "PhotometricInterpretation" not in page.tags and not page.photometric and page.bitspersample != 1
        return tags._replace(photometric=PHOTOMETRIC.MINISBLACK) if is_unstated else tags


def interpreted(page: SampleTags, stored: Image, *, measured: bool) -> Image:
    """The stored samples as the picture that a viewer shows, or if they are `measured`, as plain numbers.

    No-data becomes NaN. It is one of the stored values, not one of their colours.
    """
    image, nodata = _as_colours(stored, page, measured), stored.metadata.nodata
    if nodata is None or np.isnan(nodata):
        return image
    missing = is_nodata(stored.pixels, nodata)
    if image.alpha and missing.shape == image.shape:  # Opacity is never missing, and has been moved to the end.
        missing = is_nodata(image.pixels, nodata)
        missing[..., -1] = False
    return image.with_data(with_nan(image.pixels, missing))


def _as_colours(stored: Image, page: SampleTags, measured: bool) -> Image:
    photometric, count = page.photometric, stored.shape[-1]
    if stored.file_dtype.kind not in "buif":
        raise InputError(f"it holds {stored.file_dtype} values; save real numbers")
    if photometric not in _MODELS:
        raise InputError(
            f"its colours are {getattr(photometric, 'name', photometric)}, which is not read here; convert it to RGB"
        )
    model, colours = _MODELS[photometric]
    if count != page.samplesperpixel or count < colours:
        return replace(_at_full_depth(stored, page, measured), samples=Samples("grey" if count == 1 else "bands"))
    image = _with_alpha_last(replace(stored, samples=Samples(model)), page)
    if page.colormap is not None:  # GDAL's note that the band is a palette would outlive that.
        image = image.with_metadata(
            band_notes=gdal_metadata.filtered(image.metadata.band_notes, lambda _, role, __: role != "colorinterp")
        )
    if photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        if measured and count == 1 and not page.is_geotiff:
            if _is_display_table(page.colormap):
                return image.with_metadata(colour_table=page.colormap)
            image = image.with_metadata(remarks=("its colour table is a palette, not a ramp, so it became RGB",))
        elif page.is_geotiff:
            remark = "its palette became RGB, so its values are colours, and no longer the numbers of classes"
            image = image.with_metadata(remarks=(remark,))
        return _through_palette(image, page.colormap.T)
    if page.colormap is not None:  # GDAL leaves the page marked as grey if it gets its table after its pixels.
        image = image.with_metadata(unread=(*image.metadata.unread, "colour table"))
    image = _at_full_depth(image, page, measured)
    if photometric == PHOTOMETRIC.MINISWHITE:
        if image.file_dtype.kind == "f" or (measured and (page.bitspersample > 1 or page.is_geotiff)):
            return image.with_metadata(inverted_table=True)
        image.pixels[..., 0] = ~image.pixels[..., 0]
        if image.file_dtype.kind == "u" and image.file_dtype.itemsize <= 2:
            image = image.with_metadata(stored_levels=(image.metadata.stored_levels or (0, int(image.white)))[::-1])
    if photometric == PHOTOMETRIC.CIELAB:
        return image.with_data(_with_signs_swapped(image.pixels))
    if photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG_COMPRESSIONS:
        _luma_and_chroma_to_rgb(image, page)
    return image


def _at_full_depth(image: Image, page: SampleTags, measured: bool) -> Image:
    pixels, bits = image.pixels, page.bitspersample
    if pixels.dtype == bool:  # A map's bit is a number, as in a mask of land. Anywhere else it is black or white.
        pixels, measured = pixels.astype(np.uint8), page.is_geotiff
    if not measured and pixels.dtype.kind == "u" and isinstance(bits, int) and bits < min(8 * pixels.itemsize, 16):
        pixels, image = at_full_scale(pixels, bits), image.with_metadata(stored_levels=(0, 2**bits - 1))
    return replace(image, data=pixels, file_dtype=pixels.dtype)


def _with_alpha_last(image: Image, page: SampleTags) -> Image:
    count, extras = image.shape[-1], list(page.extrasamples)
    if not extras and image.samples.model == "rgb" and count == 4:
        extras = [EXTRASAMPLE.UNASSALPHA]
    for number, extra in enumerate(extras[-(count - image.model_samples) :] if count > image.model_samples else []):
        if extra in (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA, _CORELS_ALPHA):
            after = min(len(extras), count - image.model_samples) - 1 - number
            samples = Samples(image.samples.model, True, extra == EXTRASAMPLE.ASSOCALPHA, after)
            return replace(image, data=_rolled(image.pixels, after, -1), samples=samples)
    return image


def _rolled(pixels: Array, bands: int, shift: int) -> Array:
    """Moves alpha past the last `bands` samples, one way or the other."""
    if not bands:
        return pixels
    order = np.arange(pixels.shape[-1])
    order[-bands - 1 :] = np.roll(order[-bands - 1 :], shift)
    return pixels[..., order]


def _is_display_table(table: Array) -> bool:
    steps = np.diff(table / (257 if table.max() > 255 else 1))
    return bool(np.sqrt(np.mean(steps**2)) < _ROUGHEST_TABLE and table[:, len(table[0]) // 2 :].any())


def _through_palette(image: Image, table: Array) -> Image:
    # Most palettes are 8-bit colours, times 257, times 256 or not scaled at all.
    if table.max() < 256 or not (table % 257).any() or not (table % 256).any():
        table = (table if table.max() < 256 else table >> 8).astype(np.uint8)
    pixels = table[image.pixels[..., 0].astype(np.intp)]
    if image.shape[-1] > 1:
        opacity = image.pixels[..., -1:] * (full_scale(table.dtype) / full_scale(image.file_dtype))
        pixels = np.concatenate([pixels, cast(opacity, table.dtype)], axis=-1)
    return replace(image, data=pixels, file_dtype=table.dtype, samples=Samples("rgb", alpha=image.shape[-1] > 1))


def _with_signs_swapped(lab: Array) -> Array:
    """Between CIELAB's signed a and b, and the offset ones that can be averaged."""
    if lab.dtype.kind != "u":
        raise InputError(f"its Lab colours are {lab.dtype}, which is not read here; convert it to RGB")
    swapped = lab.copy()
    swapped[..., 1:3] ^= lab.dtype.type(1 << (8 * lab.itemsize - 1))
    return swapped


def _luma_and_chroma_to_rgb(image: Image, page: SampleTags) -> None:
    of_red, of_green, of_blue = np.divide(page.luma_coefficients[::2], page.luma_coefficients[1::2])
    luma, blue_chroma, red_chroma = _at_full_range(image, page.reference_levels)
    blue, red = luma + blue_chroma * (2 - 2 * of_blue), luma + red_chroma * (2 - 2 * of_red)
    green = (luma - of_red * red - of_blue * blue) / of_green
    image.pixels[..., :3] = cast(np.stack([red, green, blue], axis=-1), image.file_dtype)


def _at_full_range(image: Image, fractions: tuple[int, ...]) -> list[Array]:
    """Luma from 0 and chroma about 0, as TIFF's ReferenceBlackWhite scales them. Video has luma from 16 to 235."""
    middle = (image.white + 1) / 2
    levels = np.array([0, image.white, middle, image.white, middle, image.white])
    if np.shape(fractions) == (12,) and all(fractions[1::2]):
        stated = np.divide(fractions[::2], fractions[1::2])
        levels = stated if all(stated[1::2] > stated[::2]) else levels
    spans = image.white, middle - 1, middle - 1
    return [
        (image.pixels[..., sample] - np.float32(zero)) * np.float32(span / (full - zero))
        for sample, (zero, full, span) in enumerate(zip(levels[::2], levels[1::2], spans, strict=True))
    ]


def sample_options(image: Image, *, planar: bool) -> dict[str, Any]:
    """For tifffile's writer."""
    samples, count, table = image.samples, image.shape[-1], image.metadata.colour_table
    model = samples.model if samples.model != "bands" else "rgb" if count in (3, 4) else "grey"
    options: dict[str, Any] = {"photometric": _PHOTOMETRICS[model]}
    if image.metadata.inverted_table:
        options["photometric"] = "miniswhite"
    if holds_table(image):
        options |= {"photometric": "palette", "colormap": table}
    extras = ["unspecified"] * (count - samples.alpha - replace(image, samples=Samples(model)).model_samples)
    if samples.alpha:
        extras.insert(len(extras) - samples.bands_after_alpha, "assocalpha" if samples.premultiplied else "unassalpha")
    # Both are always given, or tifffile would take the last axis of a page that is one pixel wide for its samples.
    return options | {"planarconfig": "separate" if planar else "contig", "extrasamples": extras}


def holds_table(image: Image) -> bool:
    table = image.metadata.colour_table
    return table is not None and image.file_dtype.kind == "u" and len(table[0]) == 2 ** (8 * image.file_dtype.itemsize)


def to_stored(template: Image, pixels: Array) -> Array:
    """The samples of a window as the file has them. Those that a mask is to hide come as NaN."""
    metadata = template.metadata
    key = () if metadata.rescaled else gdal_metadata.colour_key(metadata.band_notes)
    hidden = key if len(key) == pixels.shape[-1] else metadata.nodata
    if metadata.masked and hidden is not None:
        pixels = np.where(np.isnan(pixels), hidden, pixels)
    pixels = _rolled(cast(pixels, template.file_dtype), template.samples.bands_after_alpha, 1)
    return _with_signs_swapped(pixels) if template.samples.model == "lab" else pixels


def from_stored(template: Image, stored: Array) -> Array:
    """The inverse of `to_stored`, with NaN for no-data."""
    pixels = _rolled(
        _with_signs_swapped(stored) if template.samples.model == "lab" else stored,
        template.samples.bands_after_alpha,
        -1,
    )
    if template.metadata.nodata is None:
        return pixels
    missing = is_nodata(pixels, template.metadata.nodata)
    missing[..., -1] &= not template.alpha
    return with_nan(pixels, missing)


def page_shape(plane: tuple[int, ...], *, planar: bool) -> tuple[int, ...]:
    """The shape that tifffile expects for a plane of this height, width and number of samples."""
    height, width, count = plane
    return (height, width) if count == 1 else (count, height, width) if planar else (height, width, count)
