"""NumPy arrays: (N), (H, W), (H, W, C), or pages of those. No channel is taken for alpha."""

import math
import os
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np
from numpy.lib import format as numpy_format

from ...arrays import Array, in_native_type
from ...errors import InputError
from ..picture import Metadata, Picture
from . import Admit, Encoding


def decode(stream: BinaryIO, admit: Admit) -> list[Picture]:
    old = numpy_format.read_magic(stream) == (1, 0)
    shape, fortran, dtype = (numpy_format.read_array_header_1_0 if old else numpy_format.read_array_header_2_0)(stream)
    admit(check_header(shape, dtype))
    start = stream.tell()
    if stream.seek(0, os.SEEK_END) - start < math.prod(shape) * dtype.itemsize:
        raise EOFError
    stream.seek(start)
    array = np.empty(shape[::-1] if fortran else shape, dtype)
    stream.readinto(array.reshape(-1).view(np.uint8))  # type: ignore[attr-defined]
    return to_pages(array.T if fortran else array)


def check_header(shape: tuple[int, ...], dtype: np.dtype) -> int:
    """Refuse what is no image, and return its number of pixels."""
    if dtype.kind not in "buif":  # Objects among them: nothing is ever unpickled.
        raise InputError(f"it holds {dtype} values; save real numbers")
    if not 1 <= len(shape) <= 4 or min(shape) < 1:
        raise InputError(f"its shape is {shape}; save an (H, W) or (H, W, C) array")
    return math.prod(shape) // (shape[-1] if len(shape) > 2 and shape[-1] <= 4 else 1)


def to_pages(array: Array) -> list[Picture]:
    array = array * np.uint8(255) if array.dtype == bool else in_native_type(array)
    if array.ndim < 3:
        return [Picture(array[..., None], array.dtype)]
    doubtful = array.ndim == 3 and array.shape[2] > 16
    remark = (
        f"its last axis was taken for {array.shape[2]} channels; if it is (Z, H, W), add --volume" if doubtful else None
    )
    return [
        Picture(page, array.dtype, bare=False, metadata=Metadata(remark=remark))
        for page in (array if array.ndim == 4 else [array])
    ]


def encode(stream: BinaryIO, pages: Iterable[Picture], count: int, encoding: Encoding) -> None:
    for position, page in enumerate(pages):
        array = np.ascontiguousarray(page.as_array())
        if position == 0:
            header = numpy_format.header_data_from_array_1_0(array)
            numpy_format.write_array_header_1_0(stream, {**header, "shape": (*encoding.page_axes(count), *array.shape)})
        stream.write(array.data)
