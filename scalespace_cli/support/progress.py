"""Telling how far the work is, also from several threads."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from .threads import parallel_map

Item = TypeVar("Item")
Result = TypeVar("Result")

Progress = Callable[[float], None]
"""Told the share of the work that is done."""


def portion(progress: Progress, start: float, size: float) -> Progress:
    """For a part of the work."""
    return lambda done: progress(start + size * done)


def map_with_progress(
    work: Callable[[Item, Progress], Result], items: Sequence[Item], progress: Progress
) -> list[Result]:
    """Map `work` over the items in parallel, and report their joint progress."""
    return parallel_map(sharing_progress(work, len(items), progress), items)


def sharing_progress(
    work: Callable[[Item, Progress], Result], count: int, progress: Progress
) -> Callable[[Item], Result]:
    """`work` for `count` items that report as one. Once one fails, the others stop at their next report."""
    done: dict[object, float] = {}
    failures: list[BaseException] = []

    def run(item: Item) -> Result:
        key = object()

        def advance(share: float) -> None:
            if failures:
                raise failures[0]
            done[key] = share
            progress(sum(list(done.values())) / count)

        try:
            return work(item, advance)
        except BaseException as error:
            failures.append(error)
            raise

    return run
