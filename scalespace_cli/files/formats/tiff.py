"""TIFF, through tifffile, because Pillow loses deep colour. Stacks are written the way ImageJ reads them."""

import logging
import math
import re
import struct
import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from ...arrays import Array, cast, full_scale
from ...threads import thread_count
from ..picture import Metadata, Picture
from . import Admit, Encoding, pillow

_ORIENTATION, _PAGE_NAME = 274, 285
_UNITS_PER_INCH = {2: 1, 3: 2.54}
_IMAGEJ_KEYS = ("channels", "slices", "frames", "mode", "unit", "spacing", "finterval")
_CLASSIC_BYTES = 2**32 - 2**26
_complaints = threading.local()


def _remember(record: logging.LogRecord) -> bool:
    """tifffile only logs a broken chain of pages, and carries on without the rest."""
    if record.levelno >= logging.ERROR and "TiffPages" in record.getMessage():
        _complaints.lost_pages = True
    return False


logging.getLogger("tifffile").addFilter(_remember)


def _handle(stream: BinaryIO) -> tifffile.FileHandle:
    return tifffile.FileHandle(stream, name="image.tif")  # A stream's own name may be a descriptor.


def decode(stream: BinaryIO, admit: Admit) -> list[Picture]:
    _complaints.lost_pages = False
    with tifffile.TiffFile(_handle(stream), is_ome=False, is_scanimage=False) as file:
        pages = list(_chain(file))
        ends = (
            start + size for page in pages for start, size in zip(page.dataoffsets, page.databytecounts, strict=True)
        )
        if _complaints.lost_pages or not pages or max(ends, default=math.inf) > file.filehandle.size:
            raise EOFError
        imagej = file.imagej_metadata or {}
        # ImageJ describes only the first page of a very large stack.
        unlisted = imagej.get("images", 1) if len(pages) == 1 else 1
        admit(
            unlisted
            * sum(max(page.size // min(page.samplesperpixel, 4), math.prod(page.chunks) // 16) for page in pages)
        )
        layout = tuple((key, imagej[key]) for key in _IMAGEJ_KEYS if imagej.get(key))
        mixed, pictures = _has_mixed_pages(pages[0], imagej), []
        for page in pages:
            data = file.series[0].asarray() if unlisted > 1 else page.asarray(maxworkers=thread_count())
            planes = np.moveaxis(data.reshape(-1, *page.shaped), 1, -1)
            metadata = replace(_metadata(page, layout), mixed_pages=mixed)
            for samples in planes.reshape(-1, page.imagelength, page.imagewidth, page.samplesperpixel):
                pictures.append(_interpret(samples, page, metadata, stream))
    labels = imagej.get("Labels")
    if isinstance(labels, list) and len(labels) == len(pictures):
        return [
            replace(page, metadata=replace(page.metadata, label=label))
            for page, label in zip(pictures, labels, strict=True)
        ]
    return pictures


def _chain(file: tifffile.TiffFile) -> Iterator[tifffile.TiffPage]:
    seen = set()
    for page in file.pages:
        if page.offset in seen:
            raise ValueError("its pages go round in a circle")
        seen.add(page.offset)
        yield page.aspage()


def _has_mixed_pages(first: tifffile.TiffPage, imagej: dict[str, Any]) -> bool:
    ome = {axis: int(size) for axis, size in re.findall(r' Size([CZT])="(\d+)"', first.description)}
    channels = imagej.get("channels", ome.get("C", 1) // first.samplesperpixel)
    return bool(channels > 1 or min(imagej.get("slices", ome.get("Z", 1)), imagej.get("frames", ome.get("T", 1))) > 1)


def _metadata(page: tifffile.TiffPage, layout: tuple[tuple[str, object], ...]) -> Metadata:
    per_inch = _UNITS_PER_INCH.get(page.resolutionunit)
    stated = "XResolution" in page.tags
    if layout and stated and not per_inch:
        layout = (*layout, ("resolution", page.resolution))
    orientation = int(page.tags.valueof(_ORIENTATION, 1))
    return Metadata(
        profile=page.iccprofile if isinstance(page.iccprofile, bytes) else None,
        resolution=(page.resolution[0] * per_inch, page.resolution[1] * per_inch) if per_inch and stated else None,
        exif=struct.pack("<4sIH2HI2HI", b"II*", 8, 1, _ORIENTATION, 3, 1, orientation, 0, 0)
        if orientation != 1
        else None,
        label=str(page.tags.valueof(_PAGE_NAME, "")) or None,
        imagej=layout,
    )


def _interpret(samples: Array, page: tifffile.TiffPage, metadata: Metadata, stream: BinaryIO) -> Picture:
    """The stored samples as the picture that a viewer shows."""
    kind = page.photometric
    if samples.dtype.kind not in "buif":
        raise ValueError(f"it holds {samples.dtype} values")
    if kind == PHOTOMETRIC.PALETTE and page.colormap is not None:
        table = page.colormap.T
        # Most palettes are 8-bit colours, times 257, times 256 or not scaled at all.
        if table.max() < 256 or not (table % 257).any() or not (table % 256).any():
            table = (table if table.max() < 256 else table >> 8).astype(np.uint8)
        opacity = (
            [cast(samples[..., 1] * (full_scale(table.dtype) / full_scale(samples.dtype)), table.dtype)]
            if page.extrasamples
            else []
        )
        return Picture.of(np.dstack([table[samples[..., 0].astype(np.intp)], *opacity]), metadata)
    decoded_as_rgb = kind == PHOTOMETRIC.YCBCR and page.compression in (6, 7)
    if (
        kind not in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB, PHOTOMETRIC.SEPARATED)
        and not decoded_as_rgb
    ):
        stream.seek(0)
        with pillow.Image.open(stream, formats=["TIFF"]) as image:
            image.seek(page.index)  # Pillow turns a TIFF upright itself.
            return Picture.of(np.asarray(image.convert("RGB")), replace(metadata, profile=None, exif=None))

    bits = page.bitspersample
    if samples.dtype == bool:
        samples = samples * np.uint8(255)
    elif samples.dtype.kind == "u" and isinstance(bits, int) and bits < min(8 * samples.itemsize, 16):
        samples = cast(samples * (full_scale(samples.dtype) / (2**bits - 1)), samples.dtype)
    alpha = bool(page.extrasamples and page.extrasamples[-1]) or (
        kind == PHOTOMETRIC.RGB and samples.shape[2] == 4 and not page.extrasamples
    )
    picture = Picture(samples, samples.dtype, alpha, kind == PHOTOMETRIC.SEPARATED, metadata=metadata)
    if kind == PHOTOMETRIC.MINISWHITE:
        picture.colour[...] = picture.white - picture.colour if samples.dtype.kind == "f" else ~picture.colour
    if alpha and page.extrasamples[-1:] == (tifffile.EXTRASAMPLE.ASSOCALPHA,):
        share = samples[..., -1:] / picture.white
        picture.colour[...] = cast(picture.colour / np.where(share > 0, share, 1), samples.dtype)
    return picture


def encode(stream: BinaryIO, pages: Iterable[Picture], count: int, encoding: Encoding) -> None:
    remaining = iter(pages)
    first = next(remaining)
    everything = chain([first], remaining)
    if first.metadata.imagej and (count > 1 or encoding.labels):
        _write_for_imagej(stream, first, everything, count, encoding)
        return
    with tifffile.TiffWriter(_handle(stream), bigtiff=first.pixels.nbytes * count > _CLASSIC_BYTES) as writer:
        for page in everything:
            label = [(_PAGE_NAME, "s", 0, page.metadata.label.encode(), True)] if page.metadata.label else []
            writer.write(_plane(page), metadata=None, extratags=label, **_options(page, encoding))


def _write_for_imagej(
    stream: BinaryIO, first: Picture, pages: Iterator[Picture], count: int, encoding: Encoding
) -> None:
    layout: dict[str, Any] = dict(first.metadata.imagej)
    sizes = [layout.pop(axis, 1) for axis in ("frames", "slices", "channels")]
    sizes = sizes if math.prod(sizes) == count else [1, count, 1]
    planes: Iterator[Array] = map(_plane, pages)
    labels, channels = list(encoding.labels), first.pixels.shape[2]
    packed = first.units == np.uint8 and channels in (3, 4)
    if first.units.char in "BHhf" and channels > 1 and not packed and sizes[2] == 1:  # ImageJ opens it only as planes.
        planes = (np.ascontiguousarray(plane) for page in pages for plane in np.moveaxis(page.pixels, 2, 0))
        labels, sizes[2], layout["mode"] = [label for label in labels for _ in range(channels)], channels, "composite"
        first = Picture(first.pixels[..., :1], first.units, metadata=replace(first.metadata, profile=None))

    shape, options = (*sizes, *_plane(first).shape), _options(first, encoding)
    if "resolution" in layout:
        options["resolution"] = layout.pop("resolution")
    tagged = {"Labels": labels} if labels else {}
    native = first.units.char in "BHhf" and (packed or len(shape) == 5)  # tifffile describes no other types.
    if native:
        options["metadata"] = {**layout, **tagged, "axes": "TZCYXS"[: len(shape)]}
    else:
        options["description"] = tifffile.imagej_description((*sizes, 1, 1), axes="TZCYX", **layout)
        options |= {"metadata": None, "extratags": tifffile.imagej_metadata_tag(tagged, "<") if tagged else ()}
    big = not native and first.pixels.nbytes * count > _CLASSIC_BYTES
    with tifffile.TiffWriter(_handle(stream), bigtiff=big, byteorder="<", imagej=native) as writer:
        writer.write(planes, shape=shape, dtype=first.units, **options)


def _plane(page: Picture) -> Array:
    return page.pixels[..., 0] if page.pixels.shape[2] == 1 else page.pixels


def _options(page: Picture, encoding: Encoding) -> dict[str, Any]:
    channels, colours = page.pixels.shape[2], page.colour.shape[2]
    kind, used = ("separated", 4) if page.cmyk else ("rgb", 3) if colours in (3, 4) else ("minisblack", 1)
    options: dict[str, Any] = {"photometric": kind, "software": False, "iccprofile": page.metadata.profile}
    if channels > 1:
        options["planarconfig"] = "contig"
    if channels > used:
        options["extrasamples"] = ["unspecified"] * (colours - used) + ["unassalpha"] * page.alpha
    if page.metadata.resolution:
        options |= {"resolution": page.metadata.resolution, "resolutionunit": "inch"}
    if encoding.compression not in (None, 0, "none"):
        named = isinstance(encoding.compression, str) and encoding.compression != "deflate"
        options |= {"compression": encoding.compression if named else "adobe_deflate", "maxworkers": thread_count()}
        options["predictor"] = page.units.kind != "f" and page.units.itemsize <= 2
        if isinstance(encoding.compression, int):
            options["compressionargs"] = {"level": encoding.compression}
    return options
