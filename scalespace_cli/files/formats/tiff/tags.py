"""The tags that say what a photograph's metadata says in other formats."""

from typing import Any

from tifffile import TiffPage

from ....image.metadata import Metadata

_ORIENTATION = 274
_INCH, _CENTIMETRE = 2, 3
_PER_INCH = {_INCH: 1, _CENTIMETRE: 2.54}


def orientation(page: TiffPage) -> int:
    value = page.tags.valueof(_ORIENTATION, 1)
    return int(value) if isinstance(value, int) else 1


def metadata_of(page: TiffPage) -> Metadata:
    per_inch = _PER_INCH.get(page.resolutionunit) if "XResolution" in page.tags else None
    return Metadata(
        profile=page.iccprofile if isinstance(page.iccprofile, bytes) else None,
        resolution=(page.resolution[0] * per_inch, page.resolution[1] * per_inch) if per_inch else None,
        resolution_in_centimetres=page.resolutionunit == _CENTIMETRE,
        orientation=orientation(page),
    )


def writer_options(metadata: Metadata) -> dict[str, Any]:
    options: dict[str, Any] = {"iccprofile": metadata.profile}
    if metadata.resolution:
        unit = _CENTIMETRE if metadata.resolution_in_centimetres else _INCH
        options |= {"resolution": [dots / _PER_INCH[unit] for dots in metadata.resolution], "resolutionunit": unit}
    return options
