"""The options and the help of `scalespace redact`: hide faces, numbers and the like for good."""

import os
from collections.abc import Sequence
from dataclasses import replace

import click

from ...support.errors import InputError
from ...support.phrasing import plural
from ...support.regions import parse_region
from .. import console
from ..click_helpers import Command, completing, option, options
from ..options import FileOptions, RunOptions, file_options, run_options


@click.command(cls=Command, short_help="Hide faces or text, so that they cannot be recovered.")
@options(
    option("--region regions", "X,Y,W,H", "Hide this box in every input. May be repeated.", multiple=True),
    option("--boxes", "PATH", "Each input's boxes: a CSV file, COCO's JSON, or a folder of YOLO's text files."),
    option("--mask", "PATH", "A picture, or a folder with one for each input. All but 0 is hidden."),
    option(
        "--style",
        "NAME",
        "blur (default), pixelate, fill (from the surroundings) or solid. For text, choose fill or solid.",
        default="blur",
        **completing(("blur", "pixelate", "fill", "solid")),
    ),
    option("--colour", "COLOUR", "For solid: a name, '#ff8800' or 255,136,0. Default: black."),
    option("--grow", "PERCENT", "Make each box this much wider and taller.", default="0"),
    option("--oval", None, "Hide only the ellipse within each box."),
)
@file_options
@run_options
def redact(
    regions: Sequence[str],
    boxes: str | None,
    mask: str | None,
    style: str,
    colour: str | None,
    grow: str,
    oval: bool,
    files: FileOptions,
    run: RunOptions,
) -> int:
    """\b
      scalespace redact street.jpg --region 310,140,90,110 -o private.jpg
      scalespace redact photos/ --boxes faces.csv --grow 30 --oval -o public/

    Hide parts of pictures, in every page, frame and channel. Coordinates are those of the upright picture. Here
    --strip all and --quality same are the defaults.
    """
    from ...batch.listed_inputs import boxes_by_input, masks_by_input
    from ...files import formats
    from ...files.boxes.reading import files_by_stem, read_boxes
    from ...files.reading import read_piece
    from ...operations.redact import Redact, hidden_by
    from ...redaction.styles import Style
    from ..batches import plan_tasks, run_tasks

    if not regions and boxes is None and mask is None:
        raise InputError("nothing is named to be hidden; give --region, --boxes or --mask")
    chosen = Style.of(style, colour, grow.removesuffix("%"), oval=oval, has_boxes=bool(regions) or boxes is not None)
    request, storage = Redact(chosen, [parse_region(region) for region in regions]), files.storage
    files = files._replace(storage=storage._replace(strip=storage.strip or "all", quality=storage.quality or "same"))
    masks = (
        files_by_stem(mask, formats.by_suffix) if mask and os.path.isdir(mask) and not formats.is_zarr(mask) else None
    )
    tasks = plan_tasks(request, files, run, also_read=[boxes, mask, *(path for _, path in masks or ())])
    inputs = [task.input for task in tasks if not task.problem]
    roots = [*filter(os.path.isdir, files.inputs), "", os.path.dirname(boxes or "")]
    if masks is not None:
        request = replace(request, mask_paths=masks_by_input(masks, inputs, roots))
    elif mask is not None:
        request = replace(request, mask=hidden_by(read_piece(mask, run.auxiliary_read_options)))
    if boxes is not None:
        request = replace(request, boxes=boxes_by_input(read_boxes(boxes), inputs, roots))
    # These are told even under --quiet, since an unredacted picture may be about to be published.
    if (bare := sum(not own for own in request.boxes.values())) and (len(inputs) > 1 or run.quiet):
        console.warn(f"no box is listed for {bare:,} of {plural(len(inputs), 'picture')}; check that none is needed")
    if kept := [task.input for task in tasks if files.output is None and not task.problem and not task.replaces]:
        console.warn(f"under --format, {plural(len(kept), 'unredacted original')} will stay, such as {kept[0]}")
    return run_tasks(request, tasks, files, run, None)
