"""The options and the help of `scalespace convolve`: filter by any kernel."""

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


@click.command(cls=Command, streams=True, short_help="Convolve with any kernel.")
@options(
    option(
        "-k --kernel",
        "KERNEL",
        f"sobel:x|y, scharr:x|y, laplacian, sharpen, emboss, geometric:B, cosine:R,THETA, sine:R,THETA, {KERNELS}.",
        required=True,
    ),
    extension_option(
        "reflect", f"{BORDERS}, or valid to keep only what the kernel covers. Default: reflect. {PER_AXIS}"
    ),
    option("--correlate", None, "Do not flip the kernel."),
    option("--no-normalize", None, "Do not divide the kernel by its sum."),
    option("--axis", "x|y|both", "Where a single row of weights applies."),
)
@file_options
@run_options
def convolve(
    kernel: str,
    extension: str,
    correlate: bool,
    no_normalize: bool,
    axis: str | None,
    files: FileOptions,
    run: RunOptions,
) -> int:
    """\b
      scalespace convolve photo.png -k '1,2,1;2,4,2;1,2,1' -o soft.png
      scalespace convolve photo.png -k laplacian --depth float -o edges.tif

    Convolve images with a kernel, which is divided by its sum unless that is zero. Whole-number kernels on
    integer images are exact.
    """
    from ...filters.convolve import Convolution
    from ...filters.extension import parse_extension
    from ...operations.convolve import Convolve
    from ..batches import run_operation

    convolution = Convolution.of(kernel_from(kernel, run), correlate, not no_normalize, axis, volume=run.volume)
    request = Convolve(convolution, parse_extension(extension, also=["valid"], per_axis=True))
    request.extension.check_axes(3 if run.volume else 2)
    return run_operation(request, files, run, also_read=[kernel])
