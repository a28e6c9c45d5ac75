"""What a batch asks of a command, and what it offers in return.

A command that needs each plane or volume whole is a `PieceOperation`. A local filter is a `WindowOperation`.
"""

from dataclasses import dataclass, field
from typing import ClassVar

from ..files.formats import Format
from ..files.writing import Changes, Destination
from ..image.model import Image
from .worker_protocol import Workspace

Statistics = dict[str, object]
"""What a command reports, by JSON key."""


@dataclass
class Context:
    """What an operation may ask and tell while it works on one file, or on one piece of it."""

    workspace: Workspace
    destination: Destination
    input_format: Format
    total: int = 1
    """The pieces of the whole file."""
    statistics: Statistics = field(default_factory=dict)
    piece_statistics: list[Statistics] = field(default_factory=list)
    """The statistics of each piece of the images so far."""
    number: int = 0
    """The number of this piece, counting through the file, or through the frames of a pipe."""
    input: str = ""
    """The file's path, as the task names it."""

    @property
    def volume(self) -> bool:
        return self.workspace.read_options.volume

    def warn(self, text: str | None) -> None:
        if text:
            self.destination.warn(text)

    def progress(self, share: float) -> None:
        """Report the finished share of this piece. The last twentieth of the file's progress is left for writing."""
        self.workspace.progress(0.95 * min((self.number + share) / self.total, 1))

    def report(self) -> Statistics:
        """The file's statistics, with the first piece's at the top level. "pages" lists every piece's, if several."""
        each = self.piece_statistics
        pages = {"pages": each} if len(each) > 1 and each[0] else {}
        return {**(each[0] if each else {}), **pages, **self.statistics}


class Operation:
    """A command's request, and what it does to the images of a file."""

    bytes_per_pixel: ClassVar[int] = 96
    """Its peak memory for an image that it holds whole. A batch starts only as many files as fit in memory."""
    takes_volumes: ClassVar[bool] = False
    reads_text: ClassVar[bool] = False
    """Whether an input may be rows of numbers in a text file."""
    index_suffix: ClassVar[str | None] = None
    """If in a folder each input becomes several files, the suffix of the one that lists them."""

    def transform(self, image: Image, context: Context) -> Image:
        """The result for one image. Its pixels may be made only as the writer asks for them."""
        raise NotImplementedError

    def transform_and_write(self, images: list[Image], context: Context) -> None:
        """Write the result for one file. The list is emptied, to free an input before its result is encoded."""
        context.destination.write([self.transform(images.pop(0), context) for _ in range(len(images))])

    def changes(self, images: list[Image], context: Context) -> Changes:
        """What `transform_and_write` would do to the disk."""
        return context.destination.changes(images)

    def allowed_reduction(self, height: int, width: int) -> float:
        """By how much a decoder may shrink an upright picture of this size, where that saves it work."""
        return 1

    def takes_any_size(self, context: Context) -> bool:
        """Whether `transform_and_write` works in bounded memory, so that the limit on megapixels does not apply."""
        return False
