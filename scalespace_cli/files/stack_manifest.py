"""The description that is stored with a stack. Users keep these: add keys, but never change what one means."""

import math
from collections.abc import Sequence

from .. import __version__
from ..filters.stack import ScaleSpace
from ..image.depth import Range

FORMAT_VERSION = 1


def manifest(
    space: ScaleSpace, linear: bool, volume: bool, shown: Range | None, files: Sequence[str], shape: Sequence[int]
) -> dict[str, object]:
    """`shape` is that of the input, along the filtered axes."""
    gaussian, levels = space.gaussian, []
    for number, (variance, step) in enumerate(zip(space.levels, space.steps(len(shape)), strict=True)):
        level: dict[str, object] = {"variance": variance, "sigma": math.sqrt(variance)}
        if files:
            level["file"] = files[number]
        if space.pyramid:
            level |= {"step": step, "size": [-(-length // step) for length in reversed(shape)]}
        if space.feature == "dog":
            level["next_variance"] = space.variances[number + 1]
        levels.append(level)
    shared = {"extension": str(gaussian.extension), "spacing": gaussian.spacing, "linear": linear, "volume": volume}
    return {
        "format_version": FORMAT_VERSION,
        "generator": f"scalespace {__version__}",
        "method": gaussian.method.name,
        "parameters": {**gaussian.method.options, **dict(gaussian.options), **shared},
        "feature": space.feature,
        "range": shown,
        "levels": levels,
    }
