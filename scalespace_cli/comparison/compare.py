"""The `compare` function: one image for the methods against each other, two for a golden-image check."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_mask, as_plane, channels_last
from ..errors import InputError
from ..filters.smoother import variances_from
from ..threads import limit_threads
from .difference import Side
from .distances import Distance, all_pairs, paper_table, variants
from .golden import Check, Rules, check_pages

PAIRED_VARIANCES = (3.0, 27.0)
_STUDY = ("methods", "variances", "gammas", "extension")


@overload
def compare(
    image: ArrayLike,
    *,
    methods: Sequence[str] | None = None,
    variances: Sequence[float] | None = None,
    gammas: Sequence[float] | None = None,
    extension: str | None = None,
    channel_axis: int | None = None,
    jobs: int | None = None,
) -> list[Distance]: ...


@overload
def compare(
    image: ArrayLike,
    expected: ArrayLike,
    *,
    max_error: float | None = None,
    max_differing: int | str | None = None,
    max_mse: float | None = None,
    min_psnr: float | None = None,
    min_ssim: float | None = None,
    at_scale: float | None = None,
    ignore: Sequence[Sequence[int]] = (),
    mask: ArrayLike | None = None,
    ssim: bool = False,
    alpha: bool = False,
    channel_axis: int | None = None,
    jobs: int | None = None,
) -> Check: ...


def compare(
    image: ArrayLike,
    expected: ArrayLike | None = None,
    *,
    channel_axis: int | None = None,
    jobs: int | None = None,
    **options: Any,
) -> list[Distance] | Check:
    """With `expected`, check `image` against it; without, measure the methods against each other on it.

    A check is exact unless limits are given, and its result is true if it passed. 8 and 16 bits meet by
    full scale, and floats are in the units of the integers that they meet. Three axes are (H, W, C) unless
    `channel_axis` says otherwise, and with `alpha` the last of two or four channels is opacity.

    >>> check = compare([[0, 0], [0, 4]], [[0, 0], [0, 0]], max_error=3)
    >>> check.passed, check.mse, check.reason
    (False, 4.0, '1 pixel differs by more than 3')

    Distances are the paper's nine rows, or every pair if `methods`, `variances` or `gammas` is given.

    >>> [row.mse < 1e-15 for row in compare([[0, 9, 4]], methods=["crossed", "fft"], variances=[2])]
    [True]
    """

    def layout(array: ArrayLike, what: str) -> Array:
        axis = -1 if channel_axis is None and np.ndim(array) == 3 else channel_axis
        return as_plane(channels_last(array, axis if np.ndim(array) > 2 else None, what), what)

    for name in options:
        if (name in _STUDY) != (expected is None):
            raise InputError(
                f"{name} is not for comparing {'one image' if expected is None else 'two images'}; leave it out"
            )
    with limit_threads(jobs):
        if expected is None:
            return distances(layout(image, "the image"), **options)
        return _check(layout(image, "the image"), layout(expected, "the expected image"), **options)


def distances(
    image: Array,
    methods: Sequence[str] | None = None,
    variances: Sequence[float] | None = None,
    gammas: Sequence[float] | None = None,
    extension: str | None = None,
) -> list[Distance]:
    if methods is None and variances is None and gammas is None:
        return paper_table(image, extension)
    compared = variants(methods, gammas)
    if len(compared) < 2:
        raise InputError("one method has nothing to be compared with; give two, or two values of gamma")
    return all_pairs(
        image,
        compared,
        variances_from(PAIRED_VARIANCES if variances is None else variances, None),
        extension or "mirror",
    )


def _check(
    actual: Array,
    expected: Array,
    mask: ArrayLike | None = None,
    ssim: bool = False,
    alpha: bool = False,
    **limits: Any,
) -> Check:
    rules = replace(Rules.of(**limits), mask=None if mask is None else as_mask(mask), ssim=ssim)
    types = actual.dtype, expected.dtype
    # The functions return floats in their input's units, so a float takes the scale of the integers that it meets.
    units = [other if own.kind == "f" and other.kind == "u" else own for own, other in (types, types[::-1])]
    sides = [
        [Side(pixels, own, alpha and pixels.shape[2] in (2, 4))]
        for pixels, own in zip((actual, expected), units, strict=True)
    ]
    return check_pages(sides[0], sides[1], rules)
