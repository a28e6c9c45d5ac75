"""The registry of scale-space methods, which drives the command-line choices, the help, the tests and the benchmarks.

A method only defines its kernel; the engines apply it. Its module has one function,

    kernel(variances, tolerance, **options) -> list[Term]

where `tolerance` is the fraction of the kernel's mass that each axis may omit. This module does not import NumPy.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ...support.parsing import choose, parse_positive, parse_whole, parse_within, refuse_unused


class Method(NamedTuple):
    name: str
    module: str
    summary: str
    options: Mapping[str, float] = {}
    """The options that it takes, with their defaults."""
    by_transform: bool = False

    def __hash__(self) -> int:
        return hash(self.name)


METHODS = {
    method.name: method
    for method in (
        Method("crossed", "crossed", "the exact discrete heat kernel (default)", {"gamma": 0}),
        Method("fft", "crossed", "the same kernel, by transform", {"gamma": 0}, by_transform=True),
        Method("sampled", "sampled", "the sampled Gaussian", {"truncate": 4}),
        Method("integrated", "integrated", "the Gaussian integrated over each pixel"),
        Method("generator", "generator", "explicit steps of the heat equation", {"gamma": 0, "step": 1 / 3}),
        Method("deriche", "deriche", "Deriche's recursive Gaussian", {"order": 4}),
        Method("exponential", "exponential", "Deriche's second-order smoother"),
        Method("spline", "spline", "a dilated cubic B-spline"),
    )
}
ALIASES = {"poisson": "crossed", "discrete": "crossed"}

_CHECKS: dict[str, Callable[[float], float]] = {
    "gamma": lambda value: parse_within(value, "gamma", 0, 1),
    "order": lambda value: parse_whole(value, "order", 2, 4),
    "step": lambda value: parse_positive(value, "step"),
    "truncate": lambda value: parse_positive(value, "truncate"),
}


def find_method(name: str) -> Method:
    chosen = choose(name, [*METHODS, *ALIASES], "method")
    return METHODS[ALIASES.get(chosen, chosen)]


def check_options(method: Method, options: Mapping[str, float | None]) -> dict[str, float]:
    """The options that were given, checked; one that the method does not use is an error."""
    given = {name: value for name, value in options.items() if value is not None}
    refuse_unused(method.name, given, {name: other.options for name, other in METHODS.items()})
    return {name: _CHECKS[name](value) for name, value in given.items()}
