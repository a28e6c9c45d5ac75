"""The changes, drawn over a faded original."""

import numpy as np

from ..comparison.difference import Pair
from ..comparison.golden import Rules
from ..image.colour import on_white
from ..image.model import Image
from .display import for_display

_DIFFERING, _TOLERATED, _IGNORED = (220, 0, 40), (255, 200, 60), (0.75, 0.85, 1)


def draw_difference(expected: Image, pair: Pair, rules: Rules) -> Image:
    """Red where a pixel differs, amber where it changed within the limit, and blue where it is left out."""
    grey = on_white(for_display(expected)).pixels @ np.array([0.299, 0.587, 0.114], np.float32)
    drawing = np.repeat((178 + 0.3 * grey).astype(np.uint8)[..., None], 3, axis=2)
    if (ignored := rules.ignored(pair.shape)) is not None:
        drawing[ignored] = drawing[ignored] * _IGNORED
    errors, allowed = rules.errors(pair), rules.max_error or 0
    # A blur spreads every change far and thinly; only what comes near the limit is worth marking.
    drawing[errors > (allowed / 2 if rules.at_scale else 0)] = _TOLERATED
    drawing[errors > allowed] = _DIFFERING
    return Image.of(drawing)
