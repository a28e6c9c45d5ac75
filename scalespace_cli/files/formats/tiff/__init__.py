"""TIFF, as its writers mean it. tifffile does the bytes; a file here does each dialect that gives them a meaning."""

from .reading import decode
from .writing import encode

__all__ = ["decode", "encode"]
