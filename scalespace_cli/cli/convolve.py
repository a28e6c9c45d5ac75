"""scalespace convolve"""

from functools import partial

import click

from .options import BORDERS, KERNELS, Group, extension_option, group, kernel_from, option, running, writing


@click.command(short_help="Convolve with any kernel.")
@group(
    "how",
    option("-k --kernel", "KERNEL", f"laplacian, geometric:B, cosine:R,THETA, sine:R,THETA, {KERNELS}.", required=True),
    extension_option("reflect", f"{BORDERS}, or valid to keep only what the kernel covers. Default: reflect"),
    option("--correlate", None, "Do not flip the kernel."),
    option("--no-normalize", None, "Do not divide the kernel by its sum."),
    option("--axis", "x|y|both", "Where a single row of weights applies."),
)
@writing
@running
def convolve(how: Group, files: Group, run: Group) -> int:
    """\b
      scalespace convolve photo.png -k '1,2,1;2,4,2;1,2,1' -o soft.png
      scalespace convolve photo.png -k laplacian --depth float -o edges.tif

    Convolve images with a kernel, which is divided by its sum unless that is zero. Whole-number kernels on
    integer images are exact.
    """
    from ..batch import transforms
    from ..filters.convolve import Convolution
    from ..filters.extension import parse_extension
    from .batches import transform_files

    convolution = Convolution.of(kernel_from(how.kernel, run), how.correlate, not how.no_normalize, how.axis)
    transform = partial(transforms.convolve, convolution, parse_extension(how.extension, also=["valid"]))
    return transform_files(files, run, transform, [how.kernel])
