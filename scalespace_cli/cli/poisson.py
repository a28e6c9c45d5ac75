"""scalespace poisson"""

import os
from functools import partial

import click

from ..errors import InputError
from ..words import parse_number
from .options import Group, group, listed, option, running, style_from, writing

_HINT = "To blur by the Poisson kernel, use scalespace blur: it is the default method."


class _Poisson(click.Command):
    """Points whoever brings the options of a blur to the command that they want."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if {"-s", "-t", "-g", "--sigma", "--variance", "--gamma"} & {
            argument.partition("=")[0] for argument in args
        } and not ctx.resilient_parsing:
            raise InputError(f"poisson solves Poisson's equation, and takes no scale. {_HINT}")
        return super().parse_args(ctx, args)


@click.command(
    cls=_Poisson,
    short_help="Solve Poisson's equation; clone and fill (for the Poisson kernel, see blur).",
    epilog=_HINT,
)
@group(
    "use",
    option("--boundary", "NAME", "dirichlet (default), neumann or periodic."),
    option("--values", "NUMBER|FILE", "The outer ring under dirichlet, and otherwise the mean. Default: 0."),
    option("--spacing", "H|unit", "The grid step (default 1); unit makes the longer side 1."),
    option("--clone", "FILE", "Paste this patch seamlessly into the input."),
    option("--mask", "FILE", "The part of the patch to paste, in white. Default: all that is opaque."),
    option("--at", "X,Y", "Where the patch's top left goes. Default: 0,0.", listed),
    option("--mixed", None, "Keep the input's gradients where they are the stronger."),
    option("--fill", "FILE", "Fill the white pixels of this mask from their surroundings."),
)
@group("show", option("--plot", "FILE", "Draw the result with contours, as PNG, SVG or PDF."))
@writing
@running
def poisson(use: Group, show: Group, files: Group, run: Group) -> int:
    """\b
      scalespace poisson source.npy --values 1 -o solution.npy --plot solution.png
      scalespace poisson sky.png --clone moon.png --mask disc.png --at 40,25 -o night.png
      scalespace poisson photo.png --fill scratches.png -o mended.png

    Solve the five-point Poisson equation whose source is INPUT (an array, an image or a text table), or edit
    an image by it. Prints the largest residual, and any mean that had to be removed.
    """
    from ..batch import transforms
    from ..batch.running import transform_file
    from ..files.reading import Limits, read_picture
    from ..pde.poisson import check_choices
    from .batches import plan_tasks, run_tasks

    check_choices(**{**vars(use), "mixed": use.mixed or None})
    read = partial(read_picture, limits=Limits(run.max_megapixels), tables=True)
    if use.fill is not None:
        transform = partial(transforms.fill, read(use.fill))
    elif use.clone is not None:
        transform = partial(
            transforms.clone, read(use.clone), None if use.mask is None else read(use.mask), use.at, use.mixed
        )
    else:
        number = None if use.values is None or os.path.exists(use.values) else _number(use.values)
        values = read(use.values) if number is None and use.values is not None else number
        transform = partial(transforms.solve, use.boundary, values, use.spacing)
    if show.plot:
        from ..reports.plots import plot_format

        plot_format(show.plot)
        transform = partial(transforms.plotted, transform, os.path.abspath(show.plot))
        files.output = files.output or (None if files.in_place else os.devnull)
    tasks = plan_tasks(files, run, [use.values, use.clone, use.mask, use.fill], extra=show.plot)
    return run_tasks(
        tasks, partial(transform_file, transform, style_from(files), False, True), files, run, bytes_per_pixel=200
    )


def _number(text: str) -> float | None:
    try:
        return parse_number(text, "--values")
    except InputError:
        return None
