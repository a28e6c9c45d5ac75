"""Noticing that a missing golden image and a new actual one are the same picture under another name."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .reporting.verdict import Verdict

_NEAR = 0.01
"""The mean difference of two thumbnails, as a share of full scale, up to which their images are worth comparing."""


def likely_renames(verdicts: Sequence[Verdict]) -> list[tuple[int, int]]:
    """The positions of a new image and of the missing one that is most like it. A check must still confirm each."""
    new, missing = (
        {
            position: verdict.thumbnail
            for position, verdict in enumerate(verdicts)
            if verdict.thumbnail and verdict.outcome == kind
        }
        for kind in ("unexpected", "missing")
    )
    pairs = []
    for position, own in new.items():
        distances = {
            other: np.abs(own.means - thumbnail.means).mean()
            for other, thumbnail in missing.items()
            if thumbnail.size == own.size
        }
        if distances and distances[nearest := min(distances, key=distances.__getitem__)] <= _NEAR:
            pairs.append((position, nearest))
            del missing[nearest]
    return pairs


def as_renamed(new: Verdict, missing: Verdict) -> tuple[Verdict, Verdict]:
    """Both still fail, until an update."""
    return (
        new._replace(
            check=replace(new.check, reason=f"it seems to be {missing.name}, renamed; --update --prune accepts that")
        ),
        missing._replace(check=replace(missing.check, reason=f"it seems to have been renamed to {new.name}")),
    )
