"""Exact, fast Gaussian scale spaces, golden-image checks, deblurring and Poisson solving.

The names in `__all__` are the whole public interface; every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .support.errors import InputError

if TYPE_CHECKING:
    from .detection.detect import detect
    from .filters.blur import blur
    from .filters.convolve import convolve
    from .filters.resize import resize
    from .filters.sharpen import sharpen
    from .filters.spectrum import spectrum
    from .filters.stack import stack
    from .operations.compare import compare
    from .pde.poisson import poisson
    from .redaction.redact import redact
    from .restoration.degrade import degrade
    from .restoration.restore import restore

__version__ = "0.3.0.dev0"
__all__ = [
    "InputError",
    "blur",
    "compare",
    "convolve",
    "degrade",
    "detect",
    "poisson",
    "redact",
    "resize",
    "restore",
    "sharpen",
    "spectrum",
    "stack",
]

# Loaded on first use, so that `scalespace --help` does not wait for NumPy.
_PACKAGES = {
    "blur": "filters",
    "compare": "operations",
    "convolve": "filters",
    "degrade": "restoration",
    "detect": "detection",
    "poisson": "pde",
    "redact": "redaction",
    "resize": "filters",
    "restore": "restoration",
    "sharpen": "filters",
    "spectrum": "filters",
    "stack": "filters",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _PACKAGES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_PACKAGES[name]}.{name}", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
