"""From images to a file, with one warning for whatever the file cannot hold."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ..image.depth import Range, to_depth, value_range
from ..image.lazy import RowStream, StoredPixels
from ..image.model import Image
from ..image.pieces import assembled, pieces
from ..support.errors import InputError
from ..support.phrasing import in_words
from .atomic import open_output
from .conversion import as_one, keeps_samples, stored_type, to_samples, with_rows
from .formats import Encoding, Format
from .metadata.inventory import contents_of
from .metadata.kinds import Content
from .metadata.stripping import stripped
from .metadata.updating import as_written


@dataclass(frozen=True)
class OutputOptions:
    """How the user asked for results to be stored."""

    format: Format | None = None
    depth: str | None = None
    range: Range | Literal["auto"] | None = None
    quality: int | Literal["same"] | None = None
    compression: int | str | None = None
    strip: str | None = None
    tile: int | None = None
    keep_mtime: bool = False


@dataclass
class Destination:
    path: str
    format: Format
    options: OutputOptions = field(default_factory=OutputOptions)
    durable: bool = False
    warnings: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def stored_type(self, image: Image) -> np.dtype:
        return stored_type(image, self.format, self.options.depth, self.warn)

    def rounds_directly(self, image: Image) -> bool:
        """Whether a filter may round straight to the image's own type, with no float copy between."""
        marks_missing = image.metadata.nodata is not None or image.metadata.masked
        untouched = self.options.range is None and not marks_missing and keeps_samples(image, self.format)
        return untouched and self.stored_type(image) == image.units

    def write(self, images: Sequence[Image]) -> None:
        """Planes that are made on demand are held one at a time, unless the range is to be found from them."""
        if self.options.range == "auto":
            images = [image.loaded() for image in images]
            replace(self, options=replace(self.options, range=value_range(images))).write(images)
            return
        with self._encoding(images) as (fitting, encoding):
            converted = [self.converted(image) for image in fitting]
            if self.format.is_folder:
                self.format.codec.encode(self.path, converted, encoding)
                return
            with open_output(self.path, self.durable) as stream:
                self.format.codec.encode(stream, converted, encoding)

    @contextmanager
    def create(self, images: Sequence[Image]) -> Iterator[Sequence[StoredPixels]]:
        """In a format that is a folder: empty pixels like those of the `converted` images, to fill in any order."""
        with (
            self._encoding(images) as (fitting, encoding),
            self.format.codec.create(self.path, fitting, encoding) as targets,
        ):
            yield targets

    def converted(self, image: Image) -> Image:
        """In the type and with the samples that the file will have."""
        assert self.options.range != "auto"
        shown = self.options.range

        def convert(plane: Image) -> Image:
            dtype = self.stored_type(plane)
            if shown and dtype.kind == "f":
                self.warn("--range has no effect on float output; add --depth 8 or --depth 16")
            plane = to_samples(plane, self.format, self.warn)
            if isinstance(plane.data, RowStream) and plane.data.dtype == dtype and self.rounds_directly(plane):
                return plane
            return to_depth(plane.loaded(), dtype, shown, self.warn)

        return assembled(image, map(convert, pieces(image)))

    @contextmanager
    def _encoding(self, images: Sequence[Image]) -> Iterator[tuple[list[Image], Encoding]]:
        format, options = self.format, self.options
        images = [
            as_written(stripped(image if format.is_array else with_rows(image), options.strip)) for image in images
        ]
        contents = {content for image in images for content in contents_of(image)}
        unread = [name for image in images for name in image.metadata.unread]
        if len(images) > 1 and not format.series:
            images = [as_one(images, format)]
        if images[0].plane_count > 1 and not format.frames:
            raise InputError(
                f"it makes {images[0].plane_count} pages, and {format} holds one; write .tif, .apng or .npy"
            )
        for setting in ("quality", "compression", "tile"):
            if getattr(options, setting) is not None and setting not in format.settings:
                self.warn(f"--{setting} has no effect on {format}")
        like_input = options.quality == "same"
        quality = images[0].metadata.quality if options.quality == "same" else options.quality
        encoding = Encoding(format, quality, options.compression, options.tile, like_input, warn=self.warn)
        yield images, encoding
        lost = [content.value for content in Content if content in contents - (format.holds - encoding.dropped)]
        self._warn_of_losses(lost, unread, encoding.untrue)

    def _warn_of_losses(self, lost: list[str], unread: list[str], untrue: list[str]) -> None:
        reasons = [
            (lost, f"which this {self.format} cannot hold"),
            (unread, "which cannot be carried over"),
            (untrue, "which would no longer be true"),
        ]
        parts = [f"its {in_words(list(dict.fromkeys(names)))}, {reason}" for names, reason in reasons if names]
        if parts:
            self.warn(f"left out: {'; and '.join(parts)}")
