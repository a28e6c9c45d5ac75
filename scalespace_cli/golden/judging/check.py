"""Checking an image against its golden image: compute the metrics, and test them against the limits."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.phrasing import plural
from ...support.regions import Box
from .criteria import Criteria
from .difference import Raster, RasterPair
from .pixel_errors import PixelErrors, blurred_errors, plain_errors
from .regions import Region, enclosing, find_regions, worst_first

if TYPE_CHECKING:
    from .alignment import Alignment, Shift

SCALES = (0.0, 1.0, 2.0, 4.0, 8.0)


@dataclass(frozen=True)
class ScaleError:
    sigma: float
    mse: float
    max_error: float


@dataclass(frozen=True)
class Check:
    """The outcome of a golden-image check, in the expected image's units. It is true if it passed."""

    status: str
    reason: str = ""
    mse: float | None = None
    psnr: float | None = None
    max_error: float | None = None
    differing_pixels: int | None = None
    box: Box | None = None
    ssim: float | None = None
    scales: tuple[ScaleError, ...] = ()
    regions: tuple[Region, ...] = ()
    """The worst first. If there are shifts, they are what remains after aligning, in the actual image's coordinates."""
    actual_size: tuple[int, int] | None = None
    """Width and height."""
    expected_size: tuple[int, int] | None = None
    warnings: tuple[str, ...] = ()
    shifts: "tuple[Shift, ...]" = ()
    """The rows and columns that were inserted or removed."""

    @property
    def passed(self) -> bool:
        return self.status == "pass"

    @property
    def shows_difference(self) -> bool:
        """Whether there is anything to look at: it failed, or it passed although the images differ."""
        return not self.passed or bool(self.max_error or self.shifts)

    def __bool__(self) -> bool:
        return self.passed


class OptionalMetrics(NamedTuple):
    """The metrics that are slow, and so are computed only on request."""

    ssim: bool = False
    scales_pixel_limit: float = 0
    """The error by scale is computed if the bounding boxes of the changes hold fewer pixels than this."""


class ChangeMasks(NamedTuple):
    """The masks from which one page's diff image is drawn. They cover the area that both images have."""

    page: int
    """Counted from 0."""
    differing: Array
    tolerated: Array
    """Changed, but within the limits."""
    ignored: Array | None
    regions: Sequence[Region]
    alignment: "Alignment | None" = None
    """If there is one, the masks have the size of the actual image."""


class _PageMetrics:
    """The metrics of one page. It keeps no arrays, so a long stack needs no more memory than a single image."""

    def __init__(self, actual: Raster, expected: Raster, criteria: Criteria, metrics: OptionalMetrics) -> None:
        pair, ignored = _overlap(actual, expected, criteria)
        self.white = pair.white
        self.pixels = math.prod(pair.shape[:2]) - (0 if ignored is None else int(np.count_nonzero(ignored)))
        self.samples = self.pixels * pair.shape[2]
        plain = plain_errors(pair, ignored)
        self.changed = plain.box if plain.largest else None
        errors, differing = _apply_criteria(pair, ignored, plain, criteria)
        self.squares, self.largest = errors.squares, errors.largest
        self.regions = [] if differing is None else find_regions(differing, errors.values, errors.rows)
        self.at_scale = {0.0: (plain.squares, plain.largest), criteria.at_scale: (errors.squares, errors.largest)}
        wants_ssim = metrics.ssim or criteria.min_ssim is not None
        self.ssim = _ssim(pair, ignored, criteria.at_scale) if wants_ssim and self.pixels else None


def check_pages(
    actual: Sequence[Raster], expected: Sequence[Raster], criteria: Criteria, metrics: OptionalMetrics
) -> Check:
    """A single page that does not pass is then aligned, in case rows or columns were inserted or removed."""
    check = check_in_place(actual, expected, criteria, metrics)
    if check.passed or check.mse is None or not len(actual) == len(expected) == 1:
        return check
    from .alignment import align

    alignment = align(actual[0], expected[0])
    if alignment is None or (aligned := _aligned(expected[0], criteria, alignment)) is None:
        return check
    rest = check_in_place(actual, [aligned[0]], aligned[1], OptionalMetrics())
    if not rest.passed and not (rest.mse or 0) <= check.mse * _most_left_over(alignment.shifts, check):
        return check
    lines = sum(abs(shift.by) for shift in alignment.shifts)
    check, shifts = replace(check, shifts=alignment.shifts, regions=rest.regions), ", ".join(map(str, alignment.shifts))
    if lines <= criteria.allow_shift and rest.passed:
        return replace(check, status="pass", reason="")
    shifts += f" ({criteria.allow_shift:,} may shift)" * (0 < criteria.allow_shift < lines)
    reasons = [check.reason] * (check.status == "size")
    return replace(
        check,
        reason="; ".join([*reasons, shifts, f"besides, {rest.reason}" if rest.reason else "nothing else changed"]),
    )


def _most_left_over(shifts: "Sequence[Shift]", check: Check) -> float:
    """The share of the squared error that may remain after aligning, for the shifts to be believed."""
    if check.status == "size" and len(shifts) == len({shift.axis for shift in shifts}):
        return 1  # Something was certainly inserted or removed.
    # Rendering noise and rescaling also move things, by a pixel here and there.
    return 0.1 if len(shifts) > 2 or any(abs(shift.by) == 1 for shift in shifts) else 0.5


def _aligned(expected: Raster, criteria: Criteria, alignment: "Alignment") -> tuple[Raster, Criteria] | None:
    """The golden image in the actual one's frame, and criteria that leave out what it has no match for."""
    shape = expected.pixels.shape
    ignored = criteria.ignored(shape, shape)
    unmatched = alignment.unmatched(np.zeros(shape[:2], bool) if ignored is None else ignored)
    if unmatched.all():
        return None
    return expected._replace(pixels=alignment.moved(expected.pixels)), criteria._replace(ignore=(), mask=unmatched)


def check_in_place(
    actual: Sequence[Raster], expected: Sequence[Raster], criteria: Criteria, metrics: OptionalMetrics
) -> Check:
    """Check all pages together. If the sizes differ, the metrics are those of the overlapping area."""
    page_pairs = list(zip(actual, expected, strict=False))
    reported = next((rasters for rasters in page_pairs if rasters[0].size != rasters[1].size), page_pairs[0])
    check = Check(
        "size",
        _mismatch(actual, expected),
        actual_size=reported[0].size,
        expected_size=reported[1].size,
        warnings=tuple(criteria.warnings(*np.max([raster.pixels.shape[:2] for raster in expected], axis=0))),
    )
    if not all(RasterPair.channels_compatible(*rasters) for rasters in page_pairs):
        return check

    pages = [_PageMetrics(*rasters, criteria, metrics) for rasters in page_pairs]
    samples = max(sum(page.samples for page in pages), 1)
    mse = sum(page.squares for page in pages) / samples
    regions = [
        replace(region, page=number) if len(pages) > 1 else region
        for number, page in enumerate(pages, 1)
        for region in page.regions
    ]
    similarities = [page.ssim for page in pages if page.ssim is not None]
    span = sum(page.changed[2] * page.changed[3] for page in pages if page.changed)
    check = replace(
        check,
        mse=mse,
        psnr=20 * math.log10(pages[0].white) - 10 * math.log10(mse) if mse else math.inf,
        max_error=max(page.largest for page in pages),
        differing_pixels=sum(region.pixels for region in regions),
        box=enclosing([region.box for region in regions]),
        ssim=float(np.mean(similarities)) if similarities else None,
        scales=_scales(page_pairs, pages, criteria, samples) if span < metrics.scales_pixel_limit else (),
        regions=tuple(worst_first(regions)),
    )
    if check.reason:
        return check
    reasons = _exceeded_limits(check, criteria, sum(page.pixels for page in pages))
    if reasons and len(pages) > 1:
        worst = max(range(len(pages)), key=lambda page: (bool(pages[page].regions), pages[page].squares))
        reasons.append(f"page {worst + 1} changed most")
    return replace(check, status="fail" if reasons else "pass", reason="; ".join(reasons))


def change_masks(actual: Sequence[Raster], expected: Sequence[Raster], criteria: Criteria, check: Check) -> ChangeMasks:
    """The masks of the page that has the worst region in `check`, or else of the first page whose size changed."""
    resized = (
        page for page, rasters in enumerate(zip(actual, expected, strict=False)) if rasters[0].size != rasters[1].size
    )
    page = (check.regions[0].page or 1) - 1 if check.regions else next(resized, 0)
    golden, alignment = expected[page], None
    if check.shifts:
        from .alignment import align

        alignment = align(actual[page], golden)
        golden, criteria = (alignment and _aligned(golden, criteria, alignment)) or (golden, criteria)
    pair, ignored = _overlap(actual[page], golden, criteria)
    errors, differing = _apply_criteria(pair, ignored, plain_errors(pair, ignored), criteria)
    # A blur spreads every change thinly over a wide area, so mark only errors that come near the limit.
    tolerated = errors.over((criteria.max_error or 0) / 2 if criteria.at_scale else 0)
    regions = [region for region in check.regions if region.page in (None, page + 1)]
    return ChangeMasks(
        page, np.zeros_like(tolerated) if differing is None else differing, tolerated, ignored, regions, alignment
    )


def _mismatch(actual: Sequence[Raster], expected: Sequence[Raster]) -> str:
    if len(actual) != len(expected):
        return f"it has {plural(len(actual), 'page')}, but {len(expected)} expected"
    for rasters in zip(actual, expected, strict=True):
        if rasters[0].size != rasters[1].size or not RasterPair.channels_compatible(*rasters):
            shape = "{1}x{0}" if RasterPair.channels_compatible(*rasters) else "{1}x{0}x{2}"
            return "its size is {}, but {} is expected".format(
                *(shape.format(*raster.pixels.shape) for raster in rasters)
            )
    return ""


def _overlap(actual: Raster, expected: Raster, criteria: Criteria) -> tuple[RasterPair, Array | None]:
    """Both images cropped to their overlap, aligned at the top left, and the mask of ignored pixels."""
    width, height = map(min, actual.size, expected.size)
    pair = RasterPair(*(raster._replace(pixels=raster.pixels[:height, :width]) for raster in (actual, expected)))
    return pair, criteria.ignored(expected.pixels.shape, pair.shape)


def _apply_criteria(
    pair: RasterPair, ignored: Array | None, plain: PixelErrors, criteria: Criteria
) -> tuple[PixelErrors, Array | None]:
    """The errors that the limits apply to, and the mask of differing pixels, or None if there are none."""
    errors = plain
    if criteria.at_scale and plain.largest:
        errors = blurred_errors(pair, ignored, criteria.at_scale, plain.box)
    allowed = criteria.max_error or 0
    if errors.largest <= allowed:
        return errors, None
    if criteria.sensitivity is None:
        return errors, errors.over(allowed)
    from .perceptual import visible_changes

    differing = visible_changes(pair, ignored, plain, criteria.sensitivity)
    return errors, differing & errors.over(allowed) if differing.any() else None


def _scales(
    page_pairs: Iterable[tuple[Raster, Raster]], pages: Sequence[_PageMetrics], criteria: Criteria, samples: int
) -> tuple[ScaleError, ...]:
    squares = dict.fromkeys(sorted({*SCALES, criteria.at_scale}), 0.0)
    largest = squares.copy()
    for rasters, page in zip(page_pairs, pages, strict=True):
        if page.changed is None:
            continue
        pair, ignored = _overlap(*rasters, criteria)
        for sigma in squares:
            if sigma not in page.at_scale:
                errors = blurred_errors(pair, ignored, sigma, page.changed)
                page.at_scale[sigma] = errors.squares, errors.largest
            squares[sigma] += page.at_scale[sigma][0]
            largest[sigma] = max(largest[sigma], page.at_scale[sigma][1])
    return tuple(ScaleError(sigma, squares[sigma] / samples, largest[sigma]) for sigma in squares)


def _ssim(pair: RasterPair, ignored: Array | None, sigma: float) -> float:
    from .gaussian_blur import blurred
    from .ssim import ssim

    actual, expected = pair.values(pair.whole)
    if ignored is not None:
        actual[ignored] = expected[ignored]
    return ssim(blurred(actual, sigma), blurred(expected, sigma), pair.white, ignored)


def _exceeded_limits(check: Check, criteria: Criteria, pixels: int) -> list[str]:
    assert check.mse is not None and check.psnr is not None and check.differing_pixels is not None
    reasons = []
    allowed = (criteria.max_differing or 0) * (pixels / 100 if criteria.percent else 1) * (1 + 1e-12)
    # A pixel that is NaN in only one image has no finite error, so it counts as differing under any criteria.
    if (criteria.counts_pixels or check.mse == math.inf) and check.differing_pixels > allowed:
        words = [plural(check.differing_pixels, "pixel"), "differs" if check.differing_pixels == 1 else "differ"]
        words += ["visibly"] if criteria.sensitivity else []
        words += [f"by more than {criteria.max_error:g}"] if criteria.max_error else []
        words += [f"({int(allowed):,} may)"] if criteria.max_differing else []
        reasons.append(" ".join(words))
    if criteria.max_mse is not None and check.mse > criteria.max_mse:
        reasons.append(f"the MSE is over {criteria.max_mse:g}")
    if criteria.min_psnr is not None and check.psnr < criteria.min_psnr:
        reasons.append(f"the PSNR is under {criteria.min_psnr:g} dB")
    if criteria.min_ssim is not None and check.ssim is not None and not check.ssim >= criteria.min_ssim:
        reasons.append(f"the SSIM is under {criteria.min_ssim:g}")
    return reasons
