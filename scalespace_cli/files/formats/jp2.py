"""JPEG 2000, as a JP2 file or as a bare code stream. It is lossless unless a quality is given."""

import io
import struct
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ...image.colour_space import ColourSpace
from ...image.metadata import INCHES_PER_METRE, Attachment, Metadata
from ...image.model import Image, Samples
from ...support.arrays import Array, at_full_scale
from ...support.threads import thread_count
from ..metadata.kinds import Content
from . import Encoding, ReadOptions, isobmff, quality_scales
from .isobmff import Box
from .quiet_imagecodecs import imagecodecs

_CODE_STREAM = b"\xff\x4f\xff\x51"
_CODING_STYLE, _START_OF_TILE = b"\xff\x52", b"\xff\x90"
_SAMPLE_PIXELS, _BAND_ROWS = 1 << 19, 64
_UUIDS = {
    "exif": b"JpgTiffExif->JP2",
    "xmp": bytes.fromhex("be7acfcb97a942e89c71999491e3afac"),
    "iptc": bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38"),
}
_GEOTIFF = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")
_PLACE = Attachment(Content.GEOGRAPHY.value)  # A map is of little use without it, so it is not lost in place.
_ENUMERATED, _PROFILES, _CODE_POINTS = 1, (2, 3), 5  # The methods of a colour specification box.
_CMYK, _SRGB, _GREY, _SYCC, _ROMM = 12, 16, 17, 18, 21
_ROMM_SPACE = ColourSpace.of_numbers((0.3457, 0.3585, 0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001), 1.8)


def decode(stream: BinaryIO, read_options: ReadOptions) -> list[Image]:
    data = stream.read()
    listed = [(b"jp2c", data)] if data.startswith(_CODE_STREAM) else list(isobmff.split(data))
    top = dict(reversed(listed))
    right, bottom, left, top_row, components, depth = struct.unpack_from(">4I16xHB", top[b"jp2c"], 8)
    read_options.check_size((right - left) * (bottom - top_row) * max(components // 4, 1))
    header = dict(reversed(list(isobmff.split(top.get(b"jp2h", b"")))))
    metadata, enumerated = _metadata(listed, header), _enumerated_space(header)
    if header.get(b"colr", b"\0")[0] in _PROFILES:
        data = _without_profile(listed, _GREY if components < 3 and b"pclr" not in header else _SRGB)
    try:
        pixels = np.atleast_3d(imagecodecs.jpeg2k_decode(data, numthreads=thread_count()))
    except NotImplementedError:  # Components of unequal size or depth.
        from . import pillow

        pixels, depth = pillow.decode_as("JPEG2000", io.BytesIO(data), read_options)[0].pixels, 7
    if pixels.dtype.kind == "u" and depth < 16 and b"pclr" not in header:
        pixels, metadata = at_full_scale(pixels, depth + 1), metadata._replace(stored_levels=(0, 2 ** (depth + 1) - 1))
    if _is_irreversible(top[b"jp2c"]):
        settings = quality_scales.settings_from_size("jp2", len(top[b"jp2c"]), pixels.shape[0] * pixels.shape[1])
        metadata = quality_scales.with_settings(metadata, settings)
    inks = pixels.shape[2] == 4 and (enumerated == _CMYK or (metadata.profile or b"")[16:20] == b"CMYK")
    image = Image.of(pixels, metadata, cmyk=inks)
    kinds = [kind for _, kind, _ in struct.iter_unpack(">3H", header.get(b"cdef", b"")[2:])]
    if pixels.shape[2] > 4 or (kinds and image.alpha and not {1, 2} & set(kinds)):
        return [replace(image, samples=Samples())]
    return [replace(image, samples=image.samples._replace(premultiplied=2 in kinds))]


def _enumerated_space(header: dict[bytes, bytes]) -> int | None:
    colours = header.get(b"colr", b"\0")
    return int.from_bytes(colours[3:7]) if colours[0] == _ENUMERATED else None


def _without_profile(listed: Sequence[Box], enumerated: int) -> bytes:
    """The file as imagecodecs must see it, since it would convert the pixels from their profile to sRGB."""
    top = dict(reversed(listed))
    colours = struct.pack(">B2xI", _ENUMERATED, enumerated)
    header = isobmff.join((kind, colours if kind == b"colr" else body) for kind, body in isobmff.split(top[b"jp2h"]))
    return isobmff.join([*listed[:2], (b"jp2h", header), (b"jp2c", top[b"jp2c"])])


def _is_irreversible(code_stream: bytes) -> bool:
    """Whether it uses the lossy 9/7 wavelet. A truncated stream of the reversible 5/3 wavelet passes for lossless."""
    position = 2
    while (marker := code_stream[position : position + 2]) not in (_CODING_STYLE, _START_OF_TILE, b""):
        position += 2 + int.from_bytes(code_stream[position + 2 : position + 4])
    return marker == _CODING_STYLE and code_stream[position + 13 : position + 14] == b"\0"


def _metadata(listed: Sequence[Box], header: dict[bytes, bytes]) -> Metadata:
    by_uuid = {body[:16]: body[16:] for kind, body in listed if kind == b"uuid"}
    exif, xmp, iptc = (by_uuid.pop(uuid, None) for uuid in _UUIDS.values())
    unread = [_PLACE if uuid == _GEOTIFF else "maker's data" for uuid in by_uuid]
    unread += [
        _PLACE if b"gml.data" in body[:64] else "XML metadata" for kind, body in listed if kind in (b"xml ", b"asoc")
    ]
    resolution = None
    if stated := next((body for _, body in isobmff.split(header.get(b"res ", b""))), None):
        down, per_down, across, per_across, down_power, across_power = struct.unpack(">4H2b", stated)
        per_metre = across / (per_across or 1) * 10.0**across_power, down / (per_down or 1) * 10.0**down_power
        resolution = per_metre[0] / INCHES_PER_METRE, per_metre[1] / INCHES_PER_METRE
    metadata = Metadata(resolution=resolution, exif=exif, xmp=xmp, iptc=iptc, unread=tuple(unread))
    return _with_colours(metadata, header)


def _with_colours(metadata: Metadata, header: dict[bytes, bytes]) -> Metadata:
    colours, enumerated = header.get(b"colr", b""), _enumerated_space(header)
    if not colours or enumerated in (_CMYK, _SRGB, _GREY, _SYCC):
        return metadata
    if colours[0] in _PROFILES:
        return metadata._replace(profile=colours[3:])
    if enumerated == _ROMM:
        from ...image.profiles import profile_of

        return metadata._replace(profile=profile_of(_ROMM_SPACE))
    if colours[0] == _CODE_POINTS and colours[7:] == b"\0\0\x80":  # RGB, in the full range.
        return metadata._replace(colour_chunks=ColourSpace.of_code_points(*struct.unpack(">2H", colours[3:7])).chunks)
    return metadata._replace(
        remarks=("its colour space is not known here and was taken for sRGB, so it may look wrong",)
    )


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    (image,) = images
    settings = quality_scales.settings_for(image.metadata, encoding)
    pixels, container = next(image.planes()), encoding.format.name
    psnr: int | None
    if settings and settings.bits_per_pixel:
        psnr = _psnr_for_rate(pixels, settings.bits_per_pixel)
    else:
        psnr = round(20 + 0.3 * settings.quality) if settings and settings.quality < 100 else None
    coded = _coded(pixels, psnr, container)
    stream.write(coded if container == "j2k" else isobmff.join(_with_metadata(coded, image)))


def _coded(pixels: Array, psnr: int | None, container: str) -> bytes:
    """Lossless if `psnr` is None."""
    coded = imagecodecs.jpeg2k_encode(
        np.ascontiguousarray(pixels),
        psnr,
        codecformat=container,
        colorspace="SRGB" if pixels.shape[2] > 2 else "GRAY",
        planar=False,
        reversible=psnr is None,
        numthreads=thread_count(),
    )
    return bytes(coded)


def _psnr_for_rate(pixels: Array, bits_per_pixel: float) -> int:
    """The encoder takes a PSNR and not a rate, so bisect for it, on evenly spaced bands of a large image."""
    step = -(-pixels.shape[0] * pixels.shape[1] // _SAMPLE_PIXELS)
    sample = pixels[np.arange(len(pixels)) // _BAND_ROWS % step == 0]
    wanted = 0.93 * bits_per_pixel / 8 * sample.shape[0] * sample.shape[1]  # Each dB adds about 15% to the size.
    candidates = range(20, 30 + 32 * pixels.itemsize)
    return candidates.start + bisect_left(candidates, wanted, key=lambda psnr: len(_coded(sample, psnr, "j2k")))


def _with_metadata(coded: bytes, image: Image) -> Iterator[Box]:
    metadata = image.metadata
    for kind, body in isobmff.split(coded):
        if kind != b"jp2h":
            yield kind, body
            continue
        header = dict(isobmff.split(body))
        if metadata.profile:
            header[b"colr"] = b"\2\0\0" + metadata.profile
        if image.alpha:
            colours = [(channel, 0, channel + 1) for channel in range(image.shape[-1] - 1)]
            rows = (struct.pack(">3H", *row) for row in [*colours, (len(colours), 1, 0)])
            header[b"cdef"] = image.shape[-1].to_bytes(2) + b"".join(rows)
        if metadata.resolution:
            (across, across_power), (down, down_power) = (
                _scientific(dots * INCHES_PER_METRE) for dots in metadata.resolution
            )
            header[b"res "] = isobmff.join(
                [(b"resc", struct.pack(">4H2b", down, 1, across, 1, down_power, across_power))]
            )
        yield kind, isobmff.join(header.items())
        yield from ((b"uuid", uuid + block) for name, uuid in _UUIDS.items() if (block := getattr(metadata, name)))


def _scientific(value: float) -> tuple[int, int]:
    """The value as a 16-bit mantissa and a power of ten."""
    power = int(np.ceil(np.log10(value / 65535)))
    return round(value / 10.0**power), power
