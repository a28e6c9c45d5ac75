"""Plots, with matplotlib."""

import os
from collections.abc import Sequence

import numpy as np

from ..comparison.method_distances import Variant, all_pairs
from ..comparison.properties import impulse_response
from ..files.atomic import open_output
from ..support.arrays import Array
from ..support.errors import needing_extra
from ..support.parsing import choose
from ..support.phrasing import printable

with needing_extra("plot", "--plot"):
    import matplotlib
    from matplotlib.figure import Figure

_REPRODUCIBLE_METADATA: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_SWEEP = [0.25, 0.5, 1, 2, 4, 8, 16, 32, 64]


def plot_format(path: str) -> str:
    return choose(os.path.splitext(path)[1][1:] or "png", _REPRODUCIBLE_METADATA, "plot format")


def _save(figure: Figure, path: str) -> None:
    kind = plot_format(path)
    with open_output(path) as stream, matplotlib.rc_context({"svg.hashsalt": "scalespace"}):
        figure.savefig(stream, format=kind, dpi=100, metadata=_REPRODUCIBLE_METADATA[kind])


def plot_methods(
    path: str, name: str, image: Array, variants: Sequence[Variant], variance: float, extension: str
) -> None:
    """Plot each method's kernel, its difference from the first method's, and their MSE against the variance."""
    figure = Figure((14, 4.2), layout="constrained")
    kernels, differences, distances = figure.subplots(1, 3)
    profiles = [impulse_response(variant, variance).sum(axis=0) for variant in variants]
    offsets = np.arange(len(profiles[0])) - len(profiles[0]) // 2
    near = np.abs(offsets) <= 4 * np.sqrt(variance) + 2
    for position, (variant, profile) in enumerate(zip(variants, profiles, strict=True)):
        style = {"color": f"C{position}", "marker": "osD^v<>"[position % 7], "markersize": 3.5, "linewidth": 1}
        kernels.plot(offsets[near], profile[near], label=str(variant), **style)
        if position:
            differences.plot(offsets[near], (profile - profiles[0])[near], **style)
            errors = [row.mse for row in all_pairs(image, [variants[0], variant], _SWEEP, extension)]
            # Skip rounding errors, which would squash the log axis.
            if max(errors) > 1e-16 * float(np.nanmax(np.abs(image))) ** 2:
                distances.loglog(_SWEEP, errors, **style)
    kernels.set(title=f"Kernels at t = {variance:g}", xlabel="pixels")
    differences.set(title=f"Minus {variants[0]}", xlabel="pixels")
    distances.set(xlabel="variance t")
    distances.set_title(f"MSE from {variants[0]}, on {printable(os.path.basename(name))}", parse_math=False)
    figure.legend(loc="outside right center", frameon=False)
    _save(figure, path)


def plot_solution(path: str, solution: Array) -> None:
    """Plot each channel of a Poisson solution, with contours and a colour bar."""
    height, width, channels = solution.shape
    figure = Figure((5.5 * channels, min(max(4.4 * height / width, 2), 8) + 0.6), layout="constrained")
    for channel, axes in enumerate(figure.subplots(1, channels, squeeze=False)[0]):
        values, step = solution[..., channel], max(min(height, width) // 500, 1)
        figure.colorbar(
            axes.imshow(values, aspect="equal" if 1 / 4 < height / width < 4 else "auto"), ax=axes, label="u"
        )
        if np.ptp(values):
            axes.contour(
                range(0, width, step),
                range(0, height, step),
                values[::step, ::step],
                10,
                colors="white",
                linewidths=0.6,
            )
        axes.set(
            title="Solution" if channels == 1 else f"Solution, channel {channel}",
            xlabel="x (pixels)",
            ylabel="y (pixels)",
        )
    _save(figure, path)
