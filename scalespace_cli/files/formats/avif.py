"""AVIF. imagecodecs codes the pixels at full depth, and Pillow handles metadata and frame timing."""

import io
import struct
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from ...image.colour_space import UNSPECIFIED, stated_space
from ...image.metadata import CodecSettings, Metadata, Timing, UnreadPixels
from ...image.model import Image
from ...image.pieces import pieces
from ...support.arrays import Array, at_full_scale, cast
from ...support.errors import InputError
from ...support.threads import thread_count
from ..metadata.kinds import Content
from . import Encoding, ReadOptions, av1_header, heif, isobmff, pillow, quality_scales
from .quiet_imagecodecs import imagecodecs

_QUALITY, _SPEED = 90, 8
_LOSSLESS = 100
_DEPTHS = (10, 12)
_SUBSAMPLING = {0x00: "4:4:4", 0x08: "4:2:2", 0x0C: "4:2:0"}  # By the flags of the av1C box. Monochrome has none.
# The quality at which libavif 1.4 gives a still image each base_q_idx.
_QUALITY_BY_QUANTISER = {4: 99, 32: 90, 76: 75, 120: 60.5, 148: 50.5, 196: 30.5, 236: 10.5, 255: 1}


def decode(stream: BinaryIO, read_options: ReadOptions) -> list[Image]:
    data = stream.read()
    described = heif.describe(data)
    with pillow.open_as("AVIF", io.BytesIO(data)) as picture:
        count = getattr(picture, "n_frames", 1)
        read_options.check_size(picture.width * picture.height, frames=count)
        metadata = pillow.metadata_of(picture)
    configuration = described.first(b"av1C")
    flags = (configuration or data[data.index(b"av1C") + 4 :])[2]
    bits = 12 if flags & 0x60 == 0x60 else 10 if flags & 0x40 else 8
    pixels = at_full_scale(np.asarray(imagecodecs.avif_decode(data, numthreads=thread_count())), bits)
    pixels = pixels.reshape(count, picture.height, picture.width, -1)
    if count > 1:
        (shallow,) = pillow.decode_as("AVIF", io.BytesIO(data), read_options, animated=True)
        metadata = metadata._replace(timing=Timing(shallow.timing.durations, _plays(data)))
    unread = (*described.unread, *[UnreadPixels("further pictures")] * (described.pictures > 1))
    # Pillow has written the container's rotation and mirroring, which override EXIF's, into the EXIF.
    metadata = metadata._replace(
        bits=bits, stored_levels=(0, 2**bits - 1), colour_chunks=described.colour_chunks, unread=unread
    )
    settings = _lossy_settings(configuration[4:] + (described.coded or isobmff.find(data, b"mdat")), flags)
    return [Image.of(_cropped(pixels, described.first(b"clap")), quality_scales.with_settings(metadata, settings))]


def _lossy_settings(coded: bytes, flags: int) -> CodecSettings | None:
    subsampling = _SUBSAMPLING.get(flags & 0x1C)
    try:
        quantiser = av1_header.base_q_idx(coded)
    except ValueError:  # The pixels have been decoded, so this is an unusual header and not a damaged one.
        return CodecSettings("avif", _QUALITY, subsampling)
    if quantiser == 0 and subsampling in (None, "4:4:4"):
        return None
    quality = np.interp(quantiser, list(_QUALITY_BY_QUANTISER), list(_QUALITY_BY_QUANTISER.values()))
    return CodecSettings("avif", float(quality), subsampling)


def _cropped(frames: Array, aperture: bytes) -> Array:
    """Crop to the clean aperture (the `clap` box), which gives a size and an offset from the centre."""
    if not aperture:
        return frames
    numbers = struct.unpack(">8i", aperture)
    width, height, right, down = (above / below for above, below in zip(numbers[::2], numbers[1::2], strict=True))
    left, top = round((frames.shape[2] - width) / 2 + right), round((frames.shape[1] - height) / 2 + down)
    return frames[:, max(top, 0) : top + round(height), max(left, 0) : left + round(width)]


def _plays(data: bytes) -> int:
    """How often an animation plays, or 0 for ever. An edit list may repeat until its track's duration is filled."""
    edits, track = (isobmff.find(data, b"moov", b"trak", *path) for path in ([b"edts", b"elst"], [b"tkhd"]))
    if not edits or not edits[3] & 1:
        return int(bool(edits))
    once = int.from_bytes(edits[8:16] if edits[0] else edits[8:12])
    whole = track[28:36] if track[0] else track[20:24]
    return 0 if not once or not whole.strip(b"\xff") else min(-(-int.from_bytes(whole) // once), 65535)


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    (image,) = images
    default = _LOSSLESS if encoding.like_input and image.plane_count == 1 else _QUALITY
    settings = quality_scales.settings_for(image.metadata, encoding) or CodecSettings("avif", default)
    quality, subsampling = round(settings.quality), settings.subsampling or "4:4:4"
    if image.plane_count > 1:
        _encode_animation(stream, image, quality, subsampling, encoding)
        return
    pixels, bits = next(image.planes()), 8
    if pixels.dtype == np.uint16:
        bits = image.metadata.bits if image.metadata.bits in _DEPTHS else _DEPTHS[-1]
        pixels = cast(pixels * np.float32((2**bits - 1) / 65535), np.uint16)
        if bits != image.metadata.bits:
            encoding.warn(f"AVIF holds {bits} bits, so the 16 were rounded to those; .jxl, .png or .tif keeps them")
    primaries, transfer = _code_points(image.metadata)
    coded = imagecodecs.avif_encode(
        np.ascontiguousarray(pixels if pixels.shape[2] > 1 else pixels[..., 0]),
        quality,
        speed=_SPEED,
        bitspersample=bits,
        pixelformat="yuv" + subsampling.replace(":", "") if pixels.shape[2] > 2 else None,
        # imagecodecs refuses code points that it does not know. The container's overrule these.
        primaries=primaries if primaries in list(imagecodecs.AVIF.COLOR_PRIMARIES) else UNSPECIFIED,
        transfer=transfer if transfer in list(imagecodecs.AVIF.TRANSFER_CHARACTERISTICS) else UNSPECIFIED,
        numthreads=thread_count(),
    )
    stream.write(heif.with_metadata(heif.with_code_points(bytes(coded), primaries, transfer), image.metadata))


def _code_points(metadata: Metadata) -> tuple[int, int]:
    space = stated_space(metadata.colour_chunks, metadata.profile)
    return (space.primaries, space.transfer) if space else (UNSPECIFIED, UNSPECIFIED)


def _encode_animation(stream: BinaryIO, image: Image, quality: int, subsampling: str, encoding: Encoding) -> None:
    if image.file_dtype != np.uint8:
        raise InputError("an animated AVIF is written in 8 bits only; add --depth 8, or write .apng")
    encoding.dropped |= {Content.PEAK_LIGHT, Content.AVERAGE_LIGHT, Content.MASTERING_DISPLAY}
    if encoding.like_input and encoding.quality is None:
        encoding.warn(f"it has no lossy quality to copy, so AVIF's default of {_QUALITY} was used; .apng is lossless")
    if image.timing.plays:
        encoding.warn("an animated AVIF is written to play for ever; .apng or .webp keeps the number of plays")
    first, *rest = map(pillow.to_pillow, pieces(image))
    options = {"duration": image.timing.rounded(1), "subsampling": subsampling, "max_threads": thread_count()}
    options |= pillow.save_options(image.metadata)
    coded = io.BytesIO()
    first.save(coded, "AVIF", save_all=True, append_images=rest, quality=quality, speed=_SPEED, **options)
    stream.write(heif.with_code_points(coded.getvalue(), *_code_points(image.metadata)))  # Pillow takes none.
