"""From pictures to a file."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ..errors import InputError
from .atomic import open_output
from .fitting import Range, stored_type, to_channels, to_depth, value_range
from .formats import Encoding, Format
from .picture import Picture


@dataclass(frozen=True)
class Style:
    """The options that say how results are stored."""

    format: Format | None = None
    depth: str | None = None
    range: Range | Literal["auto"] | None = None
    quality: int | None = None
    compression: int | str | None = None


@dataclass
class Destination:
    path: str
    format: Format
    style: Style = field(default_factory=Style)
    durable: bool = False
    notes: list[str] = field(default_factory=list)
    """What the user should know about how the result was stored."""

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def stored_type(self, picture: Picture) -> np.dtype:
        return stored_type(picture, self.format, self.style.depth, self.note)

    def rounds_directly(self, picture: Picture) -> bool:
        """Whether a filter may round straight to the picture's own type, with no float copy between."""
        untouched = self.style.range is None and not picture.cmyk and (self.format.alpha or not picture.alpha)
        return untouched and self.stored_type(picture) == picture.units

    def write(self, pages: Sequence[Picture]) -> None:
        if (
            len(pages) > 1
            and self.format.name != "tiff"
            and len({(page.pixels.shape, page.units) for page in pages}) > 1
        ):
            raise InputError(
                f"its pages differ in size or type, which {self.format.name.upper()} cannot hold; write .tif"
            )
        shown = value_range(pages) if self.style.range == "auto" else self.style.range
        labels = tuple(page.metadata.label or "" for page in pages)
        self.write_as_made(pages, len(pages), shown, Encoding(labels=labels if any(labels) else ()))

    def write_as_made(self, pages: Iterable[Picture], count: int, shown: Range | None, layout: Encoding) -> None:
        """Write `count` pages of one size, holding one at a time."""
        name = self.format.name.upper()
        if count > 1 and not self.format.pages:
            raise InputError(f"it makes {count} pages, and {name} holds one; write .tif, .apng or .npy")
        for setting in ("quality", "compression"):
            if getattr(self.style, setting) is not None and setting not in self.format.settings:
                self.note(f"--{setting} has no effect on {name}")
        encoding = replace(layout, quality=self.style.quality, compression=self.style.compression)

        def fitted() -> Iterator[Picture]:
            for page in pages:
                dtype = self.stored_type(page)
                if self.style.range and dtype.kind == "f":
                    self.note("--range has no effect on float output; add --depth 8 or --depth 16")
                yield to_depth(to_channels(page, self.format, self.note), dtype, shown, self.note)

        if self.format.name == "zarr":
            self.format.codec.encode(self.path, fitted(), count, encoding)
            return
        with open_output(self.path, self.durable) as stream:
            self.format.codec.encode(stream, fitted(), count, encoding)
