"""Cloning and filling (Pérez, Gangnet and Blake, "Poisson image editing", 2003).

Each function returns the result as floats, and the largest residual.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..filters.missing import filled
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.parsing import parse_whole
from ..support.progress import Progress
from .masked import GuidanceField, solve_masked
from .soft_masks import is_line_art


@dataclass(frozen=True, eq=False)
class Transparency:
    """The alpha channel of a patch."""

    opacity: Array
    """From 0 to 1."""
    white: float


def fill_masked(image: Array, mask: Array, progress: Progress = lambda _: None) -> tuple[Array, float]:
    if mask.shape != image.shape[:2]:
        raise InputError(f"the mask is {size_of(mask)} but the image is {size_of(image)}; give them one size")
    return _edit(image, mask, None, progress)


def clone_patch(
    image: Array,
    patch: Array,
    mask: Array | None,
    at: Sequence[int | str] | None,
    *,
    mixed: bool,
    transparency: Transparency | None = None,
    progress: Progress = lambda _: None,
) -> tuple[Array, float]:
    """Paste `patch` seamlessly into `image`. The mask has the size of either the patch or the image."""
    if at is not None and np.shape(at) != (2,):
        raise InputError("the place of a patch is two numbers, X,Y; give both")
    left, top = (0, 0) if at is None else (parse_whole(part, "the place of a patch", -1e9, 1e9) for part in at)
    if patch.shape[2] not in (1, image.shape[2]):
        raise InputError(
            f"the patch has {patch.shape[2]} channels but the target has {image.shape[2]}; give them the same"
        )
    if mask is not None and mask.shape not in (patch.shape[:2], image.shape[:2]):
        raise InputError(f"the mask is {size_of(mask)} but the patch is {size_of(patch)}; give them one size")

    def placed(values: Array) -> Array:
        return _placed(values, (top, left), image.shape[:2])

    covered = placed(np.ones(patch.shape[:2], bool))
    if not covered.any():
        raise InputError(f"at {left},{top} the patch lies wholly outside the target ({size_of(image)}); move it")
    guide = GuidanceField(patch, (top, left), mixed)
    if transparency and is_line_art(patch, transparency.opacity, transparency.white):
        # Compositing it over the target creates the gradients at its outline that it lacks by itself.
        opacity = placed(transparency.opacity)[..., None]
        guide = GuidanceField(
            np.where(opacity > 0, opacity * placed(patch) + (1 - opacity) * image, image), (0, 0), mixed
        )
        mask = transparency.opacity > 0 if mask is None else mask
    elif transparency:
        # The colour of transparent pixels is arbitrary, and must not contribute gradients.
        guide = GuidanceField(filled(np.where(transparency.opacity[..., None] > 0, patch, np.nan)), (top, left), mixed)
        mask = transparency.opacity > 1 / 2 if mask is None else mask
    if mask is not None:
        covered &= placed(mask) if mask.shape == patch.shape[:2] else mask
    return _edit(image, covered, guide, progress)


def _placed(values: Array, corner: tuple[int, int], shape: tuple[int, ...]) -> Array:
    """`values` on a canvas of zeros, with their top left at `corner`."""
    (top, left), (height, width) = corner, values.shape[:2]
    canvas = np.zeros((*shape, *values.shape[2:]), values.dtype)
    window = canvas[max(top, 0) : max(top + height, 0), max(left, 0) : max(left + width, 0)]
    window[...] = values[max(-top, 0) :, max(-left, 0) :][: len(window), : window.shape[1]]
    return canvas


def _edit(image: Array, mask: Array, guide: GuidanceField | None, progress: Progress) -> tuple[Array, float]:
    if not mask.any():
        raise InputError("the mask is empty within the image; make the pixels to change white")
    if mask.all():
        raise InputError("the mask covers everything, which leaves no values to start from; leave some pixels black")
    return solve_masked(image, mask, guide, progress)


def size_of(array: Array, *, with_channels: bool = False) -> str:
    return f"{array.shape[1]}x{array.shape[0]}" + (f"x{array.shape[2]}" if with_channels else "")
