"""What a batch asks of a command, and what it offers in return."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

from ..files.formats import Format
from ..files.writing import Destination
from ..filters.extension import Extension
from ..image.model import Image
from ..image.pieces import assembled, piece_count, piece_indices, pieces
from .workers import Site, Workers

Figures = dict[str, object]
"""What a command reports, by JSON key."""


class Neighbourhood(NamedTuple):
    """What a local filter needs around a block of a piece."""

    margins: Sequence[int]
    """Along each filtered axis."""
    extension: Extension
    linear: bool = False
    """Whether a mean, if the extension needs one, is that of linear light."""


@dataclass(frozen=True)
class Placement:
    """Where a block lies in the image that it was cut from, by axis."""

    origin: Mapping[str, int]
    whole: Mapping[str, int]
    means: Mapping[tuple[int, ...], tuple[float, ...]] = field(default_factory=dict)
    """Of each whole piece's light, by its index, if the extension needs them."""


@dataclass
class Context:
    """What an operation may ask and tell while it works on one file, or on one piece of it."""

    site: Site
    destination: Destination
    source: Format
    total: int = 1
    """The pieces of the whole file."""
    figures: Figures = field(default_factory=dict)
    piece_figures: list[Figures] = field(default_factory=list)
    """Of each piece so far."""
    number: int = 0
    """Of this piece, counting through the file."""
    index: Mapping[str, int] = field(default_factory=dict)
    """Of this piece, along each axis that is looped over."""
    placement: Placement | None = None
    """If only a block of the image is at hand."""
    workers: Workers | None = None
    """If the file is a Zarr, and has all of them to itself."""

    @property
    def volume(self) -> bool:
        return self.site.reading.volume

    def warn(self, text: str) -> None:
        self.destination.warn(text)

    def progress(self, share: float) -> None:
        """Of this piece. The last twentieth is left for the writing."""
        self.site.progress(0.95 * min((self.number + share) / self.total, 1))

    def pieces(self, image: Image) -> Iterator[tuple[Image, "Context"]]:
        """Each piece of `image`, with a context of its own."""
        origin = self.placement.origin if self.placement else {}
        for piece, index in zip(pieces(image, self.volume), piece_indices(image, self.volume), strict=True):
            index = {axis: position + origin.get(axis, 0) for axis, position in index.items()}
            own = replace(self, figures={}, number=len(self.piece_figures), index=index)
            self.piece_figures.append(own.figures)
            own.progress(0)
            yield piece, own

    def settled(self, extension: Extension) -> Extension:
        """With the whole piece's mean, where a block could not find it."""
        means = self.placement.means if self.placement else None
        return replace(extension, level=means[tuple(self.index.values())]) if means else extension

    def report(self) -> Figures:
        """Of the file: its own figures, and those of its first piece, with those of all if there are several."""
        each = self.piece_figures
        pages = {"pages": each} if len(each) > 1 and each[0] else {}
        return {**(each[0] if each else {}), **pages, **self.figures}


class Operation:
    """A command's request, and what it does. Most give only `apply`; the methods after it take ever larger parts."""

    bytes_per_pixel: ClassVar[int] = 96
    """What it needs at its peak, by which files wait for each other."""
    takes_volumes: ClassVar[bool] = False
    reads_tables: ClassVar[bool] = False
    """Whether an input may be a text table of numbers."""
    reads_in_blocks: ClassVar[bool] = False
    """Whether `deliver` takes a Zarr of any size, by sharing its blocks out among `context.workers`."""
    takes_streams: ClassVar[bool] = False
    """Whether `apply` takes a piece that is still a `RowStream`."""
    index_suffix: ClassVar[str | None] = None
    """If in a folder each input becomes several files, the suffix of the one that lists them."""

    def apply(self, piece: Image, context: Context) -> Image:
        """The result for one plane, or one volume."""
        raise NotImplementedError

    def transform(self, image: Image, context: Context) -> Image:
        """The result for one image, made as the writer asks for it."""
        results = (self.apply(piece, own) for piece, own in context.pieces(image))
        return assembled(image, results, context.volume)

    def deliver(self, images: list[Image], context: Context) -> None:
        """Write the result for one file. The list is emptied, to free an input before its result is encoded."""
        context.destination.write([self.transform(images.pop(0), context) for _ in range(len(images))])

    def neighbourhood(self, piece: Image, context: Context) -> Neighbourhood | None:
        """For pieces like this one, if `transform` may be given blocks of a Zarr. None if it needs each piece whole."""
        return None


def count_pieces(images: Sequence[Image], volume: bool) -> int:
    return sum(piece_count(image, volume) for image in images)
