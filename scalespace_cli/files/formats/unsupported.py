"""Formats that are recognised, so that no batch passes over them, but are not read."""

from typing import BinaryIO, NoReturn

from ...support.errors import InputError
from . import ReadOptions

RAW = "it is a camera raw, whose picture is not yet developed; develop it first, as with darktable or RawTherapee"


def decode(stream: BinaryIO, read_options: ReadOptions) -> NoReturn:
    assert read_options.format
    if read_options.format.name == "raw":
        raise InputError(RAW)
    raise InputError(f"it is {read_options.format}, which is not read here; convert it to TIFF, OME-TIFF or PNG")
