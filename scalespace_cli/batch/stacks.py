"""Writing a scale space, a level at a time: as a folder with a manifest, or as the pages of one file."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..arrays import scale_between
from ..errors import InputError
from ..files import formats
from ..files.atomic import write_text
from ..files.fitting import Range, value_range
from ..files.formats import Encoding, Format
from ..files.light import to_light, with_alpha_of
from ..files.picture import Picture
from ..files.reading import read_pages
from ..files.writing import Destination, Style
from ..filters.smoother import Smoother
from ..filters.stack import ScaleSpace
from . import transforms
from .manifest import manifest
from .planning import Identity, Task, refuse_inputs
from .running import Outcome, Turn, as_units, destination_for
from .workers import Place, Workers

_FRAME_MILLISECONDS = 400


@dataclass(frozen=True)
class Stacker:
    space: ScaleSpace
    linear: bool
    volume: bool
    style: Style
    sheet: str | None
    inputs: frozenset[Identity]

    def levels(self, picture: Picture, turn: Turn) -> Iterator[Picture]:
        space = self.space
        if space.feature == "smooth":
            for variance in space.variances:
                yield transforms.blur(space.smoother, (variance,), self.linear, picture, turn)
            return
        light, extension = to_light(picture, space.smoother.extension, self.linear)
        for values in replace(space, smoother=space.smoother.under(extension)).features(light):
            if space.feature == "hessian":  # A product of derivatives; full scale divides out of only one.
                values *= scale_between(picture.units, np.float32) ** (values.ndim - 2)
            result = with_alpha_of(picture, picture.holding(values).colour)
            yield replace(
                result, signed=True, unbounded=True, metadata=replace(picture.metadata, profile=None, chunks=())
            )

    def __call__(self, task: Task, place: Place) -> Outcome:
        pages, source = read_pages(place.locate(task.input), place.limits)
        units, to_pages = as_units(pages, source, self.volume)
        self.space.smoother.in_pixels([max(self.space.variances)], units[0].pixels.ndim - 1)
        in_folder = (task.output or "").endswith(".json")
        if in_folder:
            destination = Destination(place.locate(task.output or ""), self._level_format(units[0], source), self.style)
        else:
            destination = destination_for(task, place, self.style, source)
        count = len(self.space.levels)

        def levels() -> Iterator[list[Picture]]:
            turn = Turn(destination, place.progress, {})
            return (to_pages(list(level)) for level in zip(*(self.levels(unit, turn) for unit in units), strict=True))

        feature = self.space.feature != "smooth"
        whole = destination.stored_type(replace(units[0], signed=feature)).kind != "f"
        shown = None if self.style.range == "auto" else self.style.range
        if shown is None and (feature or self.style.range) and (whole or self.sheet):
            # The range must be known before the first level is written, so the levels are made twice.
            shown = value_range((page for level in levels() for page in level), symmetric=self.space.signed)
            shown = (0.0, shown[1]) if self.space.feature == "gradient" else shown
        watch = self._watcher(place, shown)
        made = (watch(number, level) for number, level in enumerate(levels()))
        stated = shown if whole else None
        if in_folder:
            self._write_folder(made, destination, stated)
        else:
            self._write_pages(made, destination, stated, to_pages(list(units)))
        details: dict[str, object] = {"levels": count, **({"range": stated} if stated else {})}
        return Outcome(task.input, task.output, "done", notes=destination.notes, details=details)

    def in_chunks(self, task: Task, workers: Workers) -> Outcome:
        from .chunked import Chunking

        space, feature = self.space, self.space.feature != "smooth"
        if self.sheet or (feature and self.style.depth in ("8", "16") and not self.style.range):
            raise InputError(
                "a sheet or an automatic range needs whole levels; leave out --sheet, or give --range LO:HI"
            )

        def levels(smoother: Smoother, picture: Picture, turn: Turn) -> Iterator[Picture]:
            return replace(self, space=replace(space, smoother=smoother)).levels(picture, turn)

        shown = None if self.style.range == "auto" else self.style.range
        attributes = {"scalespace": manifest(space, self.linear, self.volume, shown)}
        chunking = Chunking(space.smoother, (max(space.variances),), levels, self.linear, self.volume, self.style)
        return replace(chunking, count=len(space.levels), signed=feature, attributes=attributes)(task, workers)

    def _level_format(self, picture: Picture, source: Format) -> Format:
        plain = picture.pixels.ndim == 3 and picture.pixels.shape[2] <= 4 and not picture.cmyk
        fits_png = plain and picture.units.char in "BH" and self.style.depth != "float"
        return self.style.format or formats.FORMATS["png" if fits_png else "npy" if source.name == "npy" else "tiff"]

    def _labels(self) -> list[str]:
        if self.space.feature == "dog":
            return [f"t={low:g} to {high:g}" for low, high in pairwise(self.space.variances)]
        return [f"t={variance:g}" for variance in self.space.levels]

    def _watcher(self, place: Place, shown: Range | None) -> Callable[[int, list[Picture]], list[Picture]]:
        """Reports progress, and draws the contact sheet from the levels as they pass."""
        labels, sheet = self._labels(), None
        if self.sheet:
            from ..reports.sheet import Sheet

            sheet = Sheet(labels, f"{self.space.smoother.method.name}, {self.space.feature}", shown)

        def watch(number: int, level: list[Picture]) -> list[Picture]:
            place.progress(number / len(labels))
            if sheet and self.sheet:
                sheet.add(level[len(level) // 2])
                if number == len(labels) - 1:
                    sheet.save(place.locate(self.sheet))
            return level

        return watch

    def _write_folder(self, levels: Iterator[list[Picture]], destination: Destination, shown: Range | None) -> None:
        """The destination's path is the manifest's, and its format the levels'."""
        count = len(self.space.levels)
        stem, digits = destination.path.removesuffix(".json"), max(len(str(count - 1)), 2)
        paths = [f"{stem}-{number:0{digits}}{destination.format.suffixes[0]}" for number in range(count)]
        refuse_inputs(paths, self.inputs)
        if self.sheet and os.path.realpath(self.sheet) in map(os.path.realpath, paths):
            raise InputError(f"{self.sheet} is the name of a level; give the sheet another")
        for path, level in zip(paths, levels, strict=True):
            replace(destination, path=path, style=replace(self.style, range=shown)).write(level)
            with suppress(FileNotFoundError):  # An older manifest no longer describes these files.
                os.unlink(destination.path)
        description = manifest(self.space, self.linear, self.volume, shown, [os.path.basename(path) for path in paths])
        write_text(destination.path, json.dumps(description, indent=2) + "\n")

    def _write_pages(
        self, levels: Iterator[list[Picture]], destination: Destination, shown: Range | None, source: Sequence[Picture]
    ) -> None:
        labels, depth, given = self._labels(), len(source), dict(source[0].metadata.imagej)
        channels = given.get("channels", 1)
        channels = channels if isinstance(channels, int) and depth % channels == 0 else 1
        # Levels are ImageJ's slices, or its frames where the input has slices of its own.
        frames, slices = (len(labels), depth // channels) if depth > channels else (1, len(labels))
        layout = tuple((given | {"frames": frames, "slices": slices, "channels": channels}).items())

        def pages() -> Iterator[Picture]:
            for label, level in zip(labels, levels, strict=True):
                if len({page.pixels.shape for page in level}) > 1:
                    raise InputError(
                        "its pages differ in size, so their levels form no one stack; write a folder with --format tiff"
                    )
                for page in level:
                    metadata = replace(page.metadata, label=label, imagej=layout, duration=_FRAME_MILLISECONDS, plays=0)
                    yield replace(page, metadata=metadata)

        leading = (len(labels), depth) if depth > 1 else (len(labels),)
        encoding = Encoding(leading=leading, labels=tuple(label for label in labels for _ in range(depth)))
        destination.write_as_made(pages(), len(labels) * depth, shown, encoding)
