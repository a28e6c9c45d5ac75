"""--update and --prune: making the golden images agree with the actual ones."""

import os
import shutil
from collections.abc import Sequence

from ..files import formats
from ..files.atomic import open_output
from ..files.formats import ReadOptions
from ..files.reading import read_images
from ..files.writing import Destination
from ..support.errors import InputError, naming
from .judging.check import Check
from .pairing import remove_empty_folders
from .reporting.verdict import Verdict
from .suite import GoldenRequest


def update_goldens(request: GoldenRequest, verdicts: Sequence[Verdict], read_options: ReadOptions) -> list[Verdict]:
    def without_actual(verdict: Verdict) -> Verdict:
        if not request.prune:
            return verdict._replace(action="kept")
        return verdict._replace(action="pruned") if request.dry_run else prune(verdict, request.expected)

    def failing(verdict: Verdict) -> Verdict:
        return _as_accepted(verdict) if request.dry_run else accept(verdict, read_options)

    # Prune first, since a new golden file may have the name of a folder that pruning removes.
    verdicts = [without_actual(verdict) if verdict.outcome == "missing" else verdict for verdict in verdicts]
    return [failing(verdict) if verdict.outcome in ("fail", "size", "unexpected") else verdict for verdict in verdicts]


def accept(verdict: Verdict, read_options: ReadOptions) -> Verdict:
    """Make the actual image the golden one: byte for byte, unless the names ask for another format."""
    try:
        wanted = formats.by_suffix(verdict.update_path)
        if wanted in (None, formats.by_suffix(verdict.actual)) and not formats.is_zarr(verdict.actual):
            with (
                naming(verdict.actual),
                open(verdict.actual, "rb") as source,
                open_output(verdict.update_path, durable=True) as target,
            ):
                shutil.copyfileobj(source, target)
        elif wanted is None or wanted.name in ("jpeg", "gif"):
            raise InputError(f"{verdict.update_path} cannot hold {verdict.actual} exactly; give both one format")
        else:
            Destination(verdict.update_path, wanted, durable=True).write(read_images(verdict.actual, read_options)[0])
    except InputError as error:
        return verdict._replace(check=Check("error", str(error)))
    return _as_accepted(verdict)


def _as_accepted(verdict: Verdict) -> Verdict:
    return verdict._replace(action="added" if verdict.check.status == "unexpected" or verdict.primary else "updated")


def prune(verdict: Verdict, tree: str) -> Verdict:
    """Delete a golden image that has no actual one."""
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
