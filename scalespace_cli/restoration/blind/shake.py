"""Finding a kernel of any shape, such as the path of a shaken hand.

In a small copy of the picture the blur is small, and easy to find. Each larger copy starts from the last kernel and
takes turns between a cartoon and a better kernel. The kernel's grid follows its weights, so no size need be given.
"""

import math

import numpy as np
from PIL import Image
from scipy import ndimage

from ...filters.blur import blur
from ...support.arrays import Array
from ...support.progress import Progress
from ..tiles import richest_part
from .cartoon import Canvas

_STEP = math.sqrt(2)
_FIRST_SIDE = 11  # Of the kernel in the smallest copy.
_LONGEST = 170  # Of a kernel that is looked for, in pixels; and no more than a fifth of the picture.
_PART = 560  # The least side of the part of a copy that is worked on.
_CONTRAST = 0.22  # The standard deviation that the picture is given, which the costs are meant for.
_FIRST_EDGE_COST, _LAST_EDGE_COST = 2e-2, 1e-3
_TURNS, _LAST_TURNS = 5, 8
_GUESSED_LEVELS = 2  # After these the kernel is trusted.
_FAINT, _LAST_FAINT = 0.1, 0.04  # Weights under these shares of a usual one are noise,
_ISLAND = 0.04  # and so are islands under this share of the whole.


class Pyramid:
    """The most telling part of a grey picture, at any size."""

    def __init__(self, grey: Array, clipped: Array, noise: float) -> None:
        self.size = grey.shape
        gain = _CONTRAST / float(grey.std())
        self._grey = Image.fromarray(((grey - grey.mean()) * gain).astype(np.float32))
        self._clipped = Image.fromarray(clipped.view(np.uint8) * np.uint8(255))
        self.edge_cost = max(_LAST_EDGE_COST, 3 * (noise * gain) ** 2)
        """At full size: enough that noise is not drawn."""
        self._reduction = max(max(self.size) // 500, 1)
        small, highlights = (np.asarray(image.reduce(self._reduction)) for image in (self._grey, self._clipped))
        slopes = np.hypot(*np.gradient(blur(small, sigma=1.5)))
        self._worth = slopes * ~ndimage.maximum_filter(highlights > 0, 9)

    @property
    def levels(self) -> int:
        """How many steps down the longest kernel that is looked for fits the first grid."""
        return max(math.ceil(math.log(min(min(self.size) / 5, _LONGEST) / _FIRST_SIDE, _STEP)), 0)

    def canvas(self, level: int, extent: tuple[int, ...]) -> Canvas:
        factor = _STEP**level
        lengths = [min(max(_PART, 5 * max(extent)) * factor, length) for length in self.size]
        place = richest_part(self._worth, tuple(math.ceil(length / self._reduction) for length in lengths))
        top, left = (
            min(part.start * self._reduction, whole - length)
            for part, whole, length in zip(place, self.size, lengths, strict=True)
        )
        box = (left, top, min(left + lengths[1], self.size[1]), min(top + lengths[0], self.size[0]))
        size = round(lengths[1] / factor), round(lengths[0] / factor)
        picture = np.asarray(self._grey.resize(size, Image.Resampling.BICUBIC, box))
        return Canvas(picture, np.asarray(self._clipped.resize(size, Image.Resampling.BOX, box)) > 64, extent)


def find_shake(pyramid: Pyramid, levels: int, progress: Progress) -> Array:
    """Starting so many `levels` down."""
    kernel = np.pad(np.ones((1, 1)), _FIRST_SIDE // 2)
    for done, level in enumerate(range(levels, -1, -1)):
        if done:
            most_reach = min(_FIRST_SIDE * _STEP**done * 0.75, min(pyramid.size) / _STEP**level / 6)
            kernel = _enlarged(kernel, math.ceil(most_reach))
        canvas = pyramid.canvas(level, kernel.shape)
        for turn in range(_TURNS if level else _LAST_TURNS):
            share = min((done + turn / _TURNS) / (levels + 1), 1)
            edge_cost = _FIRST_EDGE_COST ** (1 - share) * pyramid.edge_cost**share
            better = canvas.better_kernel(kernel, edge_cost, trusted=done >= _GUESSED_LEVELS)
            kernel = _cleaned(better, _FAINT if level else _LAST_FAINT) if better.any() else kernel
            progress(share**2)
    return centred(kernel)


def _cleaned(kernel: Array, faint: float) -> Array:
    kernel = kernel * (kernel > faint * (kernel**2).sum() / kernel.sum())
    islands, _ = ndimage.label(kernel, np.ones((3, 3)))
    weights = np.bincount(islands.ravel(), kernel.ravel())
    kernel *= (weights >= min(_ISLAND * weights.sum(), weights.max()))[islands]
    return np.asarray(kernel / kernel.sum())


def _reach(kernel: Array, centre: Array) -> Array:
    return np.asarray(np.abs(np.argwhere(kernel) - centre).max(axis=0))


def _enlarged(kernel: Array, most_reach: int) -> Array:
    """By one step, about its centre of mass, with room to grow."""
    centre = np.array(ndimage.center_of_mass(kernel))
    down, across = np.minimum(np.ceil((_reach(kernel, centre) + 2) * _STEP + 1), most_reach).astype(int)
    places = np.mgrid[-down : down + 1, -across : across + 1] / _STEP + centre[:, None, None]
    result = ndimage.map_coordinates(kernel, places, order=1, mode="grid-constant") + 1e-12
    return np.asarray(result / result.sum())


def centred(kernel: Array) -> Array:
    """On the least grid whose middle is its centre of mass, so that the picture does not move."""
    centre = np.rint(ndimage.center_of_mass(kernel)).astype(int)
    reach = _reach(kernel, centre)
    padded = np.pad(kernel.astype(np.float64), [(extra, extra) for extra in reach])
    result = padded[tuple(slice(start, start + 2 * extra + 1) for start, extra in zip(centre, reach, strict=True))]
    return np.asarray(result / result.sum())
