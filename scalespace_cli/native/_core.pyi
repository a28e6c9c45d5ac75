from collections.abc import Callable

def supports(name: str, /) -> bool: ...

# The name of the loops, then the arguments of the twin of the same name.
correlate: Callable[..., bool]
decimate: Callable[..., bool]
recurse: Callable[..., bool]
solve_tridiagonal: Callable[..., bool]

def unfilter_png(pixels: object, filtered: object, above: object, pixel_bytes: int, /) -> bool: ...
