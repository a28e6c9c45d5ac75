"""Coarse-to-fine estimation of a free-form kernel, such as camera shake.

At the coarsest level of an image pyramid the blur is small and easy to estimate. Each finer level starts from the
previous kernel, and alternates between estimating the latent image and the kernel. The kernel's support adapts to its
weights, so no size has to be given.
"""

import math

import numpy as np
from PIL import Image
from scipy import ndimage

from ...filters.blur import blur
from ...support.arrays import Array
from ...support.progress import Progress
from ..tiles import densest_window
from .latent_image import Patch

_LEVEL_RATIO = math.sqrt(2)
_FIRST_SIDE = 11  # The kernel's side at the coarsest level.
_MAX_KERNEL_SIDE = 170  # In pixels. The kernel is also limited to a fifth of the image.
_MIN_PATCH_SIDE = 560  # Each level works on one patch of the image, at least this large.
_CONTRAST = 0.22  # The image is scaled to this standard deviation, for which the costs are tuned.
_FIRST_EDGE_COST, _LAST_EDGE_COST = 2e-2, 1e-3
_ITERATIONS, _LAST_ITERATIONS = 5, 8
_UNTRUSTED_LEVELS = 2  # The first levels, in which the kernel is too rough to be trusted.
_FAINT, _LAST_FAINT = 0.1, 0.04  # Weights below these fractions of a typical weight are noise.
_MIN_COMPONENT = 0.04  # So are connected components with less than this fraction of the total.


class Pyramid:
    """The patch of a grey image with the strongest unclipped edges, at any pyramid level."""

    def __init__(self, grey: Array, clipped: Array, noise: float) -> None:
        self.size = grey.shape
        gain = _CONTRAST / float(grey.std())
        self._grey = Image.fromarray(((grey - grey.mean()) * gain).astype(np.float32))
        self._clipped = Image.fromarray(clipped.view(np.uint8) * np.uint8(255))
        self.edge_cost = max(_LAST_EDGE_COST, 3 * (noise * gain) ** 2)
        """The cost of an edge at full resolution: high enough that noise does not produce edges."""
        self._reduction = max(max(self.size) // 500, 1)
        small, highlights = (np.asarray(image.reduce(self._reduction)) for image in (self._grey, self._clipped))
        magnitude = np.hypot(*np.gradient(blur(small, sigma=1.5)))
        self._saliency = magnitude * ~ndimage.maximum_filter(highlights > 0, 9)

    @property
    def levels(self) -> int:
        """The number of reductions after which the largest kernel sought fits in `_FIRST_SIDE`."""
        return max(math.ceil(math.log(min(min(self.size) / 5, _MAX_KERNEL_SIDE) / _FIRST_SIDE, _LEVEL_RATIO)), 0)

    def patch(self, level: int, extent: tuple[int, ...]) -> Patch:
        factor = _LEVEL_RATIO**level
        lengths = [min(max(_MIN_PATCH_SIDE, 5 * max(extent)) * factor, length) for length in self.size]
        place = densest_window(self._saliency, tuple(math.ceil(length / self._reduction) for length in lengths))
        top, left = (
            min(part.start * self._reduction, whole - length)
            for part, whole, length in zip(place, self.size, lengths, strict=True)
        )
        box = (left, top, min(left + lengths[1], self.size[1]), min(top + lengths[0], self.size[0]))
        size = round(lengths[1] / factor), round(lengths[0] / factor)
        image = np.asarray(self._grey.resize(size, Image.Resampling.BICUBIC, box))
        return Patch(image, np.asarray(self._clipped.resize(size, Image.Resampling.BOX, box)) > 64, extent)


def estimate_shake(pyramid: Pyramid, levels: int, progress: Progress) -> Array:
    """Estimate the kernel, starting `levels` below full resolution."""
    kernel = np.pad(np.ones((1, 1)), _FIRST_SIDE // 2)
    for done, level in enumerate(range(levels, -1, -1)):
        if done:
            max_radius = min(_FIRST_SIDE * _LEVEL_RATIO**done * 0.75, min(pyramid.size) / _LEVEL_RATIO**level / 6)
            kernel = _upsampled(kernel, math.ceil(max_radius))
        patch = pyramid.patch(level, kernel.shape)
        for iteration in range(_ITERATIONS if level else _LAST_ITERATIONS):
            fraction = min((done + iteration / _ITERATIONS) / (levels + 1), 1)
            edge_cost = _FIRST_EDGE_COST ** (1 - fraction) * pyramid.edge_cost**fraction
            updated = patch.update_kernel(kernel, edge_cost, trusted=done >= _UNTRUSTED_LEVELS)
            kernel = _pruned(updated, _FAINT if level else _LAST_FAINT) if updated.any() else kernel
            progress(fraction**2)
    return centred(kernel)


def _pruned(kernel: Array, faint: float) -> Array:
    kernel = kernel * (kernel > faint * (kernel**2).sum() / kernel.sum())
    components, _ = ndimage.label(kernel, np.ones((3, 3)))
    weights = np.bincount(components.ravel(), kernel.ravel())
    kernel *= (weights >= min(_MIN_COMPONENT * weights.sum(), weights.max()))[components]
    return np.asarray(kernel / kernel.sum())


def _radii(kernel: Array, centre: Array) -> Array:
    return np.asarray(np.abs(np.argwhere(kernel) - centre).max(axis=0))


def _upsampled(kernel: Array, max_radius: int) -> Array:
    """The kernel for the next finer level, centred on its centre of mass and with room to grow."""
    centre = np.array(ndimage.center_of_mass(kernel))
    down, across = np.minimum(np.ceil((_radii(kernel, centre) + 2) * _LEVEL_RATIO + 1), max_radius).astype(int)
    places = np.mgrid[-down : down + 1, -across : across + 1] / _LEVEL_RATIO + centre[:, None, None]
    result = ndimage.map_coordinates(kernel, places, order=1, mode="grid-constant") + 1e-12
    return np.asarray(result / result.sum())


def centred(kernel: Array) -> Array:
    """The kernel on the smallest support centred on its centre of mass, so that deblurring does not shift the image."""
    centre = np.rint(ndimage.center_of_mass(kernel)).astype(int)
    radii = _radii(kernel, centre)
    padded = np.pad(kernel.astype(np.float64), [(extra, extra) for extra in radii])
    result = padded[tuple(slice(start, start + 2 * extra + 1) for start, extra in zip(centre, radii, strict=True))]
    return np.asarray(result / result.sum())
