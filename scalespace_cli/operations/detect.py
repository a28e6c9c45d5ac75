"""detect: blobs as a list, or edges and ridges as a picture of their strength."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..batch.blockwise import block_context, over_blocks, plan_blocks
from ..batch.operation import Context, Neighbourhood, Operation
from ..batch.workers import Site
from ..detection.blobs import blob_reach, find_blobs
from ..detection.catalogue import catalogue
from ..detection.detect import brightness
from ..detection.lines import find_lines, line_reach
from ..detection.noise import Noise, jpeg_deviation
from ..detection.scene import Scene, Search
from ..files.atomic import write_text
from ..filters.missing import keep_missing
from ..image.axes import filtered_axes
from ..image.blocks import Block
from ..image.colour import to_rgb
from ..image.depth import value_range
from ..image.lazy import StoredPixels
from ..image.light import to_light
from ..image.model import Image, Samples
from ..reports.blob_tables import blob_csv
from ..support.arrays import Array

Index = tuple[tuple[str, int], ...]
"""Of one channel of one piece: its position along each axis that is not searched, by column."""


@dataclass(frozen=True)
class Searching:
    """What the kinds of search share."""

    search: Search
    linear: bool = False
    spacing_from_file: bool = False
    overlay: str | None = None

    def search_in(self, image: Image, context: Context) -> Search:
        if not self.spacing_from_file:
            return self.search
        return replace(self.search, spacing=_as_piece(image, context).spacing())

    def channels(self, piece: Image, context: Context) -> list[Array]:
        """The brightness of a colour picture, and each band of anything else."""
        light = to_light(to_rgb(piece), linear=self.linear)
        samples = light.source.holding(light.pixels).colour
        unnamed = light.source.samples.model == "bands" and not (piece.metadata.axis_names or context.site.reading.axes)
        if light.source.samples.model == "rgb" or (unnamed and samples.shape[-1] == 3):
            return [brightness(samples[..., :3]), *np.moveaxis(samples[..., 3:], -1, 0)]
        return list(np.moveaxis(samples, -1, 0))

    def scene(self, channel: Array, piece: Image, context: Context) -> Scene:
        origin = [context.placement.origin.get(axis, 0) if context.placement else 0 for axis in piece.axes[:-1]]
        whole_numbers, whole = piece.units.kind in "iu", _whole_shape(piece, context)
        search = self.search_in(piece, context)
        scene = Scene.of(channel, search, whole_numbers=whole_numbers, origin=origin, whole=whole)
        # A JPEG's steps are in its own levels, which linear light is not.
        if piece.metadata.jpeg_tables and isinstance(scene.noise, Noise) and not self.linear:
            return replace(scene, noise=scene.noise.at_least(jpeg_deviation(piece.metadata.jpeg_tables[0])))
        return scene

    def backdrop(self, image: Image) -> Image:
        from ..reports.overlay import projected

        return projected(image, darkest=self.search.polarity == "dark")


@dataclass(frozen=True)
class FindLines(Operation):
    searching: Searching

    bytes_per_pixel = 80
    takes_volumes = True

    def apply(self, piece: Image, context: Context) -> Image:
        search = self.searching.search_in(piece, context)
        strengths = [
            keep_missing(find_lines(self.searching.scene(channel, piece, context), search, context.progress), channel)
            for channel in self.searching.channels(piece, context)
        ]
        result = piece.holding(np.stack(strengths, axis=-1)).with_metadata(profile=None, colour_chunks=())
        return replace(result, samples=Samples("grey"), signed=True, unbounded=True)

    def deliver(self, images: list[Image], context: Context) -> None:
        """In a file of whole numbers the strongest is white, unless a range was given."""
        destination, overlay = context.destination, self.searching.overlay
        stretched = destination.stored_type(replace(images[0], signed=True)).kind != "f"
        stretched &= destination.options.range in (None, "auto")
        if not stretched and not overlay:
            super().deliver(images, context)
            return
        images = [image.loaded() for image in images]
        results = [self.transform(image, context).loaded() for image in images]
        if stretched:
            context.figures["range"] = shown = (0.0, value_range(results)[1])
            destination.options = replace(destination.options, range=shown)
        destination.write(results)
        if overlay:
            from ..reports.overlay import draw_lines, projected

            draw_lines(context.site.locate(overlay), self.searching.backdrop(images[0]), projected(results[0]))

    def neighbourhood(self, piece: Image, context: Context) -> Neighbourhood | None:
        options, search = context.destination.options, self.searching.search_in(piece, context)
        if self.searching.overlay or (options.depth in ("8", "16") and not options.range):
            return None  # An overlay and a range are taken from the whole.
        return Neighbourhood(line_reach(search, len(piece.axes) - 1), search.extension)


@dataclass(frozen=True)
class FindBlobs(Operation):
    searching: Searching
    most: int | None = None

    bytes_per_pixel = 48
    takes_volumes = True
    reads_in_blocks = True
    index_suffix = ".csv"

    def deliver(self, images: list[Image], context: Context) -> None:
        images = [image if isinstance(image.data, StoredPixels) else image.loaded() for image in images]
        features: list[dict[str, object]] = []
        for series, image in enumerate(images):
            search = self.searching.search_in(image, context)
            tables = {index: catalogue(blobs, search, self.most) for index, blobs in self._find(image, context).items()}
            sizes = self._physical_sizes(image, context)
            for index, table in tables.items():
                place = dict(index) | ({"series": series} if len(images) > 1 else {})
                features += (blob | place | _in_physical_units(blob, sizes) for blob in _as_mappings(table))
            if self.searching.overlay and series == 0:
                self._draw(image, search, list(tables.values()), context)
        searched = filtered_axes(images[0], context.volume)
        axes = [axis for axis in images[0].axes[:-1] if axis in searched or images[0].length(axis) > 1]
        depth = searched[:-2]
        context.figures |= {
            "axes": "".join("z" if axis == depth else axis.lower() for axis in axes),
            "features": features,
        }
        if context.destination.path.endswith(".csv"):
            write_text(context.destination.path, blob_csv([context.figures]))

    def _find(self, image: Image, context: Context) -> dict[Index, Array]:
        if not (context.workers and isinstance(image.data, StoredPixels)):
            return dict(self._in_memory(image, context))
        search, portable = self.searching.search_in(image, context), replace(context, workers=None)
        searched = [image.axes.find(axis) for axis in filtered_axes(image, context.volume)]
        margins = blob_reach(search, _whole_shape(_as_piece(image, context), context))

        def work(block: Block, site: Site) -> list[tuple[Index, Array]]:
            """The blobs that are centred in the block's core."""
            found = self._in_memory(block.cut_from(image), block_context(portable, site, image, block, {}))
            start, stop = np.array([(block.core[axis].start, block.core[axis].stop) for axis in searched]).T - 0.5
            return [
                (index, blobs[((start <= blobs["position"]) & (blobs["position"] < stop)).all(axis=1)])
                for index, blobs in found
            ]

        blocks = plan_blocks(image, image.data.chunks, Neighbourhood(margins, search.extension), context.volume)
        parts: dict[Index, list[Array]] = {}
        for results in over_blocks(work, blocks, context.workers):
            for index, blobs in results:
                parts.setdefault(index, []).append(blobs)
        return {index: np.concatenate(parts[index]) for index in sorted(parts)}

    def _in_memory(self, image: Image, context: Context) -> Iterator[tuple[Index, Array]]:
        whole = context.placement.whole if context.placement else dict(zip(image.axes, image.shape, strict=True))
        for piece, own in context.pieces(image):
            index = tuple((axis.lower(), position) for axis, position in own.index.items() if whole[axis] > 1)
            channels, search = self.searching.channels(piece, own), self.searching.search_in(piece, own)
            for number, channel in enumerate(channels):
                band = [("s" if "C" in image.axes else "c", number)] if len(channels) > 1 else []
                yield (*index, *band), find_blobs(self.searching.scene(channel, piece, own), search, own.progress)

    def _physical_sizes(self, image: Image, context: Context) -> dict[str, float]:
        """What to multiply each column by, if the user or the file says how large a pixel is."""
        searched, search = filtered_axes(image, context.volume), self.searching.search_in(image, context)
        if self.searching.spacing_from_file or search.spacing != (1,):
            sizes = dict(zip("xyz", search.pixel_sizes(len(searched)).tolist()[::-1], strict=False)) | {"sigma": 1.0}
            if self.searching.spacing_from_file and image.pixel_unit:
                context.figures["unit"] = image.pixel_unit
            return sizes
        if "X" not in image.calibration or not image.pixel_unit:
            return {}
        context.figures["unit"] = image.pixel_unit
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
        path = context.site.locate(self.searching.overlay or "")
        draw_blobs(path, self.searching.backdrop(image), circles, height / width)


def _as_piece(image: Image, context: Context) -> Image:
    """With the axes and the shape of one piece, but no pixels."""
    axes = filtered_axes(image, context.volume) + "S"
    return replace(image, axes=axes, data=np.broadcast_to(0, tuple(map(image.length, axes))))


def _whole_shape(piece: Image, context: Context) -> list[int]:
    return [
        context.placement.whole.get(axis, 1) if context.placement else piece.length(axis) for axis in piece.axes[:-1]
    ]


def _as_mappings(table: Array) -> list[dict[str, Any]]:
    """With eight digits, which is more than is known."""
    names = table.dtype.names or ()
    return [dict(zip(names, map(_rounded, row), strict=True)) for row in table.tolist()]


def _in_physical_units(blob: Mapping[str, Any], sizes: Mapping[str, float]) -> dict[str, object]:
    return {f"{name}_physical": _rounded(blob[name] * size) for name, size in sizes.items()}


def _rounded(value: object) -> object:
    return float(f"{value:.8g}") if isinstance(value, float) else value
