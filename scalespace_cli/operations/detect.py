"""detect: blobs as a list, or edges and ridges as a picture of their strength."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..batch.operation import Context, Operation
from ..batch.window_operation import PaddedPieces, WindowContext, WindowOperation
from ..detection.blobs import blob_reach, find_blobs
from ..detection.detect import brightness
from ..detection.edges_and_ridges import find_lines, line_reach
from ..detection.merge_blobs import merge_blobs
from ..detection.noise import Noise, jpeg_deviation
from ..detection.prepared_image import PreparedImage
from ..detection.search import Search
from ..files.atomic import write_text
from ..files.writing import Changes
from ..filters.missing import keep_missing
from ..image.axes import filtered_axes
from ..image.colour import to_rgb
from ..image.depth import value_range
from ..image.light import to_light
from ..image.model import Image, Samples
from ..image.pieces import first_piece, looped_axes
from ..image.survey import Survey
from ..reports.blob_tables import blob_csv
from ..support.arrays import Array
from ..windows.geometry import Shape
from ..windows.halo import Halo, PaddedWindow, Placement

Index = tuple[tuple[str, int], ...]
"""Of one channel of one piece: its position along each axis that is not searched, by column."""


class SearchRequest(NamedTuple):
    """The options that the searches for blobs, edges and ridges share."""

    search: Search
    linear: bool = False
    spacing_from_file: bool = False
    overlay: str | None = None
    axes_given: bool = False
    """Whether the user named the axes, so that three bands are not taken for red, green and blue."""

    def search_in(self, piece: Image) -> Search:
        if not self.spacing_from_file:
            return self.search
        return self.search._replace(spacing=piece.spacing())

    def channels(self, piece: Image) -> list[Array]:
        """The brightness of a colour picture, and each band of anything else."""
        light = to_light(to_rgb(piece), linear=self.linear)
        samples = light.source.with_data(light.pixels).colour
        unnamed = light.source.samples.model == "bands" and not (piece.metadata.axis_names or self.axes_given)
        if light.source.samples.model == "rgb" or (unnamed and samples.shape[-1] == 3):
            return [brightness(samples[..., :3]), *np.moveaxis(samples[..., 3:], -1, 0)]
        return list(np.moveaxis(samples, -1, 0))

    def prepared(self, channel: Array, patch: Image, placement: Placement) -> PreparedImage:
        whole_numbers, (origin, whole, _) = patch.file_dtype.kind in "iu", placement
        prepared = PreparedImage.of(
            channel, self.search_in(patch), integer_valued=whole_numbers, origin=origin, full_shape=whole
        )
        # A JPEG's quantisation sets a floor on the noise, but in stored values, so not in linear light.
        if patch.metadata.jpeg_tables and isinstance(prepared.noise, Noise) and not self.linear:
            return replace(prepared, noise=prepared.noise.at_least(jpeg_deviation(patch.metadata.jpeg_tables[0])))
        return prepared

    def backdrop(self, image: Image) -> Image:
        from ..reports.overlay import projected

        return projected(image, darkest=self.search.polarity == "dark")


@dataclass(frozen=True)
class FindLines(WindowOperation):
    request: SearchRequest

    bytes_per_pixel = 80
    linear = False

    def apply(self, patch: Image, context: WindowContext) -> Image:
        request, search = self.request, self.request.search_in(patch)
        strengths = [
            keep_missing(find_lines(request.prepared(channel, patch, context.window.placement), search), channel)
            for channel in request.channels(patch)
        ]
        result = patch.with_data(np.stack(strengths, axis=-1)).with_metadata(profile=None, colour_chunks=())
        return replace(result, samples=Samples("grey"), prefers_float=True, unbounded=True)

    def halo(self, piece: Image, survey: Survey) -> Halo:
        return Halo(line_reach(self.request.search_in(piece), len(piece.axes) - 1))

    def takes_any_size(self, context: Context) -> bool:
        return not self.request.overlay and super().takes_any_size(context)

    def transform_and_write(self, images: list[Image], context: Context) -> None:
        """In a file of whole numbers the strongest is white, unless a range was given."""
        destination, overlay = context.destination, self.request.overlay
        stretched = destination.stored_type(replace(images[0], prefers_float=True)).kind != "f"
        stretched &= destination.options.range in (None, "auto")
        if not stretched and not overlay:
            super().transform_and_write(images, context)
            return
        images = [image.ready_to_reread() for image in images] if overlay else images
        results = [self.transform(image, context).ready_to_reread() for image in images]
        if stretched:
            context.statistics["range"] = shown = (0.0, value_range(results)[1])
            destination.options = destination.options._replace(range=shown)
        destination.write(results)
        if overlay:
            from ..reports.overlay import draw_lines, projected

            draw_lines(context.workspace.locate(overlay), self.request.backdrop(images[0]), projected(results[0]))


@dataclass(frozen=True)
class FindBlobs(Operation):
    request: SearchRequest
    most: int | None = None

    bytes_per_pixel = 48
    takes_volumes = True
    index_suffix = ".csv"

    def transform_and_write(self, images: list[Image], context: Context) -> None:
        images = [image.ready_to_reread() for image in images] if self.request.overlay else images
        features: list[dict[str, object]] = []
        for series, image in enumerate(images):
            search = self.request.search_in(first_piece(image, context.volume))
            tables = {
                index: merge_blobs(blobs, search, self.most) for index, blobs in self._find(image, context).items()
            }
            sizes = self._physical_sizes(image, context)
            for index, table in tables.items():
                place = dict(index) | ({"series": series} if len(images) > 1 else {})
                features += (blob | place | _in_physical_units(blob, sizes) for blob in _as_mappings(table))
            if self.request.overlay and series == 0:
                self._draw(image, search, list(tables.values()), context)
        searched = filtered_axes(images[0], context.volume)
        axes = [axis for axis in images[0].axes[:-1] if axis in searched or images[0].length(axis) > 1]
        depth = searched[:-2]
        context.statistics |= {
            "axes": "".join("z" if axis == depth else axis.lower() for axis in axes),
            "features": features,
        }
        if context.destination.path.endswith(".csv"):
            write_text(context.destination.path, blob_csv([context.statistics]))

    def changes(self, images: list[Image], context: Context) -> Changes:
        return Changes([context.destination.path] * context.destination.path.endswith(".csv"), [])

    def takes_any_size(self, context: Context) -> bool:
        return not self.request.overlay

    def _find(self, image: Image, context: Context) -> dict[Index, Array]:
        request, looped = self.request, looped_axes(image, context.volume)
        columns = {place: axis.lower() for place, axis in enumerate(looped) if image.length(axis) > 1}
        band_column = "s" if "C" in image.axes else "c"

        def halo(piece: Image, _: Shape) -> Halo:
            return Halo(blob_reach(request.search_in(piece), piece.shape[:-1]))

        def find(patch: Image, index: Shape, padded: PaddedWindow) -> list[tuple[Index, Array]]:
            """The blobs that are centred in the patch's core."""
            start, stop = np.array([(part.start, part.stop) for part in padded.core]).T - 0.5
            place, channels, found = [(name, index[at]) for at, name in columns.items()], request.channels(patch), []
            for number, channel in enumerate(channels):
                blobs = find_blobs(request.prepared(channel, patch, padded.placement), request.search_in(patch))
                inside = ((start <= blobs["position"]) & (blobs["position"] < stop)).all(axis=1)
                found.append(((*place, *[(band_column, number)] * (len(channels) > 1)), blobs[inside]))
            return found

        parts: dict[Index, list[Array]] = {}
        for index, blobs in chain(*PaddedPieces(image, halo, context).map(find)):
            parts.setdefault(index, []).append(blobs)
        return {index: np.concatenate(parts[index]) for index in sorted(parts)}

    def _physical_sizes(self, image: Image, context: Context) -> dict[str, float]:
        """What to multiply each column by, if the user or the file says how large a pixel is."""
        searched, search = (
            filtered_axes(image, context.volume),
            self.request.search_in(first_piece(image, context.volume)),
        )
        if self.request.spacing_from_file or search.spacing != (1,):
            sizes = dict(zip("xyz", search.pixel_sizes(len(searched)).tolist()[::-1], strict=False)) | {"sigma": 1.0}
            if self.request.spacing_from_file and image.pixel_unit:
                context.statistics["unit"] = image.pixel_unit
            return sizes
        if "X" not in image.calibration or not image.pixel_unit:
            return {}
        context.statistics["unit"] = image.pixel_unit
        steps = {name: image.calibration.get(axis) for name, axis in zip("xyz", searched[::-1], strict=False)}
        sizes = {name: size for name, step in steps.items() if step and (size := step.size_in(image.pixel_unit))}
        if max(sizes.values()) > 1.1 * min(sizes.values()):
            context.warn("its pixels are not as long along each axis, but were taken to be; add --spacing file")
        return sizes | {"sigma": sizes["x"]}

    def _draw(self, image: Image, search: Search, tables: list[Array], context: Context) -> None:
        from ..reports.overlay import draw_blobs

        height, width = search.pixel_sizes(len(filtered_axes(image, context.volume)))[-2:].tolist()
        circles = [
            (blob["x"], blob["y"], blob["sigma"] / width, -1 if blob.get("polarity", search.polarity) == "dark" else 1)
            for table in tables
            for blob in _as_mappings(table)
        ]
        path = context.workspace.locate(self.request.overlay or "")
        draw_blobs(path, self.request.backdrop(image), circles, height / width)


def _as_mappings(table: Array) -> list[dict[str, Any]]:
    """The rows as dictionaries, rounded to eight digits, which is more than their accuracy."""
    names = table.dtype.names or ()
    return [dict(zip(names, map(_rounded, row), strict=True)) for row in table.tolist()]


def _in_physical_units(blob: Mapping[str, Any], sizes: Mapping[str, float]) -> dict[str, object]:
    return {f"{name}_physical": _rounded(blob[name] * size) for name, size in sizes.items()}


def _rounded(value: object) -> object:
    return float(f"{value:.8g}") if isinstance(value, float) else value
