"""Other colour models as RGB, a narrow range as a full one, and transparency laid on paper."""

import io
from dataclasses import replace

import numpy as np

from ..support.arrays import Array, cast, float_type, scale_between
from ..support.out_of_memory import shortage
from .colour_space import as_full_range
from .light import with_straight_alpha
from .model import Image, Samples

# From XYZ, relative to Lab's D50 white, to linear sRGB, with Bradford's adaptation.
_D50 = np.array([0.96422, 1, 0.82521])
_XYZ_TO_RGB = np.array(
    [[3.1338561, -1.6168667, -0.4906146], [-0.9787684, 1.9161415, 0.0334540], [0.0719453, -0.2289914, 1.4052427]]
)


def on_white(piece: Image) -> Image:
    if not piece.alpha:
        return piece
    piece = with_straight_alpha(piece)
    paper = 0 if piece.samples.model == "cmyk" else piece.white
    opacity = piece.pixels[..., -1:] / np.float32(piece.white)
    return piece.without_alpha().with_data(piece.colour * opacity + paper * (1 - opacity))


def to_full_range(piece: Image) -> Image:
    """Stretch video's 16 to 235 from black to white. What lay beyond stays there, until integers clip it."""
    step = (piece.white + 1) / 256 if piece.file_dtype.kind == "u" else piece.white / 255
    pixels = piece.pixels.astype(float_type(piece.pixels.dtype))
    tones = pixels[..., : piece.model_samples]
    tones[...] = (tones - 16 * step) / (219 * step) * piece.white
    return piece.with_data(pixels).with_metadata(colour_chunks=as_full_range(piece.metadata.colour_chunks))


def to_rgb(piece: Image) -> Image:
    """CMYK and Lab as sRGB; anything else as it is."""
    if piece.samples.model not in ("cmyk", "lab"):
        return piece
    piece = with_straight_alpha(piece)
    light = _from_lab(piece) if piece.samples.model == "lab" else _from_inks(piece)
    pixels = np.concatenate([light * piece.white, piece.pixels[..., piece.model_samples :]], axis=-1)
    return replace(
        piece.with_metadata(profile=None), data=cast(pixels, piece.pixels.dtype), samples=Samples("rgb", piece.alpha)
    )


def in_units_of(piece: Image, other: Image) -> Array:
    """The colours of a second image, such as a reference or a patch, on the scale of `piece`."""
    colours = with_straight_alpha(other if piece.samples.model == other.samples.model else to_rgb(other)).colour
    return np.atleast_3d(np.multiply(colours, scale_between(other.file_dtype, piece.file_dtype), dtype=np.float64))


def _from_inks(piece: Image) -> Array:
    """Through the profile if there is one, and otherwise by plain subtraction."""
    inks = piece.pixels[..., :4] / np.float32(piece.white)
    if piece.metadata.profile:
        from PIL import Image as Pillow
        from PIL import ImageCms

        size = inks.shape[-2], inks.size // (4 * inks.shape[-2])
        picture = Pillow.frombytes("CMYK", size, cast(inks * 255, np.uint8).tobytes())
        try:
            source, target = io.BytesIO(piece.metadata.profile), ImageCms.createProfile("sRGB")
            converted = ImageCms.profileToProfile(picture, source, target, outputMode="RGB")
            return np.asarray(np.reshape(np.asarray(converted), (*inks.shape[:-1], 3)) / 255)
        except ImageCms.PyCMSError as error:
            if shortage(error):
                raise
    return np.asarray((1 - inks[..., :3]) * (1 - inks[..., 3:]))


def _from_lab(piece: Image) -> Array:
    from .tone_curves import Srgb

    lightness = (piece.pixels[..., 0] / piece.white * 100 + 16) / 116
    a, b = (piece.pixels[..., sample] / ((piece.white + 1) / 256) - 128 for sample in (1, 2))
    roots = np.stack([lightness + a / 500, lightness, lightness - b / 200], axis=-1)
    xyz = np.where(roots > 6 / 29, roots**3, 3 * (6 / 29) ** 2 * (roots - 4 / 29)) * _D50
    return Srgb().encode(np.clip(xyz @ _XYZ_TO_RGB.T, 0, 1))
