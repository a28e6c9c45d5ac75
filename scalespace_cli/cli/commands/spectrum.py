"""scalespace spectrum"""

import click

from ...support.parsing import choose
from ..click_helpers import Command, option, options
from ..options import FileOptions, RunOptions, running, writing


@click.command(cls=Command, short_help="Draw the Fourier spectrum.")
@options(option("--kind", "NAME", "magnitude (default), power, phase or autocorrelation.", default="magnitude"))
@writing
@running
def spectrum(kind: str, files: FileOptions, run: RunOptions) -> int:
    """\b
      scalespace spectrum shaken.png -o spectrum.png

    Draw the Fourier transform of images, with the constant term in the centre. Magnitude and power are on a
    logarithmic scale. A motion blur shows as dark stripes, and a defocus as rings.
    """
    from ...operations.spectrum import Spectrum
    from ...restoration.spectrum import KINDS
    from ..batches import run_operation

    return run_operation(Spectrum(choose(kind, KINDS, "kind")), files, run)
