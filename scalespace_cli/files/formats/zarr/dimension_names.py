"""Converting between Zarr dimension names and axis letters."""

from collections.abc import Sequence

from ....image.axes import SCALE
from ....image.model import Image

# The first name is the one that is written. If an array has two names for one letter, the earlier takes it.
_NAMES = {
    "X": ("x", "lon", "longitude", "easting", "col", "cols", "column", "columns", "width"),
    "Y": ("y", "lat", "latitude", "northing", "row", "rows", "height"),
    "Z": ("z", "depth", "slice", "slices", "plane", "planes", "altitude", "height"),
    "T": ("t", "time", "frame", "frames"),
    "C": ("c", "channel", "channels", "ch", "band", "bands"),
    "S": ("s", "sample", "samples", "rgb", "rgba", "color", "colour"),
    "I": ("page", "pages"),
    SCALE: ("scale",),
}


def letters_for(names: Sequence[str]) -> str | None:
    """None if no name is recognised. If X or Y is not named, it is the last of the unrecognised dimensions."""
    words, letters = [name.lower() for name in names], ["Q"] * len(names)
    for letter, spellings in _NAMES.items():
        unknown = {word: index for index, word in enumerate(words) if letters[index] == "Q"}
        if letter != SCALE and (word := next((word for word in spellings if word in unknown), None)):
            letters[unknown[word]] = letter
    if set(letters) == {"Q"}:
        return None
    for letter in "XY":
        if letter not in letters and "Q" in letters:
            letters[len(letters) - 1 - letters[::-1].index("Q")] = letter
    return "".join(letters) if "X" in letters else None


def name_of(image: Image, axis: str) -> str:
    default = "c" if axis == "S" and "C" not in image.axes else _NAMES.get(axis, (axis.lower(),))[0]
    return image.metadata.axis_names.get(axis) or (f"axis_{axis}" if axis.isdigit() else default)
