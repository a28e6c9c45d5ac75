from collections.abc import Callable
from typing import Any

def supports(name: str, /) -> bool: ...

# Leaves the last row in `above` for the next call. It has no NumPy twin: without the extension, libpng decodes.
def unfilter_png(pixels: object, filtered: object, above: object, pixel_bytes: int, sample_bytes: int, /) -> bool: ...

# Every other loop takes the name of the instruction set, then the arguments of its twin of the same name.
def __getattr__(name: str) -> Callable[..., Any]: ...
