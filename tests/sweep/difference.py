"""What a judge reports."""

import re
from collections.abc import Iterable
from typing import NamedTuple


class Difference(NamedTuple):
    kind: str
    detail: str = ""
    named_by: str | None = None  # A pattern for the warnings that excuse it. With None, none does.

    def is_named(self, warnings: Iterable[str]) -> bool:
        return bool(self.named_by) and any(re.search(self.named_by, warning) for warning in warnings)


def changed(before: object, after: object) -> str:
    return f"{before!r:.70} became {after!r:.70}"


_PLACE = re.compile(
    r"gps|(?<!ISOSpeed)latitude|longitude|(^|[\W_])(lat|lon|lng)($|[\W_])|(?<![a-z])city|(?-i:City)|street|sub-?location"
    r"|^location$|(?<!Primary)location(name|shown|created)|landmark|coordinates?$|geotransform|spatial:(transform|bbox)|tiepoint",
    re.IGNORECASE,
)


def names_a_place(name: str, value: object) -> bool:
    """Cameras without a receiver fill these fields with blanks, zeros and dashes, which tell nothing."""
    return bool(_PLACE.search(name) and re.search(r"[^\W0_]", str(value)))
