"""The options and the help of `scalespace compare`: golden-image checks, and the comparison of methods."""

from typing import Any

import click

from ...support.errors import InputError
from ..click_helpers import PATH, Command, group, listed, option, options, under
from ..options import BORDERS, RunOptions, extension_option, run_options

Given = dict[str, Any]
"""The options of a group that were given, by name."""


def _given(**values: Any) -> Given:
    return {name: value for name, value in values.items() if value not in (None, False, ())}


@click.command(cls=Command, short_help="Check images against golden ones, or the methods against each other.")
@click.argument("paths", nargs=-1, required=True, type=PATH, metavar="ACTUAL EXPECTED | IMAGE")
@group(
    "criteria",
    _given,
    *under(
        "What passes",
        option("--perceptual", None, "Pass the noise of rendering; fail a changed character, line, place or colour."),
        option("--sensitivity", "X", "For --perceptual, from 0.1 to 10: more is stricter. Default: 1."),
        option("--max-error", "N", "The change that a pixel may have without counting as different."),
        option("--max-differing", "N|P%", "How many pixels may differ."),
        option("--max-mse", "X", "The largest mean squared error."),
        option("--min-psnr", "DB", "The least peak signal-to-noise ratio."),
        option("--min-ssim", "X", "The least structural similarity."),
        option("--at-scale", "SIGMA", "Apply the limits to the difference blurred by this."),
        option("--allow-shift", "N", "Let up to this many rows and columns in all be inserted or removed."),
        option("--ignore", "X,Y,W,H", "Leave this region out. May be repeated.", multiple=True),
        option("--mask", "FILE", "Leave out the white pixels of this image."),
    ),
)
@group(
    "golden",
    _given,
    *under(
        "What passes",
        option("--rules", "FILE", "Set the options above for each pattern of names, in TOML."),
        option("--also", "FOLDER", "Also accept the golden images in this folder. May be repeated.", multiple=True),
    ),
    *under(
        "Updating",
        option("--update", None, "Accept the actual images that fail as the new goldens."),
        option("--prune", None, "With --update: delete the goldens that have no actual image."),
        option("--dry-run", None, "List what would be written, replaced or deleted, and change nothing."),
    ),
    *under(
        "Reports",
        option("--ssim", None, "Report the structural similarity."),
        option("--scales", None, "Report the error after blurring by several sigmas."),
        option("--diff", "PATH", "Draw the changes: to a file, or for folders into a folder."),
        option("--html", "FILE", "Write one page on which to look through the failures."),
        option("--junit", "FILE", "Write JUnit XML."),
        option("--markdown", "FILE", "Append a summary for a pull request, as to $GITHUB_STEP_SUMMARY."),
    ),
)
@options(*under("Reports", option("--csv", "FILE", "Write the figures as CSV.")))
@group(
    "study",
    _given,
    *under(
        "With one image",
        option("-m --method", "LIST", "Compare every pair of these methods.", listed),
        option("-t --variance", "LIST", "At these variances, up to 1e10. Default: 3,27.", listed),
        option("-g --gamma", "LIST", "With these gammas.", listed),
        extension_option(None, f"{BORDERS}. Default: mirror"),
        option("--time", None, "Also time each method."),
        option("--properties", None, "Also measure each method's properties."),
        option("--plot", "FILE", "Plot the kernels and their distances, as PNG, SVG or PDF."),
    ),
)
@options(*under("With one image", option("-r --recursive", None, "Descend into folders. Golden trees always are.")))
@run_options
def compare(
    paths: tuple[str, ...],
    criteria: Given,
    golden: Given,
    csv: str | None,
    study: Given,
    recursive: bool,
    run: RunOptions,
) -> int:
    """\b
      scalespace compare renders/ golden/ --perceptual --html report.html
      scalespace compare photo.png --time --properties

    With two files or folders, check ACTUAL against EXPECTED: exactly, unless --perceptual or limits are given. The
    status is 0 if all pass, 1 if any differs, and 2 if any cannot be read. Figures are in EXPECTED's units.

    With one image, print the distances between the blurring methods on it, beside those in the paper.
    """
    if len(paths) > 2:
        raise InputError(f"{len(paths)} paths were given; give two (files or folders), or one image")
    if len(paths) == 2:
        _refuse(study, "one image, not a golden check; give one path")
    else:
        _refuse(criteria | golden, "a golden check, and no golden image was checked; give ACTUAL and EXPECTED")
    reports = [
        path for path in (csv, study.get("plot"), *map(golden.get, ("html", "junit", "markdown", "diff"))) if path
    ]
    if len(set(reports)) < len(reports) or (run.json and "-" in reports):
        raise InputError("two reports would be written to one place; give each its own")
    silent = run.quiet or run.json or "-" in reports

    if len(paths) == 2:
        from ...golden.suite import GoldenRequest
        from ..compare_golden import check

        return check(GoldenRequest(paths[0], paths[1], criteria, csv=csv, **golden), run, silent=silent)
    from ...operations.compare import Study
    from ..compare_methods import study_methods

    return study_methods(paths[0], Study.of(**study), csv, run, recursive=recursive, silent=silent)


def _refuse(given: Given, purpose: str) -> None:
    for name in given:
        raise InputError(f"--{name.replace('_', '-')} is for {purpose}, or leave it out")
