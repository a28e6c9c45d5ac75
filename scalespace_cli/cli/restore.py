"""scalespace restore"""

from functools import partial

import click

from .options import BORDERS, KERNELS, Group, extension_option, group, kernel_from, option, running, writing


@click.command(short_help="Undo a blur, with no tuning.")
@group(
    "how",
    option(
        "--psf", "KERNEL", f"The blur: auto to find a straight motion, none to denoise only, {KERNELS}.", required=True
    ),
    option(
        "-m --method", "NAME", "wiener (default), tv (sharper, slower), richardson-lucy or inverse.", default="wiener"
    ),
    extension_option("unknown", f"unknown (default, and right for photographs), {BORDERS}"),
    option("--reference", "FILE", "A sharp image like the scene, whose spectrum wiener takes."),
    option("--despeckle", None, "Treat salt-and-pepper pixels as missing."),
)
@group(
    "numbers",
    option("--noise", "SIGMA", "The noise, in the input's units. Default: estimated. More gives a smoother result."),
    option("--k", "K", "A constant K for wiener, instead of one that rises with frequency."),
    option("--iterations", "N", "For tv (default 40) and richardson-lucy (default: until only noise is left)."),
    option("--threshold", "H", "The gain under which inverse gives zero. Default: by the input's precision."),
)
@writing
@running
def restore(how: Group, numbers: Group, files: Group, run: Group) -> int:
    """\b
      scalespace restore shaken.png --psf auto -o sharp.png
      scalespace restore defocused.png --psf disk:5 -m tv -o sharp.png

    Deblur photographs. The noise is estimated, and the light that came from outside the frame is solved for,
    so the borders do not ring. Prints the point-spread function and the noise that were used.
    """
    from ..batch import transforms
    from ..files.reading import Limits, read_picture
    from ..filters.extension import parse_extension
    from ..restoration.restore import Restorer
    from .batches import transform_files

    reference = None if how.reference is None else read_picture(how.reference, Limits(run.max_megapixels))
    restorer = Restorer.of(
        kernel_from(how.psf, run), how.method, how.despeckle, reference.colour if reference else None, **vars(numbers)
    )
    transform = partial(
        transforms.restore, restorer, how.psf, reference, parse_extension(how.extension, also=["unknown"])
    )
    return transform_files(files, run, transform, [how.psf, how.reference], bytes_per_pixel=160)
