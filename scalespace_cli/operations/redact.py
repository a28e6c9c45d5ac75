"""redact: hiding boxes and masks in every plane of a file, so that they cannot be recovered."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from threading import Lock

import numpy as np

from ..batch.operation import Context, Operation
from ..files.boxes.listed_box import ListedBox
from ..files.formats import is_zarr
from ..files.reading import read_piece
from ..files.writing import Changes
from ..image.light import from_light, to_light
from ..image.model import Image
from ..image.pieces import first_piece
from ..redaction.areas import Area, HiddenPixels, mask_areas, overlap
from ..redaction.styles import Style
from ..support.arrays import Array, cast
from ..support.errors import InputError, naming
from ..support.regions import Box
from ..windows.geometry import Shape, Window, at_index, indices, relative_to, size_of, whole
from ..windows.sources import Source, as_source


@dataclass(frozen=True, eq=False, repr=False)
class Redact(Operation):
    style: Style
    regions: Sequence[Box] = ()
    mask: Array | None = None
    """True where every input is hidden."""
    boxes: Mapping[str, Sequence[ListedBox]] = field(default_factory=dict)
    """Each input's own, by its path."""
    mask_paths: Mapping[str, str] = field(default_factory=dict)

    def transform_and_write(self, images: list[Image], context: Context) -> None:
        images[:] = _pages(images, context)
        super().transform_and_write(images, context)

    def changes(self, images: list[Image], context: Context) -> Changes:
        for image in (pages := _pages(images, context)):
            self._areas(image, context)
        return super().changes(pages, context)

    def takes_any_size(self, context: Context) -> bool:
        return context.destination.takes_any_size

    def transform(self, image: Image, context: Context) -> Image:
        areas, shape = self._areas(image, context), image.shape[-3:-1]
        context.statistics["boxes"] = len(areas)
        if not areas:
            context.warn("it has no box, so nothing in it was hidden")
            return image
        if self.boxes.get(context.input) == []:
            context.warn("it has no box of its own, so only the regions and the mask were hidden")
        image, to_draw = image.ready_to_reread(), self.style.to_draw(areas, shape)
        context.workspace.read_options.check_size(max(size_of(area.bounds) for area in to_draw))
        image = image.with_metadata(changed=HiddenPixels(areas, shape), redacted=True)
        return image.with_data(_Redacted(image, to_draw, self.style))

    def _areas(self, image: Image, context: Context) -> list[Area]:
        if "Y" not in image.axes:
            raise InputError("it is a signal, and only pictures are redacted; check --axes")
        shape, hidden = image.shape[-3:-1], self.mask
        areas = [self.style.area(box, shape) for box in self.regions]
        for listed in self.boxes.get(context.input, ()):
            with naming(listed.place):
                areas.append(self.style.area(listed.in_pixels(shape), shape))
        if path := self.mask_paths.get(context.input):
            options = context.workspace.read_options._replace(axes=None)
            hidden = hidden_by(read_piece(context.workspace.locate(path), options))
        if hidden is not None and hidden.all():
            context.warn("its mask is nowhere black, so all of it was hidden; make what is to stay 0")
        return areas if hidden is None else areas + mask_areas(hidden, shape)


def hidden_by(mask: Image) -> Array:
    """Wherever it is not 0, or if it is painted on a transparent ground, wherever there is paint."""
    if mask.alpha and (painted := mask.pixels[..., -1] != 0).any() and not painted.all():
        return np.asarray(painted)
    values = np.nan_to_num(mask.colour) if mask.metadata.nodata == 0 else mask.colour
    return np.asarray((values != 0).any(axis=-1))


def _pages(images: Sequence[Image], context: Context) -> list[Image]:
    """Boxes are in the pixels of the main image, so they would miss their mark on a smaller copy of it."""
    pages = [image for image in images if not image.metadata.is_associated] or list(images)
    if context.destination.replaces and (group := _enclosing_zarr(context.destination.path)):
        raise InputError(f"the other levels of {group} would stay unredacted; name that as the input")
    if context.destination.replaces and any(page.metadata.surrounded for page in pages):
        raise InputError("any label images in it cannot be redacted, and would be lost if left out; give -o")
    if len(pages) < len(images):
        if context.destination.replaces:
            raise InputError("its thumbnail or label cannot be redacted, and would be lost if left out; give -o")
        context.warn("left out: its thumbnail, label or other associated pictures, which cannot be redacted")
    sizes = sorted({(page.length("X"), page.length("Y")) for page in pages})
    for number, (width, height) in enumerate(sizes):
        for other_width, other_height in sizes[number + 1 :]:
            if width < 0.95 * other_width and abs(other_height * width / other_width - height) <= 1 + height / 100:
                raise InputError("one of its pages may be a smaller copy of another; save and redact them one by one")
    if len(sizes) > 1:
        context.warn("its pages differ in size, and each was redacted at the same pixels; check them")
    return pages


def _enclosing_zarr(path: str) -> str | None:
    parent = os.path.dirname(os.path.abspath(path))
    return parent if is_zarr(parent) else None


class _Redacted(Source):
    """An image with its areas drawn over. The areas are held in memory, and the rest is read on demand."""

    def __init__(self, image: Image, areas: Sequence[Area], style: Style) -> None:
        self._source, self._piece = as_source(image.data), first_piece(image, volume=False)
        super().__init__(self._source.shape, self._source.dtype, self._source.chunks)
        self._areas, self._style = areas, style
        # Neighbouring windows share their areas, and the lock keeps two threads from drawing the same one.
        self._drawn, self._drawing = lru_cache(2 * len(areas))(self._draw), Lock()

    def read(self, window: Window) -> Array:
        pixels, plane = self._source.read(window).copy(), window[-3:-1]
        for number, area in enumerate(self._areas):
            if common := overlap(area.bounds, plane):
                part = relative_to(common, area.bounds)
                for index in indices(window[:-3]):
                    target = pixels[relative_to((*at_index(index), *common), window[:-1])]
                    with self._drawing:
                        drawn = self._drawn(index, number)[(*part, window[-1])]
                    drawn = drawn if np.isnan(drawn).any() else cast(drawn, self.dtype)
                    np.copyto(target, drawn, "unsafe", area.inside[part][..., None])
        return pixels

    def _draw(self, index: Shape, number: int) -> Array:
        (bounds, inside), piece = self._areas[number], self._piece
        if self._style.name == "solid":
            colour = [*self._style.solid(piece.samples.model, self.shape[-1] - piece.alpha), *[1] * piece.alpha]
            return np.broadcast_to(np.multiply(colour, piece.white), (*inside.shape, len(colour)))
        pixels = self._source.read((*at_index(index), *bounds, *whole(self.shape[-1:])))[(0,) * len(index)]
        # Whether colours are weighted by alpha must not depend on the hidden pixels.
        light = to_light(piece.with_data(pixels), translucent=piece.alpha)
        return from_light(self._style.draw(light.pixels, inside), light).pixels
