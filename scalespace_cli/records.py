"""Dataclasses that are quick to define.

A frozen dataclass compiles six methods of its own, and forty of those were a fifth of the command's start-up. These
compile only `__init__`. That nothing changes them afterwards is checked by mypy, and not at run time.
"""

from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

Record = TypeVar("Record", bound=type)


@dataclass_transform(frozen_default=True, eq_default=False)
def record_by_identity(cls: Record) -> Record:
    """For one that holds arrays, which cannot be compared as a whole."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # Or else one is made from its signature, which is slow.
    made: Any = dataclass(repr=False, eq=False)(cls)
    made.__repr__ = _described
    return cls


@dataclass_transform(frozen_default=True)
def record(cls: Record) -> Record:
    """One that is equal to another if its fields are."""
    made: Any = record_by_identity(cls)
    values = attrgetter(*(field.name for field in fields(made) if field.compare))
    made.__eq__ = lambda self, other: type(self) is type(other) and (values(self),) == (values(other),)
    made.__hash__ = lambda self: hash(values(self))
    return cls


def _described(self: Any) -> str:
    return (
        f"{type(self).__name__}({', '.join(f'{field.name}={getattr(self, field.name)!r}' for field in fields(self))})"
    )
