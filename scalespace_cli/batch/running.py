"""The batch loop, and a picture's one trip: read, filter, write."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from ..errors import InputError
from ..files import formats
from ..files.atomic import is_stream
from ..files.formats import Format
from ..files.picture import Picture, join_pages, split_pages
from ..files.reading import read_pages
from ..files.writing import Destination, Style
from .planning import Task, identity
from .workers import Place, Workers


@dataclass(frozen=True, slots=True)
class Outcome:
    input: str
    output: str | None
    status: str
    error: str | None = None
    notes: Sequence[str] = ()
    details: dict[str, object] = field(default_factory=dict)
    """Figures that the command reports."""


@dataclass
class Turn:
    """What a transform is told about the page in hand, and where it leaves its figures."""

    destination: Destination
    progress: Callable[[float], None]
    details: dict[str, object]
    page: int = 0


Transform = Callable[[Picture, Turn], Picture]
Work = Callable[[Task, Place], Outcome]
Chunked = Callable[[Task, Workers], Outcome]


def run_batch(
    tasks: Sequence[Task],
    work: Work,
    chunked: Chunked | None,
    workers: Workers,
    skip_existing: bool,
    done: Callable[[Outcome], None],
) -> list[Outcome]:
    """One outcome for each task. A Zarr array is itself shared out among the workers, by `chunked`."""
    outcomes: dict[Task, Outcome] = {}
    for task in tasks:
        if task.problem:
            outcomes[task] = failure(task, task.problem)
        elif skip_existing and task.output and os.path.exists(task.output) and not is_stream(task.output):
            outcomes[task] = Outcome(task.input, task.output, "skipped")
        elif (
            chunked and formats.is_zarr(task.input) and formats.by_suffix(task.output or "") is formats.FORMATS["zarr"]
        ):
            try:
                outcomes[task] = chunked(task, workers)
            except InputError as error:
                outcomes[task] = failure(task, str(error))
        else:
            continue
        done(outcomes[task])
    waiting = [task for task in tasks if task not in outcomes]
    outcomes.update(zip(waiting, workers.each(partial(_once, work), waiting, failure, done), strict=True))
    return [outcomes[task] for task in tasks]


def failure(task: Task, message: str) -> Outcome:
    return Outcome(task.input, task.output, "error", message)


def _once(work: Work, task: Task, place: Place) -> Outcome:
    """A cluster repeats the tasks of a worker that died, and a file must not be filtered in place twice."""
    now = identity(place.locate(task.output or ""))
    if place.folder and task.replaces and now and now[1] != task.replaces[1]:
        return Outcome(task.input, task.output, "done")
    return work(task, place)


def destination_for(task: Task, place: Place, style: Style, source: Format) -> Destination:
    """The format follows the name, else --format, else the input."""
    path = task.output or ""
    named = formats.by_suffix(path)
    destination = Destination(
        place.locate(path), named or style.format or source, style, durable=task.replaces is not None
    )
    name, suffix = destination.format.name.upper(), os.path.splitext(path)[1]
    if named and style.format not in (None, named):
        destination.note(f"it was written as {name}, as its name says, whatever --format says")
    elif (
        suffix and not named and not style.format and not is_stream(path) and suffix != os.path.splitext(task.input)[1]
    ):
        destination.note(f"{suffix} is no format known here, so it was written as {name}")
    return destination


def as_units(
    pages: Sequence[Picture], format: Format, volume: bool
) -> tuple[Sequence[Picture], Callable[[list[Picture]], list[Picture]]]:
    """What is filtered as one, which is each page or the whole volume, and the way from results back to pages."""
    if not volume:
        return pages, list
    if format.is_array and len(pages) == 1 and not pages[0].bare:  # Three axes are (Z, H, W), not (H, W, C).
        pages = [Picture(plane[..., None], pages[0].units) for plane in pages[0].pixels]
    shells = [page.holding(page.pixels[:0].copy()) for page in pages]
    return [join_pages(pages)], lambda results: split_pages(results[0], shells)


def transform_file(transform: Transform, style: Style, volume: bool, tables: bool, task: Task, place: Place) -> Outcome:
    pages, format = read_pages(place.locate(task.input), place.limits, tables)
    destination = destination_for(task, place, style, format)
    units, to_pages = as_units(pages, format, volume)
    results, figures = [], []
    for number, unit in enumerate(units):
        turn = Turn(destination, partial(_report, place, number, len(units)), {}, number)
        results.append(transform(unit, turn))
        figures.append(turn.details)
        turn.progress(1)
    del pages, units, unit
    destination.write(to_pages(results))
    details = {**figures[0], "pages": figures} if len(figures) > 1 and figures[0] else figures[0]
    return Outcome(task.input, task.output, "done", notes=destination.notes, details=details)


def _report(place: Place, page: int, pages: int, share: float) -> None:
    place.progress(0.95 * (page + share) / pages)
