"""Matching the rows of two images, as diff matches the lines of two texts, in a way that tolerates noise.

A row is known by its *profile*: its mean brightness in each of a few bins along it. What is matched is the change from
each profile to the next, so blank rows match anything at no cost, and a row that is left unmatched costs what it
shows. Replacing rows by others is then never cheaper than matching them badly, and only a true shift pays off.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array

_MOST_GAPS = 8
_ROUNDS, _OFFSETS_A_ROUND = 4, 3
_GAP_COST = 0.02
"""What opening a gap costs, as a share of the difference that there is without any."""


class Gap(NamedTuple):
    at: int
    """The golden image's row before which rows were inserted, or from which they were removed."""
    by: int
    """Negative if they were removed."""


class Matching(NamedTuple):
    gaps: list[Gap]
    gain: float
    """The share of the difference that the gaps explain."""
    extent: float
    """The share of the rows that the gaps explain, from the first to the last. It is less if they are narrow."""


def match_lines(actual: Array, golden: Array) -> Matching:
    """Each has a profile for each row. If they have equally many, rows may leave or enter at the end for nothing."""
    steps = [np.diff(profiles, axis=0, prepend=profiles[:1]) for profiles in (actual, golden)]
    common = min(len(actual), len(golden))
    errors = np.abs(steps[0][:common] - steps[1][:common]).sum(axis=0)
    moved = errors >= errors.max() / 10  # Not the bins of a part that stays in place, such as a fixed sidebar.
    actual_steps, golden_steps = (each[:, moved] for each in steps)
    costs = _costs_of_likely_offsets(actual_steps, golden_steps)
    unmatched = np.abs(actual_steps).sum(axis=1), np.abs(golden_steps).sum(axis=1)
    difference = float(costs[0].sum() + unmatched[0][common:].sum()) or 1
    gaps, cost = _cheapest_gaps(costs, *unmatched, _GAP_COST * difference)
    if not gaps:
        return Matching([], 0, 0)
    explained = costs[0] - np.minimum.reduce([costs[offset] for offset in (0, *accumulate(gap.by for gap in gaps))])
    extent = _spread(explained) * np.sqrt(_spread(errors))
    return Matching(_placed(gaps, actual[:, moved], golden[:, moved]), 1 - cost / difference, extent)


def _spread(amounts: Array) -> float:
    """The share of their length that holds nearly all of the `amounts`. Squaring discounts a floor of noise."""
    totals = _running_total(np.square(amounts, dtype=np.float64))
    first, last = np.searchsorted(totals, totals[-1] * np.array([0.02, 0.98]))
    return float(last - first + 1) / len(amounts)


def _costs_at(offset: int, actual: Array, golden: Array) -> Array:
    """For each golden row, its distance from the actual row that lies `offset` lower. Past the ends there is zero."""
    start, stop = np.clip([-offset, len(actual) - offset], 0, len(golden))
    difference = golden.copy()
    difference[start:stop] -= actual[start + offset : stop + offset]
    return np.asarray(np.abs(difference).sum(axis=1, dtype=np.float64))


def _costs_of_likely_offsets(actual: Array, golden: Array) -> dict[int, Array]:
    """Each round adds the offsets that correlate best with the rows that none so far has explained."""
    costs = {offset: _costs_at(offset, actual, golden) for offset in (0, len(actual) - len(golden))}
    size = 1 << (len(actual) + len(golden)).bit_length()
    spectrum, energy = np.fft.rfft(actual, size, axis=0), np.fft.rfft(np.square(actual).sum(axis=1), size)
    for _ in range(_ROUNDS):
        unexplained = np.minimum.reduce(list(costs.values())) > np.abs(golden).sum(axis=1) / 4 + 1e-9
        wanted = np.fft.rfft(golden * unexplained[:, None], size, axis=0).conj()
        overlap = np.maximum(np.fft.irfft(energy * np.fft.rfft(unexplained, size).conj(), size), 0)
        scores = np.fft.irfft((spectrum * wanted).sum(axis=1), size) / np.sqrt(overlap + overlap.max() / 10 + 1e-9)
        scores[list(costs)] = 0
        best = [int(index) for index in np.argsort(scores)[-_OFFSETS_A_ROUND:] if scores[index] > 1e-3]
        if not best:
            break
        for offset in (index if index < len(actual) else index - size for index in best):
            costs[offset] = _costs_at(offset, actual, golden)
    return costs


def _cheapest_gaps(costs: dict[int, Array], actual: Array, golden: Array, opening: float) -> tuple[list[Gap], float]:
    """Dynamic programming over the number of gaps. `actual` and `golden` are the costs of leaving each row unmatched.

    A table has, for each offset and each golden row, the least cost of reaching that row at that offset.
    """
    rows, growth = np.arange(len(golden) + 1), len(actual) - len(golden)
    matched = {offset: _running_total(cost) for offset, cost in costs.items()}
    inserted, removed = _running_total(actual), _running_total(golden)

    def after_gap(table: Array, old: int, new: int) -> Array:
        if new > old:
            fits = (rows + old >= 0) & (rows + new <= len(actual))
            return np.where(
                fits, table + inserted.take(rows + new, mode="clip") - inserted.take(rows + old, mode="clip"), np.inf
            )
        before = rows - (old - new)
        fits = (before >= 0) & (rows + new <= len(actual))
        return np.where(fits, table.take(before, mode="clip") + removed - removed.take(before, mode="clip"), np.inf)

    def at_the_end(table: Array, offset: int) -> float:
        left_over = inserted[-1] - inserted[min(max(len(golden) + offset, 0), len(actual))]
        return float(table[-1] + left_over + opening * (0 != growth != offset))

    tables, entries = [{0: matched[0]}], list[dict[int, tuple[list[int], Array]]]()
    least = dict(tables[0])
    while len(entries) < _MOST_GAPS and len(costs) > 1:
        olds = {new: [old for old in tables[-1] if old != new] for new in costs}
        entries.append({
            new: (sources, np.array([after_gap(tables[-1][old], old, new) + opening - matched[new] for old in sources]))
            for new, sources in olds.items() if sources
        })  # fmt: skip
        reached = {
            new: np.minimum.accumulate(entry.min(axis=0)) + matched[new] for new, (_, entry) in entries[-1].items()
        }
        # An offset that fewer gaps reach as cheaply at every row is not worth following.
        tables.append({new: table for new, table in reached.items() if (table < least.get(new, np.inf)).any()})
        least |= {new: np.minimum(table, least.get(new, np.inf)) for new, table in tables[-1].items()}
    cost, count, offset = min(
        (at_the_end(table, offset), count, offset)
        for count, each in enumerate(tables)
        for offset, table in each.items()
    )
    gaps, row = list[Gap](), len(golden)
    for by_offset in reversed(entries[:count]):
        sources, entry = by_offset[offset]
        source, row = map(int, np.unravel_index(entry[:, : row + 1].argmin(), (len(sources), row + 1)))
        row -= max(sources[source] - offset, 0)
        gaps.insert(0, Gap(row, offset - sources[source]))
        offset = sources[source]
    return gaps, cost


def _running_total(values: Array) -> Array:
    return np.concatenate([[0], np.cumsum(values, dtype=np.float64)])


def _placed(gaps: list[Gap], actual: Array, golden: Array) -> list[Gap]:
    """Move each gap to where the profiles themselves fit best, and among equal places to the last, as diff does."""
    placed, offset, first = [], 0, 0
    for gap, following in zip(gaps, [*(each.at for each in gaps[1:]), len(golden)], strict=False):
        skipped = max(-gap.by, 0)
        last = min(following - skipped, len(actual) - offset - max(gap.by, 0))
        above, below = (_visible_costs(each, actual, golden) for each in (offset, offset + gap.by))
        places = np.arange(first, max(last, first) + 1)
        totals = _running_total(above)[places] - _running_total(below)[places + skipped]
        # Places count as equal if they differ by no more than noise makes a matching row differ.
        noise = np.percentile([0, *above[first : gap.at], *below[gap.at + skipped : following]], 95)
        best = np.flatnonzero(totals <= totals.min() + 2 * noise + 1e-6)[-1]
        while best and totals[best - 1] < totals[best] - noise / 8 - 1e-6:
            best -= 1
        at = int(places[best])
        placed.append(Gap(at, gap.by))
        offset, first = offset + gap.by, at + skipped
    return placed


def _visible_costs(offset: int, actual: Array, golden: Array) -> Array:
    """Rows that have left the picture cost nothing."""
    costs = _costs_at(offset, actual, golden)
    costs[max(len(actual) - offset, 0) :] = 0
    return costs
