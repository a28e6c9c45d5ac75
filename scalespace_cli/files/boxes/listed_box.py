"""One box of a list, whatever format that has."""

from typing import NamedTuple

from ...support.errors import InputError
from ...support.phrasing import size_in_words
from ...support.regions import Box, parse_region
from ...windows.geometry import Shape


class ListedBox(NamedTuple):
    picture: str
    """Its name, as the list spells it."""
    place: str
    """The file and the line, for messages."""
    numbers: tuple[float, float, float, float]
    """Left, top, width and height."""
    relative: bool = False
    """Whether those are shares of the picture's width and height."""
    picture_size: tuple[float, float] | None = None
    """The width and height that the list says the picture has."""

    def in_pixels(self, shape: Shape) -> Box:
        size = shape[::-1]
        if self.picture_size not in (None, size):
            raise InputError(
                "the box is for a picture of {:g}x{:g}, but upright this one is ".format(*self.picture_size or ())
                + f"{size_in_words(shape)}; detect again on the upright picture at its full size"
            )
        scales = size * 2 if self.relative else (1,) * 4
        return parse_region([round(number * scale, 6) for number, scale in zip(self.numbers, scales, strict=True)])

    def checked(self, rotation: object = 0) -> "ListedBox":
        if rotation:
            raise InputError("the box is rotated; give the upright box around it")
        if min(self.numbers[2:]) <= 0:
            raise InputError("the box has no width or no height; check the order of its numbers")
        # Hiding the top left pixel in place of a face would pass for success.
        if not self.relative and max(self.numbers) < 2:
            raise InputError("the box seems to be in fractions of the picture; give it in pixels")
        return self
