"""The tables of `compare IMAGE`."""

from collections.abc import Mapping, Sequence

from ..comparison.method_distances import Distance
from ..comparison.properties import Properties
from ..support.phrasing import printable
from .text_table import Table, format_number

_ROW_NINE = (
    "The paper used its own copy of Lenna, with values 0..255, so only the pattern carries over. "
    "Its row 9 cannot be right: both methods solve one equation, so it must be as small as row 7."
)


def distance_table(image: str, distances: Sequence[Distance]) -> Table:
    title = f"Mean squared distance between methods, in the units of {printable(image)}"
    rows = [[row.a, row.b, row.extension, f"{row.variance:g}", format_number(row.mse)] for row in distances]
    columns = ["A", "B", "border", "t", "MSE"]
    if distances[0].paper is None:
        return Table(title, columns, rows, text_columns=3)
    numbered = [
        [str(number), *cells, format_number(row.paper, 4)]
        for number, (cells, row) in enumerate(zip(rows, distances, strict=True), 1)
    ]
    return Table(title, ["#", *columns, "paper"], numbered, text_columns=4, note=_ROW_NINE)


def timing_table(seconds: Mapping[str, Mapping[float, float]]) -> Table:
    variances = next(iter(seconds.values()))
    rows = [[method, *(format_number(1000 * time) for time in times.values())] for method, times in seconds.items()]
    return Table(
        "Milliseconds for one blur, best of three", ["method", *(f"t={variance:g}" for variance in variances)], rows
    )


def property_table(measured: Sequence[Properties]) -> Table:
    def error(value: float) -> str:
        return "<1e-9" if value < 1e-9 else f"{value:.1e}"

    rows = [
        [
            row.method,
            f"{row.variance:g}",
            f"{row.true_variance:.6g}",
            *map(error, (row.semigroup_error, row.maximum_violation, row.anisotropy)),
        ]
        for row in measured
    ]
    note = (
        "Semigroup: the L1 distance from one blur to t/3 followed by 2t/3. Overshoot: the kernel's negative mass, "
        "which breaks the maximum principle. Anisotropy: how the gain varies with direction, at frequency 1/sigma."
    )
    return Table(
        "Properties, measured on an impulse",
        ["method", "t", "variance", "semigroup", "overshoot", "anisotropy"],
        rows,
        note=note,
    )
