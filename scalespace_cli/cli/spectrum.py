"""scalespace spectrum"""

from functools import partial

import click

from ..words import choose
from .options import Group, group, option, running, writing


@click.command(short_help="Draw the Fourier spectrum.")
@group("what", option("--kind", "NAME", "magnitude (default), power, phase or autocorrelation.", default="magnitude"))
@writing
@running
def spectrum(what: Group, files: Group, run: Group) -> int:
    """\b
      scalespace spectrum shaken.png -o spectrum.png

    Draw the Fourier transform of images, with the constant term in the centre. Magnitude and power are on a
    logarithmic scale. A motion blur shows as dark stripes, and a defocus as rings.
    """
    from ..batch import transforms
    from ..restoration.spectrum import KINDS
    from .batches import transform_files

    return transform_files(files, run, partial(transforms.spectrum, choose(what.kind, KINDS, "kind")))
