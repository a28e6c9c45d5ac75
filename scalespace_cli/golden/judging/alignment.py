"""Finding the rows and columns that were inserted or removed, and shifting the golden image to match."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from ...support.arrays import Array, white_of
from ...support.phrasing import plural
from ...support.regions import Box
from ...support.threads import parallel_map
from .difference import Raster
from .line_matching import Gap, Matching, match_lines

_BINS, _SAMPLES_A_LINE, _LINES_FOR_A_BAND = 32, 512, 256
_LEAST_GAIN, _LEAST_EXTENT = 0.25, 0.15
"""In an image that has kept its size, a shift that explains less is chance, or one element that has moved."""
_LEAST_GAIN_OF_ONE_LINE = 0.75
"""A shift by one line also explains much of a move by half a pixel, which is rendering noise."""


@dataclass(frozen=True)
class Shift:
    axis: Literal["y", "x"]
    at: int
    """The row or column in the golden image."""
    by: int
    """How many were inserted there. It is negative if they were removed."""

    def __str__(self) -> str:
        lines = plural(abs(self.by), "row" if self.axis == "y" else "column")
        return f"{lines} {'inserted' if self.by > 0 else 'removed'} at {self.axis}={self.at}"


class _Step(NamedTuple):
    """The alignment along one axis."""

    axis: int
    gaps: list[Gap]
    sources: Array
    """For each line of the actual image, that of the golden one, or -1 if it has none."""
    band: slice
    """The part of each line that has moved. The rest, such as a fixed header, has stayed in place."""

    def golden_lines(self, lines: slice, length: int) -> slice:
        """The golden image's lines, of which it has `length`, that become these of the actual image."""
        reached = np.maximum.accumulate(np.concatenate([[0], self.sources + 1]))
        return slice(int(reached[lines.start]), length if lines.stop == len(self.sources) else int(reached[lines.stop]))

    def apply(self, values: Array) -> Array:
        """Lines that have no source repeat the first one."""
        lines = values.swapaxes(0, self.axis)
        shape = [len(self.sources) if axis == self.axis else length for axis, length in enumerate(values.shape)]
        moved = np.empty(shape, values.dtype).swapaxes(0, self.axis)
        offsets = np.where(self.sources < 0, len(lines), self.sources - np.arange(len(moved)))
        for start, stop in pairwise([0, *np.flatnonzero(np.diff(offsets)) + 1, len(moved)]):
            source = self.sources[start]
            moved[start:stop] = lines[0] if source < 0 else lines[source : source + stop - start]
        common = min(len(moved), len(lines))
        for fixed in (slice(self.band.start), slice(self.band.stop, None)):
            moved[:common, fixed] = lines[:common, fixed]
        return moved.swapaxes(0, self.axis)

    def apply_to_mask(self, mask: Array) -> Array:
        """Lines that have no source become true."""
        moved = self.apply(mask).swapaxes(0, self.axis)
        moved[self.sources < 0, self.band] = moved[mask.shape[self.axis] :, : self.band.start] = True
        moved[mask.shape[self.axis] :, self.band.stop :] = True
        return moved.swapaxes(0, self.axis)


class Alignment(NamedTuple):
    steps: tuple[_Step, ...]

    @property
    def shifts(self) -> tuple[Shift, ...]:
        ordered = sorted(self.steps, key=lambda step: step.axis)
        return tuple(Shift("x" if step.axis else "y", *gap) for step in ordered for gap in step.gaps)

    def moved(self, values: Array) -> Array:
        """An array of the golden image's size, brought to the actual image's."""
        for step in self.steps:
            values = step.apply(values)
        return values

    def unmatched(self, ignored: Array) -> Array:
        """The golden image's mask of `ignored` pixels, moved likewise, and with the pixels that it has no match for."""
        for step in self.steps:
            ignored = step.apply_to_mask(ignored)
        return ignored

    def boxes(self, width: int, height: int) -> list[Box]:
        """Where each shift lies in the actual image. Lines that were removed leave a box of no thickness."""
        boxes: list[Box] = []
        for step in sorted(self.steps, key=lambda step: step.axis):
            across, offset = range((width, height)[step.axis])[step.band], 0
            for shift in step.gaps:
                start, size = shift.at + offset, max(shift.by, 0)
                boxes.append(
                    (start, across.start, size, len(across)) if step.axis else (across.start, start, len(across), size)
                )
                offset += shift.by
        return boxes


def align(actual: Raster, golden: Raster) -> Alignment | None:
    """None if the images have one size, and no shift explains much of their difference."""
    matchings = parallel_map(lambda axis: _match(actual, golden, axis), (0, 1))
    first, second = sorted((0, 1), key=lambda axis: -matchings[axis].gain)
    step = _step_if_needed(matchings[first], actual, golden, first)
    # The profiles of rows change when columns shift, so each axis is matched again once the other is aligned.
    other = (
        _step_after(step, actual, golden, second)
        if step
        else _step_if_needed(matchings[second], actual, golden, second)
    )
    if step and other:
        other = other._replace(band=step.golden_lines(other.band, golden.pixels.shape[first]))
        step = _step_after(other, actual, golden, first)
    steps = tuple(filter(None, (other, step)))
    return Alignment(steps) if steps else None


def _step_after(done: _Step, actual: Raster, golden: Raster, axis: int) -> _Step | None:
    golden = golden._replace(pixels=done.apply(golden.pixels))
    return _step_if_needed(_match(actual, golden, axis), actual, golden, axis)


def _step_if_needed(matching: Matching, actual: Raster, golden: Raster, axis: int) -> _Step | None:
    (gaps, gain, extent), length, golden_length = matching, actual.pixels.shape[axis], golden.pixels.shape[axis]
    least_gain = _LEAST_GAIN_OF_ONE_LINE if any(abs(gap.by) == 1 for gap in gaps) else _LEAST_GAIN
    if length == golden_length and (gain < least_gain or extent < _LEAST_EXTENT):
        return None
    sources = np.arange(golden_length)
    for at, by in reversed(gaps):
        sources = np.concatenate([sources[:at], np.full(max(by, 0), -1), sources[at + max(-by, 0) :]])
    # In a viewport of fixed size, what leaves or enters at the end is no shift of its own.
    if length != golden_length and (rest := length - len(sources)):
        gaps = [*gaps, Gap(golden_length + min(rest, 0), rest)]
    sources = np.pad(sources[:length], (0, max(length - len(sources), 0)), constant_values=-1)
    return _Step(axis, gaps, sources, _moving_band(sources, actual, golden, axis))


def _brightness(raster: Raster, pixels: Array) -> Array:
    """Of some of the raster's pixels, from 0 to 1. What is transparent is -1, so that black ink shows."""
    total: Array = np.zeros(pixels.shape[:2], np.float32)
    for channel in range(raster.colour.shape[2]):
        total += pixels[..., channel]
    white = white_of(pixels, raster.file_dtype)
    total /= white * raster.colour.shape[2]
    if raster.alpha:
        total = (total + 1) * (pixels[..., -1] / np.float32(white)) - 1
    return np.clip(np.nan_to_num(total), -1e6, 1e6) if pixels.dtype.kind == "f" else total


def _match(actual: Raster, golden: Raster, axis: int) -> Matching:
    across = min(raster.pixels.shape[1 - axis] for raster in (actual, golden))
    sampled = np.s_[:, : across : -(-across // _SAMPLES_A_LINE)][:: -1 if axis else 1]

    def profiles(raster: Raster) -> Array:
        lines = _brightness(raster, raster.pixels[sampled]).swapaxes(0, axis)
        return np.add.reduceat(lines, np.arange(0, lines.shape[1], -(-lines.shape[1] // _BINS)), axis=1)

    return match_lines(*parallel_map(profiles, (actual, golden)))


def _moving_band(sources: Array, actual: Raster, golden: Raster, axis: int) -> slice:
    """The range across the lines outside which the golden image fits better unshifted."""
    across, lines = min(raster.pixels.shape[1 - axis] for raster in (actual, golden)), np.arange(len(sources))
    lines = lines[(sources >= 0) & (sources != lines) & (lines < golden.pixels.shape[axis])]
    lines = lines[:: len(lines) // _LINES_FOR_A_BAND + 1]
    if not len(lines):
        return slice(0, golden.pixels.shape[1 - axis])
    own, shifted, fixed = (
        _brightness(raster, raster.pixels.take(chosen, axis)).swapaxes(0, axis)[:, :across]
        for raster, chosen in ((actual, lines), (golden, sources[lines]), (golden, lines))
    )
    gains = np.concatenate(
        [[0], np.cumsum((np.abs(own - fixed) - np.abs(own - shifted)).sum(axis=0), dtype=np.float64)]
    )
    stop = across - int((gains - np.minimum.accumulate(gains))[::-1].argmax())
    start = int(gains[: stop + 1].argmin())
    negligible = (gains[stop] - gains[start]) / 200
    start = start if -gains[start] > negligible else 0
    return slice(start, stop if gains[stop] - gains[-1] > negligible else golden.pixels.shape[1 - axis])
