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
    """In parallel. Once one item fails or is interrupted, the others stop at their next report."""
    done = [0.0] * len(items)
    failures: list[BaseException] = []

    def run(number: int) -> Result:
        def advance(share: float) -> None:
            if failures:
                raise failures[0]
            done[number] = share
            progress(sum(done) / len(done))

        try:
            return work(items[number], advance)
        except BaseException as error:
            failures.append(error)
            raise

    return parallel_map(run, range(len(items)))
