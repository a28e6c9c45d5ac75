"""Checking one pair of files, and accepting or pruning its golden image."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..batch.workers import Workspace
from ..files import formats
from ..files.atomic import open_output
from ..files.formats import Reading
from ..files.reading import read_images
from ..files.writing import Destination
from ..image.model import Image
from ..support.errors import InputError, naming
from ..support.threads import parallel_map
from .image_pair import ImagePair
from .judging.check import Check, OptionalMetrics
from .judging.criteria import Criteria
from .pairing import Match, diff_name, remove_empty_folders
from .reporting.verdict import Verdict

_ONE_SIDED = {
    "missing": Check("missing", "there is no actual image"),
    "unexpected": Check("unexpected", "there is no golden image; --update accepts it"),
}
_BLOCK_BYTES = 1 << 18


class Job(NamedTuple):
    match: Match
    criteria: Criteria
    settings: Mapping[str, Any]
    """The criteria as they were given, for the reports."""

    def verdict(self, check: Check) -> Verdict:
        return Verdict(self.match.name, self.match.actual, self.match.expected, check, self.settings)

    def failed(self, message: str) -> Verdict:
        return self.verdict(Check("error", message))


class Checker(NamedTuple):
    metrics: OptionalMetrics
    previews: bool
    trees: bool
    """Whether two folders are compared. Then only a failing pair gets a diff image."""
    prune: bool

    def check(self, job: Job, workspace: Workspace) -> Verdict:
        match = job.match
        if match.only == "missing" and self.prune:  # A file that will be deleted need not be readable.
            return job.verdict(_ONE_SIDED["missing"])
        pair = _read_pair(match, workspace)
        check = _ONE_SIDED[match.only] if match.only else pair.check(job.criteria, self.metrics)
        verdict = job.verdict(check)
        diff = match.diff if check.mse is not None and not (check.passed and self.trees) else None
        wants_previews = self.previews and not check.passed
        if not diff and not wants_previews:
            return verdict

        # These import Pillow, which a check without images to draw does not need.
        from .reporting.diff_image import save_difference
        from .reporting.display_pair import DisplayPair
        from .reporting.previews import previews

        display = DisplayPair.of(pair, job.criteria, check)
        if diff:
            save_difference(workspace.locate(diff), display, diff_name(match.name) if self.trees else "")
        if wants_previews:
            verdict = verdict._replace(previews=previews(display))
        return verdict._replace(wrote_diff=bool(diff))


def _read_pair(match: Match, workspace: Workspace) -> ImagePair:
    def read(path: str) -> list[Image]:
        with naming(path):
            return read_images(workspace.locate(path), workspace.reading)[0]

    if match.only:
        return (
            ImagePair.of([], read(match.expected)) if match.only == "missing" else ImagePair.of(read(match.actual), [])
        )
    if not _same_bytes(workspace.locate(match.actual), workspace.locate(match.expected)):
        return ImagePair.of(*parallel_map(read, [match.actual, match.expected]))
    # The files are identical, but one is still decoded so that two copies of a damaged file do not pass.
    actual = read(match.actual)
    return ImagePair.of(actual, read(match.expected) if any(image.metadata.other_files for image in actual) else actual)


def _same_bytes(first: str, second: str) -> bool:
    if "-" in (first, second) or not (os.path.isfile(first) and os.path.isfile(second)):
        return False
    try:
        with open(first, "rb") as one, open(second, "rb") as other:
            while (block := one.read(_BLOCK_BYTES)) == other.read(_BLOCK_BYTES):
                if not block:
                    return True
    except OSError:  # Decoding will report the error.
        pass
    return False


def accept(verdict: Verdict, reading: Reading) -> Verdict:
    """Make the actual image the golden one: byte for byte, unless the names ask for another format."""
    import shutil  # It takes 2 ms to import, which a plain check should not pay.

    try:
        wanted = formats.by_suffix(verdict.expected)
        if wanted in (None, formats.by_suffix(verdict.actual)) and not formats.is_zarr(verdict.actual):
            with (
                naming(verdict.actual),
                open(verdict.actual, "rb") as source,
                open_output(verdict.expected, durable=True) as target,
            ):
                shutil.copyfileobj(source, target)
        elif wanted is None or wanted.name in ("jpeg", "gif"):
            raise InputError(f"{verdict.expected} cannot hold {verdict.actual} exactly; give both one format")
        else:
            Destination(verdict.expected, wanted, durable=True).write(read_images(verdict.actual, reading)[0])
    except InputError as error:
        return verdict._replace(check=Check("error", str(error)))
    return verdict._replace(action="added" if verdict.check.status == "unexpected" else "updated")


def prune(verdict: Verdict, tree: str) -> Verdict:
    """Delete a golden image that has no actual one."""
    import shutil

    path = verdict.expected
    try:
        with naming(path):
            root = os.path.realpath(tree)
            if os.path.commonpath([root, os.path.realpath(os.path.dirname(path))]) != root:
                raise InputError(f"a link puts it outside {tree}, so it was not pruned; delete it yourself")
            (shutil.rmtree if os.path.isdir(path) and not os.path.islink(path) else os.unlink)(path)
    except InputError as error:
        return verdict._replace(check=Check("error", str(error)))
    remove_empty_folders(tree, verdict.name)
    return verdict._replace(action="pruned")
