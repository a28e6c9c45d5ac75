"""How large a pixel is, and how far apart the frames are, in the world."""

import math
from typing import NamedTuple


class Unit(NamedTuple):
    name: str
    """As OME-Zarr spells it."""
    quantity: str
    size: float
    """In metres or seconds."""


UNITS = {
    "km": Unit("kilometer", "length", 1e3),
    "m": Unit("meter", "length", 1),
    "dm": Unit("decimeter", "length", 0.1),
    "cm": Unit("centimeter", "length", 1e-2),
    "mm": Unit("millimeter", "length", 1e-3),
    "µm": Unit("micrometer", "length", 1e-6),
    "nm": Unit("nanometer", "length", 1e-9),
    "Å": Unit("angstrom", "length", 1e-10),
    "pm": Unit("picometer", "length", 1e-12),
    "in": Unit("inch", "length", 0.0254),
    "ft": Unit("foot", "length", 0.3048),
    "d": Unit("day", "time", 86400),
    "h": Unit("hour", "time", 3600),
    "min": Unit("minute", "time", 60),
    "s": Unit("second", "time", 1),
    "ms": Unit("millisecond", "time", 1e-3),
    "µs": Unit("microsecond", "time", 1e-6),
    "ns": Unit("nanosecond", "time", 1e-9),
    "ps": Unit("picosecond", "time", 1e-12),
}
"""By their symbols, which are those of OME-XML."""

_SPELLINGS = {
    **{unit.name: symbol for symbol, unit in UNITS.items()},
    **{"um": "µm", "\u03bcm": "µm", "micron": "µm", "us": "µs", "\u03bcs": "µs", "\u212b": "Å"},
    **{"sec": "s", "msec": "ms", "usec": "µs", "hr": "h", "inche": "in", "pixel": "", "px": "", "reference frame": ""},
}


class Step(NamedTuple):
    """The distance between neighbours along one axis."""

    size: float
    unit: str = ""
    """A key of UNITS, or whatever the file said, or empty if it said nothing."""

    @staticmethod
    def of(size: object, unit: object = "") -> "Step | None":
        """From what a file says, or None if that is no distance."""
        try:
            distance = abs(float(size))  # type: ignore[arg-type]
        except (TypeError, ValueError):
            return None
        return Step(distance, _symbol(str(unit or "").strip())) if 0 < distance < math.inf else None

    def size_in(self, unit: str) -> float | None:
        """None if the two units cannot be compared."""
        if unit == self.unit:
            return self.size
        own, other = UNITS.get(self.unit), UNITS.get(unit)
        if not own or not other or own.quantity != other.quantity:
            return None
        return float(f"{self.size * own.size / other.size:.15g}")


def _symbol(unit: str) -> str:
    word = unit.lower().replace("metre", "meter")
    return unit if unit in UNITS else _SPELLINGS.get(word, _SPELLINGS.get(word.removesuffix("s"), unit))


def known_steps(steps: dict[str, Step | None]) -> dict[str, Step]:
    return {axis: step for axis, step in steps.items() if step}
