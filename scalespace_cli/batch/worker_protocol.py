"""What threads and clusters have in common: the workspace of one task, and how tasks are handed out."""

import os
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar

from ..files.formats import ReadOptions
from ..support.errors import describe
from ..support.progress import Progress
from ..windows.scheduler import Cluster

Item = TypeVar("Item")
Result = TypeVar("Result")

LOST_SCHEDULER = "the scheduler was lost; run again with --skip-existing"
"""The failure of all the work that was left, which is worth printing only once."""


class Workspace(NamedTuple):
    """Where one task runs: how it reads, where its paths start, and who follows its progress."""

    read_options: ReadOptions
    folder: str = ""
    """What relative paths start from, if not this process's own working folder."""
    progress: Progress = lambda share: None

    def locate(self, path: str) -> str:
        return os.path.join(self.folder, path)

    def as_typed(self, path: str) -> str:
        """The inverse of `locate`."""
        return path.removeprefix(os.path.join(self.folder, ""))

    def describe(self, error: BaseException) -> str:
        return describe(error).replace(os.path.join(self.folder, ""), "") if self.folder else describe(error)


class Workers(Protocol):
    @property
    def read_options(self) -> ReadOptions: ...

    @property
    def cluster(self) -> Cluster | None:
        """If the workers are other machines, among which the windows of one file can be shared out."""

    @property
    def progress(self) -> Progress: ...

    def each(
        self,
        work: Callable[[Item, Workspace], Result],
        items: Sequence[Item],
        failed: Callable[[Item, str], Result],
        done: Callable[[Result], None] = ...,
    ) -> list[Result]:
        """`work` on every item, in order. `failed` makes the result of one that raised; `done` sees each at once."""


def attempt(
    work: Callable[[Item, Workspace], Result], failed: Callable[[Item, str], Result], item: Item, workspace: Workspace
) -> Result:
    try:
        return work(item, workspace)
    except Exception as error:
        if os.environ.get("SCALESPACE_TRACEBACK"):
            raise
        return failed(item, workspace.describe(error))
