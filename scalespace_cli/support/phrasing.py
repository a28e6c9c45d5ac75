"""Counts, lists and users' own text, as they stand in messages."""

import re
from collections.abc import Sequence


def printable(text: str) -> str:
    """`text` with control characters and undecodable bytes spelled out, so that it stays one line of text."""
    if text.isprintable():  # Compiling the pattern takes memory, and the text may be saying that none is left.
        return text
    return re.sub(
        r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]",
        lambda found: ascii(found[0])[1:-1],
        text,
    )


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def in_words(items: Sequence[str], conjunction: str = "and") -> str:
    """A list as it stands in a sentence: "a, b and c"."""
    return f" {conjunction} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def size_in_words(shape: Sequence[int]) -> str:
    """A size as people give it, with the width first: "640x480" for the shape (480, 640)."""
    return "x".join(map(str, reversed(shape)))
