"""The batch loop, and what happens to one file: read, transform, write."""

import os
import stat
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ..files import formats
from ..files.atomic import is_stream
from ..files.formats import Format, ReadOptions
from ..files.random_access import FileOnDisk, version_of
from ..files.reading import check_loadable, open_images
from ..files.writing import Changes, Destination, OutputOptions
from ..image.axes import UNNAMED, with_depth
from ..image.metadata import Attachment, UnreadPixels
from ..image.model import Image
from ..image.pieces import piece_count
from ..support.errors import InputError, WriteError
from ..windows import scheduler
from ..windows.sources import Source
from .input_files import format_within
from .measurements import as_measured
from .operation import Context, Operation, Statistics
from .planning import Task, identities, refuse_inputs
from .resuming import Resumption
from .worker_protocol import Workers, Workspace, attempt

if TYPE_CHECKING:
    from .journal import Journal


class Outcome(NamedTuple):
    input: str
    output: str | None
    status: str
    error: str | None = None
    warnings: Sequence[str] = ()
    statistics: Statistics = {}
    worth_retrying: bool = False
    """Whether the error lay with the machine, and not with the file."""
    changes: Changes = Changes((), ())
    """In a dry run, what would have been done."""


class _Job(NamedTuple):
    """One task, with all that it takes to do it on any machine."""

    task: Task
    operation: Operation
    options: OutputOptions
    journal: "Journal | None" = None
    dry_run: bool = False


def run_batch(
    tasks: Sequence[Task],
    operation: Operation,
    options: OutputOptions,
    resumption: Resumption,
    workers: Workers,
    done: Callable[[Outcome], None],
) -> list[Outcome]:
    """One outcome for each task. Files are shared out among the workers; on a cluster, a large file's windows are."""
    outcomes: dict[Task, Outcome] = {}
    waiting = []
    for task in tasks:
        job = _Job(task, operation, options, resumption.journals.get(task), resumption.dry_run)
        if task.problem:
            outcomes[task] = Outcome(task.input, task.output, "error", task.problem)
        elif task in resumption.skipped:
            outcomes[task] = Outcome(task.input, task.output, "skipped")
        elif workers.cluster and _is_large(task.input, workers.read_options):
            with scheduler.scheduling(cluster=workers.cluster):
                outcomes[task] = attempt(
                    _run, _failure, job, Workspace(workers.read_options, progress=workers.progress)
                )
        else:
            waiting.append(job)
            continue
        done(outcomes[task])
    outcomes.update(zip((job.task for job in waiting), workers.each(_run, waiting, _failure, done), strict=True))
    begun = any(outcome.status != "error" for outcome in outcomes.values())
    if not (begun and any(outcome.worth_retrying for outcome in outcomes.values())):
        resumption.end()
    return [outcomes[task] for task in tasks]


def _is_large(path: str, read_options: ReadOptions) -> bool:
    """Whether it would be read a window at a time, and from any machine."""
    if formats.is_zarr(path):
        return True
    format = format_within(path)
    if format is None or format.name not in ("tiff", "npy"):
        return False
    with suppress(InputError, OSError):  # The worker that gets the file reports that.
        images, _ = open_images(path, read_options._replace(streaming=True))
        return any(isinstance(image.data, Source) for image in images)
    return False


def _failure(job: _Job, message: str) -> Outcome:
    return Outcome(job.task.input, job.task.output, "error", message, worth_retrying=True)


def _run(job: _Job, workspace: Workspace) -> Outcome:
    task = job.task
    try:
        if job.dry_run:
            images, context = _open(job, workspace)
            written, deleted = (list(map(workspace.as_typed, each)) for each in job.operation.changes(images, context))
            return Outcome(task.input, task.output, "planned", changes=Changes(written, deleted))
        if job.journal and not job.journal.claim(workspace.locate(task.input)):
            return Outcome(task.input, task.output, "done")
        with scheduler.scheduling(progress=workspace.progress):
            images, context = _open(job, workspace)
            job.operation.transform_and_write(images, context)
    except WriteError:
        raise
    except (InputError, OSError) as error:
        return Outcome(task.input, task.output, "error", workspace.describe(error))
    return Outcome(task.input, task.output, "done", warnings=context.destination.warnings, statistics=context.report())


def _open(job: _Job, workspace: Workspace) -> tuple[list[Image], Context]:
    """Opening and transforming a large image only chain sources. Pixels are read and filtered as the encoder asks."""
    operation, path, read_options = job.operation, workspace.locate(job.task.input), workspace.read_options
    replaced = FileOnDisk(path, version_of(os.stat(path))) if job.task.replaces else None
    streaming = read_options._replace(streaming=True, allowed_reduction=operation.allowed_reduction)
    images, input_format = open_images(path, streaming, text=operation.reads_text, sidecars=True)
    images, context = prepare(images, input_format, job.task, operation, job.options, workspace, replaced)
    if not operation.takes_any_size(context):
        check_loadable(path, images, read_options)
    return images, context


def prepare(
    images: list[Image],
    input_format: Format,
    task: Task,
    operation: Operation,
    options: OutputOptions,
    workspace: Workspace,
    replaced: FileOnDisk | None = None,
) -> tuple[list[Image], Context]:
    """The images of one input as the operation is to get them, and the context in which it does."""
    read_options = workspace.read_options
    if read_options.volume and any("Z" in image.axes for image in images):
        # An OME file may hold flat images beside its volumes, such as a map of the slide. They get one slice.
        images = [with_depth(image) if image.metadata.ome else image for image in images]
    images = [as_measured(image, keep_units=options.keep_units) for image in images]
    destination = replace(_destination(_Job(task, operation, options), workspace, input_format), replaces=replaced)
    _check(images, task, destination, read_options.volume)
    pieces = sum(piece_count(each, read_options.volume) for each in images)
    return images, Context(workspace, destination, input_format, pieces, input=task.input)


def _destination(job: _Job, workspace: Workspace, source: Format) -> Destination:
    """The format follows the name, else --format, else the input."""
    path, asked = job.task.output or "", job.options.format
    named, suffix = formats.by_suffix(path), os.path.splitext(path)[1]
    named = named if named and named.writable else None
    format = asked if asked and named and named.name == asked.family else named or asked or source
    if not format.writable and is_stream(path):
        format = formats.FORMATS["png"]
    if not format.writable:
        raise InputError(f"{format} is read but not written, so it was left as it is; add --format png, jpeg or avif")
    destination = Destination(workspace.locate(path), format, job.options, durable=job.task.replaces)
    if job.options.keep_mtime and is_stream(job.task.input):
        destination.warn("--keep-mtime has no effect on a pipe, which has no modification time")
    elif job.options.keep_mtime:
        destination.modified = os.stat(workspace.locate(job.task.input)).st_mtime_ns
    if not source.writable and not asked and path.endswith(os.path.splitext(job.task.input)[1] + ".png"):
        destination.warn(f"{source} is read but not written, so it became a PNG; --format chooses another")
    expected = (os.path.splitext(job.task.input)[1], job.operation.index_suffix, "")
    if asked and asked.name not in (format.name, format.family):
        destination.warn(f"it was written as {format}, as its name says, whatever --format says")
    elif not named and not asked and not is_stream(path) and suffix not in expected:
        destination.warn(f"{suffix} is no format known here, so it was written as {format}")
    if os.path.isfile(destination.path) and not is_stream(path):
        status = os.stat(destination.path)
        if not status.st_mode & stat.S_IWUSR or not os.access(destination.path, os.W_OK):
            destination.warn(f"{path} was read-only, and was replaced all the same, as its folder allows")
        if job.task.replaces and status.st_nlink > 1:
            destination.warn("it had other names (hard links), which keep the old picture")
    return destination


def _check(images: Sequence[Image], task: Task, destination: Destination, volume: bool) -> None:
    """Refuse what would come out in part or mixed up, and pass on what the reader had to say."""
    others = {path for image in images for path in image.metadata.other_files}
    if others and task.replaces:
        raise InputError(
            f"it is one of the {len(others) + 1} files of a data set, and cannot be replaced alone; give -o"
        )
    if task.replaces:
        _check_nothing_dropped(images, destination)
    if others:
        refuse_inputs([destination.path], identities(others))
        destination.warn(f"its data set is spread over {len(others) + 1} files, and the output has the whole of it")
    if (
        volume
        and len(images) > 1
        and all(image.leading_axes in ("", *UNNAMED) and not image.metadata.ome for image in images)
    ):
        raise InputError("its pages differ in size or type, so they form no volume; leave out --volume")
    for image in images:
        if volume and "Z" not in image.axes and image.length("T") > 1:
            destination.warn("it has no Z axis, so each time was filtered alone; if they are slices, add --axes ZYX")
        for remark in image.metadata.remarks:
            destination.warn(remark)


def _check_nothing_dropped(images: Sequence[Image], destination: Destination) -> None:
    """In place, pixels that the result lacks would be gone for good."""
    format = destination.format
    for image in images:
        for name in (name for name in image.metadata.unread if isinstance(name, UnreadPixels)):
            if not isinstance(name, Attachment):
                raise InputError(f"its {name} would be lost, so it was left as it is; give -o")
            if destination.options.strip != "all":
                raise InputError(f"its {name} would be lost, so it was left as it is; give -o, or add --strip all")
        has_bands = (
            image.samples.model in ("rgb", "cmyk", "lab") and image.shape[-1] > image.model_samples + image.alpha
        )
        if ((image.alpha or image.metadata.alpha_is_mask) and not format.alpha) or (
            has_bands and format.bits is not None
        ):
            raise InputError(f"it is named as {format}, which cannot hold all its channels; rename it, or give -o")
