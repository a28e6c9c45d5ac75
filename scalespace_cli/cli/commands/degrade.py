"""The options and the help of `scalespace degrade`: add blur and noise, to test a restoration."""

import click

from ..click_helpers import Command, option, options
from ..options import (
    BORDERS,
    KERNELS,
    PER_AXIS,
    FileOptions,
    RunOptions,
    extension_option,
    file_options,
    kernel_from,
    run_options,
)


@click.command(cls=Command, short_help="Add blur and noise, to test restorations.")
@options(
    option("--psf", "KERNEL", f"The blur: {KERNELS}."),
    extension_option("reflect", f"{BORDERS}, or valid to crop as a camera does. Default: reflect. {PER_AXIS}"),
    option("--noise", "SIGMA", "Gaussian noise, in the input's units.", default="0"),
    option("--salt-pepper", "FRACTION", "The share of pixels to make black or white.", default="0"),
    option("--seed", "N", "Another seed gives other noise. Default: 0.", default="0"),
)
@file_options
@run_options
def degrade(
    psf: str | None, extension: str, noise: float, salt_pepper: float, seed: int, files: FileOptions, run: RunOptions
) -> int:
    """\b
      scalespace degrade photo.png --psf motion:21,30 --noise 2 -o shaken.png

    Blur images, then add Gaussian noise, then salt and pepper. The same seed gives the same result.
    """
    from ...filters.convolve import Convolution
    from ...filters.extension import parse_extension
    from ...operations.convolve import Convolve
    from ...operations.degrade import Degrade
    from ...restoration.degrade import Noise
    from ...restoration.psf import parse_known_psf
    from ..batches import run_operation

    border = parse_extension(extension, also=["valid"], per_axis=True)
    border.check_axes(3 if run.volume else 2)
    kernel = None if psf is None else parse_known_psf(kernel_from(psf, run), volume=run.volume)
    blur = None if kernel is None else Convolve(Convolution(kernel, volume=run.volume), border, is_final=False)
    return run_operation(Degrade(blur, Noise.of(noise, salt_pepper, seed)), files, run, also_read=[psf])
