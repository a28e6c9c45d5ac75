"""How an image's sidecars are named. This module loads no NumPy."""

import os
import re
from collections.abc import Iterator

WORLD, PAM, MASK, OVERVIEWS = "world file", ".aux.xml", ".msk", ".ovr"
DERIVED = (OVERVIEWS, ".msk.ovr", ".ovr.aux.xml", ".msk.aux.xml")
"""What can be made again from the image. Like PAM and MASK, these follow its whole name."""
BY_STEM = (".prj", ".tab", ".rpb", "_rpc.txt", ".wld")
"""These take the place of the image's suffix, so another file of the same stem may share them."""
_ERDAS = (".aux", ".rrd")  # Overviews and statistics, as ArcGIS writes them.
_APPENDED = re.compile(r"(?<=[^/\\])(\.(msk|ovr|aux\.xml))+$", re.IGNORECASE)


def image_of(path: str) -> str | None:
    """If `path` is named as a sidecar that could itself pass for an image, the path of the image that it belongs to."""
    found = _APPENDED.search(path)
    return path[: found.start()] if found else None


def sidecar_path(image: str, kind: str) -> str:
    return next(_candidates(image, kind))


def existing(image: str) -> dict[str, str]:
    """The paths of the sidecars that lie beside `image`, by their kinds."""
    found = {}
    for kind in (WORLD, PAM, MASK, *DERIVED, *BY_STEM, *_ERDAS):
        path = next(filter(os.path.isfile, _candidates(image, kind)), None)
        if path and (kind not in _ERDAS or _is_erdas_sidecar(path, image)):
            found[kind] = path
    return found


def xmp_sidecars(image: str) -> list[str]:
    """Photo managers keep these. They are neither read nor changed."""
    starts = (image, os.path.splitext(image)[0])
    found = (next(filter(os.path.isfile, (start + ".xmp", start + ".XMP")), None) for start in starts)
    return list(dict.fromkeys(filter(None, found)))


def is_derived(kind: str) -> bool:
    return kind in (*DERIVED, *_ERDAS)


def _candidates(image: str, kind: str) -> Iterator[str]:
    stem, suffix = os.path.splitext(image)
    if kind == WORLD:  # a.tif has a.tfw or a.tifw.
        starts, endings = [stem], [f"{suffix[:2]}{suffix[-1]}w", f"{suffix}w"] if suffix else [".wld"]
    else:
        starts, endings = [stem] if kind in BY_STEM else [image, stem] if kind in _ERDAS else [image], [kind]
    for start in starts:
        yield from (start + cased(ending) for ending in endings for cased in (str.lower, str.upper))


def _is_erdas_sidecar(path: str, image: str) -> bool:
    """It names its image near its start. LaTeX and others write .aux files too."""
    try:
        with open(path, "rb") as stream:
            head = stream.read(1 << 16)
    except OSError:
        return False
    return head.startswith(b"EHFA_HEADER_TAG") and os.fsencode(os.path.basename(image)) + b"\0" in head
