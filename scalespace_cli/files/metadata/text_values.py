"""Reaching the text inside PNG's chunks and nested attributes, so that it can be searched."""

import zlib
from collections.abc import Callable, Mapping
from typing import Any

from ...support.errors import InputError
from .updating import LARGEST_METADATA

_DEEPEST = 100


def png_text(name: bytes, body: bytes) -> tuple[str, bytes]:
    """The keyword and the text of a text chunk. Any other chunk has neither."""
    if not name.endswith(b"Xt"):
        return "", b""
    keyword, _, text = body.partition(b"\0")
    compressed = name == b"zTXt" or (name == b"iTXt" and text[:1] != b"\0")
    text = text[2:].split(b"\0", 2)[-1] if name == b"iTXt" else text[compressed:]
    try:
        return keyword.decode("latin-1"), zlib.decompressobj().decompress(
            text, LARGEST_METADATA
        ) if compressed else text
    except zlib.error:
        return keyword.decode("latin-1"), text


def without_values(attributes: Mapping[str, Any], unwanted: Callable[[str | bytes], bool]) -> dict[str, Any]:
    """Without the unwanted strings, however deep they lie in lists and mappings."""

    def is_kept(value: Any) -> bool:
        return not (isinstance(value, str | bytes) and unwanted(value))

    def cleaned(value: Any, depth: int) -> Any:
        if depth > _DEEPEST:
            raise InputError("its attributes are nested too deeply to be searched; use --strip all")
        if isinstance(value, Mapping):
            return {key: cleaned(inner, depth + 1) for key, inner in value.items() if is_kept(inner)}
        return [cleaned(inner, depth + 1) for inner in value if is_kept(inner)] if isinstance(value, list) else value

    return dict(cleaned(attributes, 0))
