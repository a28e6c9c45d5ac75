"""How an input's pages are stored, so that a result can be stored alike."""

import re
from collections.abc import Sequence
from contextlib import suppress

from tifffile import COMPRESSION, PHOTOMETRIC, TiffFile, TiffPage

from ....image.metadata import CodecSettings, Metadata, Overview, TiffStorage

_NAMES: dict[int, str] = {
    COMPRESSION.NONE: "none",
    COMPRESSION.LZW: "lzw",
    COMPRESSION.PACKBITS: "packbits",
    COMPRESSION.ZSTD: "zstd",
    COMPRESSION.LZMA: "lzma",
    COMPRESSION.JPEG: "jpeg",
}
_LERC_PARAMETERS, _LERC_NAMES = 50674, ("lerc", "lerc+deflate", "lerc+zstd")


def storage_of(file: TiffFile, page: TiffPage, smaller: Sequence[TiffPage]) -> TiffStorage:
    """`smaller` are the reduced pages that belong to `page`."""
    overviews = sorted(
        {each.factor: each for each in filter(None, (_as_overview(other, page) for other in smaller))}.values()
    )
    return TiffStorage(
        big=file.is_bigtiff,
        planar=page.axes.startswith("S"),
        compression=_compression(page),
        predictor=int(page.predictor),
        subsampling=(page.subsampling or (2, 2)) if page.photometric == PHOTOMETRIC.YCBCR else None,
        tile=(page.tilelength, page.tilewidth) if page.is_tiled else None,
        rows_per_strip=None if page.is_tiled else page.rowsperstrip,
        overviews=tuple(overviews),
        overviews_below=any(other.is_subifd for other in smaller),
        cloud_optimized=page.is_tiled and _is_cloud_optimized(file, page, smaller),
    )


def with_quality(metadata: Metadata, page: TiffPage) -> Metadata:
    """`metadata` with the quality of a lossy page, for --quality same."""
    if metadata.tiff.compression == "jpeg":
        from .. import jpeg_quality, jpeg_segments

        with suppress(EOFError, ValueError, IndexError):  # Decoding will report a damaged page.
            data = page.jpegtables or _first_segment(page)
            tables = jpeg_quality.quantisation_tables(jpeg_segments.split(data)[0])
            return metadata._replace(quality=jpeg_quality.quality_of(tables))
    if metadata.tiff.compression == "lossy webp":
        from .. import quality_scales, vp8_header

        frame = _first_segment(page).partition(b"VP8 ")[2][4:]
        return quality_scales.with_settings(metadata, CodecSettings("webp", vp8_header.quality_of(frame), "4:2:0"))
    return metadata


def is_overview(other: TiffPage, page: TiffPage) -> bool:
    """Whether `other` is a reduced copy of `page`, and not a label or a thumbnail of other proportions."""
    return _as_overview(other, page) is not None


def _as_overview(other: TiffPage, page: TiffPage) -> Overview | None:
    if not (other.is_mask or other.samplesperpixel == page.samplesperpixel):
        return None
    return Overview.between((page.imagelength, page.imagewidth), (other.imagelength, other.imagewidth))


def _compression(page: TiffPage) -> str:
    """Deflate stands for itself, and for whatever cannot be written again without loss."""
    if page.compression == COMPRESSION.LERC and _is_lossless_lerc(page):
        return _LERC_NAMES[page.tags.valueof(_LERC_PARAMETERS, (4, 0))[1] % 3]
    if page.compression == COMPRESSION.WEBP:
        return "webp" if _first_segment(page)[12:16] == b"VP8L" else "lossy webp"
    return _NAMES.get(page.compression, "deflate")


def _is_lossless_lerc(page: TiffPage) -> bool:
    """GDAL notes the error that it allowed."""
    allowed = re.search(r'name="MAX_Z_ERROR"[^>]*>([^<]*)', str(page.tags.valueof("GDAL_METADATA", "")))
    return not allowed or not allowed[1].strip("0.")


def _first_segment(page: TiffPage) -> bytes:
    offset, size = next(
        ((at, size) for at, size in zip(page.dataoffsets, page.databytecounts, strict=False) if size), (0, 0)
    )
    page.parent.filehandle.seek(offset)
    return page.parent.filehandle.read(min(size, 1 << 16))


def _is_cloud_optimized(file: TiffFile, page: TiffPage, smaller: Sequence[TiffPage]) -> bool:
    """GDAL says so after the header. Older writers only put the directories first, and the smallest pixels next."""
    file.filehandle.seek(0)
    if b"LAYOUT=IFDS_BEFORE_DATA" in file.filehandle.read(256):
        return True
    starts = [min(filter(None, each.dataoffsets), default=0) for each in (page, *smaller) if not each.is_mask]
    directories_first = bool(smaller) and max(each.offset for each in (page, *smaller)) < min(starts)
    return directories_first and starts == sorted(starts, reverse=True) and not page.subifds
