"""scalespace degrade"""

from functools import partial

import click

from .options import BORDERS, KERNELS, Group, extension_option, group, kernel_from, option, running, writing


@click.command(short_help="Add blur and noise, to test restorations.")
@group(
    "how",
    option("--psf", "KERNEL", f"The blur: {KERNELS}."),
    extension_option("reflect", f"{BORDERS}, or valid to crop as a camera does. Default: reflect"),
    option("--noise", "SIGMA", "Gaussian noise, in the input's units.", default="0"),
    option("--salt-pepper", "FRACTION", "The share of pixels to make black or white.", default="0"),
    option("--seed", "N", "Another seed gives other noise. Default: 0.", default="0"),
)
@writing
@running
def degrade(how: Group, files: Group, run: Group) -> int:
    """\b
      scalespace degrade photo.png --psf motion:21,30 --noise 2 -o shaken.png

    Blur images, then add Gaussian noise, then salt and pepper. The same seed gives the same result.
    """
    from ..batch import transforms
    from ..filters.convolve import Convolution
    from ..filters.extension import parse_extension
    from ..restoration.degrade import Grain
    from ..restoration.psf import parse_spread
    from .batches import transform_files

    convolution = None if how.psf is None else Convolution(parse_spread(kernel_from(how.psf, run)))
    extension, grain = (parse_extension(how.extension, also=["valid"]), Grain.of(how.noise, how.salt_pepper, how.seed))
    return transform_files(files, run, partial(transforms.degrade, convolution, extension, grain), [how.psf])
