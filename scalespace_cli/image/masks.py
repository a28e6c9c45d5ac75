"""A picture as the mask of a graded blur."""

import numpy as np

from ..filters.variable_blur import mask_shares
from ..support.arrays import Array, cast
from .colour import to_rgb
from .light import with_straight_alpha
from .model import Image


def mask_of(piece: Image) -> Array:
    """From 0 to 1: its brightness times its opacity, or for black paint on a transparent ground, the opacity alone."""
    piece = with_straight_alpha(to_rgb(piece))
    shares = mask_shares(cast(piece.colour, piece.units)).max(axis=-1)
    if piece.translucent:
        opacity = piece.pixels[..., -1] / np.float32(piece.white)
        shares = shares * opacity if (shares * opacity).any() else opacity
    return np.asarray(shares[0] if shares.ndim == 3 and len(shares) == 1 else shares)  # One plane serves every slice.
