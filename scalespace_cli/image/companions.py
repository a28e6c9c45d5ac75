"""A second image that a command takes beside its input, such as a reference or a patch."""

import numpy as np

from ..arrays import Array, scale_between
from .colour import to_rgb
from .light import with_straight_alpha
from .model import Image


def in_units_of(piece: Image, other: Image) -> Array:
    """The colours of `other`, by full scale."""
    colours = with_straight_alpha(other if piece.samples.model == other.samples.model else to_rgb(other)).colour
    return np.atleast_3d(np.multiply(colours, scale_between(other.units, piece.units), dtype=np.float64))
