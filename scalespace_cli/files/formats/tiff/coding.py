"""How the pixels of a page that is written are cut into segments, and how each segment is compressed."""

from typing import Any, Literal, NamedTuple

import numpy as np
import tifffile
from tifffile import COMPRESSION

from ....image.metadata import TiffStorage
from ....image.model import Image
from ....support.arrays import Array
from ....support.errors import InputError
from .. import Encoding
from ..deflate import fast_stream

ByteOrder = Literal["<", ">"]
Encoded = bytes | Array
"""The bytes of a segment. Uncompressed ones stay in their array, which saves a copy."""

COMPRESSIONS = {
    "none": COMPRESSION.NONE,
    "deflate": COMPRESSION.ADOBE_DEFLATE,
    "lzw": COMPRESSION.LZW,
    "zstd": COMPRESSION.ZSTD,
    "lzma": COMPRESSION.LZMA,
    "packbits": COMPRESSION.PACKBITS,
    **dict.fromkeys(["lerc", "lerc+deflate", "lerc+zstd"], COMPRESSION.LERC),
    **dict.fromkeys(["webp", "lossy webp"], COMPRESSION.WEBP),
    "jpeg": COMPRESSION.JPEG,
}
_LOSSY = ("jpeg", "lossy webp")
_TAKE_A_PREDICTOR = ("deflate", "lzw", "zstd", "lzma")
NO_PREDICTOR, INTEGER_PREDICTOR, FLOAT_PREDICTOR = 1, 2, 3
TILE_UNIT = 16
"""TIFF asks that the sides of a tile are multiples of this. So are the sides of a JPEG's largest coding unit."""
_NOISY = 0.5
"""If a quick deflate leaves this share, a thorough one takes five times as long and saves only a few per cent more."""
_COG_TILE = 512
_STRIP_BYTES, _LARGEST_STRIP_BYTES = 1 << 18, 1 << 22


class Coding(NamedTuple):
    compression: str
    """A key of COMPRESSIONS."""
    tile: tuple[int, int] | None
    rows_per_strip: int | None
    """None if it has tiles, or if it is one uncompressed strip."""
    planar: bool = False
    predictor: int = NO_PREDICTOR
    level: int | None = None
    """The effort, or for a lossy compression the quality."""
    subsampling: tuple[int, int] | None = None

    def writer_options(self, samples: int) -> dict[str, Any]:
        """For tifffile, which writes the tags of a page with so many samples."""
        options: dict[str, Any] = {"tile": self.tile, "rowsperstrip": self.rows_per_strip}
        if self.compression != "none":
            options["compression"] = COMPRESSIONS[self.compression]
        if self.compression.startswith("lerc+"):
            options["compressionargs"] = {"compression": self.compression.removeprefix("lerc+")}
        if self.compression == "jpeg":
            options["compressionargs"] = {"outcolorspace": "ycbcr" if self.subsampling else "rgb"}
            options["subsampling"] = self.subsampling
            options["jpegtables"] = _encode_jpeg(self, np.zeros((1, 1, samples), np.uint8))[0]
        return options | {"predictor": self.predictor != NO_PREDICTOR}

    def for_mask(self) -> "Coding":
        return Coding("deflate", self.tile, None if self.tile else self.rows_per_strip or TILE_UNIT**2)

    def encode(self, segment: Array, order: ByteOrder) -> Encoded:
        """`segment` is (rows, columns, samples). Booleans become one bit each."""
        if self.tile and segment.shape[:2] != self.tile:
            widths = [(0, self.tile[0] - segment.shape[0]), (0, self.tile[1] - segment.shape[1]), (0, 0)]
            segment = np.pad(segment, widths, "edge" if self.compression in _LOSSY else "constant")
        if segment.dtype == bool:
            segment = np.packbits(segment, axis=1)
        if self.compression not in ("none", "packbits", *_TAKE_A_PREDICTOR):
            return _encode_as_picture(self, np.ascontiguousarray(segment))
        if self.predictor == INTEGER_PREDICTOR:  # On the bits of floats too, as libtiff has it.
            integers = np.ascontiguousarray(segment).view(f"u{segment.itemsize}")
            segment = np.concatenate([integers[:, :1], integers[:, 1:] - integers[:, :-1]], axis=1)
        stored = np.ascontiguousarray(segment, segment.dtype.newbyteorder(order))
        if self.compression == "none":
            return stored.reshape(-1).view(np.uint8)
        if self.predictor == FLOAT_PREDICTOR:
            stored = tifffile.TIFF.PREDICTORS[FLOAT_PREDICTOR](stored, axis=-2)
        if self.compression == "deflate" and self.level is None:
            quick = fast_stream(stored.reshape(-1).view(np.uint8).data)
            if len(quick) > _NOISY * stored.nbytes:
                return quick
        compress = tifffile.TIFF.COMPRESSORS[COMPRESSIONS[self.compression]]
        if self.compression == "packbits":  # Its runs must end with each row.
            return bytes(compress(stored.reshape(len(stored), -1).view(np.uint8), axis=-1))
        return bytes(compress(stored, **({} if self.level is None else {"level": self.level})))


def _encode_jpeg(coding: Coding, segment: Array) -> tuple[bytes, bytes]:
    """The JPEG tables, which are the same for every segment and so are stored once, and the rest of the stream."""
    from .. import jpeg_segments
    from ..quiet_imagecodecs import imagecodecs

    options: dict[str, Any] = {}
    if segment.shape[2] == 3:
        options["colorspace"], options["outcolorspace"] = "rgb", "ycbcr" if coding.subsampling else "rgb"
        options["subsampling"] = coding.subsampling or (1, 1)
    parts, _ = jpeg_segments.split(bytes(imagecodecs.jpeg8_encode(segment, coding.level, optimize=False, **options)))
    tables = [part for part in parts if part.marker in (jpeg_segments.QUANTISATION, jpeg_segments.HUFFMAN)]
    return jpeg_segments.join(tables), jpeg_segments.join([part for part in parts if part not in tables])


def _encode_as_picture(coding: Coding, segment: Array) -> bytes:
    from ..quiet_imagecodecs import imagecodecs

    if coding.compression == "jpeg":
        return _encode_jpeg(coding, segment)[1]
    if coding.compression.endswith("webp"):
        return bytes(imagecodecs.webp_encode(segment, coding.level, lossless=coding.compression == "webp"))
    known = np.isfinite(segment[..., 0])  # LERC has a mask in place of NaN.
    outer: Any = coding.compression.partition("+")[2] or None
    values, mask = (segment, None) if known.all() else (np.where(known[..., None], segment, 0), known)
    return bytes(imagecodecs.lerc_encode(values, 0.0, masks=mask, version=4, planar=False, compression=outer))


def coding_for(image: Image, encoding: Encoding, *, cloud_optimized: bool = False) -> Coding:
    """The input's tiling and compression, unless the options overrule them or they cannot hold the result."""
    like, (rows, columns, samples) = image.metadata.tiff, image.shape[-3:]
    planar = like.planar and samples > 1 and not cloud_optimized
    tile = _tile(like, encoding.tile, cloud_optimized=cloud_optimized)
    compression, level = _compression(image, encoding, planar=planar, tiled=tile is not None)
    if (
        compression == "none"
        and encoding.format.name == "cog"
        and encoding.compression is None
        and not like.cloud_optimized
    ):
        compression = "deflate"
    row_bytes = columns * (1 if planar else samples) * image.file_dtype.itemsize
    strip = like.rows_per_strip if encoding.tile is None else None
    if compression != "none" and (not strip or strip * row_bytes > _LARGEST_STRIP_BYTES):
        strip = max(_STRIP_BYTES // row_bytes, 1)
    if strip and compression == "jpeg":
        strip = -(-strip // TILE_UNIT) * TILE_UNIT
    subsampling = like.subsampling if compression == "jpeg" and samples == 3 else None
    predictor = (
        _predictor(image, asked=encoding.compression is not None) if compression in _TAKE_A_PREDICTOR else NO_PREDICTOR
    )
    return Coding(
        compression, tile, None if tile or not strip else min(strip, rows), planar, predictor, level, subsampling
    )


def _tile(like: TiffStorage, asked: int | None, *, cloud_optimized: bool) -> tuple[int, int] | None:
    if asked and asked % TILE_UNIT:
        raise InputError(
            f"a TIFF's tiles are multiples of {TILE_UNIT}; give --tile {-(-asked // TILE_UNIT) * TILE_UNIT}"
        )
    if asked == 0 and cloud_optimized:
        raise InputError("a Cloud Optimized GeoTIFF has tiles; leave out --tile 0, or --format cog")
    if asked is not None:
        return (asked, asked) if asked else None
    if like.tile:
        height, width = (-(-side // TILE_UNIT) * TILE_UNIT for side in like.tile)
        return height, width
    return (_COG_TILE, _COG_TILE) if cloud_optimized else None


def _compression(image: Image, encoding: Encoding, *, planar: bool, tiled: bool) -> tuple[str, int | None]:
    """The name and the level of the compression."""
    if isinstance(encoding.compression, str):
        return encoding.compression, None
    if encoding.compression is not None:
        return ("deflate", encoding.compression) if encoding.compression else ("none", None)
    name, samples = image.metadata.tiff.compression or "none", 1 if planar else image.shape[-1]
    picture = image.file_dtype == np.uint8 and not planar and image.metadata.colour_table is None
    colour = picture and image.samples.model == "rgb"
    holds = {
        "jpeg": picture and (samples == 1 or (colour and samples == 3)),
        "webp": colour and samples == 3 and (tiled or image.shape[-2] < 2**14),
        # LERC's one mask serves all the samples, which need not be missing together.
        "lerc": image.file_dtype.char in "bBhHiIfd" and (samples == 1 or image.file_dtype.kind != "f"),
    }
    if not holds.get(name.removeprefix("lossy ").partition("+")[0], True) or (
        name in _LOSSY and not encoding.like_input
    ):
        return "deflate", None
    if name == "lossy webp" and image.metadata.codec_settings:  # Its quality has a scale of its own.
        return name, round(image.metadata.codec_settings.quality)
    return name, encoding.quality if name in _LOSSY else None


def _predictor(image: Image, *, asked: bool) -> int:
    """The input's where it suits the result's type. A compression that is `asked` for gets one if it surely helps."""
    own, dtype = image.metadata.tiff.predictor, image.file_dtype
    if dtype.kind == "f":
        kept = own == INTEGER_PREDICTOR and not image.metadata.rescaled and not image.prefers_float
        return own if own == NO_PREDICTOR or kept else FLOAT_PREDICTOR
    wanted = own != NO_PREDICTOR or (dtype.itemsize <= 2 and (asked or image.metadata.tiff.compression in _LOSSY))
    return INTEGER_PREDICTOR if wanted and dtype.itemsize <= 4 else NO_PREDICTOR
