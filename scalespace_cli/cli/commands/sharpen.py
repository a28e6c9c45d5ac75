"""The options and the help of `scalespace sharpen`: the unsharp mask."""

import click

from ..click_helpers import Command, listed, option, options
from ..options import FileOptions, GaussianOptions, RunOptions, file_options, gaussian_options, run_options


@click.command(cls=Command, streams=True, short_help="Sharpen by the unsharp mask.")
@options(
    option("-s --sigma", "S", "The size of the detail to strengthen, in pixels, or Y,X. Default: 2.", listed),
    option("-t --variance", "T", "Sigma squared, instead.", listed),
    option("--amount", "A", "How much of that detail to add. Default: 1.", default="1"),
    option("--threshold", "N", "Spare detail fainter than this, in the input's own levels. Default: 0.", default="0"),
)
@gaussian_options
@file_options
@run_options
def sharpen(
    sigma: list[float] | None,
    variance: list[float] | None,
    amount: str,
    threshold: str,
    blurring: GaussianOptions,
    files: FileOptions,
    run: RunOptions,
) -> int:
    """\b
      scalespace sharpen photo.jpg -s 1.5 -o crisp.jpg
      scalespace sharpen scans/ -s 2 --amount 0.7 --threshold 4 -o sharpened/

    Write input + A (input - blur). A threshold a little above the noise keeps skin and sky smooth.
    """
    from ...filters.sharpen import UnsharpMask, sharpening_variances
    from ...operations.sharpen import Sharpen
    from ..batches import run_operation

    gaussian = blurring.gaussian.at(*sharpening_variances(variance, sigma))
    request = Sharpen(gaussian, blurring.linear, blurring.spacing_from_file, UnsharpMask.of(amount, threshold))
    request.check(run.volume)
    return run_operation(request, files, run)
