"""Checking one pair of files."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..batch.worker_protocol import Workspace
from ..files.reading import read_images
from ..image.model import Image
from ..support.errors import naming
from ..support.threads import parallel_map
from .image_pair import ImagePair
from .judging.check import Check, OptionalMetrics
from .judging.criteria import Criteria
from .pairing import Match, diff_name
from .reporting.verdict import Verdict
from .thumbnail import Thumbnail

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
    shows_scales: bool

    def check(self, job: Job, workspace: Workspace) -> Verdict:
        match = job.match
        if match.only == "missing" and self.prune:  # A file that will be deleted need not be readable.
            return job.verdict(_ONE_SIDED["missing"])
        pair, verdict = self._best(job, workspace)
        check = verdict.check
        if check.status in _ONE_SIDED and self.trees:
            verdict = verdict._replace(thumbnail=Thumbnail.of((pair.actual or pair.expected)[0]))
        diff = match.diff if check.mse is not None and not (check.passed and self.trees) else None
        wants_previews = self.previews and check.shows_difference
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

    def _best(self, job: Job, workspace: Workspace) -> tuple[ImagePair, Verdict]:
        """The first golden image that the actual one passes against, or else the first that there is."""
        match, first = job.match, None
        own = [] if match.only and match.others else [match]
        for each in (*own, *(match._replace(expected=path, only=None) for path in match.others)):
            pair = _read_pair(each, workspace)
            check = _ONE_SIDED[each.only] if each.only else pair.check(job.criteria, self.metrics)
            primary = None if each is match else match.expected
            verdict = job.verdict(check)._replace(
                expected=each.expected, primary=primary, shows_scales=self.shows_scales
            )
            if check.passed:
                return pair, verdict
            first = first or (pair, verdict)
        assert first
        return first


def _read_pair(match: Match, workspace: Workspace) -> ImagePair:
    def read(path: str) -> list[Image]:
        with naming(path):
            return read_images(workspace.locate(path), workspace.read_options)[0]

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
