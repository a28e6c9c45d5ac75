"""The options and the help of `scalespace resize`: thumbnails, and any other change of size."""

import click

from ..click_helpers import Command, completing, option, options
from ..options import FileOptions, RunOptions, file_options, run_options


# Decoding ahead would be at full size, where a JPEG may need only a fraction of that.
@click.command(cls=Command, prefetches=False, short_help="Make pictures smaller or larger, without aliasing.")
@options(
    option("--size", "W|WxH|xH", "Fit inside this width, frame or height, and keep the proportions."),
    option("--enlarge", None, "Let --size make a picture larger."),
    option("--crop", None, "Fill WxH instead, and cut off the rest around the centre."),
    option("--scale", "FACTOR", "Multiply both sides by this instead, such as 0.5, 1/3 or 2."),
    option(
        "--filter",
        "NAME",
        "lanczos (default): the sharpest; cubic: less ringing; area: the mean of what each pixel covers; "
        "gaussian: soft, with no ringing; nearest: no new values, for labels and pixel art.",
        default="lanczos",
        **completing(("lanczos", "cubic", "area", "gaussian", "nearest")),
    ),
    option("--linear", None, "Average in linear light, so that fine bright detail keeps its brightness."),
)
@file_options
@run_options
def resize(
    size: str | None,
    enlarge: bool,
    crop: bool,
    scale: str | None,
    filter: str,
    linear: bool,
    files: FileOptions,
    run: RunOptions,
) -> int:
    """\b
      scalespace resize photos/ --size 400x400 -o thumbnails/
      scalespace resize terrain.tif --scale 1/4 --filter area -o coarse.tif

    Sizes are those of the upright picture. Calibration, georeferencing and resolution follow the new pixels.
    """
    from ...filters.resampling import FILTERS
    from ...filters.sizing import Sizing
    from ...operations.resize import Resize
    from ...support.parsing import choose
    from ..batches import run_operation

    sizing = Sizing.of(size, scale, crop=crop, enlarge=enlarge)
    return run_operation(Resize(sizing, choose(filter, FILTERS, "filter"), linear), files, run)
