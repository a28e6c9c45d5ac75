"""The description that is stored with a stack. Users keep these: add keys, but never change what one means."""

import math
from collections.abc import Sequence

from .. import __version__
from ..filters.stack import ScaleSpace
from ..image.depth import Range

FORMAT_VERSION = 1


def manifest(
    spaces: Sequence[ScaleSpace],
    linear: bool,
    volume: bool,
    shown: Range | None,
    files: Sequence[str],
    shape: Sequence[int],
) -> dict[str, object]:
    """`spaces` differ only in their method. `shape` is that of the input, along the filtered axes."""
    gaussian, levels, options = spaces[0].gaussian, list[dict[str, object]](), dict[str, float]()
    for space in spaces:
        options |= {**space.gaussian.method.options, **dict(space.gaussian.options)}
        for number, (variance, step) in enumerate(zip(space.levels, space.steps(len(shape)), strict=True)):
            level: dict[str, object] = {"variance": variance, "sigma": math.sqrt(variance)}
            if len(spaces) > 1:
                level["method"] = space.gaussian.method.name
            if files:
                level["file"] = files[len(levels)]
            if space.pyramid:
                level |= {"step": step, "size": [-(-length // step) for length in reversed(shape)]}
            if space.feature == "dog":
                level["next_variance"] = space.variances[number + 1]
            levels.append(level)
    shared = {"extension": str(gaussian.extension), "spacing": gaussian.spacing, "linear": linear, "volume": volume}
    return {
        "format_version": FORMAT_VERSION,
        "generator": f"scalespace {__version__}",
        "method": ",".join(space.gaussian.method.name for space in spaces),
        "parameters": {**options, **shared},
        "feature": spaces[0].feature,
        "range": shown,
        "levels": levels,
    }
