"""What is drawn over an area. Each style takes the (H, W, C) pixels within its bounds, and gives those to show.

A blur of the pixels themselves can be partly undone. So `blur` and `pixelate` see the hidden pixels only through
`_cell_means`, and `fill` and `solid` never see them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from ..support.parsing import choose, parse_within
from ..support.regions import Box
from ..windows.geometry import Shape
from .areas import FEWEST_PIXELS, Area, box_area, with_surroundings

STYLES = ("blur", "pixelate", "fill", "solid")
_MOST_CELLS, _SHORTEST_CELL = 4, 8  # Along each side; and in pixels, unless the area itself is shorter.
_SIGMA = 0.55  # In cells. Under about a half, the cells show as steps.
_LUMA = np.array([0.299, 0.587, 0.114])


class Style(NamedTuple):
    name: str
    colour: tuple[int, int, int] = (0, 0, 0)
    """In 8-bit RGB."""
    grow: float = 0
    oval: bool = False

    @staticmethod
    def of(name: str, colour: str | None, grow: float | str, *, oval: bool, has_boxes: bool) -> "Style":
        style = Style(
            choose(name, STYLES, "style"), grow=parse_within(grow, "the percentage to grow by", 0, 1e4), oval=oval
        )
        if (style.grow or oval) and not has_boxes:
            raise InputError("grow and oval shape boxes, and a mask is hidden as it is; leave them out, or give boxes")
        if colour is not None and style.name != "solid":
            raise InputError(f"the style {style.name} has no colour; leave that out, or choose the style solid")
        return style if colour is None else style._replace(colour=_parse_colour(colour))

    def area(self, box: Box, shape: Shape) -> Area:
        return box_area(box, shape, self.grow, oval=self.oval)

    def to_draw(self, areas: Sequence[Area], shape: Shape) -> Sequence[Area]:
        """The areas as `draw` needs them, in the order in which to draw them."""
        return with_surroundings(areas, shape) if self.name == "fill" else areas

    def draw(self, pixels: Array, inside: Array) -> Array:
        """As float64. It is not for `solid`, whose values depend on the colour model."""
        if self.name == "fill":
            return _filled(pixels, inside)
        means = _cell_means(pixels, inside)
        down, across = (
            _weights(length, cells, smooth=self.name == "blur")
            for length, cells in zip(inside.shape, means.shape, strict=False)
        )
        return np.asarray(np.einsum("yi,ijc,xj->yxc", down, means, across, optimize=True))

    def solid(self, model: str, samples: int) -> Array:
        """The colour in a model of so many samples, from 0 to 1. Further bands are 0."""
        rgb = np.array(self.colour) / 255
        grey = round(float(rgb @ _LUMA), 9)
        inks = [*(1 - rgb / rgb.max() if rgb.any() else rgb), 1 - rgb.max()]
        bands = rgb if samples == 3 else [grey] * samples
        values = {"rgb": rgb, "grey": [grey], "cmyk": inks, "lab": [grey, 0.5, 0.5]}.get(model, bands)
        return np.pad(np.asarray(values), (0, samples - len(values)))


def _parse_colour(text: str) -> tuple[int, int, int]:
    from PIL import ImageColor

    try:
        red, green, blue, *opacity = ImageColor.getrgb(
            f"rgb({text})" if text.count(",") == 2 and "(" not in text else text
        )
    except (ValueError, AttributeError):
        raise InputError(f"{text!r} is no colour; give a name such as white, '#ff8800' or 255,136,0") from None
    if opacity not in ([], [255]) or max(red, green, blue) > 255:
        raise InputError(f"the colour {text!r} is translucent or out of range; give three values up to 255")
    return red, green, blue


def _cell_starts(length: int, cells: int) -> Array:
    return np.arange(cells) * length // cells


def _cell_means(pixels: Array, inside: Array) -> Array:
    """At most 4 x 4 for each channel. A cell with too few known pixels has the mean of the whole area."""
    rows, columns = (
        _cell_starts(length, min(max(length // _SHORTEST_CELL, 1), _MOST_CELLS)) for length in inside.shape
    )
    known = inside[..., None] & np.isfinite(pixels)
    sums, counts = (
        np.add.reduceat(np.add.reduceat(values, rows, 0, np.float64), columns, 1)
        for values in (np.where(known, pixels, 0), known)
    )
    with np.errstate(invalid="ignore"):
        return np.where(counts < FEWEST_PIXELS, sums.sum(axis=(0, 1)) / counts.sum(axis=(0, 1)), sums / counts)


def _weights(length: int, cells: int, *, smooth: bool) -> Array:
    """The share that each cell has in each position."""
    if not smooth:
        return np.asarray(np.eye(cells)[np.searchsorted(_cell_starts(length, cells), np.arange(length), "right") - 1])
    distances = ((np.arange(length) + 0.5) * cells / length)[:, None] - (np.arange(cells) + 0.5)
    weights = np.exp(-np.square(distances / _SIGMA) / 2)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _filled(pixels: Array, inside: Array) -> Array:
    """The smooth surface that meets the surroundings. It is black if there are none."""
    from ..pde.editing import fill_masked

    unknown = inside | ~np.isfinite(pixels).all(axis=-1)
    visible = np.where(unknown[..., None], 0, pixels.astype(np.float64))
    return fill_masked(visible, unknown)[0] if unknown.any() and not unknown.all() else visible
