"""Recursive (IIR) filters with exact initial conditions: the state at an edge is a geometric sum over the extension."""

import numpy as np

from ...native import loops
from ...support.arrays import Array
from ...support.threads import parallel_map, spans, thread_count
from ..extension import Extension
from ..separable import Recursion

_SEGMENT = 4096  # Rows in one run of the loop; its buffers should stay in cache.
_WORTH_A_THREAD = 1 << 16  # Samples.


def reach(factor: Recursion, real: np.dtype) -> int:
    """The distance beyond which a sample cannot affect a result of this precision."""
    return factor.reach(float(np.finfo(real).eps))


def filter_rows(
    source: Array, target: Array, top: int, factor: Recursion, extension: Extension, real: np.dtype
) -> None:
    distance = reach(factor, real)
    for segment in spans(target.shape[1], max(_SEGMENT, 8 * distance)):
        _filter_segment(source, target[:, segment], top + segment.start, factor, extension, distance)


def _filter_segment(
    source: Array, target: Array, top: int, factor: Recursion, extension: Extension, distance: int
) -> None:
    length, bottom = source.shape[1], top + target.shape[1] - 1
    beyond = [
        _beyond(factor.rates, extension, length, edge, direction, distance)
        for edge, direction in ((top, -1), (bottom, 1))
    ]
    needed = np.zeros(length, bool)
    needed[top : bottom + 1] = True
    for index, _, _ in beyond:
        needed[index] = True
    positions = np.flatnonzero(needed).astype(np.int64)

    starts = np.zeros((2, len(factor.rates), len(positions) + 1), complex)
    for start, (index, weight, powers) in zip(starts, beyond, strict=True):
        np.add.at(start.T, np.searchsorted(positions, index), (powers * weight).T)
        start[:, -1] = (powers * (1 - weight)).sum(axis=1)

    fill, poles = np.array(extension.fill), np.exp(factor.rates)
    gains = np.array([factor.causal, factor.anticausal], complex)
    first = int(np.searchsorted(positions, top))
    lines = source.shape[0] * source.shape[2]

    def work(groups: slice) -> None:
        start, stop = groups.start * loops.LANES, min(groups.stop * loops.LANES, lines)
        loops.recurse(source, target, fill, positions, poles, gains, starts, factor.centre, first, start, stop)

    groups = -(-lines // loops.LANES)
    parallel_map(work, spans(groups, -(-groups // min(thread_count(), 1 + target.size // _WORTH_A_THREAD))))


def _beyond(
    rates: Array, extension: Extension, length: int, edge: int, direction: int, distance: int
) -> tuple[Array, Array, Array]:
    """Index, weight and each pole's power for the samples past `edge`, with the infinite sum in closed form."""
    period = extension.period(length)
    count = min(distance, period or (edge if direction < 0 else length - 1 - edge) + extension.ramp)
    steps = np.arange(1, count + 1)
    powers = np.exp(rates[:, None] * steps)
    if count == period:
        powers /= -np.expm1(rates[:, None] * period)
    else:  # From here on the values are constant, or else too far away to matter.
        powers[:, -1] /= -np.expm1(rates)
    return *extension.locate(edge + direction * steps, length), powers
