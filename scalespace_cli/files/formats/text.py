"""A one-channel result as a table of numbers, a line for each row. `tables.py` reads them."""

from collections.abc import Sequence
from typing import BinaryIO

from ...errors import InputError
from ...image.model import Image
from . import Encoding


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    (image,) = images
    if image.shape[-1] > 1:
        raise InputError(f"a text table holds one channel, and it has {image.shape[-1]}; write .npy or .tif")
    separator = "," if encoding.format.name == "csv" else "\t"
    for row in next(image.planes())[..., 0]:
        # NumPy prints the fewest digits that read back as the same number.
        stream.write((separator.join(map(str, row)) + "\n").encode())
