"""ISA-L's deflate, which is several times as fast as zlib's; or zlib's, where ISA-L has no wheel."""

from typing import Any

fast_zlib: Any
try:
    from isal import isal_zlib as fast_zlib
except ImportError:
    import zlib as fast_zlib

__all__ = ["fast_zlib"]
