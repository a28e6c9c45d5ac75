"""The options and the help of `scalespace poisson`: solve Poisson's equation, clone a patch or fill a hole."""

import os
from functools import partial

import click

from ...support.errors import InputError
from ...support.parsing import parse_number
from ..click_helpers import Command, listed, option, options
from ..options import FileOptions, RunOptions, file_options, run_options

_HINT = "To blur by the Poisson kernel, use scalespace blur: it is the default method."


class _Poisson(Command):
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
@options(
    option("--boundary", "NAME", "dirichlet (default), neumann or periodic."),
    option("--values", "NUMBER|FILE", "The outer ring under dirichlet, and otherwise the mean. Default: 0."),
    option(
        "--spacing",
        "H|unit|file",
        "The grid step (default 1); unit makes the longer side 1, and file takes the one it states.",
    ),
    option("--clone", "FILE", "Paste this patch seamlessly into the input."),
    option("--mask", "FILE", "The part of the patch to paste, in white. Default: all that is opaque."),
    option("--at", "X,Y", "Where the patch's top left goes. Default: 0,0.", listed),
    option("--mixed", None, "Keep the input's gradients where they are the stronger."),
    option("--fill", "FILE", "Fill the white pixels of this mask from their surroundings."),
)
@options(option("--plot", "FILE", "Draw the result with contours, as PNG, SVG or PDF."))
@file_options
@run_options
def poisson(
    boundary: str | None,
    values: str | None,
    spacing: str | None,
    clone: str | None,
    mask: str | None,
    at: list[str] | None,
    mixed: bool,
    fill: str | None,
    plot: str | None,
    files: FileOptions,
    run: RunOptions,
) -> int:
    """\b
      scalespace poisson source.npy --values 1 -o solution.npy --plot solution.png
      scalespace poisson sky.png --clone moon.png --mask disc.png --at 40,25 -o night.png
      scalespace poisson photo.png --fill scratches.png -o mended.png

    Solve the five-point Poisson equation whose source is INPUT (an array, an image or a text table), or edit
    an image by it. Prints the largest residual, and any mean that had to be removed.
    """
    from ...files.reading import read_piece
    from ...operations.poisson import Clone, Fill, Poisson, Solve
    from ...pde.poisson import check_choices
    from ..batches import run_operation

    check_choices(
        boundary=boundary, values=values, spacing=spacing, clone=clone, mask=mask, at=at, mixed=mixed or None, fill=fill
    )
    read = partial(read_piece, read_options=run.auxiliary_read_options, text=True)
    use: Solve | Clone | Fill
    if fill is not None:
        use = Fill(read(fill))
    elif clone is not None:
        use = Clone(read(clone), None if mask is None else read(mask), at, mixed)
    else:
        number = None if values is None or os.path.exists(values) else _number(values)
        use = Solve(boundary, read(values) if number is None and values is not None else number, spacing)
    if plot:
        from ...reports.plots import plot_format

        plot_format(plot)
        files = files._replace(output=files.output or (None if files.in_place else os.devnull))
    return run_operation(Poisson(use, plot), files, run, also_read=[values, clone, mask, fill], preview_path=plot)


def _number(text: str) -> float | None:
    try:
        return parse_number(text, "--values")
    except InputError:
        return None
