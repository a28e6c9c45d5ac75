"""The sidecars of an output: those of its input are brought up to date, and any others that it had are removed."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from ...image.metadata import Metadata
from ...support.errors import writing_to
from ..atomic import open_output
from ..metadata import georeferencing as geo
from ..metadata.kinds import Content
from .names import BY_STEM, MASK, PAM, WORLD, existing, is_derived, sidecar_path, xmp_sidecars


@dataclass
class SidecarChanges:
    written: dict[str, bytes] = field(default_factory=dict)
    deleted_first: list[str] = field(default_factory=list)
    """These show the old pixels, so they go before the image is replaced. A kill then cannot leave them."""
    deleted_last: list[str] = field(default_factory=list)
    held: set[Content] = field(default_factory=set)
    """What the sidecars hold, which the output's format therefore need not."""
    lost: list[str] = field(default_factory=list)
    """The names of the sidecars that the output cannot have."""
    stale: list[str] = field(default_factory=list)
    """The names of what was left out because it no longer describes the pixels."""
    warnings: list[str] = field(default_factory=list)

    def before_image(self) -> None:
        _delete(self.deleted_first)

    def after_image(self) -> None:
        for path, data in self.written.items():
            with open_output(path) as stream:
                stream.write(data)
        _delete(self.deleted_last)


def _delete(paths: list[str]) -> None:
    for path in paths:
        with writing_to(path), suppress(FileNotFoundError):
            os.unlink(path)


def sidecar_changes(output: str, metadata: Metadata, *, holds_mask: bool, in_place: bool) -> SidecarChanges:
    """`metadata` is that of the image as it is written."""
    changes, old = SidecarChanges(), existing(output)
    own = metadata.sidecars.paths if metadata.sidecars else {}
    wanted = _contents(metadata, changes, holds_mask=holds_mask) if metadata.sidecars else {}
    if WORLD not in old and ".wld" in old and not geo.is_regridded(metadata) and _same(old[".wld"], own.get(".wld")):
        wanted[".wld"] = _read(old[".wld"]) if wanted.pop(WORLD, None) else b""
    for kind in dict.fromkeys([*wanted, *old]):
        path, data = old.get(kind) or sidecar_path(output, kind), wanted.get(kind)
        is_inputs = _same(path, own.get(kind))
        if kind in old and data and data == _read(path):
            continue
        if kind in old and (kind in BY_STEM or (is_inputs and not in_place)):
            if data or is_inputs:
                changes.warnings.append(f"{os.path.basename(path)} may serve another file, so it was left; check it")
        elif data:
            changes.written[path] = data
        elif kind in old:
            (changes.deleted_first if is_derived(kind) else changes.deleted_last).append(path)
    if removed := [os.path.basename(path) for path in changes.deleted_last if not in_place]:
        changes.warnings.append(f"removed {', '.join(removed)}, which described an older file of the output's name")
    for path in xmp_sidecars(output) if metadata.stripped else ():
        changes.warnings.append(
            f"{os.path.basename(path)} beside it was not stripped; remove it before you share the folder"
        )
    return changes


def _contents(metadata: Metadata, changes: SidecarChanges, *, holds_mask: bool) -> dict[str, bytes]:
    """The bytes of each sidecar that the output is to have, by its kind."""
    from . import pam  # Most images have no sidecar, and need no XML parser.

    assert metadata.sidecars
    sidecars, regridded = metadata.sidecars, geo.is_regridded(metadata)
    new_grid: Callable[[geo.Affine], geo.Affine] = partial(geo.current_transform, metadata)
    contents = {}
    if sidecars.world:
        a, b, c, d, e, f = new_grid(geo.Affine(*sidecars.world)).shifted(0.5)
        as_it_was = WORLD in sidecars.paths and not regridded
        contents[WORLD] = (
            _read(sidecars.paths[WORLD]) if as_it_was else b"%r\n" * 6 % tuple(map(float, (a, d, b, e, c, f)))
        )
    if sidecars.pam:
        contents[PAM] = pam.updated(sidecars.pam, metadata, new_grid if regridded else None, changes.stale)
    copied = [*[MASK] * (not holds_mask), *[kind for kind in BY_STEM if kind != ".wld" and sidecars.keeps_place]]
    for kind in (kind for kind in copied if kind in sidecars.paths):
        if regridded and kind != ".prj":
            changes.stale.append(f"sidecar {os.path.basename(sidecars.paths[kind])}")
        else:
            contents[kind] = _read(sidecars.paths[kind])
    has_grid = WORLD in contents or b"<GeoTransform" in contents.get(PAM, b"")
    has_crs = b"<SRS" in contents.get(PAM, b"") or not geo.defines_crs(geo.tag_values(metadata.geographic_tags))
    held = {
        Content.GEOGRAPHY: has_grid and has_crs,
        Content.NODATA: b"<NoDataValue" in contents.get(PAM, b""),
        Content.MASK: MASK in contents,
    }
    changes.held |= {content for content, is_held in held.items() if is_held}
    return contents


def _read(path: str) -> bytes:
    with open(path, "rb") as stream:
        return stream.read()


def _same(path: str, other: str | None) -> bool:
    return other is not None and os.path.abspath(path) == os.path.abspath(other)
