"""Camera raws that are TIFFs on the outside. Their first page is only a preview."""

from tifffile import TiffFile, TiffPage

from ....support.errors import InputError
from ..unsupported import RAW

_DNG_VERSION, _CFA_PATTERN, _CR2_SLICES, _SONY_PRIVATE, _MAKE = 50706, 33422, 50752, 50740, 271
_SENSOR_PHOTOMETRICS = (32803, 34892)
_MAKERS_COMPRESSIONS = (262, 32767, 32769, 32770, 32772, 32867, 34316, 34713, 65535)
_PAGES_TO_CHECK = 4


def refuse_raw(file: TiffFile) -> None:
    first = file.pages.first
    pages = [page.aspage() for page in file.pages[:_PAGES_TO_CHECK]]
    below = [page.aspage() for page in first.pages[:_PAGES_TO_CHECK]] if first.subifds and first.pages else []
    larger_below = any(page.size > first.size and not page.is_reduced for page in below)
    if any(map(_is_from_a_sensor, pages + below)) or (larger_below and _MAKE in first.tags):
        raise InputError(RAW)
    if larger_below:
        raise InputError(
            "its first page is only a preview of a larger one, as in a camera raw; "
            "develop it first, or save the picture itself"
        )


def _is_from_a_sensor(page: TiffPage) -> bool:
    tagged = any(code in page.tags for code in (_DNG_VERSION, _CFA_PATTERN, _CR2_SLICES))
    return (
        tagged
        or page.photometric in _SENSOR_PHOTOMETRICS
        or page.compression in _MAKERS_COMPRESSIONS
        or (_SONY_PRIVATE in page.tags and page.is_reduced)
    )
