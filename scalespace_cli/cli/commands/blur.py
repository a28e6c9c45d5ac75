"""scalespace blur"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from ...support.errors import InputError
from ...support.regions import parse_region
from ..click_helpers import Command, listed, option, options
from ..options import FileOptions, RunOptions, blurring, running, writing

if TYPE_CHECKING:
    from ...filters.variable_blur import Extent
    from ...operations.smoothing import Smoothing


@click.command(cls=Command, short_help="Blur by an exact Gaussian, at any scale.")
@options(
    option("-s --sigma", "S", "The standard deviation in pixels, or one for each axis as Y,X.", listed),
    option("-t --variance", "T", "Sigma squared, instead.", listed),
    option("--angle", "DEGREES", "Turn the axes of -s Y,X anticlockwise.", default="0"),
    option("--region regions", "X,Y,W,H", "Blur only there. May be repeated.", multiple=True),
    option("--mask", "FILE", "Multiply each pixel's sigma by this picture, from 0 (black) to 1 (white)."),
    option("--subtract", None, "Write the input minus its blur, which removes a background."),
)
@blurring
@writing
@running
def blur(
    sigma: list[float] | None,
    variance: list[float] | None,
    angle: str,
    regions: Sequence[str],
    mask: str | None,
    subtract: bool,
    smoothing: "Smoothing",
    files: FileOptions,
    run: RunOptions,
) -> int:
    """\b
      scalespace blur photo.png -s 2 -o soft.png
      scalespace blur photos/ -r -t 27 -m deriche -o blurred/
      scalespace blur street.jpg -s 12 --region 310,140,90,110 -o private.jpg

    Blur images by a Gaussian. The default method is the Poisson kernel, whose variance is exactly the one
    asked for. INPUT is a file, a folder, a pattern, or - for standard input.
    """
    from ...filters.gaussian import Gaussian
    from ...filters.smoother import variances_from
    from ...operations.blur import Blur
    from ..batches import run_operation

    gaussian = Gaussian.of(smoothing.smoother, variances_from(variance, sigma), angle)
    if gaussian.angle and run.volume:
        raise InputError("--angle turns the axes of a plane; leave out --volume, so that each slice is blurred alone")
    smoothing.check(gaussian.variances, run.volume)
    extent = _extent(regions, mask, run) if regions or mask is not None else None
    request = Blur(smoothing, gaussian.variances, gaussian.angle, extent, subtract)
    return run_operation(request, files, run, also_read=[mask])


def _extent(regions: Sequence[str], mask: str | None, run: RunOptions) -> "Extent":
    from ...files.reading import read_piece
    from ...filters.variable_blur import Extent
    from ...image.masks import mask_of

    shares = None if mask is None else mask_of(read_piece(mask, replace(run.for_companions, volume=run.volume)))
    return Extent.of([parse_region(region) for region in regions] or None, shares)
