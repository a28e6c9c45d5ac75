"""The options and the help of `scalespace detect`: find blobs, edges or ridges."""

import os

import click

from ...support.errors import InputError
from ..click_helpers import Command, completing, listed, option, options
from ..options import FileOptions, RunOptions, extension_option, file_options, is_from_file, run_options


@click.command(cls=Command, streams=True, short_help="Find blobs, edges or ridges, each at its own size.")
@options(
    option("-s --sigma", "LO..HI", "The sigmas to search, in pixels. Default: 1..16 for blobs in a plane, else 1..8."),
    option(
        "--kind",
        "NAME",
        "blobs (default), edges or ridges.",
        default="blobs",
        **completing(["blobs", "edges", "ridges"]),
    ),
    option("--polarity", "NAME", "bright (default), dark or both.", **completing(["bright", "dark", "both"])),
    option("--threshold", "X", "The least strength, in the input's own levels. Default: 7 times the noise's."),
    option("--max most", "N", "Keep only the N strongest blobs of each plane or volume."),
    option("--overlay", "FILE", "Also draw what was found on the picture."),
    option("--linear", None, "Search in linear light."),
    option(
        "--spacing",
        "[Z,]Y,X|file",
        "The size of a pixel, or file for the one it states. Sigmas are then in its unit.",
        listed,
    ),
    extension_option("reflect", "reflect (default), mirror or nearest"),
)
@file_options
@run_options
def detect(
    sigma: str | None,
    kind: str,
    polarity: str | None,
    threshold: str | None,
    most: str | None,
    overlay: str | None,
    linear: bool,
    spacing: list[str] | None,
    extension: str,
    files: FileOptions,
    run: RunOptions,
) -> int:
    """\b
      scalespace detect stars.png --overlay found.png
      scalespace detect cells/ --volume --spacing file -s 0.5..3 -o cells.csv
      scalespace detect retina.jpg --kind ridges --polarity dark -o vessels.png

    Blobs are listed with their position, sigma and strength, strongest first: on the terminal, or in OUT, which is a
    .csv or .json for all the inputs, or a folder with a .csv for each. The centre of the top left pixel is 0, 0.
    Edges and ridges go to OUT as a picture of their strength.
    """
    from ...detection.detect import most_blobs
    from ...detection.search import Search
    from ...files.formats import FORMATS, for_drawing
    from ...operations.detect import FindBlobs, FindLines, SearchRequest
    from ..batches import run_operation
    from ..blob_output import list_blobs

    from_file = is_from_file(spacing)
    sigmas = None if sigma is None else sigma.replace(",", "..").split("..")
    search = Search.of(kind, sigmas, polarity, threshold, extension, None if from_file else spacing)
    search.pixel_sizes(3 if run.volume else 2)
    request, count = SearchRequest(search, linear, from_file, overlay, bool(run.axes)), most_blobs(most, search)
    for_drawing(overlay or "")
    if search.kind == "blobs":
        return list_blobs(FindBlobs(request, count), files, run)
    if (files.output or "").lower().endswith((".csv", ".json")):
        raise InputError(f"{search.kind} are a picture, not a table; give an image, such as -o {search.kind}.png")
    if overlay and files.output is None and not files.in_place:
        files = files._replace(output=os.devnull, storage=files.storage._replace(format=FORMATS["npy"]))
    return run_operation(FindLines(request), files, run, preview_path=overlay)
