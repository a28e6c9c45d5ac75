"""scalespace blur"""

from typing import TYPE_CHECKING

import click

from ..declaring import Command, listed, option, options
from ..options import FileOptions, RunOptions, blurring, running, writing

if TYPE_CHECKING:
    from ...operations.smoothing import Smoothing


@click.command(cls=Command, short_help="Blur by an exact Gaussian, at any scale.")
@options(
    option("-s --sigma", "S", "The standard deviation in pixels, or one for each axis as Y,X.", listed),
    option("-t --variance", "T", "Sigma squared, instead.", listed),
)
@blurring
@writing
@running
def blur(
    sigma: list[float] | None, variance: list[float] | None, smoothing: "Smoothing", files: FileOptions, run: RunOptions
) -> int:
    """\b
      scalespace blur photo.png -s 2 -o soft.png
      scalespace blur photos/ -r -t 27 -m deriche -o blurred/

    Blur images by a Gaussian. The default method is the Poisson kernel, whose variance is exactly the one
    asked for. INPUT is a file, a folder, a pattern, or - for standard input.
    """
    from ...filters.smoother import variances_from
    from ...operations.blur import Blur
    from ..batches import run_operation

    variances = variances_from(variance, sigma)
    smoothing.check(variances, run.volume)
    return run_operation(Blur(smoothing, variances), files, run)
