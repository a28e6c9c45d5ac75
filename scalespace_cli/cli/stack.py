"""scalespace stack"""

import math
import os

import click

from ..errors import InputError
from ..words import parse_number, parse_positive, parse_whole
from .options import Group, group, listed, option, running, smoother_from, smoothing, style_from, writing


@click.command(short_help="Write the scale space: one image at many scales.")
@group(
    "levels",
    option("-t --variance", "LIST", "1,4,16, or a geometric range such as 1..64. Default: 0,0.5,1,2,4,8,16,32,64."),
    option("-s --sigma", "LIST", "Standard deviations, instead."),
    option("--levels count", "N", "How many levels a range has. Default: one for each doubling."),
    option(
        "--feature",
        "NAME",
        "smooth (default), dx, dy, dxx, dxy, dyy, gradient, laplacian, hessian or dog.",
        default="smooth",
    ),
    option("--sheet", "FILE", "Also draw a labelled contact sheet."),
)
@smoothing
@writing
@running
def stack(levels: Group, how: Group, files: Group, run: Group) -> int:
    """\b
      scalespace stack photo.png -o levels/ --sheet sheet.png
      scalespace stack cells.tif -t 1..64 --levels 13 --feature laplacian -o blobs.tif

    Blur an image at many variances. OUT is a folder (NAME-00.png ... and NAME.json), a .tif for ImageJ, a
    .npy or .zarr with the levels first, or a .gif or .apng. Derivatives are scale-normalised, and as floats divided
    by full scale; dog is each level subtracted from the next.
    """
    from ..batch.planning import identities
    from ..batch.stacks import Stacker
    from ..files.formats import for_drawing
    from ..filters.stack import ScaleSpace
    from .batches import plan_tasks, run_tasks

    if levels.count is not None and ".." not in (levels.variance or levels.sigma or ""):
        raise InputError("--levels divides a range; give one, such as -t 1..64")
    variances, sigmas = (
        None if text is None else _scales(text, levels.count) for text in (levels.variance, levels.sigma)
    )
    space = ScaleSpace.of(smoother_from(how), variances, sigmas, levels.feature)
    space.smoother.check([max(space.variances)], how.volume)
    for_drawing(levels.sheet or "")
    if files.output is None:
        if not levels.sheet:
            raise InputError("no output was named; give -o FOLDER/, or a file such as -o stack.tif")
        files.output, files.format = os.devnull, "npy"
    tasks = plan_tasks(files, run, extra=levels.sheet, manifests=True)
    stacker = Stacker(
        space, how.linear, how.volume, style_from(files), levels.sheet, identities(task.input for task in tasks)
    )
    return run_tasks(
        tasks, stacker, files, run, stacker.in_chunks, bytes_per_pixel=48 if space.feature == "smooth" else 200
    )


def _scales(text: str, count: str | None) -> list[float]:
    from ..filters.stack import MOST_LEVELS

    if ".." not in text:
        return [parse_number(part, "each scale") for part in listed(text)]
    first, last = (parse_positive(end, "each end of a geometric range") for end in text.split("..", 1))
    octaves = math.log2(last) - math.log2(first)
    steps = round(abs(octaves)) if count is None else parse_whole(count, "--levels", 1, MOST_LEVELS) - 1
    if count is None and octaves:
        steps = max(steps, 1)
    return [float(f"{2 ** (math.log2(first) + octaves * step / max(steps, 1)):.13g}") for step in range(steps + 1)]
