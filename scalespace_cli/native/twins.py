"""NumPy and SciPy twins of the C filter loops: their reference definition, and the fallback without a compiler.

Images are (planes, rows, samples), with the channels interleaved in the samples. Each loop returns False if it read a
sample that is not finite. `fill` is the constant that some border modes use, one value per channel.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ..support.arrays import Array, cast
from ..support.threads import spans

_BLOCK_SAMPLES = 1 << 16  # Processed at once, to stay in cache.
_LONGEST_SUM = 128  # As in c/dense.c.


def correlate(
    source: Array,
    target: Array,
    fill: Array,
    rows: Array,
    vertical: Array,
    horizontal: Array,
    border: Array,
    first_phase: int,
    step: int,
    slant: int,
    tile: int,
    double_precision: bool,
    divisor: float = 1,
    /,
) -> bool:
    """Apply a sum of separable terms: each term's `horizontal` taps, then its `vertical` taps.

    `rows` and `border` extend the source vertically and horizontally (see `loops.extended_samples`), and the target is
    the valid part of the correlation. With `q, phase = divmod(y + first_phase, phases)`, target row y applies
    `vertical[term, phase]` to the extended rows from `q * step` on. So `step` decimates, and several phases
    interpolate.

    A `slant` of 1 or -1 runs the vertical taps along a diagonal. `tile` is the width of the strips that C works in, and
    does not affect the result. The sums are divided by `divisor` before they are rounded to the target's type.
    """
    real = np.dtype(np.float64 if double_precision else np.float32)
    channels, samples = len(fill), target.shape[2]
    _, phases, height = vertical.shape
    rows = rows[: (target.shape[1] - 1 + first_phase) // phases * step + height]
    shifts = [channels * abs(slant) * k for k in range(height)][:: slant or 1]
    width = samples + max(shifts)

    for planes in spans(len(source), _BLOCK_SAMPLES // (len(rows) * width)):
        across = np.empty((len(horizontal), planes.stop - planes.start, len(rows), width), real)
        for block in spans(len(rows), _BLOCK_SAMPLES // width):
            inside = source[planes, rows["index"][block]]
            if not np.isfinite(inside).all():
                return False
            lines = _fade(_with_margins(inside, border, len(border) // 2, real), rows[block], fill)
            shifted = [lines[..., k * channels :][..., :width] for k in range(horizontal.shape[1])]
            for term, weights in enumerate(horizontal):
                across[term, :, block] = _sum_taps([shifted], weights[None])

        for phase in range(phases):
            first = (phase - first_phase) % phases
            output = target[planes, first::phases]
            top = (first + first_phase) // phases
            for block in spans(output.shape[1], _BLOCK_SAMPLES // width):
                start, stop = (top + block.start) * step, (top + block.stop - 1) * step + 1
                groups = [
                    [term[:, start + k : stop + k : step, shift : shift + samples] for k, shift in enumerate(shifts)]
                    for term in across
                ]
                output[:, block] = _divided(_sum_taps(groups, vertical[:, phase]), divisor, target.dtype)
    return True


def decimate(source: Array, target: Array, fill: Array, rows: Array, vertical: Array, step: int, tile: int, /) -> bool:
    """Target row y is the sum of the extended rows from `y * step` on, weighted by `vertical[0, 0]`.

    `correlate` can do the same, but in C it has to buffer all the rows that the taps span.
    """
    target[...] = 0
    for block in spans(target.shape[1], _BLOCK_SAMPLES // target.shape[2]):
        for k, weight in enumerate(vertical[0, 0].tolist()):
            picked = rows[block.start * step + k :: step][: block.stop - block.start]
            with np.errstate(over="ignore", invalid="ignore"):
                target[:, block] += weight * _fade(source[:, picked["index"]].astype(target.dtype), picked, fill)
    return bool(np.isfinite(target).all())


def correlate_dense(
    source: Array,
    target: Array,
    fill: Array,
    rows: Array,
    columns: Array,
    border: Array,
    tile: int,
    double_precision: bool,
    divisor: float,
    /,
) -> bool:
    """Like `correlate`, for a dense kernel given by its `columns`, of three or more weights each."""
    real = np.dtype(np.float64 if double_precision else np.float32)
    height = columns.shape[1]
    group = max(_LONGEST_SUM // height, 1)
    for block in spans(target.shape[1], max(_BLOCK_SAMPLES // target.shape[2], 8)):
        needed = rows[block.start : block.stop + height - 1]
        inside = source[:, needed["index"]]
        if not np.isfinite(inside).all():
            return False
        lines = _fade(_with_margins(inside, border, len(border) // 2, real), needed, fill)
        total = np.zeros(target[:, block].shape, real)
        with np.errstate(over="ignore", invalid="ignore"):
            for first in range(0, len(columns), group):
                part = np.zeros_like(total)
                for x, y in np.argwhere(columns[first : first + group]) + np.array([first, 0]):
                    shifted = lines[:, y : y + total.shape[1], x * len(fill) :]
                    part += float(columns[x, y]) * shifted[..., : total.shape[2]]
                total += part
        target[:, block] = _divided(total, divisor, target.dtype)
    return True


def correlate_dense_fft(
    source: Array,
    target: Array,
    fill: Array,
    rows: Array,
    response: Array,
    twiddles: Array,
    border: Array,
    height: int,
    tile: int,
    integer_sums: bool,
    divisor: float,
    /,
) -> bool:
    """Like `correlate_dense`, by FFT. `response` is the inverse DFT of the kernel's columns, in the working precision.

    The target holds at most two bands, each the valid part of one FFT. `twiddles` is the first half of the roots of
    unity. With `integer_sums` the sums are rounded, which removes the FFT's error. It also returns False for a sum of
    2^40 or more.
    """
    real, (size, width) = response.real.dtype, response.shape
    band_rows, margins = size - height + 1, (width - 1) * len(fill)
    rows = rows[: target.shape[1] + height - 1]
    lines = np.zeros((len(source), size + band_rows, target.shape[2] + margins), real)
    with np.errstate(over="ignore", invalid="ignore"):
        lines[:, : len(rows)] = _fade(_with_margins(source[:, rows["index"]], border, margins // 2, real), rows, fill)
        for plane, part in itertools.product(range(len(source)), spans(target.shape[2], _BLOCK_SAMPLES // size)):
            block = lines[plane, :, part.start : part.stop + margins]
            bands = _filter_frequencies(np.stack([block[:size], block[band_rows:]]), response, twiddles, len(fill))
            sums = np.concatenate(bands[:, :band_rows])[: target.shape[1]]
            if not np.abs(sums).max() < 2**40:
                return False
            target[plane, :, part] = _divided(np.rint(sums) if integer_sums else sums, divisor, target.dtype)
    return True


def _filter_frequencies(lines: Array, response: Array, twiddles: Array, channels: int) -> Array:
    """The same steps as in c/dense_fft.c. `lines` is (real or imaginary part, rows, samples)."""

    def multiplied(values: Array, by: Array) -> Array:
        cosine, sine = (part.astype(values.dtype)[:, None] for part in (by.real, by.imag))
        return np.stack([cosine * values[0] - sine * values[1], cosine * values[1] + sine * values[0]])

    size, width = response.shape
    steps, frequencies = [1 << power for power in range(size.bit_length() - 1)], np.zeros(1, int)
    for step in steps:
        first, second = np.split(lines.reshape(2, step, size // step, -1), 2, axis=2)
        lines = np.concatenate([first + second, multiplied(first - second, twiddles[::step])], axis=2)
        frequencies = (frequencies[:, None] + [0, step]).ravel()
    spectrum = lines.reshape(2, size, -1)
    lines = np.zeros_like(spectrum[..., (width - 1) * channels :])
    for k, weights in enumerate(response[frequencies].T):
        lines += multiplied(spectrum[..., k * channels :][..., : lines.shape[2]], weights)
    for step in reversed(steps):
        first, second = np.split(lines.reshape(2, step, size // step, -1), 2, axis=2)
        second = multiplied(second, twiddles[::step].conj())
        lines = np.concatenate([first + second, first - second], axis=2)
    return lines.reshape(2, size, -1)


def sum_box(
    source: Array,
    target: Array,
    fill: Array,
    rows: Array,
    border: Array,
    margin: int,
    height: int,
    width: int,
    divisor: float,
    /,
) -> bool:
    """A box filter: like `correlate` in float64, with weights of 1 and integer samples.

    `border` extends the column sums, and its first `margin` samples lie on the left.
    """

    def window_sums(values: Array, axis: int, size: int) -> Array:
        running = np.insert(values.astype(np.int64).cumsum(axis), 0, 0, axis).swapaxes(0, axis)
        return np.asarray(running[size:] - running[:-size]).swapaxes(0, axis)

    real = np.dtype(np.float64)
    for block in spans(target.shape[1], max(_BLOCK_SAMPLES // target.shape[2], 2 * height)):
        needed = rows[block.start : block.stop + height - 1]
        columns = window_sums(_fade(source[:, needed["index"]].astype(real), needed, fill), 1, height)
        pixels = _with_margins(columns, border, margin, real).reshape(*columns.shape[:2], -1, len(fill))
        target[:, block] = cast(window_sums(pixels, 2, width).reshape(columns.shape) / divisor, target.dtype)
    return True


def _with_margins(inside: Array, border: Array, margin: int, real: np.dtype) -> Array:
    outside = border["weight"] * inside[..., border["index"]] + border["offset"]
    return np.concatenate([outside[..., :margin], inside, outside[..., margin:]], axis=-1, dtype=real)


def _divided(sums: Array, divisor: float, dtype: np.dtype) -> Array:
    return cast(sums if divisor == 1 else sums / float(divisor), dtype)


def _fade(lines: Array, rows: Array, fill: Array) -> Array:
    """Blend the rows that lie outside the image with the border constant, by each row's weight."""
    faded = rows["weight"] != 1
    if faded.any():
        weight, level_weight = (rows[name][faded, None].astype(lines.dtype) for name in ("weight", "offset"))
        lines[:, faded] = weight * lines[:, faded] + level_weight * np.resize(fill, lines.shape[-1]).astype(lines.dtype)
    return lines


def _sum_taps(groups: list[list[Array]], weights: Array) -> Array:
    """The same operations in the same order as in C, and so the same bits."""

    def taps(paired: bool) -> Iterator[Array]:
        for lines, row in zip(groups, weights.tolist(), strict=True):
            for k, weight in enumerate(row):
                opposite = len(row) - 1 - k
                if weight == 0 or paired != (k != opposite and weight == row[opposite]):
                    continue
                if not paired:
                    yield weight * lines[k]
                elif k < opposite:
                    yield weight * (lines[k] + lines[opposite])

    total = np.zeros_like(groups[0][0])
    with np.errstate(over="ignore", invalid="ignore"):
        for paired in (True, False):
            for product in taps(paired):
                total += product
    return total


def recurse(
    source: Array,
    target: Array,
    fill: Array,
    positions: Array,
    poles: Array,
    gains: Array,
    starts: Array,
    centre: float,
    first_position: int,
    first_line: int,
    last_line: int,
    /,
) -> bool:
    """Run first-order sections down and up the given lines; line n is sample n % samples of its plane.

    The rows at `positions` are gathered, and the target's rows are those from `first_position` on. Each
    section adds `Re(gain * state)`, then steps by `state = pole * (state + x)`. Its first state is the
    sum of the gathered rows and the fill, weighted by `starts[direction, section]`.
    """
    from scipy.signal import lfilter

    for block in spans(last_line - first_line, 4 * _BLOCK_SAMPLES // len(positions)):
        lines = np.arange(block.start, block.stop) + first_line
        plane, sample = np.divmod(lines, source.shape[2])
        gathered = source[plane[:, None], positions, sample[:, None]].astype(np.float64)
        if not np.isfinite(gathered).all():
            return False
        window = gathered[:, first_position : first_position + target.shape[1]]
        total = centre * window
        for direction, order in enumerate((slice(None), slice(None, None, -1))):
            for pole, gain, start in zip(poles, gains[direction], starts[direction], strict=True):
                used = np.flatnonzero(start[:-1])
                shares = np.column_stack([gathered[:, used] * start[used], fill[lines % len(fill)] * start[-1]])
                state = shares.cumsum(axis=1)[:, -1:]  # Unlike `sum`, its order does not depend on the shape.
                states, _ = lfilter([0, pole], [1, -pole], window[:, order], zi=state)
                total[:, order] += gain.real * states.real - gain.imag * states.imag
        target[plane, :, sample] = cast(total, target.dtype)
    return True


def solve_tridiagonal(values: Array, diagonal: Array, /) -> bool:
    """Replace each column of `values` by the u with `u[i-1] - diagonal * u[i] + u[i+1] = values[i]`."""
    pivots = np.zeros((len(values) + 1, len(diagonal)))
    for i in range(len(values)):
        pivots[i + 1] = 1 / (diagonal - pivots[i])
        values[i] = ((values[i - 1] if i else 0) - values[i]) * pivots[i + 1]
    for i in reversed(range(len(values) - 1)):
        values[i] += pivots[i + 1] * values[i + 1]
    return True
