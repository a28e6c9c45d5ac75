"""The options and the help of `scalespace stack`: write a scale space, which is one image at many blurs."""

import math
import os
from dataclasses import replace

import click

from ...support.errors import InputError
from ...support.parsing import parse_number, parse_positive, parse_whole
from ..click_helpers import Command, listed, option, options
from ..options import FileOptions, GaussianOptions, RunOptions, file_options, gaussian_group, run_options


@click.command(cls=Command, short_help="Write the scale space: one image at many scales.")
@options(
    option("-t --variance", "LIST", "1,4,16, or a geometric range such as 1..64. Default: 0,0.5,1,2,4,8,16,32,64."),
    option("-s --sigma", "LIST", "Standard deviations, instead."),
    option("--levels count", "N", "How many levels a range has. Default: one for each doubling."),
    option(
        "--feature",
        "NAME",
        "smooth (default), gradient, laplacian, hessian, dog, or a derivative to order 4, such as dx, dxxy or dz.",
        default="smooth",
    ),
    option("--pyramid", None, "Halve the size each time that sigma doubles. OUT is a folder or a .tif."),
    option("--sheet", "FILE", "Also draw a labelled contact sheet."),
)
@gaussian_group(several_methods=True)
@file_options
@run_options
def stack(
    variance: str | None,
    sigma: str | None,
    count: str | None,
    feature: str,
    pyramid: bool,
    sheet: str | None,
    blurring: GaussianOptions,
    files: FileOptions,
    run: RunOptions,
) -> int:
    """\b
      scalespace stack photo.png -o levels/ --sheet sheet.png
      scalespace stack cells.tif -t 1..64 --levels 13 --feature laplacian -o blobs.tif
      scalespace stack photo.png -t 3,27 -m crossed,sampled,spline --sheet methods.png

    Blur an image at many variances. OUT is a folder (NAME-00.png ... and NAME.json), a .tif for ImageJ, a
    .npy or .zarr with the levels first, or a .gif or .apng. Derivatives are scale-normalised, and as floats divided
    by full scale; dog is each level subtracted from the next.
    """
    from ...batch.planning import identities
    from ...files.formats import FORMATS, for_drawing
    from ...filters.features import check_axes
    from ...filters.stack import ScaleSpace, check_level_count
    from ...operations.blur import Blur
    from ...operations.stack import Stack
    from ..batches import plan_tasks, run_tasks

    if count is not None and ".." not in (variance or sigma or ""):
        raise InputError("--levels divides a range; give one, such as -t 1..64")
    variances, sigmas = (None if text is None else _scales(text, count) for text in (variance, sigma))
    space = ScaleSpace.of(blurring.gaussian, variances, sigmas, feature, pyramid=pyramid)
    check_axes(space.feature, 3 if run.volume else 2)
    blur = Blur(blurring.gaussian.at(max(space.variances)), blurring.linear, blurring.spacing_from_file)
    for gaussian in (blurring.gaussian, *blurring.others):
        replace(blur, gaussian=gaussian.at(max(space.variances))).check(run.volume)
    check_level_count([space] * (1 + len(blurring.others)))
    for_drawing(sheet or "")
    if files.output is None:
        if files.in_place and not sheet:
            raise InputError("a stack cannot replace its input; give -o FOLDER/, or a file such as -o stack.tif")
        if not sheet:
            raise InputError("no output was named; give -o FOLDER/, or a file such as -o stack.tif")
        files = files._replace(
            output=os.devnull, storage=files.storage._replace(format=FORMATS["tiff" if pyramid else "npy"])
        )
    request = Stack(blur, space, sheet, by_sigma=sigma is not None, others=blurring.others)
    tasks = plan_tasks(request, files, run, preview_path=sheet)
    return run_tasks(replace(request, inputs=identities(task.input for task in tasks)), tasks, files, run, sheet)


def _scales(text: str, count: str | None) -> list[float]:
    from ...filters.stack import MOST_LEVELS

    if ".." not in text:
        return [parse_number(part, "each scale") for part in listed(text)]
    first, last = (parse_positive(end, "each end of a geometric range") for end in text.split("..", 1))
    octaves = math.log2(last) - math.log2(first)
    steps = round(abs(octaves)) if count is None else parse_whole(count, "--levels", 1, MOST_LEVELS) - 1
    if count is None and octaves:
        steps = max(steps, 1)
    return [float(f"{2 ** (math.log2(first) + octaves * step / max(steps, 1)):.13g}") for step in range(steps + 1)]
