"""The restoration methods, and the validation of their options."""

from dataclasses import dataclass

from ..support.errors import InputError
from ..support.parsing import choose, parse_whole, parse_within, refuse_unused

METHODS = {
    "robust": ("noise", "iterations"),
    "wiener": ("k", "noise", "reference"),
    "inverse": ("threshold",),
    "richardson-lucy": ("noise", "iterations"),
    "tv": ("noise", "iterations"),
}
"""The options that each method uses."""

MAX_ITERATIONS = 100_000
MAX_RATIO = 1e15
"""Of k and the threshold to a gain of 1, and of the noise to the image's values. Its square still fits a float32."""


@dataclass(frozen=True)
class Settings:
    method: str
    iterations: int | None = None
    k: float | None = None
    noise: float | None = None
    """In the image's units."""
    threshold: float | None = None

    @staticmethod
    def of(
        method: str | None, *, has_reference: bool, iterations: float | None = None, **numbers: float | None
    ) -> "Settings":
        checked = {name: parse_within(value, name) for name, value in numbers.items() if value is not None}
        for name in ("k", "threshold"):
            if checked.get(name, 0) > MAX_RATIO:
                raise InputError(f"a {name} of {checked[name]:g} would leave nothing of the image; use one under 1")
        given = [*checked, *["reference"] * has_reference, *["iterations"] * (iterations is not None)]
        if method is None:
            method = "wiener" if "k" in given or has_reference else "robust"
        method = choose(method, METHODS, "method")
        refuse_unused(method, given, METHODS)
        if "k" in given and len(given) > 1:
            raise InputError("a constant k leaves no use for noise or a reference; give one or the other")
        count = None if iterations is None else parse_whole(iterations, "iterations", 1, MAX_ITERATIONS)
        return Settings(method, count, **checked)
