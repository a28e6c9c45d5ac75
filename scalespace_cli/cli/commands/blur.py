"""The options and the help of `scalespace blur`: a Gaussian blur, of the whole image or a part of it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from ...support.errors import InputError
from ...support.regions import parse_region
from ..click_helpers import Command, listed, option, options
from ..options import FileOptions, GaussianOptions, RunOptions, file_options, gaussian_options, run_options

if TYPE_CHECKING:
    from ...windows.sources import ArrayOrSource


@click.command(cls=Command, streams=True, short_help="Blur by an exact Gaussian, at any scale.")
@options(
    option("-s --sigma", "S", "The standard deviation in pixels, or one for each axis as Y,X.", listed),
    option("-t --variance", "T", "Sigma squared, instead.", listed),
    option("--angle", "DEGREES", "Turn the axes of -s Y,X anticlockwise.", default="0"),
    option("--region regions", "X,Y,W,H", "Blur only there (to hide, use redact). May be repeated.", multiple=True),
    option("--mask", "FILE", "Multiply each pixel's sigma by this picture, from 0 (black) to 1 (white)."),
    option("--subtract", None, "Write the input minus its blur, which removes a background."),
    option("--divide", None, "Write the input over its blur, which flattens the lighting: paper comes out white."),
)
@gaussian_options
@file_options
@run_options
def blur(
    sigma: list[float] | None,
    variance: list[float] | None,
    angle: str,
    regions: Sequence[str],
    mask: str | None,
    subtract: bool,
    divide: bool,
    blurring: GaussianOptions,
    files: FileOptions,
    run: RunOptions,
) -> int:
    """\b
      scalespace blur photo.png -s 2 -o soft.png
      scalespace blur photos/ -r -t 27 -m deriche -o blurred/
      scalespace blur street.jpg -s 12 --region 310,140,90,110 -o softened.jpg

    Blur images by a Gaussian. The default method, crossed, is the discrete heat kernel, whose variance is exactly the
    one asked for. INPUT is a file, a folder, a pattern, or - for standard input.
    """
    from ...filters.scales import variances_from
    from ...filters.sharpen import check_removal
    from ...operations.blur import Blur
    from ..batches import run_operation

    check_removal(subtract=subtract, divide=divide, is_partial=bool(regions) or mask is not None)
    gaussian = blurring.gaussian.at(*variances_from(variance, sigma)).turned(angle)
    if gaussian.angle and run.volume:
        raise InputError("--angle turns the axes of a plane; leave out --volume, so that each slice is blurred alone")
    request = Blur(gaussian, blurring.linear, blurring.spacing_from_file, subtract, divide=divide)
    request.check(run.volume)
    boxes = [parse_region(region) for region in regions] or None
    request = replace(request, regions=boxes, mask=None if mask is None else _read_mask(mask, run))
    return run_operation(request, files, run, also_read=[mask])


def _read_mask(path: str, run: RunOptions) -> "ArrayOrSource":
    from ...files.reading import read_piece
    from ...image.masks import mask_of

    return mask_of(read_piece(path, run.auxiliary_read_options._replace(volume=run.volume, streaming=True)))
