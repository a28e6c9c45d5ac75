"""libvips's view of a picture: how it looks, upright and in sRGB by its own profile."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyvips

from .difference import Difference, changed
from .reference import check_size, kernel, some_pages

logging.getLogger("pyvips").setLevel(logging.ERROR)
pyvips.cache_set_max(0)
pyvips.concurrency_set(1)

_COMPARED_SIDE = 400  # Larger pictures are compared on a grid of about this many points a side.
# The mean error and the 99th percentile that still look alike, in levels of 255.
_LOSSLESS, _LOSSY = (1, 4), (3, 16)


@dataclass
class Reading:
    loader: str
    page_count: int
    duration: int
    pages: list[pyvips.Image]
    is_lossy: bool
    is_animated_png: bool  # libvips sees only its first picture.


def read(path: Path) -> Reading | None:
    if path.is_dir() or _is_misread(path):
        return None
    first = pyvips.Image.new_from_file(path, fail_on="error")
    if first.coding == "none" and first.format not in ("uchar", "ushort", "float") and first.interpretation != "labs":
        return None  # These are numbers, and have no look.
    loader = first.get("vips-loader")
    has_pages = first.get_typeof("n-pages") and path.suffix != ".psd"  # It takes a PSD's layers for pages.
    count = first.get("n-pages") if has_pages else 1
    delays = first.get("delay") if count > 1 and first.get_typeof("delay") else []
    duration = sum(delay or 100 for delay in delays)  # Browsers show a frame without a delay for 100 ms.
    others = [pyvips.Image.new_from_file(path, page=number, fail_on="error") for number in some_pages(count)[1:]]
    pages = [_decode(page) for page in (first, *others)]
    is_lossy = loader in ("jpegload", "heifload", "gifload")
    return Reading(
        loader, count, duration, pages, is_lossy, loader == "pngload" and b"\0\0\0\x08acTL" in path.read_bytes()
    )


def _decode(page: pyvips.Image) -> pyvips.Image:
    check_size(page.width * page.height * page.bands)
    if page.coding == "labq":
        page = page.LabQ2Lab()
    decoded = page.autorot().copy_memory().copy()
    if page.get_typeof("icc-profile-data"):  # That of a HEIC is freed with its loader.
        decoded.set("icc-profile-data", page.get("icc-profile-data"))
    return decoded


def _is_misread(path: Path) -> bool:
    """libvips ignores a PNM's maxval, and garbles plain PBM and subsampled JPEG 2000, which GDAL judges."""
    with path.open("rb") as file:
        head = file.read(200)
    if re.match(rb"P[123567]\s", head):
        return not re.search(rb"\s(255|65535)\s", head)
    return head.startswith((b"\xff\x4f\xff\x51", b"\0\0\0\x0cjP  "))


def differences(before: Reading, after: Reading, sigma: float) -> Iterator[Difference]:
    if before.page_count != after.page_count and not after.is_animated_png:
        detail = changed(before.page_count, after.page_count)
        yield Difference("the number of pages changed", detail, "spread over|became pages")
        return
    if before.duration != after.duration:
        yield Difference("the duration changed", changed(before.duration, after.duration), "timing")
    for number, old, new in zip(some_pages(before.page_count), before.pages, after.pages, strict=False):
        if (old.width, old.height) != (new.width, new.height):
            yield Difference("the size changed", changed((old.width, old.height), (new.width, new.height)))
            return
        error = np.abs(_look(old, sigma) - _look(new, 0))
        mean, high = error.mean(), np.percentile(error, 99)
        mean_limit, high_limit = _LOSSY if after.is_lossy else _LOSSLESS
        if mean > mean_limit or high > high_limit:
            detail = f"{before.loader}, page {number}: by {mean:.1f} levels on average, and {high:.0f} in a hundredth"
            yield Difference("it looks different", detail, r"colour profile|will look|GIF holds|still picture|\.msk")
            return


def _look(image: pyvips.Image, sigma: float) -> np.ndarray:
    """Red, green and blue times alpha, and alpha, from 0 to 255."""
    if sigma:
        image = _blur(image, sigma)
    image = image.subsample(*(math.ceil(side / _COMPARED_SIDE) for side in (image.width, image.height)))
    alpha = np.ones((image.height, image.width))
    if image.hasalpha():
        alpha, image = image[-1].numpy().reshape(alpha.shape) / _full_scale(image), image[:-1]
    if image.get_typeof("icc-profile-data") and image.format in ("uchar", "ushort"):
        with suppress(pyvips.Error):  # A viewer ignores a profile that is damaged, or is for other channels.
            image = image.icc_transform("srgb", embedded=True, intent="relative")
    colours = image.colourspace("srgb").numpy().reshape(*alpha.shape, -1)[..., :3]
    return np.dstack([colours * alpha[..., None], 255 * alpha])


def _full_scale(image: pyvips.Image) -> int:
    return {"ushort": 65535, "float": 1}.get(image.format, 255)


def _blur(image: pyvips.Image, sigma: float) -> pyvips.Image:
    """The blur of the stored values, weighted by alpha."""
    taps = kernel(sigma)
    radius = len(taps) // 2
    blurred = image.premultiply(max_alpha=_full_scale(image)) if image.hasalpha() else image
    blurred = blurred.embed(radius, radius, image.width + 2 * radius, image.height + 2 * radius, extend="mirror")
    blurred = blurred.convsep(pyvips.Image.new_from_list([taps.tolist()]), precision="float")
    blurred = blurred.crop(radius, radius, image.width, image.height)
    if image.hasalpha():
        blurred = blurred.unpremultiply(max_alpha=_full_scale(image))
    blurred = blurred if image.format in ("float", "double") else blurred.rint()
    return blurred.cast(image.format).copy(interpretation=image.interpretation).copy_memory()


def places(reading: Reading) -> list[str]:
    return []
