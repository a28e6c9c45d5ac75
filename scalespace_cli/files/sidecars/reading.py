"""An image with what its sidecars say: its place on the map, its missing pixels, and its overviews."""

import os
import struct
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice

import numpy as np

from ...image.metadata import Overview, Sidecars
from ...image.missing_pixels import with_colour_key, with_mask, with_nodata_by_band
from ...image.model import Image
from ...support.arrays import Array
from ...support.errors import InputError, describe
from ...windows.sources import ArrayOrSource, Mapped, as_source
from ..metadata import georeferencing as geo
from ..metadata.updating import LARGEST_METADATA, check_size
from . import pam
from .names import MASK, OVERVIEWS, PAM, WORLD

_MOST_OVERVIEWS = 64


def with_sidecars(image: Image, paths: Mapping[str, str], open_image: Callable[[str], Image]) -> Image:
    """`paths` are the sidecars' by their kinds, and `open_image` opens those that are TIFFs."""
    sidecars, transform = Sidecars(paths), None
    if world := paths.get(WORLD) or paths.get(".wld"):
        with _explaining(world):
            sidecars = sidecars._replace(world=(transform := _world_transform(world)))
    if PAM in paths:
        with _explaining(paths[PAM]):
            sidecars = sidecars._replace(pam=_read(paths[PAM]))
            root = pam.parse(sidecars.pam)
        image = with_nodata_by_band(image, pam.nodata_by_band(root))
        image = with_colour_key(image, pam.colour_key(root))
        if pam.has_classes(root):
            remark = (
                "its values are numbers of classes, which a filter averages, so its table of classes may no longer fit"
            )
            image = image.with_metadata(remarks=(*image.metadata.remarks, remark))
        if overruling := pam.transform(root):
            image = _on_grid(image, overruling, overrule=True)
    if transform:
        image = _on_grid(image, transform, overrule=False)
    if MASK in paths:
        with _explaining(paths[MASK]):
            image = with_mask(image, _mask(open_image(paths[MASK]), image))
    if OVERVIEWS in paths and not image.metadata.tiff.overviews:
        image = image.with_metadata(tiff=image.metadata.tiff._replace(overviews=_overviews(paths[OVERVIEWS], image)))
    if image.metadata.masked or image.metadata.geographic_tags:
        image = image.with_metadata(orientation=1)  # GDAL, and so each sidecar, ignores EXIF's orientation.
    return image.with_metadata(sidecars=sidecars)


@contextmanager
def _explaining(path: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, OSError) as error:
        reason = describe(error) if isinstance(error, OSError) else str(error)
        raise InputError(
            f"its sidecar {os.path.basename(path)} cannot be used ({reason.partition(';')[0]}); mend it or remove it"
        ) from error


def _read(path: str) -> bytes:
    with open(path, "rb") as stream:
        check_size(len(data := stream.read(LARGEST_METADATA + 1)))
    return data


def _world_transform(path: str) -> geo.Affine:
    """A world file has six numbers, of which the last two place the centre of the first pixel."""
    words = _read(path).decode("utf-8-sig", "replace").replace(",", ".").split()[:6]
    try:
        a, d, b, e, c, f = map(float, words)
    except ValueError:
        raise ValueError("it does not begin with six numbers") from None
    if not (transform := geo.Affine(a, b, c, d, e, f).shifted(-0.5)).is_invertible:
        raise ValueError("its pixels have no size")
    return transform


def _on_grid(image: Image, transform: geo.Affine, *, overrule: bool) -> Image:
    values = geo.tag_values(image.metadata.geographic_tags)
    has_own = geo.TIE_POINTS in values or geo.TRANSFORMATION in values
    if not transform.is_invertible or (has_own and not overrule):
        return image
    values = geo.with_transform(values, transform)
    calibration = {**image.calibration, **geo.pixel_size(values)}
    return replace(image, calibration=calibration).with_metadata(geographic_tags=geo.as_tags(values))


def _mask(mask: Image, image: Image) -> ArrayOrSource:
    if mask.shape[:-1] != image.shape[:-1]:
        raise ValueError("it is of another size")
    return Mapped(as_source(mask.data), _lowest, 1, mask.data.dtype)[..., 0]


def _lowest(masks: Array) -> Array:
    """Each band may have a mask of its own. A pixel is then known only if it is so in all of them."""
    return np.asarray(masks.min(axis=-1, keepdims=True))


def _overviews(path: str, image: Image) -> tuple[Overview, ...]:
    """Only their sizes are needed. If the file is unreadable, there are none to make again."""
    import tifffile

    try:
        with tifffile.TiffFile(path) as file:
            sizes = [page.aspage().shaped[2:4] for page in islice(file.pages, _MOST_OVERVIEWS)]
    except (ValueError, OSError, IndexError, struct.error):
        return ()
    return tuple(sorted(set(filter(None, (Overview.between(image.shape[-3:-1], size) for size in sizes)))))
