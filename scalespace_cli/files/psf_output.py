"""Writing a kernel, so that it reads back as it was."""

import os

import numpy as np

from ..image.model import Image, Samples
from ..support.arrays import Array
from ..support.errors import InputError, naming
from . import formats
from .atomic import open_output
from .writing import Destination, OutputOptions

_TEXT = {".csv": ",", ".tsv": "\t", ".txt": " "}
_FOR_VOLUMES = (".npy", ".tif", ".tiff")


def kernel_suffix(path: str, *, volume: bool) -> str:
    """Refuses a format that would spoil the weights."""
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in (_FOR_VOLUMES if volume else (*_FOR_VOLUMES, ".png", *_TEXT)):
        choices = ".npy or .tif" if volume else ".npy, .tif, .png or .csv"
        raise InputError(f"{path} cannot hold this kernel faithfully; write {choices}")
    return suffix


def write_kernel(path: str, weights: Array) -> None:
    """A PNG has 16 bits, with the largest weight white; the other formats have the numbers themselves."""
    suffix = kernel_suffix(path, volume=weights.ndim == 3)
    with naming(path):
        if suffix in _TEXT:
            with open_output(path, durable=False) as stream:
                np.savetxt(stream, weights, "%.17g", _TEXT[suffix])
            return
        if suffix == ".png" and weights.min() < -1e-6 * weights.max():
            raise InputError("PNG cannot hold negative weights; write .npy, .tif or .csv")
        values = weights / weights.max() if suffix == ".png" else weights
        image = Image(values[..., None], "ZYXS"[-values.ndim - 1 :], values.dtype, Samples("grey"))
        options = OutputOptions(depth="16" if suffix == ".png" else None)
        Destination(path, formats.by_name(suffix), options).write([image])
