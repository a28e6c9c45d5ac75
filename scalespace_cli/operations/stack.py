"""stack: a scale space, written a level at a time, as a folder with a manifest or along a new axis of one file."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise, repeat

import numpy as np

from ..batch.operation import Context, Neighbourhood, Operation
from ..batch.planning import Identity, refuse_inputs
from ..files import formats
from ..files.atomic import write_text
from ..files.formats import Format
from ..files.metadata.inventory import contents_of
from ..files.metadata.kinds import Content
from ..files.stack_manifest import manifest
from ..files.writing import Destination
from ..filters.stack import ScaleSpace, subsampled
from ..image.axes import SCALE, arranged
from ..image.depth import Range, value_range
from ..image.light import to_light
from ..image.metadata import Timing
from ..image.model import Image
from ..image.pieces import assembled, pieces, slices, stacked
from ..support.arrays import Array, scale_between
from ..support.errors import InputError
from ..support.threads import spans
from .blur import Blur
from .smoothing import Smoothing, as_feature

_FRAME_MILLISECONDS = 400


@dataclass(frozen=True)
class Stack(Operation):
    smoothing: Smoothing
    space: ScaleSpace
    sheet: str | None = None
    inputs: frozenset[Identity] = frozenset()
    """Which no level may replace."""
    by_sigma: bool = False
    """Whether the scales were given as sigmas, which the sheet then shows."""

    bytes_per_pixel = 96
    takes_volumes = True
    index_suffix = ".json"

    def deliver(self, images: list[Image], context: Context) -> None:
        images = [image.loaded() for image in images]  # Every level is made from them.
        piece = next(pieces(images[0], context.volume))
        self._space_for(piece, context).smoother.in_pixels([max(self.space.variances)], len(piece.axes) - 1)
        in_folder = context.destination.path.endswith(".json")
        if self.space.pyramid and not in_folder and context.destination.format.family != "tiff":
            raise InputError(
                "the levels of a pyramid differ in size; write a .tif, or a folder (-o levels/ --format tiff)"
            )
        if in_folder:
            context.destination.format = self._level_format(images, piece, context)

        whole_numbers = context.destination.stored_type(replace(piece, signed=self._is_feature)).kind != "f"
        shown = self._range(images, context) if whole_numbers or self.sheet else None
        if whole_numbers:
            context.destination.options = replace(context.destination.options, range=shown)
        if in_folder:
            self._write_folder(images, context)
        elif self.space.pyramid:
            context.destination.write([level for image in images for level in self._named_levels(image, context)])
        else:
            context.destination.write([self.transform(image, context) for image in images])
        if self.sheet:
            self._draw_sheet(images[0], shown, context)
        context.figures |= {"range": shown} if shown and whole_numbers else {}

    def transform(self, image: Image, context: Context) -> Image:
        """The levels along a new axis. That comes first, but in a TIFF it can only come after time."""
        destination, count = context.destination, len(self.space.levels)
        if destination.format.family == "tiff" and image.length("T") > 1:
            times = (stacked(self.levels(each, context), SCALE, count) for each in slices(arranged(image, "T")))
            result = replace(stacked(times, "T", image.length("T")), array_axes=None)
        else:
            result = stacked(self.levels(image, context), SCALE, count)
        result = result.with_metadata(labels=(), timing=None)
        if Content.LABELS in destination.format.holds:
            return result.with_metadata(labels=self._plane_labels(image))
        if Content.TIMING in destination.format.holds:
            return result.with_metadata(timing=Timing((_FRAME_MILLISECONDS,) * result.plane_count))
        if Content.ATTRIBUTES in destination.format.holds:
            return result.with_metadata(
                attributes={**result.metadata.attributes, "scalespace": self._manifest(image, context)}
            )
        return result

    def levels(self, image: Image, context: Context) -> Iterator[Image]:
        """Each level of the whole image in turn. Use one up before asking for the next."""
        self.smoothing.report(image, context)
        context.figures["levels"] = len(self.space.levels)
        silent = replace(context, site=replace(context.site, progress=lambda share: None))
        by_piece = [self._levels_of_piece(piece, own) for piece, own in silent.pieces(image)]
        for number in range(len(self.space.levels)):
            context.site.progress(number / len(self.space.levels))
            yield assembled(image, map(next, by_piece), context.volume)

    def _named_levels(self, image: Image, context: Context) -> Iterator[Image]:
        """Each level as a series of its own."""
        if Content.OME in contents_of(image):
            context.warn("left out: its OME metadata, which is of one image; a folder of levels keeps it")
        for level, label in zip(self.levels(image, context), self._labels(), strict=True):
            name = f"{image.metadata.name} {label}".strip()
            yield level.loaded().with_metadata(name=name, timing=None, ome=None)

    def _levels_of_piece(self, piece: Image, context: Context) -> Iterator[Image]:
        """No level is held here, so that each is freed before the next is made."""
        space = self._space_for(piece, context)
        if self._is_feature:
            light = to_light(piece, space.smoother.extension, linear=self.smoothing.linear)
            values = replace(space, smoother=space.smoother.under(light.extension)).levels_of(light.pixels)
            levels: Iterator[Image] = map(self._as_level, values, repeat(piece), repeat(context))
        else:
            levels = (Blur(self.smoothing, (variance,)).apply(piece, context) for variance in space.variances)
        return map(_thinned, levels, space.steps(len(piece.axes) - 1))

    def _as_level(self, values: Array, piece: Image, context: Context) -> Image:
        if self.space.feature == "hessian":  # A product of derivatives; full scale divides out of only one.
            values *= scale_between(piece.units, np.float32) ** (values.ndim - 2)
        level = as_feature(piece, values)
        stored = context.destination.stored_type(level)
        if stored.kind != "f" or self.sheet:  # A range is in the input's units.
            return level
        np.divide(level.pixels, scale_between(stored, piece.units), out=level.pixels)  # The writer would make a copy.
        return replace(level, units=stored)

    def neighbourhood(self, piece: Image, context: Context) -> Neighbourhood | None:
        options = context.destination.options
        if (
            self.sheet
            or self.space.pyramid
            or (self._is_feature and options.depth in ("8", "16") and not options.range)
        ):
            return None  # A sheet and a range are taken from whole levels.
        real = np.result_type(piece.units, np.float32)
        return self.smoothing.neighbourhood(self._space_for(piece, context).reach(len(piece.axes) - 1, real))

    @property
    def _is_feature(self) -> bool:
        return self.space.feature != "smooth"

    def _space_for(self, piece: Image, context: Context) -> ScaleSpace:
        return replace(self.space, smoother=self.smoothing.smoother_for(piece, context))

    def _labels(self, *, by_sigma: bool = False) -> list[str]:
        name = "sigma" if by_sigma else "t"
        scales = [f"{math.sqrt(variance):.4g}" if by_sigma else f"{variance:g}" for variance in self.space.variances]
        if self.space.feature == "dog":
            return [f"{name}={low} to {high}" for low, high in pairwise(scales)]
        return [f"{name}={scale}" for scale in scales]

    def _plane_labels(self, image: Image) -> tuple[str, ...]:
        """For each time, level and plane: the scale, and then what the input called that plane."""
        own = arranged(image, "T").metadata.labels or ("",) * image.plane_count
        return tuple(
            f"{scale}: {label}" if label else scale
            for time in spans(len(own), len(own) // image.length("T"))
            for scale in self._labels()
            for label in own[time]
        )

    def _range(self, images: Sequence[Image], context: Context) -> Range | None:
        """It must be known before the first level is written, so to find it the levels are made twice."""
        asked = context.destination.options.range
        if asked != "auto" and (asked or not self._is_feature):
            return asked
        low, high = value_range((level for image in images for level in self.levels(image, context)), self.space.signed)
        return (0.0 if self.space.feature == "gradient" else low), high

    def _draw_sheet(self, image: Image, shown: Range | None, context: Context) -> None:
        """Of the middle plane."""
        from ..reports.contact_sheet import ContactSheet, range_to_show

        every = list(context.pieces(image))
        piece, own = every[len(every) // 2]
        shown = shown or range_to_show(piece)
        sheet = ContactSheet(len(self.space.levels), f"{self.space.smoother.method.name}, {self.space.feature}", shown)
        tiles = zip(
            self._levels_of_piece(piece, own), self._labels(by_sigma=self.by_sigma), self.space.levels, strict=True
        )
        for level, label, variance in tiles:
            if variance == 0 and self.space.feature not in ("smooth", "dog"):  # Sigma times a derivative is 0 there.
                sheet.add(_middle_plane(piece), f"{label}: the input", range_to_show(piece))
            else:
                sheet.add(_middle_plane(level), label, shown)
        sheet.save(context.site.locate(self.sheet or ""))

    def _level_format(self, images: Sequence[Image], piece: Image, context: Context) -> Format:
        png, options = formats.FORMATS["png"], context.destination.options
        plain = piece.axes == "YXS" and piece.shape[2] <= 4 and piece.samples.model not in ("cmyk", "lab")
        whole = len(images) == 1 and contents_of(images[0]) <= png.holds
        fits_png = plain and whole and piece.units.char in "BH" and options.depth != "float"
        return (
            options.format or formats.FORMATS["png" if fits_png else "npy" if context.source.name == "npy" else "tiff"]
        )

    def _write_folder(self, images: Sequence[Image], context: Context) -> None:
        """The destination's path is the manifest's, and its format the levels'."""
        destination: Destination = context.destination
        count = len(self.space.levels)
        stem, digits = destination.path.removesuffix(".json"), max(len(str(count - 1)), 2)
        paths = [f"{stem}-{number:0{digits}}{destination.format.suffixes[0]}" for number in range(count)]
        refuse_inputs(paths, self.inputs)
        if self.sheet and os.path.realpath(context.site.locate(self.sheet)) in map(os.path.realpath, paths):
            raise InputError(f"{self.sheet} is the name of a level; give the sheet another")
        by_image = [self.levels(image, context) for image in images]
        for path in paths:
            replace(destination, path=path).write([next(levels) for levels in by_image])
            with suppress(FileNotFoundError):  # An older manifest no longer describes these files.
                os.unlink(destination.path)
        description = self._manifest(images[0], context, [os.path.basename(path) for path in paths])
        write_text(destination.path, json.dumps(description, indent=2) + "\n")

    def _manifest(self, image: Image, context: Context, files: Sequence[str] = ()) -> dict[str, object]:
        piece, own = next(context.pieces(image))
        whole_numbers = context.destination.stored_type(replace(piece, signed=self._is_feature)).kind != "f"
        shown = context.destination.options.range if whole_numbers else None
        assert shown != "auto"
        return manifest(
            self._space_for(piece, own), self.smoothing.linear, context.volume, shown, files, piece.shape[:-1]
        )


def _middle_plane(piece: Image) -> Image:
    return list(pieces(piece))[piece.plane_count // 2]


def _thinned(level: Image, step: int) -> Image:
    """Every `step`-th pixel of a piece, with all that says how large a pixel is."""
    if step == 1:
        return level
    calibration = {
        axis: replace(size, size=size.size * step) if axis in level.axes else size
        for axis, size in level.calibration.items()
    }
    resolution = level.metadata.resolution
    level = level.with_metadata(reduction=step, resolution=resolution and (resolution[0] / step, resolution[1] / step))
    return replace(level, data=subsampled(level.pixels, step).copy(), calibration=calibration)
