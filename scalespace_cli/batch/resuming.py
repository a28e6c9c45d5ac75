"""Which files of a batch are left alone, because an earlier run has done them."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from ..files.atomic import is_stream
from ..support.errors import InputError
from ..support.phrasing import plural
from .planning import Task

if TYPE_CHECKING:
    from .journal import Journal


class Invocation(NamedTuple):
    """How a batch was asked for."""

    arguments: Sequence[str]
    settings: str
    """Whatever in it decides the results."""
    skip_existing: bool

    @property
    def command(self) -> str:
        import shlex

        return shlex.join(["scalespace", *(word for word in self.arguments if word != "--skip-existing")])


@dataclass
class Resumption:
    skipped: set[Task] = field(default_factory=set)
    journals: dict[Task, "Journal"] = field(default_factory=dict)
    """For each task that replaces its input."""
    journals_to_close: list["Journal"] = field(default_factory=list)
    """The journals that list only this batch's files, and so are closed when it ends."""

    def end(self) -> None:
        for journal in self.journals_to_close:
            journal.end()


def resume(tasks: Sequence[Task], invocation: Invocation, warn: Callable[[str], None]) -> Resumption:
    """Take up any unfinished in-place batch that had these files, and begin a record for the rest."""
    replacing = {os.path.realpath(task.input): task for task in tasks if task.replaces}
    result = _with_records(replacing, invocation, warn) if replacing else Resumption()
    if invocation.skip_existing:
        result.skipped |= {task for task in tasks if task not in result.journals and _exists(task.output)}
    return result


def _with_records(replacing: dict[str, Task], invocation: Invocation, warn: Callable[[str], None]) -> Resumption:
    from .journal import Journal

    result = Resumption()
    for journal in Journal.around(list(replacing)):
        _take_up(journal, replacing, invocation, result, warn)
    new = [task for task in replacing.values() if task not in result.journals]
    if new and not invocation.skip_existing:
        journal = Journal.begin([task.input for task in new], invocation.settings, invocation.command)
        result.journals |= dict.fromkeys(new, journal)
        result.journals_to_close.append(journal)
    elif new:
        which = f"{plural(len(new), 'file')} of these, such as {new[0].input}" if result.journals else "these files"
        warn(f"no unfinished batch had {which}, which were skipped; leave out --skip-existing to filter them")
    return result


def _take_up(
    journal: "Journal",
    replacing: dict[str, Task],
    invocation: Invocation,
    result: Resumption,
    warn: Callable[[str], None],
) -> None:
    settings, command, files = journal.plan()
    shared = [task for path, task in replacing.items() if path in files]
    done = {task for task in shared if journal.is_done(task.input)}
    if done and settings != invocation.settings and not invocation.skip_existing:
        raise InputError(
            f"an unfinished batch with other settings has filtered {plural(len(done), 'file')} of these already; "
            f"finish it with `{command} --skip-existing`, or delete {journal.folder} to filter them again"
        )
    if done and settings != invocation.settings:
        warn(f"the {plural(len(done), 'file')} done before had other settings: {command}")
    elif done and not invocation.skip_existing:
        warn(
            f"an unfinished batch has filtered {plural(len(done), 'file')} of these already, which would be filtered "
            "twice; they are left alone, as with --skip-existing"
        )
    result.skipped |= done
    result.journals |= dict.fromkeys(shared, journal)
    if all(path in replacing or not os.path.exists(path) for path in files) and (files or invocation.skip_existing):
        result.journals_to_close.append(journal)


def _exists(output: str | None) -> bool:
    return output is not None and os.path.exists(output) and not is_stream(output)
