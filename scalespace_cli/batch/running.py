"""The batch loop, and one file's trip: read, transform, write."""

import os
import stat
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from ..files import formats
from ..files.atomic import is_stream
from ..files.formats import Format
from ..files.reading import admit_stored, open_images
from ..files.writing import Destination, OutputOptions
from ..image.axes import UNNAMED, with_depth
from ..image.model import Image
from ..support.errors import InputError, WriteError
from .operation import Context, Figures, Operation, count_pieces
from .planning import Task, identities, refuse_inputs
from .resuming import Resumption
from .workers import Site, Workers, attempt

if TYPE_CHECKING:
    from .journal import Journal


@dataclass(frozen=True, slots=True)
class Outcome:
    input: str
    output: str | None
    status: str
    error: str | None = None
    warnings: Sequence[str] = ()
    figures: Figures = field(default_factory=dict)
    worth_retrying: bool = False
    """Whether the error lay with the machine, and not with the file."""


class _Trip(NamedTuple):
    """One task, with all that it takes to do it on any machine."""

    task: Task
    operation: Operation
    options: OutputOptions
    journal: "Journal | None"


def run_batch(
    tasks: Sequence[Task],
    operation: Operation,
    options: OutputOptions,
    resumption: Resumption,
    workers: Workers,
    done: Callable[[Outcome], None],
) -> list[Outcome]:
    """One outcome for each task. Files are shared out among the workers, but a Zarr's blocks are shared out instead."""
    outcomes: dict[Task, Outcome] = {}
    waiting = []
    for task in tasks:
        trip = _Trip(task, operation, options, resumption.journals.get(task))
        if task.problem:
            outcomes[task] = Outcome(task.input, task.output, "error", task.problem)
        elif task in resumption.skipped:
            outcomes[task] = Outcome(task.input, task.output, "skipped")
        elif _is_shared_in_blocks(task, operation):
            outcomes[task] = attempt(
                lambda trip, site: _run(trip, site, workers), _failure, trip, Site(workers.reading)
            )
        else:
            waiting.append(trip)
            continue
        done(outcomes[task])
    outcomes.update(zip((trip.task for trip in waiting), workers.each(_run, waiting, _failure, done), strict=True))
    begun = any(outcome.status != "error" for outcome in outcomes.values())
    if not (begun and any(outcome.worth_retrying for outcome in outcomes.values())):
        resumption.end()
    return [outcomes[task] for task in tasks]


def _is_shared_in_blocks(task: Task, operation: Operation) -> bool:
    output = formats.by_suffix(task.output or "")
    return formats.is_zarr(task.input) and (operation.reads_in_blocks or (output is not None and output.is_folder))


def _failure(trip: _Trip, message: str) -> Outcome:
    return Outcome(trip.task.input, trip.task.output, "error", message, worth_retrying=True)


def _run(trip: _Trip, site: Site, workers: Workers | None = None) -> Outcome:
    task = trip.task
    try:
        if trip.journal and not trip.journal.claim(site.locate(task.input)):
            return Outcome(task.input, task.output, "done")
        context = _transform_file(trip, site, workers)
    except WriteError:
        raise
    except (InputError, OSError) as error:
        return Outcome(task.input, task.output, "error", site.describe(error))
    return Outcome(task.input, task.output, "done", warnings=context.destination.warnings, figures=context.report())


def _transform_file(trip: _Trip, site: Site, workers: Workers | None) -> Context:
    operation = trip.operation
    reading = replace(site.reading, streaming=operation.takes_streams)
    images, source = open_images(site.locate(trip.task.input), reading, tables=operation.reads_tables)
    if site.reading.volume and any("Z" in image.axes for image in images):
        images = [with_depth(image) if image.metadata.ome else image for image in images]  # As an overview is.
    destination = _destination(trip, site, source)
    _check(images, destination, site.reading.volume)
    context = Context(site, destination, source, count_pieces(images, site.reading.volume), workers=workers)
    if workers:
        from .blockwise import neighbourhood_of, write_in_blocks

        if destination.format.is_folder and all(neighbourhood_of(operation, image, context) for image in images):
            write_in_blocks(operation, images, context, workers)
            return context
    if not operation.reads_in_blocks:
        admit_stored(images, site.reading)
    operation.deliver(images, context)
    return context


def _destination(trip: _Trip, site: Site, source: Format) -> Destination:
    """The format follows the name, else --format, else the input."""
    path, asked = trip.task.output or "", trip.options.format
    named, suffix = formats.by_suffix(path), os.path.splitext(path)[1]
    named = named if named and named.writable else None
    format = asked if asked and named and named.name == asked.family else named or asked or source
    if not format.writable and is_stream(path):
        format = formats.FORMATS["png"]
    if not format.writable:
        raise InputError(f"{format} is read but not written, so it was left as it is; add --format png, jpeg or avif")
    destination = Destination(site.locate(path), format, trip.options, durable=trip.task.replaces)
    if not source.writable and not asked and path.endswith(os.path.splitext(trip.task.input)[1] + ".png"):
        destination.warn(f"{source} is read but not written, so it became a PNG; --format chooses another")
    expected = (os.path.splitext(trip.task.input)[1], trip.operation.index_suffix, "")
    if named and asked and named.family != asked.family:
        destination.warn(f"it was written as {format}, as its name says, whatever --format says")
    elif not named and not asked and not is_stream(path) and suffix not in expected:
        destination.warn(f"{suffix} is no format known here, so it was written as {format}")
    if os.path.isfile(destination.path) and not is_stream(path):
        status = os.stat(destination.path)
        if not status.st_mode & stat.S_IWUSR or not os.access(destination.path, os.W_OK):
            destination.warn(f"{path} was read-only, and was replaced all the same, as its folder allows")
        if trip.task.replaces and status.st_nlink > 1:
            destination.warn("it had other names (hard links), which keep the old picture")
    return destination


def _check(images: Sequence[Image], destination: Destination, volume: bool) -> None:
    """Refuse what would come out in part or mixed up, and pass on what the reader had to say."""
    others = {path for image in images for path in image.metadata.other_files}
    if others and destination.durable:
        raise InputError(
            f"it is one of the {len(others) + 1} files of a data set, and cannot be replaced alone; give -o"
        )
    if others:
        refuse_inputs([destination.path], identities(others))
        destination.warn(f"its data set is spread over {len(others) + 1} files, and the output has the whole of it")
    if (
        volume
        and len(images) > 1
        and all(image.plane_axes in ("", *UNNAMED) and not image.metadata.ome for image in images)
    ):
        raise InputError("its pages differ in size or type, so they form no volume; leave out --volume")
    for image in images:
        if volume and "Z" not in image.axes and image.length("T") > 1:
            destination.warn("it has no Z axis, so each time was filtered alone; if they are slices, add --axes ZYX")
        for remark in image.metadata.remarks:
            destination.warn(remark)
