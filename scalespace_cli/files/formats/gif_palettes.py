"""Choosing the 256 colours of each frame of a GIF. Where a filter has changed only a part, the rest stays exact."""

from collections.abc import Iterator

import numpy as np

from ...image.depth import Warn
from ...image.model import Image
from ...image.pieces import pieces
from ...support.arrays import Array
from ...windows import scheduler
from .pillow import Pillow, to_pillow

_TRANSPARENT = 255


def indexed_frames(image: Image, warn: Warn) -> Iterator[Pillow.Image]:
    """In an image without alpha, a frame's transparent pixels are those that stay as the frame before left them."""
    changed, previous = image.metadata.changed, None
    inside = None if changed is None or len(changed.shape) != 2 else scheduler.load(changed) != 0
    for plane in pieces(image):
        picture, frame = to_pillow(plane.without_alpha()).convert("RGB"), None
        hidden = plane.pixels[..., -1] < 128 if plane.alpha else None
        if inside is not None:
            colours = np.asarray(picture.convert("RGBX")).view(np.uint32)[..., 0]
            # Leaving out what has not moved frees entries, and keeps the filtered part from flickering.
            if previous is not None and not plane.alpha:
                frame = _exact_outside(picture, colours, inside, colours == previous)
            frame, previous = frame or _exact_outside(picture, colours, inside, hidden), colours
            if frame is None:
                warn("a frame has over 256 colours outside the part that was filtered, so pixels changed there too")
        yield frame or _with_transparency(picture.quantize(255 if plane.alpha else 256), hidden)


def _exact_outside(picture: Pillow.Image, colours: Array, inside: Array, hidden: Array | None) -> Pillow.Image | None:
    """None if the colours outside do not fit in a palette. Those inside get the entries that are left."""
    shown = np.ones_like(inside) if hidden is None else ~hidden
    exact, indices = np.unique(colours[shown & ~inside], return_inverse=True)
    if (room := 256 - (hidden is not None) - len(exact)) < 0:
        return None
    palette = exact.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
    result = np.zeros(inside.shape, np.uint8)
    result[shown & ~inside] = indices
    if (shown & inside).any():
        filtered = Pillow.fromarray(np.asarray(picture)[shown & inside][None])
        palette += bytes(filtered.quantize(room).getpalette() or [])[: 3 * room] if room else b""
        (holder := Pillow.new("P", (1, 1))).putpalette(palette)
        result[shown & inside] = np.asarray(filtered.quantize(palette=holder, dither=Pillow.Dither.NONE))[0]
    frame = Pillow.frombytes("P", picture.size, result.tobytes())
    frame.putpalette(palette.ljust(768, b"\0"))
    return _with_transparency(frame, hidden)


def _with_transparency(frame: Pillow.Image, hidden: Array | None) -> Pillow.Image:
    if hidden is not None:
        frame.putpalette(bytes(frame.getpalette() or []).ljust(768, b"\0"))
        frame.paste(_TRANSPARENT, mask=Pillow.fromarray(hidden))
        frame.info["transparency"] = _TRANSPARENT
    return frame
