"""The options and the help of `scalespace restore`: undo a blur."""

import click

from ..click_helpers import Command, option, options
from ..options import (
    BORDERS,
    KERNELS,
    FileOptions,
    RunOptions,
    extension_option,
    file_options,
    kernel_from,
    run_options,
)


@click.command(cls=Command, short_help="Undo a blur, with no tuning.")
@options(
    option("--psf", "KERNEL", f"The blur: auto to find it, none to denoise only, {KERNELS}.", required=True),
    option("--save-psf", "FILE", "Write the kernel that was used, for --psf to read: .npy, .tif, .png or .csv."),
    option("--linear", None, "The blur happened in linear light, before the file's tone curve."),
    option("-m --method", "NAME", "robust (default), wiener, tv, richardson-lucy or inverse."),
    extension_option("unknown", f"unknown (default, and right for photographs), {BORDERS}"),
    option("--despeckle", None, "Treat salt-and-pepper pixels as missing."),
    option("--noise", "SIGMA", "The noise, in the input's units. Default: estimated. More gives a smoother result."),
    option("--iterations", "N", "At most 100000, for robust, tv and richardson-lucy. Default: each chooses."),
    option("--reference", "FILE", "Use wiener, with the spectrum of this sharp image of a like scene."),
    option("--k", "K", "Use wiener, with a constant K instead of one that rises with frequency."),
    option("--threshold", "H", "The gain under which inverse gives zero. Default: by the input's precision."),
)
@file_options
@run_options
def restore(
    psf: str,
    save_psf: str | None,
    linear: bool,
    method: str | None,
    extension: str,
    reference: str | None,
    despeckle: bool,
    files: FileOptions,
    run: RunOptions,
    **numbers: float | None,
) -> int:
    """\b
      scalespace restore shaken.jpg --psf auto -o sharp.png
      scalespace restore defocused.png --psf disk:5 -o sharp.png
      scalespace restore cells.tif --volume --psf bead.tif -o sharp.tif

    Deblur photographs, stars and microscope images. The noise is estimated, and the light that came from outside
    the frame is solved for, so the borders do not ring. Prints the point-spread function and the noise that were
    used. If auto finds no blur that explains the whole picture, it says so and leaves the picture as it is.
    """
    from ...files.psf_output import kernel_suffix
    from ...files.reading import read_piece
    from ...filters.extension import parse_extension
    from ...operations.restore import Restore
    from ...restoration.psf import parse_psf
    from ...restoration.restore import Restorer
    from ..batches import run_operation

    if save_psf:
        kernel_suffix(save_psf, volume=run.volume)
    example = (
        None if reference is None else read_piece(reference, run.auxiliary_read_options._replace(volume=run.volume))
    )
    kernel = parse_psf(kernel_from(psf, run), volume=run.volume)
    restorer = Restorer.of(
        kernel, method, despeckle=despeckle, reference=example.colour if example else None, **numbers
    )
    request = Restore(restorer, psf, example, parse_extension(extension, also=["unknown"]), linear, save_psf)
    return run_operation(request, files, run, also_read=[psf, reference], preview_path=save_psf)
