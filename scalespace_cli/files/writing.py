"""From images to a file, with one warning for whatever the file cannot hold."""

import os
import time
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from typing import BinaryIO, Literal, NamedTuple

import numpy as np

from ..image.colour_space import as_full_range
from ..image.depth import Range, in_own_units, to_depth, units_warning, value_range
from ..image.metadata import Metadata
from ..image.missing_pixels import mask_as_alpha
from ..image.model import Image
from ..image.pointwise import pointwise
from ..support.errors import InputError, writing_to
from ..support.phrasing import in_words
from ..windows import scheduler
from .atomic import is_stream, open_output
from .conversion import as_one, keeps_samples, stored_type, to_samples, with_rows
from .formats import Encoding, Format
from .metadata.inventory import contents_of
from .metadata.kinds import Content
from .metadata.previews import without_pictures
from .metadata.stripping import stripped
from .metadata.updating import as_written
from .random_access import FileOnDisk, version_of
from .sidecars.writing import SidecarChanges, sidecar_changes


class OutputOptions(NamedTuple):
    """How the user asked for results to be stored."""

    format: Format | None = None
    depth: str | None = None
    range: Range | Literal["auto"] | None = None
    quality: int | Literal["same"] | None = None
    compression: int | str | None = None
    strip: str | None = None
    tile: int | None = None
    keep_mtime: bool = False
    keep_units: bool = False


class Changes(NamedTuple):
    """The paths that writing an image touches."""

    written: Sequence[str]
    deleted: Sequence[str]


@dataclass
class Destination:
    path: str
    format: Format
    options: OutputOptions = field(default_factory=OutputOptions)
    durable: bool = False
    """Whether to wait for the disk, since the file that is replaced cannot be made again."""
    replaces: FileOnDisk | None = None
    """The input as it was read, if the output takes its place."""
    modified: int | None = None
    """The modification time that the file is to have, in nanoseconds."""
    warnings: list[str] = field(default_factory=list)
    stream: BinaryIO | None = None
    """Takes the bytes instead of the path, if they are only one frame of what goes there."""

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def stored_type(self, image: Image) -> np.dtype:
        return stored_type(image, self.format, self.options.depth, self.warn)

    def keeps_sample_type(self, image: Image) -> bool:
        """Whether a filter may round straight to the image's own type, with no float copy between."""
        untouched = (
            self.options.range is None and not image.metadata.marks_missing and keeps_samples(image, self.format)
        )
        return untouched and self.stored_type(image) == image.file_dtype

    @property
    def takes_any_size(self) -> bool:
        """Whether an image is written without being held in memory."""
        return self.format.takes_windows and (not is_stream(self.path) or self.path == os.devnull)

    def write(self, images: Sequence[Image]) -> None:
        """Pixels that are made on demand are made as the encoder asks for them."""
        if self.options.range == "auto":
            images = [image.ready_to_reread() for image in images]
            replace(self, options=self.options._replace(range=value_range(images))).write(images)
            return
        format, options = self.format, self.options
        images = [self._prepared(image) for image in images]
        fitting, encoding = self._fit_to_format(images), self._encoding(images[0])
        with scheduler.scheduling(warn=self.warn):
            converted = [pointwise(image, partial(_converted, format, options)) for image in fitting]
            sidecars = self._sidecar_changes(converted[0].metadata)
            if format.is_folder:
                format.codec.encode(self.path, converted, encoding)
            else:
                with nullcontext(self.stream) if self.stream else open_output(self.path, self.durable) as stream:
                    format.codec.encode(stream, converted, encoding)
                    self._check_unchanged()
                    sidecars.before_image()
                sidecars.after_image()
        self.set_modified()
        self._warn_of_losses(images, encoding, sidecars)

    def changes(self, images: Sequence[Image]) -> Changes:
        """What `write` would do to the disk, for results like these images."""
        sidecars = self._sidecar_changes(stripped(images[0], self.options.strip).metadata)
        return Changes([self.path, *sidecars.written], [*sidecars.deleted_first, *sidecars.deleted_last])

    def _prepared(self, image: Image) -> Image:
        """With its own kind of mask again, and with only the metadata that may be written."""
        image = mask_as_alpha(image if self.format.is_array else with_rows(image))
        return as_written(stripped(without_pictures(image), self.options.strip))

    def _sidecar_changes(self, metadata: Metadata) -> SidecarChanges:
        if self.format.is_array or self.format.is_text or self.stream or is_stream(self.path):
            names = [os.path.basename(path) for path in metadata.sidecars.paths.values()] if metadata.sidecars else []
            return SidecarChanges(lost=[f"sidecar {name}" for name in names])
        holds_mask = Content.MASK in self.format.holds
        return sidecar_changes(self.path, metadata, holds_mask=holds_mask, in_place=self.replaces is not None)

    def _check_unchanged(self) -> None:
        if self.replaces and version_of(os.stat(self.replaces.path)) != self.replaces.version:
            raise InputError("another program changed it meanwhile, so it was not replaced; try again")

    def set_modified(self) -> None:
        """Give the written file the modification time that --keep-mtime asks for."""
        if self.modified is not None and not is_stream(self.path):
            with writing_to(self.path):
                os.utime(self.path, ns=(time.time_ns(), self.modified))

    def _fit_to_format(self, images: Sequence[Image]) -> Sequence[Image]:
        """The images, joined into one if the format holds only one. What it cannot hold at all is refused."""
        format = self.format
        if len(images) > 1 and not format.series:
            images = [as_one(images, format)]
        if images[0].plane_count > 1 and not format.frames:
            piped = ", or for a pipe of images add --frames" * (is_stream(self.path) and not self.stream)
            raise InputError(
                f"it makes {images[0].plane_count} pages, and {format} holds one; write .tif, .apng or .npy{piped}"
            )
        if max(image.length(axis) for image in images for axis in "YX") > format.longest:
            raise InputError(f"{format} holds at most {format.longest} pixels a side; write PNG or TIFF")
        return images

    def _encoding(self, image: Image) -> Encoding:
        format, options = self.format, self.options
        like_input = options.quality == "same"
        for setting in ("quality", "compression", "tile"):
            if getattr(options, setting) not in (None, "same") and setting not in format.settings:
                self.warn(f"--{setting} has no effect on {format}")
        quality = image.metadata.quality if options.quality == "same" else options.quality
        in_place = self.replaces is not None
        folder = None if is_stream(self.path) else os.path.dirname(os.path.realpath(self.path))
        return Encoding(
            format, quality, options.compression, options.tile, like_input, folder, in_place, warn=self.warn
        )

    def _warn_of_losses(self, images: Sequence[Image], encoding: Encoding, sidecars: SidecarChanges) -> None:
        contents = {content for image in images for content in contents_of(image)}
        if len({image.metadata.band_notes for image in images}) > 1 and self.format.name not in ("tiff", "ome-tiff"):
            encoding.dropped.add(Content.BAND_NOTES)  # The pages were joined, and have only the first one's.
        lost = contents - (self.format.holds - encoding.dropped) - sidecars.held
        reasons = [
            ([each.value for each in Content if each in lost] + sidecars.lost, f"which this {self.format} cannot hold"),
            ([name for image in images for name in image.metadata.unread], "which cannot be carried over"),
            (encoding.stale + sidecars.stale, "which would no longer be true"),
            ([name for image in images for name in image.metadata.possible_locations], "which may hold a location"),
        ]
        parts = [f"its {in_words(list(dict.fromkeys(names)))}, {reason}" for names, reason in reasons if names]
        if parts:
            self.warn(f"left out: {'; and '.join(parts)}")
        for warning in sidecars.warnings:
            self.warn(warning)


def _converted(format: Format, options: OutputOptions, window: Image) -> Image:
    """The pixels in the type and with the samples that the file will have."""
    assert options.range != "auto"
    dtype = stored_type(window, format, options.depth, scheduler.warn)
    if options.range and dtype.kind == "f":
        scheduler.warn("--range has no effect on float output; add --depth 8 or --depth 16")
    elif options.range:  # It names black and white, in place of a narrow range's.
        window = window.with_metadata(colour_chunks=as_full_range(window.metadata.colour_chunks))
    window = to_samples(window, format, scheduler.warn)
    if options.keep_units and not (options.range and dtype.kind != "f"):
        window = in_own_units(window, dtype)
    elif warning := units_warning(window, dtype):
        scheduler.warn(warning)
    return to_depth(window, dtype, options.range, scheduler.warn)
