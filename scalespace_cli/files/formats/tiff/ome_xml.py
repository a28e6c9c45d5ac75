"""Reading OME-XML: where the description of a data set is, and what it says of each image."""

import os
import re
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

from tifffile import TiffFile

from ....image.calibration import Step, known_steps
from ....image.metadata import OmeDescription
from ....image.model import Image
from ....support.errors import InputError

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

STEP_ATTRIBUTES = {"X": "PhysicalSizeX", "Y": "PhysicalSizeY", "Z": "PhysicalSizeZ", "T": "TimeIncrement"}
_LAYOUT_ELEMENTS = {"OME", "Image", "Pixels", "Channel", "LightPath", "TiffData", "UUID"}


def parse(xml: str) -> "Element":
    """The XML tree. OME's namespace becomes a plain attribute of the root, so that tags need no prefix."""
    from xml.etree import ElementTree

    root = ElementTree.fromstring(xml)
    namespace = root.tag.removesuffix("OME")
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    if namespace:
        root.set("xmlns", namespace.strip("{}"))
    return root


_parsed = lru_cache(maxsize=1)(parse)  # A plate has thousands of images in one description.


def image_elements(root: "Element") -> list["Element"]:
    """The Image elements that have pixels in a TIFF."""
    return [image for image in root.iterfind("Image") if image.find("Pixels/TiffData") is not None]


def image_count(file: TiffFile) -> int:
    return len(image_elements(_parsed(file.ome_metadata or "")))


def whole_description(file: TiffFile) -> str | None:
    """The OME-XML of the whole data set, which may be in another file. None if the file is no OME-TIFF."""
    if not (xml := file.ome_metadata):
        return None
    try:
        root = _parsed(xml)
    except SyntaxError:  # As ElementTree's error is.
        return None
    if (pointer := root.find("BinaryOnly")) is not None:
        xml = _companion(file, pointer.get("MetadataFile", ""))
        # Without an identity of its own, tifffile looks for every plane's file by name.
        return re.sub(r'(<(\w+:)?OME\s[^>]*?)\sUUID="[^"]*"', r"\1", xml, count=1)
    if not image_elements(root):
        return None
    files = {uuid.text: uuid.get("FileName", "") for uuid in root.iterfind("Image/Pixels/TiffData/UUID")}
    if len(files) == 1 and root.get("UUID") in (None, *files):  # It is whole, whatever it has been renamed to.
        return re.sub(r"<(\w+:)?UUID[\s>].*?</(\w+:)?UUID>", "", xml, flags=re.DOTALL)
    for name in files.values():
        _beside(file, name)
    return xml


def _beside(file: TiffFile, name: str) -> str:
    if os.path.isabs(name) or ".." in re.split(r"[/\\]", name):
        raise InputError(f"its data set goes on in {name}, outside its folder; export it as one OME-TIFF")
    return os.path.join(file.filehandle.dirname, name)


def _companion(file: TiffFile, name: str) -> str:
    path = _beside(file, name)
    if not file.filehandle.dirname or not os.path.isfile(path):
        raise InputError(f"it is one part of a data set that {name} describes; put that file beside it")
    with open(path, "rb") as stream:
        if stream.read(2) not in (b"II", b"MM"):
            stream.seek(0)
            return stream.read().decode("utf-8-sig").strip()
    with TiffFile(path) as master:
        return master.ome_metadata or ""


def stated_step(pixels: "Element", axis: str) -> Step | None:
    name = STEP_ATTRIBUTES[axis]
    return Step.of(pixels.get(name), pixels.get(f"{name}Unit", "s" if axis == "T" else "µm"))


def plane_layout(image: Image) -> tuple[tuple[str, int], ...]:
    return tuple((axis, image.length(axis)) for axis in image.leading_axes if image.length(axis) > 1)


def names_other_files(file: TiffFile) -> bool:
    return _parsed(file.ome_metadata or "").find("Image/Pixels/TiffData/UUID") is not None


def described(image: Image, file: TiffFile, index: int) -> Image:
    xml = file.ome_metadata or ""
    root = _parsed(xml)
    element = image_elements(root)[index]
    pixels = next(element.iter("Pixels"))
    steps = {axis: stated_step(pixels, axis) for axis in STEP_ATTRIBUTES}
    names = tuple(channel.get("Name", "") for channel in pixels.iterfind("Channel"))
    return replace(image, calibration=known_steps(steps)).with_metadata(
        name=element.get("Name", ""),
        channel_names=names if any(names) and len(names) == image.length("C") else (),
        ome=OmeDescription(xml, index, plane_layout(image), _is_detailed(xml)),
    )


@lru_cache(maxsize=1)
def _is_detailed(xml: str) -> bool:
    root = _parsed(xml)
    about_channels = {key for channel in root.iter("Channel") for key in channel.attrib}
    tags = {element.tag for element in root.iter()}
    return not tags <= _LAYOUT_ELEMENTS or not about_channels <= {"ID", "Name", "SamplesPerPixel"}
