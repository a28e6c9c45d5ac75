"""An image against its golden image: the figures, and whether they keep the limits."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..words import parse_number, parse_whole, parse_within, plural
from .difference import Pair, Side, largest_channel
from .ssim import ssim
from .tally import Box, Tally, blurred, blurred_tally, plain_tally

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

    @property
    def passed(self) -> bool:
        return self.status == "pass"

    def __bool__(self) -> bool:
        return self.passed


@dataclass(frozen=True, eq=False)
class Rules:
    max_error: float | None = None
    max_differing: float | None = None
    percent: bool = False
    max_mse: float | None = None
    min_psnr: float | None = None
    min_ssim: float | None = None
    at_scale: float = 0
    ignore: tuple[Box, ...] = ()
    mask: Array | None = None
    ssim: bool = False
    scales_within: float = 0
    """The error at several scales is measured if the changes span fewer pixels than this."""

    @staticmethod
    def of(
        max_error: float | None = None,
        max_differing: int | str | None = None,
        max_mse: float | None = None,
        min_psnr: float | None = None,
        min_ssim: float | None = None,
        at_scale: float | None = None,
        ignore: Sequence[str | Sequence[int]] | None = None,
    ) -> "Rules":
        def given(value: float | str | None, parse: Callable[..., float], *arguments: object) -> float | None:
            return None if value is None else parse(value, *arguments)

        percent = str(max_differing).endswith("%")
        return Rules(
            given(max_error, parse_within, "max-error"),
            given(str(max_differing)[:-1], parse_within, "max-differing, as a percentage,", 0, 100)
            if percent
            else given(max_differing, parse_whole, "max-differing"),
            percent,
            given(max_mse, parse_within, "max-mse"),
            given(min_psnr, parse_number, "min-psnr"),
            given(min_ssim, parse_within, "min-ssim", -1, 1),
            given(at_scale, parse_within, "at-scale", 0, 1e6) or 0,
            tuple(map(_box, () if ignore is None else ignore)),
        )

    def ignored(self, shape: tuple[int, ...]) -> Array | None:
        if self.mask is None and not self.ignore:
            return None
        if self.mask is not None and self.mask.shape != shape[:2]:
            sizes = (f"{size[1]}x{size[0]}" for size in (self.mask.shape, shape))
            raise InputError("the mask is {} but the image is {}; give a mask of the image's size".format(*sizes))
        ignored = np.zeros(shape[:2], bool) if self.mask is None else self.mask.copy()
        for left, top, width, height in self.ignore:
            ignored[top : top + height, left : left + width] = True
        if ignored.all():
            raise InputError("every pixel is left out, so there is nothing to compare; ignore less")
        return ignored

    def errors(self, pair: Pair) -> Array:
        """The error of each pixel, as the limits see it."""
        ignored = self.ignored(pair.shape)
        errors = largest_channel(np.abs(blurred(pair.difference_within(pair.whole, ignored), self.at_scale)))
        return errors if ignored is None else np.where(ignored, 0, errors)

    def broken_by(self, check: Check, pixels: int) -> list[str]:
        assert check.mse is not None and check.psnr is not None and check.differing_pixels is not None
        reasons = []
        overall = (self.max_mse, self.min_psnr, self.min_ssim) != (None, None, None)
        allowed = (self.max_differing or 0) * (pixels / 100 if self.percent else 1) * (1 + 1e-12)
        # A pixel that is missing on one side has no error to average, so it is always counted.
        counts = not overall or self.max_error is not None or self.max_differing is not None or check.mse == math.inf
        if counts and check.differing_pixels > allowed:
            verb = "differs" if check.differing_pixels == 1 else "differ"
            by = f" by more than {self.max_error:g}" if self.max_error else ""
            limit = f" ({int(allowed):,} may)" if self.max_differing else ""
            reasons.append(f"{plural(check.differing_pixels, 'pixel')} {verb}{by}{limit}")
        if self.max_mse is not None and check.mse > self.max_mse:
            reasons.append(f"the MSE is over {self.max_mse:g}")
        if self.min_psnr is not None and check.psnr < self.min_psnr:
            reasons.append(f"the PSNR is under {self.min_psnr:g} dB")
        if self.min_ssim is not None and check.ssim is not None and not check.ssim >= self.min_ssim:
            reasons.append(f"the SSIM is under {self.min_ssim:g}")
        return reasons


def check_pages(actual: Sequence[Side], expected: Sequence[Side], rules: Rules) -> Check:
    """All the pages of two images, as one check."""
    if len(actual) != len(expected):
        return Check("size", f"it has {plural(len(actual), 'page')}, but {len(expected)} expected")
    for sides in zip(actual, expected, strict=True):
        if not Pair.fits(*sides):
            same_size = sides[0].pixels.shape[:2] == sides[1].pixels.shape[:2]
            shapes = ("{1}x{0}x{2}" if same_size else "{1}x{0}",) * 2
            sizes = (shape.format(*side.pixels.shape) for shape, side in zip(shapes, sides, strict=True))
            return Check("size", "its size is {}, but {} is expected".format(*sizes))

    pages = [(pair, rules.ignored(pair.shape)) for pair in map(Pair, actual, expected)]
    counts = [math.prod(pair.shape[:2]) - (0 if ignored is None else int(ignored.sum())) for pair, ignored in pages]
    pixels, samples = sum(counts), sum(count * pair.shape[2] for count, (pair, _) in zip(counts, pages, strict=True))
    changes = [plain_tally(*page, 0) for page in pages]

    def at(sigma: float, allowed: float) -> Tally:
        def of_page(pair: Pair, ignored: Array | None, plain: Tally) -> Tally:
            if plain.box and sigma:
                return blurred_tally(pair, ignored, allowed, sigma, plain.box)
            return plain_tally(pair, ignored, allowed) if plain.box and 0 < allowed < math.inf else plain

        return sum((of_page(*page, plain) for page, plain in zip(pages, changes, strict=True)), Tally())

    tally, tallies = at(rules.at_scale, rules.max_error or 0), {}
    if sum(plain.box[2] * plain.box[3] for plain in changes if plain.box) < rules.scales_within:
        tallies = {sigma: at(sigma, math.inf) for sigma in SCALES if sigma != rules.at_scale} | {rules.at_scale: tally}
    wants_ssim = rules.ssim or rules.min_ssim is not None
    mse = tally.squares / samples
    check = Check(
        "pass",
        mse=mse,
        psnr=20 * math.log10(pages[0][0].white) - 10 * math.log10(mse) if mse else math.inf,
        max_error=tally.largest,
        differing_pixels=tally.differing,
        box=tally.box,
        ssim=float(np.mean([_similarity(*page, rules.at_scale) for page in pages])) if wants_ssim else None,
        scales=tuple(
            ScaleError(sigma, each.squares / samples, each.largest) for sigma, each in sorted(tallies.items())
        ),
    )
    reasons = rules.broken_by(check, pixels)
    if reasons and len(pages) > 1:
        reasons.append(f"page {1 + max(range(len(pages)), key=lambda page: changes[page].squares)} changed most")
    return replace(check, status="fail", reason="; ".join(reasons)) if reasons else check


def _similarity(pair: Pair, ignored: Array | None, sigma: float) -> float:
    actual, expected = pair.values(pair.whole)
    if ignored is not None:
        actual[ignored] = expected[ignored]
    return ssim(blurred(actual, sigma), blurred(expected, sigma), pair.white, ignored)


def _box(region: str | Sequence[int]) -> Box:
    parts = region.split(",") if isinstance(region, str) else np.ravel(region).tolist()
    if len(parts) != 4:
        raise InputError(f"a region to ignore is four numbers, X,Y,W,H, not {region!r}")
    left, top = (parse_whole(part, "the corner of a region") for part in parts[:2])
    width, height = (parse_whole(part, "the size of a region", 1) for part in parts[2:])
    return left, top, width, height
