"""NumPy arrays. They do not name their axes, and no channel is taken for alpha."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from numpy.lib import format as numpy_format

from ...image.axes import bare_axes, checked_axes, from_array, reordered
from ...image.model import Image
from ...image.pointwise import pointwise
from ...support.arrays import Array, in_native_type
from ...support.errors import InputError
from ...windows import planning, scheduler
from ...windows.geometry import whole
from ..random_access import SharedStream, reopenable_file
from ..uncompressed import Layout, UncompressedSource, uncompressed_sink
from . import Encoding, ReadOptions

_LIKELY_CHANNELS = 16


def decode(stream: BinaryIO, read_options: ReadOptions) -> list[Image]:
    old = numpy_format.read_magic(stream) == (1, 0)
    shape, fortran, dtype = (numpy_format.read_array_header_1_0 if old else numpy_format.read_array_header_2_0)(stream)
    check_header(shape, dtype)
    letters, remarks = guess_axes(shape, read_options)
    start, size, file = stream.tell(), math.prod(shape), reopenable_file(stream)
    streamed = file and read_options.streaming and not planning.is_small(size)
    if not streamed:
        read_options.check_size(size // (shape[-1] if len(shape) > 2 and shape[-1] <= 4 else 1))
    if stream.seek(0, os.SEEK_END) - start < size * dtype.itemsize:
        raise EOFError
    layout = Layout(shape[::-1] if fortran else shape, dtype, np.array(start))
    source = UncompressedSource(file or SharedStream(stream), layout, "NPY")
    stored = source if streamed else source.read(whole(source.shape))
    image = from_array(stored.transpose(range(len(shape))[:: -1 if fortran else 1]), letters)
    return [(pointwise(image, _in_grey_levels) if dtype.kind == "b" else image).with_metadata(remarks=remarks)]


def _in_grey_levels(booleans: Image) -> Image:
    return replace(booleans, data=as_numbers(booleans.pixels), file_dtype=np.dtype(np.uint8))


def check_header(shape: tuple[int, ...], dtype: np.dtype) -> None:
    if dtype.kind not in "buif":  # Objects among them: nothing is ever unpickled.
        raise InputError(f"it holds {dtype} values; save real numbers")
    if min(shape, default=0) < 1:
        raise InputError(f"its shape is {shape}; save an (H, W) or (H, W, C) array")


def guess_axes(shape: tuple[int, ...], read_options: ReadOptions) -> tuple[str, tuple[str, ...]]:
    """The letters for a bare array, and a remark if they are in doubt."""
    if read_options.axes:
        return checked_axes(read_options.axes, shape), ()
    letters = bare_axes(shape, read_options.volume)
    if not letters.endswith("S") or shape[-1] <= _LIKELY_CHANNELS:
        return letters, ()
    advice = "if it is (Z, H, W), add --volume or --axes ZYX" if len(shape) == 3 else "name its axes with --axes"
    return letters, (f"its last axis was taken for {shape[-1]} channels; {advice}",)


def as_numbers(array: Array) -> Array:
    return array * np.uint8(255) if array.dtype == bool else in_native_type(array)


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    (image,) = images
    shape = tuple(map(image.length, image.stored_axes))
    header = {"descr": numpy_format.dtype_to_descr(image.file_dtype), "fortran_order": False, "shape": shape}
    numpy_format.write_array_header_1_0(stream, header)
    sink = uncompressed_sink(SharedStream(stream), Layout(shape, image.file_dtype, np.array(stream.tell())))
    scheduler.stream_to_sink(reordered(image.data, image.axes, image.stored_axes), sink)
