"""Conversion between the quality scales of lossy formats, for `--quality same`. JPEG's is the common scale.

The tables are means over scikit-image's astronaut, coffee, cat and motorcycle photographs. Two qualities count as
equivalent when they give the same PSNR in luma.
"""

import numpy as np

from ...image.metadata import CodecSettings, Metadata
from .protocol import Encoding

_JPEG = (1, 10, 20, 30, 50, 75, 85, 90, 95, 99)
_EQUIVALENT = {
    "webp": (1, 2, 12, 22, 38, 67, 80, 86, 93, 100),
    "avif": (1, 18, 32, 38, 47, 58, 68, 76, 88, 99),
    "jp2": (8, 25, 32, 36, 41, 49, 56, 62, 74, 99),
    "jxl": _JPEG,  # libjxl's scale is designed to match libjpeg's.
    "heic": _JPEG,  # It is never written, so it needs no scale of its own.
}
_QUALITY_BY_BITS_PER_PIXEL = {
    "jxl": {0.41: 1, 0.54: 30, 0.69: 50, 1.09: 75, 1.6: 85, 1.94: 90, 2.88: 95, 4.87: 99},
    "jp2": {0.04: 1, 0.19: 20, 0.37: 30, 1.05: 50, 1.6: 60, 2.67: 75, 4.09: 85, 5.49: 99},
    "heic": {0.05: 1, 0.19: 17, 0.41: 67, 0.81: 88, 2.37: 96, 6.2: 99},
}


def with_settings(metadata: Metadata, settings: CodecSettings | None) -> Metadata:
    """Record how a file was coded. `settings` is None for a lossless one."""
    if settings is None:
        return metadata
    quality = round(float(np.interp(settings.quality, _EQUIVALENT[settings.format], _JPEG)))
    return metadata._replace(quality=quality, codec_settings=settings)


def settings_from_size(format: str, coded_bytes: int, pixels: int) -> CodecSettings:
    """A rough estimate, for when the quantiser cannot be read. It is too low for smooth images."""
    table, rate = _QUALITY_BY_BITS_PER_PIXEL[format], 8 * coded_bytes / max(pixels, 1)
    return CodecSettings(format, float(np.interp(rate, list(table), list(table.values()))), bits_per_pixel=rate)


def settings_for(metadata: Metadata, encoding: Encoding) -> CodecSettings | None:
    """The settings to encode with, on the output format's own scale. None if no quality applies."""
    format = encoding.format.family
    if encoding.quality is None:
        return None
    if not encoding.like_input:
        return CodecSettings(format, encoding.quality)
    if metadata.codec_settings and metadata.codec_settings.format == format:
        return metadata.codec_settings
    return CodecSettings(format, float(np.interp(encoding.quality, _JPEG, _EQUIVALENT[format])), _subsampling(metadata))


def _subsampling(metadata: Metadata) -> str | None:
    if metadata.codec_settings:
        return metadata.codec_settings.subsampling
    if len(metadata.jpeg_components) != 3:
        return None
    luma, chroma, _ = metadata.jpeg_components
    return {(2, 2): "4:2:0", (2, 1): "4:2:2"}.get((luma.across // chroma.across, luma.down // chroma.down))
