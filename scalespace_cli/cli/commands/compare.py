"""scalespace compare"""

from types import SimpleNamespace as Group

import click

from ...errors import InputError
from ..declaring import PATH, Command, group, listed, option
from ..options import BORDERS, RunOptions, extension_option, running


@click.command(cls=Command, short_help="Check images against golden ones, or the methods against each other.")
@click.argument("paths", nargs=-1, required=True, type=PATH, metavar="ACTUAL EXPECTED | IMAGE")
@group(
    "limits",
    Group,
    option("--max-error", "N", "The change that a pixel may have without counting as different."),
    option("--max-differing", "N|P%", "How many pixels may differ."),
    option("--max-mse", "X", "The largest mean squared error."),
    option("--min-psnr", "DB", "The least peak signal-to-noise ratio."),
    option("--min-ssim", "X", "The least structural similarity."),
    option(
        "--at-scale", "SIGMA", "Apply the limits to the difference blurred by this: noise passes, solid changes fail."
    ),
    option("--ignore", "X,Y,W,H", "Leave this region out. May be repeated.", multiple=True),
)
@group(
    "golden",
    Group,
    option("--mask", "FILE", "Leave out the white pixels of this image."),
    option("--ssim", None, "Report the structural similarity."),
    option("--scales", None, "Report the error at several scales, however much of the image changed."),
    option("--diff", "PATH", "Draw the changes: to a file, or for folders into a folder."),
    option("--html", "FILE", "Write one page with every failure side by side."),
    option("--junit", "FILE", "Write JUnit XML."),
    option("--update", None, "Accept the actual images that fail as the new goldens. Deletes nothing."),
)
@group(
    "study",
    Group,
    option("-m --method", "LIST", "One image: compare every pair of these methods.", listed),
    option("-t --variance", "LIST", "One image: at these variances. Default: 3,27.", listed),
    option("-g --gamma", "LIST", "One image: with these gammas.", listed),
    extension_option(None, f"{BORDERS}. One image only; default: mirror"),
    option("--time", None, "One image: also time each method."),
    option("--properties", None, "One image: also measure each method's properties."),
    option("--plot", "FILE", "One image: plot the kernels and their distances, as PNG, SVG or PDF."),
)
@group(
    "both",
    Group,
    option("--csv", "FILE", "Write the figures as CSV."),
    option("-r --recursive", None, "One image: descend into folders. Golden trees always are."),
)
@running
def compare(paths: tuple[str, ...], limits: Group, golden: Group, study: Group, both: Group, run: RunOptions) -> int:
    """\b
      scalespace compare renders/ golden/ --at-scale 2 --max-error 4 --html report.html
      scalespace compare photo.png --time --properties

    With two files or folders, check ACTUAL against EXPECTED: exactly, unless limits are given. The status is 0
    if all pass, 1 if any differs, and 2 if any cannot be read. Figures are in EXPECTED's units.

    With one image, print the distances between the blurring methods on it, beside those in the paper.
    """
    if len(paths) > 2:
        raise InputError(f"{len(paths)} paths were given; give two (files or folders), or one image")
    unused = vars(study) if len(paths) == 2 else {**vars(limits), **vars(golden)}
    for name in (name for name, value in unused.items() if value not in (None, False, ())):
        needed = (
            "one image, not a golden check; give one path"
            if len(paths) == 2
            else "a golden check; give ACTUAL and EXPECTED"
        )
        raise InputError(f"--{name.replace('_', '-')} is for {needed}, or leave it out")
    reports = [path for path in (both.csv, golden.html, golden.junit, golden.diff, study.plot) if path]
    if len(set(reports)) < len(reports) or (run.json and "-" in reports):
        raise InputError("two reports would be written to one place; give each its own")
    silent = run.quiet or run.json or "-" in reports
    if len(paths) == 2:
        from ..compare_golden import check

        return check(paths[0], paths[1], limits, golden, both.csv, run, silent)
    from ..compare_methods import study_methods

    return study_methods(paths[0], study, both, run, silent)
