"""stack: a scale space, written a level at a time, as a folder with a manifest or along a new axis of one file."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from ..batch.gaussian_operation import GaussianOperation
from ..batch.operation import Context, Operation
from ..batch.planning import Identity, refuse_inputs
from ..batch.window_operation import WindowContext
from ..files import formats
from ..files.atomic import write_text
from ..files.formats import Format
from ..files.metadata.inventory import contents_of
from ..files.metadata.kinds import Content
from ..files.stack_manifest import manifest
from ..files.writing import Changes, Destination
from ..filters.gaussian import Gaussian
from ..filters.missing import fill_reach
from ..filters.stack import ScaleSpace
from ..image.axes import SCALE, filtered_axes, with_leading_order
from ..image.depth import Range, units_warning, value_range
from ..image.light import as_feature, to_light
from ..image.metadata import Timing
from ..image.model import Image
from ..image.pieces import by_piece, first_piece, looped_axes, stacked
from ..image.survey import Survey
from ..support.arrays import scale_between
from ..support.errors import InputError
from ..support.progress import portion
from ..support.threads import spans
from ..windows import scheduler
from ..windows.halo import Halo
from .blur import Blur

_FRAME_MILLISECONDS = 400


@dataclass(frozen=True, eq=False, repr=False)
class _Feature(GaussianOperation):
    """One level of a derivative, or of a difference of Gaussians."""

    space: ScaleSpace
    """A scale space that has only this level."""
    file_dtype: np.dtype | None
    """The float type that the file will have, if the values may be divided by full scale at once."""
    keep_units: bool

    def apply(self, patch: Image, context: WindowContext) -> Image:
        gaussian = self.gaussian_for(patch, context.survey)
        light = to_light(patch, gaussian.extension, linear=self.linear)
        (values,) = self.space._replace(gaussian=gaussian.with_extension(light.extension)).levels_of(light.pixels)
        # A product of derivatives; full scale divides out of only one.
        if self.space.feature == "hessian" and not self.keep_units:
            values *= scale_between(patch.file_dtype, np.float32) ** (values.ndim - 2)
        level = as_feature(patch, values)
        if self.file_dtype is None:
            return level
        np.divide(
            level.pixels, scale_between(self.file_dtype, patch.file_dtype), out=level.pixels
        )  # The writer would copy.
        return replace(level, file_dtype=self.file_dtype)

    def halo(self, piece: Image, survey: Survey) -> Halo:
        gaussian = self.gaussian_for(piece, survey)
        radii = self.space._replace(gaussian=gaussian).feature_radii(len(piece.axes) - 1)
        fills = piece.may_have_missing and self.space.feature != "dog"
        return gaussian.extension.halo(fill_reach(radii) if fills else radii)


@dataclass(frozen=True, eq=False, repr=False)
class Stack(Operation):
    blur: Blur
    """For the settings that the levels share."""
    space: ScaleSpace
    sheet: str | None = None
    inputs: frozenset[Identity] = frozenset()
    """The input files, which no level may replace."""
    by_sigma: bool = False
    """Whether the scales were given as sigmas, which the sheet then shows."""
    others: Sequence[Gaussian] = ()
    """Further methods, the levels of each of which follow those of the one before."""

    bytes_per_pixel = 96
    takes_volumes = True
    index_suffix = ".json"

    def transform_and_write(self, images: list[Image], context: Context) -> None:
        images = [image.ready_to_reread() for image in images]  # Every level is made from them.
        piece = first_piece(images[0], context.volume)
        finest = min(filter(None, self.space.variances), default=0)
        replace(self.blur, gaussian=self.blur.gaussian.at(finest)).check_scale(piece, context)
        self._space_for(piece).gaussian.at(max(self.space.variances)).in_pixels(len(piece.axes) - 1)
        in_folder = context.destination.path.endswith(".json")
        if self.space.pyramid and not in_folder and context.destination.format.family != "tiff":
            raise InputError(
                "the levels of a pyramid differ in size; write a .tif, or a folder (-o levels/ --format tiff)"
            )
        if in_folder:
            context.destination.format = self._level_format(images, piece, context)

        whole_numbers = context.destination.stored_type(replace(piece, prefers_float=self._is_feature)).kind != "f"
        levels = [[level for one in self._by_method for level in one._levels(image, context)] for image in images]
        context.statistics["levels"] = len(levels[0])
        shown = self._range(levels, context) if whole_numbers or self.sheet else None
        if whole_numbers:
            context.destination.options = context.destination.options._replace(range=shown)
        if in_folder:
            self._write_folder(images[0], levels, context)
        elif self.space.pyramid:
            context.destination.write([level for each in levels for level in self._as_series(each, context)])
        else:
            context.destination.write(
                [self._along_new_axis(*each, context) for each in zip(images, levels, strict=True)]
            )
        if self.sheet:
            self._draw_sheet(images[0], levels[0], shown, context)
        context.statistics |= {"range": shown} if shown and whole_numbers else {}

    def changes(self, images: list[Image], context: Context) -> Changes:
        destination = context.destination
        if not destination.path.endswith(".json"):
            return super().changes(images, context)
        format = self._level_format(images, first_piece(images[0], context.volume), context)
        levels = [
            replace(destination, path=path, format=format).changes(images)
            for path in self._level_paths(format, context)
        ]
        written, deleted = (list(chain(*paths)) for paths in zip(*levels, strict=True))
        return Changes([*written, destination.path], deleted)

    def takes_any_size(self, context: Context) -> bool:
        return not self.sheet and (context.destination.takes_any_size or context.destination.path.endswith(".json"))

    def _levels(self, image: Image, context: Context) -> list[Image]:
        """Their pixels are computed whenever they are read."""
        piece, count = first_piece(image, context.volume), len(self.space.levels)
        stored = context.destination.stored_type(replace(piece, prefers_float=self._is_feature))
        keep_units = context.destination.options.keep_units
        # A range is in the input's units, and the writer has the warning for measurements that are divided.
        at_once = stored.kind == "f" and not (self.sheet or keep_units or units_warning(piece, stored))
        settings = self.blur.gaussian, self.blur.linear, self.blur.spacing_from_file
        operations: list[GaussianOperation]
        if self._is_feature:
            operations = [
                _Feature(*settings, self.space.level(number), stored if at_once else None, keep_units)
                for number in range(count)
            ]
        else:
            operations = [replace(self.blur, gaussian=self.blur.gaussian.at(each)) for each in self.space.variances]
        image, survey = operations[0].surveyed(image, context)
        steps, axes = self._space_for(piece).steps(len(piece.axes) - 1), filtered_axes(image, context.volume)
        return [
            _subsampled(operation.filtered(image, survey, context), axes, step)
            for operation, step in zip(operations, steps, strict=True)
        ]

    def _along_new_axis(self, image: Image, levels: Sequence[Image], context: Context) -> Image:
        """The levels joined along a new axis. It comes first, but in a TIFF it can only come after time."""
        holds = context.destination.format.holds
        result = stacked(levels, SCALE, from_one_input=True).with_metadata(labels=(), timing=None)
        if context.destination.format.family == "tiff" and image.length("T") > 1:
            result = replace(with_leading_order(result, "T"), array_axes=None)
        if Content.LABELS in holds:
            return result.with_metadata(labels=self._plane_labels(image))
        if Content.TIMING in holds:
            return result.with_metadata(timing=Timing((_FRAME_MILLISECONDS,) * result.plane_count))
        if Content.ATTRIBUTES in holds:
            attributes = {**result.metadata.attributes, "scalespace": self._manifest(image, context)}
            return result.with_metadata(attributes=attributes)
        return result

    def _as_series(self, levels: Sequence[Image], context: Context) -> Iterator[Image]:
        """Each level as a series of its own."""
        if Content.OME in contents_of(levels[0]):
            context.warn("left out: its OME metadata, which is of one image; a folder of levels keeps it")
        for level, label in zip(levels, self._labels(), strict=True):
            yield level.with_metadata(name=f"{level.metadata.name} {label}".strip(), timing=None, ome=None)

    @property
    def _is_feature(self) -> bool:
        return self.space.feature != "smooth"

    @property
    def _by_method(self) -> list["Stack"]:
        """A stack for each method alone."""
        return [
            replace(self, blur=replace(self.blur, gaussian=each), space=self.space._replace(gaussian=each), others=())
            for each in (self.blur.gaussian, *self.others)
        ]

    @property
    def _methods(self) -> list[str]:
        return [gaussian.method.name for gaussian in (self.blur.gaussian, *self.others)]

    def _space_for(self, piece: Image) -> ScaleSpace:
        return self.space._replace(gaussian=self.blur.gaussian_for(piece, Survey()))

    def _labels(self, *, by_sigma: bool = False) -> list[str]:
        name = "sigma" if by_sigma else "t"
        scales = [f"{math.sqrt(variance):.4g}" if by_sigma else f"{variance:g}" for variance in self.space.variances]
        if self.space.feature == "dog":
            scales = [f"{low} to {high}" for low, high in pairwise(scales)]
        prefixes = [f"{method}, " for method in self._methods] if self.others else [""]
        return [f"{prefix}{name}={scale}" for prefix in prefixes for scale in scales]

    def _plane_labels(self, image: Image) -> tuple[str, ...]:
        """For each time, level and plane: the scale, and then what the input called that plane."""
        own = with_leading_order(image, "T").metadata.labels or ("",) * image.plane_count
        return tuple(
            f"{scale}: {label}" if label else scale
            for time in spans(len(own), len(own) // image.length("T"))
            for scale in self._labels()
            for label in own[time]
        )

    def _range(self, levels: Sequence[Sequence[Image]], context: Context) -> Range | None:
        """It must be known before the first level is written, so to find it the levels are made twice."""
        asked = context.destination.options.range
        if asked != "auto" and (asked or not self._is_feature):
            return asked
        low, high = value_range(chain(*levels), self.space.signed)
        return (0.0 if self.space.feature == "gradient" else low), high

    def _draw_sheet(self, image: Image, levels: Sequence[Image], shown: Range | None, context: Context) -> None:
        """Draw the contact sheet, which shows the middle plane of each level."""
        from ..reports.contact_sheet import ContactSheet, range_to_show

        plane = _middle_plane(image, context.volume)
        shown = shown or range_to_show(_middle_piece(image, context.volume))
        title, methods = ", ".join([*self._methods, self.space.feature]), len(self._methods)
        sheet = ContactSheet(len(levels), title, shown, rows=methods if self.others else None)
        labels, variances = self._labels(by_sigma=self.by_sigma), [*self.space.levels] * methods
        for level, label, variance in zip(levels, labels, variances, strict=True):
            if variance == 0 and self.space.feature not in ("smooth", "dog"):  # Sigma times a derivative is 0 there.
                sheet.add(plane, f"{label}: the input", range_to_show(_middle_piece(image, context.volume)))
            else:
                sheet.add(_middle_plane(level, context.volume), label, shown)
        sheet.save(context.workspace.locate(self.sheet or ""))

    def _level_format(self, images: Sequence[Image], piece: Image, context: Context) -> Format:
        png, options = formats.FORMATS["png"], context.destination.options
        plain = piece.axes == "YXS" and piece.shape[2] <= 4 and piece.samples.model not in ("cmyk", "lab")
        whole = len(images) == 1 and contents_of(images[0]) <= png.holds
        fits_png = plain and whole and piece.file_dtype.char in "BH" and options.depth != "float"
        return (
            options.format
            or formats.FORMATS["png" if fits_png else "npy" if context.input_format.name == "npy" else "tiff"]
        )

    def _level_paths(self, format: Format, context: Context) -> list[str]:
        count = len(self.space.levels)
        stem, digits = context.destination.path.removesuffix(".json"), max(len(str(count - 1)), 2)
        stems = [f"{stem}-{method}" for method in self._methods] if self.others else [stem]
        paths = [f"{stem}-{number:0{digits}}{format.suffixes[0]}" for stem in stems for number in range(count)]
        refuse_inputs(paths, self.inputs)
        if self.sheet and os.path.realpath(context.workspace.locate(self.sheet)) in map(os.path.realpath, paths):
            raise InputError(f"{self.sheet} is the name of a level; give the sheet another")
        return paths

    def _write_folder(self, image: Image, levels: Sequence[Sequence[Image]], context: Context) -> None:
        """The destination's path is the manifest's, and its format the levels'."""
        destination: Destination = context.destination
        count, paths = len(levels[0]), self._level_paths(destination.format, context)
        for number, (path, images) in enumerate(zip(paths, zip(*levels, strict=True), strict=True)):
            with scheduler.scheduling(progress=portion(context.workspace.progress, number / count, 1 / count)):
                replace(destination, path=path).write(images)
            with suppress(FileNotFoundError):  # An older manifest no longer describes these files.
                os.unlink(destination.path)
        description = self._manifest(image, context, [os.path.basename(path) for path in paths])
        write_text(destination.path, json.dumps(description, indent=2) + "\n")
        destination.set_modified()

    def _manifest(self, image: Image, context: Context, files: Sequence[str] = ()) -> dict[str, object]:
        piece = first_piece(image, context.volume)
        whole_numbers = context.destination.stored_type(replace(piece, prefers_float=self._is_feature)).kind != "f"
        shown = context.destination.options.range if whole_numbers else None
        assert shown != "auto"
        spaces = [one._space_for(piece) for one in self._by_method]
        return manifest(spaces, self.blur.linear, context.volume, shown, files, piece.shape[:-1])


def _middle_piece(image: Image, volume: bool) -> Image:
    pieces, counts = by_piece(image, volume), tuple(map(image.length, looped_axes(image, volume)))
    index = tuple(map(int, np.unravel_index(math.prod(counts) // 2, counts)))
    return first_piece(image, volume).with_data(pieces.data[index])


def _middle_plane(image: Image, volume: bool) -> Image:
    return _middle_piece(_middle_piece(image, volume), False).loaded()


def _subsampled(level: Image, axes: str, step: int) -> Image:
    """Every `step`-th pixel along `axes`, with all that says how large a pixel is."""
    if step == 1:
        return level
    calibration = {
        axis: size._replace(size=size.size * step) if axis in axes else size for axis, size in level.calibration.items()
    }
    resolution = level.metadata.resolution
    level = level.with_metadata(reduction=step, resolution=resolution and (resolution[0] / step, resolution[1] / step))
    kept = tuple(slice(None, None, step if axis in axes else 1) for axis in level.axes)
    return replace(level, data=level.data[kept], calibration=calibration)
