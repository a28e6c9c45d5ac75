"""Numbers and names as people type them. Free of NumPy, so that the help can use it."""

import math
from collections.abc import Collection, Iterable, Mapping

from .errors import InputError
from .phrasing import in_words


def parse_number(text: str | float, what: str) -> float:
    """A finite number, given as such or as text; the text may be a fraction such as `1/3`."""
    try:
        if isinstance(text, str) and "/" in text:
            numerator, denominator = text.split("/")
            number = float(numerator) / float(denominator)
        else:
            number = float(text)
    except (TypeError, ValueError, ZeroDivisionError, OverflowError):
        raise InputError(f"{what} must be a number such as 2, 0.5 or 1/3, not {text!r}") from None
    if not math.isfinite(number):
        raise InputError(f"{what} must be a finite number, not {text}")
    return number


def parse_within(text: str | float, what: str, low: float = 0, high: float = math.inf) -> float:
    """A number from `low` to `high`, both included."""
    number = parse_number(text, what)
    if not low <= number <= high:
        allowed = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{what} must be {allowed}, not {number:g}")
    return number


def parse_positive(text: str | float, what: str) -> float:
    number = parse_number(text, what)
    if number <= 0:
        raise InputError(f"{what} must be above 0, not {number:g}")
    return number


def parse_whole(text: str | float, what: str, low: float = 0, high: float = math.inf) -> int:
    number = parse_within(text, what, low, high)
    if not number.is_integer():
        raise InputError(f"{what} must be a whole number, not {number:g}")
    return int(number)


def choose(name: str, names: Collection[str], what: str) -> str:
    """The one of `names` that `name` spells in any case; a misspelling is told the nearest."""
    wanted = str(name).strip().lower()
    if wanted in names:
        return wanted
    from difflib import get_close_matches

    nearest = get_close_matches(wanted, list(names), n=1)
    advice = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(names)}"
    raise InputError(f"unknown {what} {name!r}; {advice}")


def refuse_unused(method: str, given: Iterable[str], options: Mapping[str, Collection[str]]) -> None:
    """`options` holds what each method uses."""
    for name in given:
        if name not in options[method]:
            users = in_words([other for other, used in options.items() if name in used], "or")
            raise InputError(f"the method {method} does not use {name}; leave it out, or choose {users}")
