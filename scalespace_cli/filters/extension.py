"""Borders: how an image continues to the infinite grid.

Along one axis, every extension gives the value `fill + weight * (image[index] - fill)` at each
position. That form survives filtering along the other axes, so separable passes stay exact.
Each axis may have its own index and weight, but they share the fill, which is also the value beyond a corner.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, float_type
from ..support.errors import InputError
from ..support.parsing import choose, parse_number, parse_whole
from ..windows.halo import Halo

NAMES = ("reflect", "mirror", "periodic", "nearest", "zero", "constant", "mean", "fade")
LONGEST_FADE = 1_000_000


class Extension(NamedTuple):
    name: str
    fill: tuple[float, ...] | None = (0.0,)
    """The value far from the image, for all channels or for each; None until `with_fill_for` finds the mean."""
    ramp: int = 1
    """The distance from the edge at which the fill is reached."""
    axes: tuple["Extension", ...] = ()
    """One for each axis, if they differ. `name` then lists them, and `ramp` is their longest."""

    def __str__(self) -> str:
        number = {"constant": f":{self.fill[0]!r}" if self.fill else "", "fade": f":{self.ramp}"}
        return self.name + number.get(self.name, "").removesuffix(".0")

    @property
    def uses_fill(self) -> bool:
        return not self.names.isdisjoint(("zero", "constant", "mean", "fade"))

    @property
    def names(self) -> set[str]:
        return {each.name for each in self.axes or [self]}

    @property
    def repeats(self) -> bool:
        return self.names <= {"reflect", "mirror", "periodic"}

    def along(self, axis: int) -> "Extension":
        return self.axes[axis]._replace(fill=self.fill) if self.axes else self

    def check_axes(self, count: int) -> None:
        if self.axes and len(self.axes) != count:
            raise InputError(
                f"the extension {self} names {len(self.axes)} axes, but the filter works along {count}; "
                "give one extension, or one for each: Y,X for a plane, and Z,Y,X for a volume"
            )

    def periodic_axes(self, count: int) -> tuple[int, ...]:
        self.check_axes(count)
        return tuple(axis for axis in range(count) if self.along(axis).name == "periodic")

    @property
    def needs_mean(self) -> bool:
        return self.fill is None

    def with_fill_for(self, image: Array) -> "Extension":
        """This extension with one known fill for each channel of `image`."""
        fill = tuple(finite_mean(image).tolist()) if self.fill is None else self.fill
        return Extension(self.name, fill * (image.shape[-1] // len(fill)), self.ramp, self.axes)

    def period(self, length: int) -> int | None:
        assert not self.axes, "it depends on the axis"
        return {"reflect": 2 * length, "mirror": max(2 * length - 2, 1), "periodic": length}.get(self.name)

    def locate(self, positions: Array, length: int) -> tuple[Array, Array]:
        """The index and the weight that give each position on an axis of `length` samples."""
        period = self.period(length)
        if period is None:
            index = np.clip(positions, 0, length - 1)
        else:
            index = positions % period
            index = np.where(index < length, index, period - index - (self.name == "reflect"))
        if not self.uses_fill:
            return index, np.ones(len(positions))
        return index, np.maximum(1 - np.abs(positions - index) / self.ramp, 0)

    def fold(self, taps: Array, length: int) -> Array:
        """Centred taps that reach no further than needed and act like `taps` on an axis of `length`."""
        radius = len(taps) // 2
        period = self.period(length)
        reach = length - 1 + self.ramp if period is None else period // 2
        if radius <= reach:
            return taps
        offsets = np.arange(-radius, radius + 1)
        slots = np.clip(offsets + reach, 0, 2 * reach) if period is None else (offsets + reach) % period
        folded = np.bincount(slots, taps, 2 * reach + 1)
        if period == 2 * reach:  # Both ends land on one sample; sharing it keeps the taps symmetric.
            folded[0] = folded[-1] = folded[0] / 2
        return (folded + folded[::-1]) / 2 if np.array_equal(taps, taps[::-1]) else folded

    def halo(self, widths: Sequence[int]) -> Halo:
        """For a filter that reaches so far under this extension.

        At a real edge the extension is right. At the edge of a window, what it invents stays within the halo.
        """
        return Halo(widths, periodic_axes=self.periodic_axes(len(widths)))

    def pad(self, image: Array, widths: Sequence[tuple[int, int]]) -> Array:
        """A float copy of `image` with (before, after) more samples on each spatial axis."""
        ranges = [range(-before, length + after) for (before, after), length in zip(widths, image.shape, strict=False)]
        return self.window(image, ranges, float_type(image.dtype))

    def window(self, image: Array, ranges: Sequence[range], real: np.dtype) -> Array:
        """A float copy of the extended image at these positions along each spatial axis."""
        fill = np.array(self.with_fill_for(image).fill)
        located = [
            self.along(axis).locate(np.arange(wanted.start, wanted.stop), image.shape[axis])
            for axis, wanted in enumerate(ranges)
        ]
        values = image[tuple(slice(index.min(), index.max() + 1) for index, _ in located)].astype(real)
        for axis, (index, weight) in enumerate(located):
            if ranges[axis].start < 0 or ranges[axis].stop > image.shape[axis]:
                values = fade_along(values.take(index - index.min(), axis), axis, weight, fill)
        return values


def fade_along(samples: Array, axis: int, weight: Array, fill: Array) -> Array:
    """Draw float `samples` towards `fill`, in place, by the weights that `Extension.locate` gave."""
    outside = np.flatnonzero(weight < 1)
    lines = np.moveaxis(samples, axis, 0)
    share = weight[outside].reshape(-1, *[1] * (samples.ndim - 1))
    with np.errstate(invalid="ignore"):
        lines[outside] = np.where(share > 0, fill + share * (lines[outside] - fill), fill)
    return samples


def finite_mean(image: Array) -> Array:
    """The mean of each channel, leaving missing pixels out."""
    means = []
    for channel in np.moveaxis(image, -1, 0):
        with np.errstate(invalid="ignore"):
            mean = channel.mean(dtype=np.float64)
        if not np.isfinite(mean):
            known = channel[np.isfinite(channel)]
            mean = known.mean(dtype=np.float64) if known.size else 0.0
        means.append(mean)
    return np.array(means)


def parse_extension(
    text: str | Sequence[str] | Extension, also: Sequence[str] = (), *, per_axis: bool = False
) -> Extension:
    """Read `reflect`, `constant:128` or `fade:16`, or if the caller can extend `per_axis`, a list of those.

    `also` holds names that the caller itself handles.
    """
    if isinstance(text, Extension):
        return text
    listed = text if isinstance(text, list | tuple) and text else str(text).split(",")
    axes = tuple(_parse_one(str(part), also) for part in listed)
    if len(set(axes)) == 1:
        return axes[0]
    name = ",".join(map(str, axes))
    if not per_axis:
        raise InputError(f"the extension {name} differs between the axes, which this command cannot do; give one")
    if whole := next((each for each in axes if each.name in also), None):
        raise InputError(f"the extension {whole} is for all the axes at once; give it alone")
    fills = {each.fill for each in axes if each.uses_fill} or {(0.0,)}
    if len(fills) > 1:
        raise InputError(f"the extension {name} gives the corners two values; use one constant, or only the mean")
    return Extension(name, fills.pop(), max(each.ramp for each in axes), axes)


def _parse_one(text: str, also: Sequence[str]) -> Extension:
    word, colon, argument = text.partition(":")
    name = choose(word, (*NAMES, *also), "extension")
    if name in ("constant", "fade") and not argument:
        raise InputError(f"the extension {name} needs a number, as in {name}:16")
    if name == "constant":
        return Extension(name, (parse_number(argument, "the constant"),))
    if name == "fade":
        return Extension(name, None, max(parse_whole(argument, "the length of the fade", 0, LONGEST_FADE), 1))
    if colon:
        raise InputError(f"the extension {name} takes no number; write {name}")
    return Extension(name, None if name == "mean" else (0.0,))
