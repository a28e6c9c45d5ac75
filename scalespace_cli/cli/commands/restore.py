"""scalespace restore"""

import click

from ..declaring import Command, option, options
from ..options import BORDERS, KERNELS, FileOptions, RunOptions, extension_option, kernel_from, running, writing


@click.command(cls=Command, short_help="Undo a blur, with no tuning.")
@options(
    option(
        "--psf", "KERNEL", f"The blur: auto to find a straight motion, none to denoise only, {KERNELS}.", required=True
    ),
    option(
        "-m --method", "NAME", "wiener (default), tv (sharper, slower), richardson-lucy or inverse.", default="wiener"
    ),
    extension_option("unknown", f"unknown (default, and right for photographs), {BORDERS}"),
    option("--reference", "FILE", "A sharp image like the scene, whose spectrum wiener takes."),
    option("--despeckle", None, "Treat salt-and-pepper pixels as missing."),
    option("--noise", "SIGMA", "The noise, in the input's units. Default: estimated. More gives a smoother result."),
    option("--k", "K", "A constant K for wiener, instead of one that rises with frequency."),
    option("--iterations", "N", "For tv (default 40) and richardson-lucy (default: until only noise is left)."),
    option("--threshold", "H", "The gain under which inverse gives zero. Default: by the input's precision."),
)
@writing
@running
def restore(
    psf: str,
    method: str,
    extension: str,
    reference: str | None,
    despeckle: bool,
    files: FileOptions,
    run: RunOptions,
    **numbers: float | None,
) -> int:
    """\b
      scalespace restore shaken.png --psf auto -o sharp.png
      scalespace restore defocused.png --psf disk:5 -m tv -o sharp.png

    Deblur photographs. The noise is estimated, and the light that came from outside the frame is solved for,
    so the borders do not ring. Prints the point-spread function and the noise that were used.
    """
    from ...files.reading import read_piece
    from ...filters.extension import parse_extension
    from ...operations.restore import Restore
    from ...restoration.restore import Restorer
    from ..batches import refuse_volume, run_operation

    refuse_volume(Restore, run)
    example = None if reference is None else read_piece(reference, run.for_companions)
    restorer = Restorer.of(kernel_from(psf, run), method, despeckle, example.colour if example else None, **numbers)
    request = Restore(restorer, psf, example, parse_extension(extension, also=["unknown"]))
    return run_operation(request, files, run, also_read=[psf, reference])
