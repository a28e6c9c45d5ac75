"""Which files of a batch are left alone, because an earlier run has done them or another run has them in hand."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from ..files.atomic import is_stream
from ..support.errors import InputError
from ..support.phrasing import plural
from .planning import Task

if TYPE_CHECKING:
    from .journal import Journal

_PATIENCE = 3
"""How many seconds to wait for another run that is replacing the same files."""


class Invocation(NamedTuple):
    """How a batch was asked for."""

    arguments: Sequence[str]
    settings: str
    """Whatever in it decides the results."""
    skip_existing: bool
    dry_run: bool = False

    @property
    def command(self) -> str:
        import shlex

        return shlex.join(
            ["scalespace", *(word for word in self.arguments if word not in ("--skip-existing", "--dry-run"))]
        )


@dataclass
class Resumption:
    skipped: set[Task] = field(default_factory=set)
    journals: dict[Task, "Journal"] = field(default_factory=dict)
    """For each task that replaces its input."""
    journals_to_close: list["Journal"] = field(default_factory=list)
    """The journals that list only this batch's files, and so are closed when it ends."""
    warnings: list[str] = field(default_factory=list)
    dry_run: bool = False

    def end(self) -> None:
        for journal in self.journals_to_close:
            journal.end()

    def unlock(self) -> None:
        for journal in {*self.journals.values(), *self.journals_to_close}:
            journal.unlock()


@contextmanager
def resume(tasks: Sequence[Task], invocation: Invocation, warn: Callable[[str], None]) -> Iterator[Resumption]:
    """Take up any unfinished in-place batch that had these files, and begin a record for the rest.

    Within the block, no other run replaces these files.
    """
    replacing = {os.path.realpath(task.input): task for task in tasks if task.replaces}
    result = _when_free(replacing, invocation) if replacing else Resumption()
    result.dry_run = invocation.dry_run
    if invocation.skip_existing:
        result.skipped |= {task for task in tasks if task not in result.journals and _exists(task.output)}
    for warning in result.warnings:
        warn(warning)
    try:
        yield result
    finally:
        result.unlock()


def _when_free(replacing: dict[str, Task], invocation: Invocation) -> Resumption:
    from .journal import Busy

    deadline = time.monotonic() + _PATIENCE
    while True:
        result = Resumption()
        try:
            _open_records(replacing, invocation, result)
            return result
        except Busy:
            result.unlock()
        except BaseException:
            result.unlock()
            raise
        if time.monotonic() > deadline:
            raise InputError("another run is replacing some of these files; wait for it to end, and then try again")
        time.sleep(0.02 + os.urandom(1)[0] / 2000)  # At random, so that two runs which met do not meet again.


def _open_records(replacing: dict[str, Task], invocation: Invocation, result: Resumption) -> None:
    from .journal import Busy, Journal

    for journal in Journal.around(list(replacing), tidy=not invocation.dry_run):
        _take_up(journal, replacing, invocation, result)
    new = {path: task for path, task in replacing.items() if task not in result.journals}
    if new and invocation.skip_existing:
        first = next(iter(new.values())).input
        which = f"{plural(len(new), 'file')} of these, such as {first}" if result.journals else "these files"
        result.warnings.append(
            f"no unfinished batch had {which}, which were skipped; leave out --skip-existing to filter them"
        )
    elif new and not invocation.dry_run:
        journal = Journal.begin(list(new), invocation.settings, invocation.command)
        # Each run writes its plan before it looks for others, so of two that begin at once, at least one sees that.
        if any(other != journal and not other.plan()[2].isdisjoint(new) for other in Journal.around(list(new))):
            journal.end()
            raise Busy
        result.journals |= dict.fromkeys(new.values(), journal)
        result.journals_to_close.append(journal)


def _take_up(journal: "Journal", replacing: dict[str, Task], invocation: Invocation, result: Resumption) -> None:
    settings, command, files = journal.plan()
    shared = [task for path, task in replacing.items() if path in files]
    is_covered = all(path in replacing or not os.path.exists(path) for path in files)
    closes = is_covered and (bool(files) or invocation.skip_existing) and not invocation.dry_run
    if (shared or closes) and not invocation.dry_run:
        journal.lock(files)
    result.journals |= dict.fromkeys(shared, journal)
    result.journals_to_close += [journal] * closes
    done = {task for task in shared if journal.is_done(task.input)}
    if done and settings != invocation.settings and not invocation.skip_existing:
        raise InputError(
            f"an unfinished batch with other settings has filtered {plural(len(done), 'file')} of these already; "
            f"finish it with `{command} --skip-existing`, or delete {journal.folder} to filter them again"
        )
    if done and settings != invocation.settings:
        result.warnings.append(f"the {plural(len(done), 'file')} done before had other settings: {command}")
    elif done and not invocation.skip_existing:
        result.warnings.append(
            f"an unfinished batch has filtered {plural(len(done), 'file')} of these already, which would be filtered "
            "twice; they are left alone, as with --skip-existing"
        )
    result.skipped |= done


def _exists(output: str | None) -> bool:
    return output is not None and os.path.exists(output) and not is_stream(output)
