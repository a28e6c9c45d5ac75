"""The options and the help of `scalespace spectrum`: draw the Fourier transform."""

import click

from ...support.parsing import choose
from ..click_helpers import Command, option, options
from ..options import FileOptions, RunOptions, file_options, run_options


@click.command(cls=Command, short_help="Draw the Fourier spectrum.")
@options(option("--kind", "NAME", "magnitude (default), power, phase or autocorrelation.", default="magnitude"))
@file_options
@run_options
def spectrum(kind: str, files: FileOptions, run: RunOptions) -> int:
    """\b
      scalespace spectrum shaken.png -o spectrum.png

    Draw the Fourier transform of images, with the constant term in the centre. Magnitude and power are on a
    logarithmic scale. A motion blur shows as dark stripes, and a defocus as rings.
    """
    from ...filters.spectrum import KINDS
    from ...operations.spectrum import Spectrum
    from ..batches import run_operation

    return run_operation(Spectrum(choose(kind, KINDS, "kind")), files, run)
