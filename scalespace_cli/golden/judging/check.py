"""An image against its golden image: the figures, and whether they keep the limits."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...support.arrays import Array
from ...support.phrasing import plural
from ...support.regions import Box
from .criteria import Criteria
from .difference import Pair, Side
from .pixel_errors import PixelErrors, blurred_errors, plain_errors
from .regions import Region, enclosing, find_regions, worst_first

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
    """The worst first."""
    actual_size: tuple[int, int] | None = None
    """Width and height."""
    expected_size: tuple[int, int] | None = None
    warnings: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return self.status == "pass"

    def __bool__(self) -> bool:
        return self.passed


@dataclass(frozen=True)
class Extras:
    """The figures that take long, and so wait to be asked for."""

    ssim: bool = False
    scales_within: float = 0
    """The error at several scales is measured if the changes span fewer pixels than this."""


@dataclass(frozen=True, eq=False)
class Marks:
    """What a difference picture shows of one page. The arrays cover the part that both images have."""

    page: int
    """Counted from 0."""
    differing: Array
    tolerated: Array
    """Changed, but within the limits."""
    ignored: Array | None
    regions: Sequence[Region]


class _Page:
    """The figures of one page, without its arrays, so that a long stack needs no more memory than a single image."""

    def __init__(self, actual: Side, expected: Side, criteria: Criteria, extras: Extras) -> None:
        pair, ignored = _common_part(actual, expected, criteria)
        self.white = pair.white
        self.pixels = math.prod(pair.shape[:2]) - (0 if ignored is None else int(np.count_nonzero(ignored)))
        self.samples = self.pixels * pair.shape[2]
        plain = plain_errors(pair, ignored)
        self.changed = plain.box if plain.largest else None
        errors, differing = _judged(pair, ignored, plain, criteria)
        self.squares, self.largest = errors.squares, errors.largest
        self.regions = [] if differing is None else find_regions(differing, errors.values, errors.rows)
        self.at_scale = {0.0: (plain.squares, plain.largest), criteria.at_scale: (errors.squares, errors.largest)}
        wants_ssim = extras.ssim or criteria.min_ssim is not None
        self.ssim = _similarity(pair, ignored, criteria.at_scale) if wants_ssim and self.pixels else None


def check_pages(actual: Sequence[Side], expected: Sequence[Side], criteria: Criteria, extras: Extras) -> Check:
    """All the pages of two images, as one check. If their sizes differ, the figures are those of the common part."""
    both = list(zip(actual, expected, strict=False))
    telling = next((sides for sides in both if sides[0].size != sides[1].size), both[0])
    check = Check(
        "size",
        _mismatch(actual, expected),
        actual_size=telling[0].size,
        expected_size=telling[1].size,
        warnings=tuple(criteria.warnings(*np.max([side.pixels.shape[:2] for side in expected], axis=0))),
    )
    if not all(Pair.channels_fit(*sides) for sides in both):
        return check

    pages = [_Page(*sides, criteria, extras) for sides in both]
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
        scales=_scales(both, pages, criteria, samples) if span < extras.scales_within else (),
        regions=tuple(worst_first(regions)),
    )
    if check.reason:
        return check
    reasons = _broken_limits(check, criteria, sum(page.pixels for page in pages))
    if reasons and len(pages) > 1:
        worst = max(range(len(pages)), key=lambda page: (bool(pages[page].regions), pages[page].squares))
        reasons.append(f"page {worst + 1} changed most")
    return replace(check, status="fail" if reasons else "pass", reason="; ".join(reasons))


def mark_changes(actual: Sequence[Side], expected: Sequence[Side], criteria: Criteria, check: Check) -> Marks:
    """For the page with the worst of the regions that `check` found, or else the first whose size changed."""
    resized = (page for page, sides in enumerate(zip(actual, expected, strict=False)) if sides[0].size != sides[1].size)
    page = (check.regions[0].page or 1) - 1 if check.regions else next(resized, 0)
    pair, ignored = _common_part(actual[page], expected[page], criteria)
    errors, differing = _judged(pair, ignored, plain_errors(pair, ignored), criteria)
    # A blur spreads every change far and thinly; only what comes near the limit is worth marking.
    tolerated = errors.over((criteria.max_error or 0) / 2 if criteria.at_scale else 0)
    regions = [region for region in check.regions if region.page in (None, page + 1)]
    return Marks(page, np.zeros_like(tolerated) if differing is None else differing, tolerated, ignored, regions)


def _mismatch(actual: Sequence[Side], expected: Sequence[Side]) -> str:
    if len(actual) != len(expected):
        return f"it has {plural(len(actual), 'page')}, but {len(expected)} expected"
    for sides in zip(actual, expected, strict=True):
        if sides[0].size != sides[1].size or not Pair.channels_fit(*sides):
            shape = "{1}x{0}" if Pair.channels_fit(*sides) else "{1}x{0}x{2}"
            return "its size is {}, but {} is expected".format(*(shape.format(*side.pixels.shape) for side in sides))
    return ""


def _common_part(actual: Side, expected: Side, criteria: Criteria) -> tuple[Pair, Array | None]:
    """The images with their top left corners together, and the pixels to leave out."""
    width, height = map(min, actual.size, expected.size)
    pair = Pair(*(replace(side, pixels=side.pixels[:height, :width]) for side in (actual, expected)))
    return pair, criteria.ignored(expected.pixels.shape, pair.shape)


def _judged(
    pair: Pair, ignored: Array | None, plain: PixelErrors, criteria: Criteria
) -> tuple[PixelErrors, Array | None]:
    """The errors as the limits see them, and the pixels that differ, if any do."""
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
    both: Iterable[tuple[Side, Side]], pages: Sequence[_Page], criteria: Criteria, samples: int
) -> tuple[ScaleError, ...]:
    squares = dict.fromkeys(sorted({*SCALES, criteria.at_scale}), 0.0)
    largest = squares.copy()
    for sides, page in zip(both, pages, strict=True):
        if page.changed is None:
            continue
        pair, ignored = _common_part(*sides, criteria)
        for sigma in squares:
            if sigma not in page.at_scale:
                errors = blurred_errors(pair, ignored, sigma, page.changed)
                page.at_scale[sigma] = errors.squares, errors.largest
            squares[sigma] += page.at_scale[sigma][0]
            largest[sigma] = max(largest[sigma], page.at_scale[sigma][1])
    return tuple(ScaleError(sigma, squares[sigma] / samples, largest[sigma]) for sigma in squares)


def _similarity(pair: Pair, ignored: Array | None, sigma: float) -> float:
    from .blurring import blurred
    from .ssim import ssim

    actual, expected = pair.values(pair.whole)
    if ignored is not None:
        actual[ignored] = expected[ignored]
    return ssim(blurred(actual, sigma), blurred(expected, sigma), pair.white, ignored)


def _broken_limits(check: Check, criteria: Criteria, pixels: int) -> list[str]:
    assert check.mse is not None and check.psnr is not None and check.differing_pixels is not None
    reasons = []
    allowed = (criteria.max_differing or 0) * (pixels / 100 if criteria.percent else 1) * (1 + 1e-12)
    # A pixel that is missing on one side has no error to average, so it is always counted.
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
