"""Writing OME-TIFF. The input's OME-XML is kept, and only what has changed in it is said anew."""

import math
from collections.abc import Sequence
from typing import BinaryIO, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from ....image.axes import SCALE, describe_axes
from ....image.calibration import UNITS
from ....image.model import Image
from ....image.pieces import with_samples_as_channels
from ....support.errors import InputError
from ....support.phrasing import printable
from ...metadata.georeferencing import is_regridded
from ...metadata.kinds import Content
from .. import Encoding
from .ome_xml import STEP_ATTRIBUTES, image_elements, parse, plane_layout, stated_step
from .page_options import page_options
from .writer import needs_bigtiff, new_tiff

_SCHEMA = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
_EMPTY = (
    f'<OME xmlns="{_SCHEMA}" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
    f'xsi:schemaLocation="{_SCHEMA} {_SCHEMA}/ome.xsd"/>'
)
_MODULO = "openmicroscopy.org/omero/dimension/modulo"
_ADDITIONS = "http://www.openmicroscopy.org/Schemas/Additions/2011-09"
_MODULO_TYPES = {"A": "angle", "P": "phase", "R": "tile", "H": "lifetime", "E": "lambda"}
_TYPES = {name: name for name in ("int8", "int16", "int32", "uint8", "uint16", "uint32")}
_TYPES |= {"float32": "float", "float64": "double"}
_OF_IMAGEJ = {Content.IMAGEJ, Content.INTENSITY, Content.DISPLAY_RANGE, Content.ORIGIN}
_HOLDS = frozenset(Content) - _OF_IMAGEJ - {Content.MASK, Content.ARRAY_NOTES, Content.EXIF}


class _Dimension(NamedTuple):
    """One of OME's T, Z and C. It may carry a further axis within it, which OME calls a modulo."""

    name: str
    own: str = ""
    modulo: str = ""


def _dimensions(image: Image) -> list[_Dimension] | None:
    """From the slowest to the fastest, or None if the image has too many axes."""
    axes = [axis for axis in image.leading_axes if image.length(axis) > 1]
    free = [name for name in "TZC" if name not in axes]
    found: list[_Dimension] = []
    for axis in axes:
        if axis in "TZC":
            found.append(_Dimension(axis, axis))
        elif axis == "I" and "Z" in free:  # Plain pages are slices, as they are to ImageJ.
            found.append(_Dimension(free.pop(free.index("Z")), axis))
        elif found and not found[-1].modulo:
            found[-1] = found[-1]._replace(modulo=axis)
        elif free:
            found.append(_Dimension(free.pop(0), modulo=axis))
        else:
            return None
    return [*map(_Dimension, free), *found]


def fits(image: Image) -> bool:
    return image.file_dtype.name in _TYPES and _dimensions(image) is not None


def write(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    encoding.keep_only(_HOLDS)
    images = [_with_bands_as_channels(image) for image in images]
    for image in images:
        if image.file_dtype.name not in _TYPES:
            raise InputError(f"OME-TIFF cannot hold {image.file_dtype}; write a plain .tif, or give a --depth")
        if not fits(image):
            raise InputError(f"OME-TIFF cannot hold its axes ({describe_axes(image)}); write .zarr or .npy")
        if image.metadata.labels and SCALE not in image.axes:
            encoding.dropped.add(Content.LABELS)
        if "LUTs" in (image.metadata.imagej or ()):
            encoding.dropped.add(Content.COLOUR_TABLE)
    description: bytes | None = _description(images, encoding)
    with new_tiff(stream, encoding, big=needs_bigtiff(images, encoding) or images[0].metadata.tiff.big) as writer:
        for image in images:
            writer.add_series(image, (image.plane_count,), page_options(image, encoding) | {"description": description})
            description = None


def _with_bands_as_channels(image: Image) -> Image:
    bands = image.samples.model == "bands" and image.shape[-1] > 1 and "C" not in image.axes
    return with_samples_as_channels(image) if bands else image


def _description(images: Sequence[Image], encoding: Encoding) -> bytes:
    source = images[0].metadata.ome
    root = parse(source.xml if source and source.xml else _EMPTY)
    root.attrib.pop("UUID", None)  # It names the file that this was made from.
    elements, first_page = image_elements(root), 0
    for number, image in enumerate(images):
        old = image.metadata.ome if elements else None
        element = elements[old.number] if old else _new_image(root, image, number)
        pixels = next(element.iter("Pixels"))
        if not old or old.planes != plane_layout(image):
            _describe_planes(root, element, image, encoding)
        _describe_pixels(pixels, image, first_page, encoding)
        first_page += image.plane_count
    if any(is_regridded(image.metadata) for image in images) and root.find("ROI") is not None:
        encoding.stale.append("regions of interest")
        for parent in (root, *elements):
            _remove(parent, "ROI", "ROIRef")
    return b'<?xml version="1.0" encoding="UTF-8"?>' + bytes(
        ElementTree.tostring(root, "us-ascii", xml_declaration=False)
    )


def _new_image(root: Element, image: Image, number: int) -> Element:
    element = Element("Image", ID=f"Image:{number}", Name=printable(image.metadata.name or f"Image{number}"))
    SubElement(element, "Pixels", ID=f"Pixels:{number}")
    root.insert(len(root.findall("Image")), element)
    return element


def _remove(parent: Element, *tags: str) -> bool:
    children = [child for child in parent if child.tag in tags]
    parent[:] = [child for child in parent if child.tag not in tags]
    return bool(children)


def _describe_pixels(pixels: Element, image: Image, first_page: int, encoding: Encoding) -> None:
    if image.metadata.rescaled or pixels.get("Type") != _TYPES[image.file_dtype.name]:
        pixels.attrib.pop("SignificantBits", None)
    pixels.attrib |= {
        "Type": _TYPES[image.file_dtype.name],
        "SizeX": str(image.length("X")),
        "SizeY": str(image.length("Y")),
    }
    if "BigEndian" in pixels.attrib:
        pixels.set("BigEndian", "false")
    for axis, name in STEP_ATTRIBUTES.items():
        step = image.calibration.get(axis)
        if not step or step == stated_step(pixels, axis) or image.metadata.geographic_tags:
            continue
        if step.unit in UNITS and (UNITS[step.unit].quantity == "time") == (axis == "T"):
            pixels.attrib |= {name: repr(step.size), f"{name}Unit": step.unit}
        elif axis != "T" and not step.unit:
            pixels.attrib |= {name: repr(step.size), f"{name}Unit": "reference frame"}
        else:
            encoding.dropped.add(Content.CALIBRATION)
    _remove(pixels, "TiffData")
    pages = Element("TiffData", IFD=str(first_page), PlaneCount=str(image.plane_count))
    pixels.insert(len(pixels.findall("Channel")), pages)


def _describe_planes(root: Element, element: Element, image: Image, encoding: Encoding) -> None:
    """The order and number of the planes, for a new image or one whose axes have changed."""
    pixels, dimensions, samples = next(element.iter("Pixels")), _dimensions(image) or [], image.shape[-1]
    sizes = {name: math.prod(image.length(axis) for axis in own + modulo) for name, own, modulo in dimensions}
    pixels.set("DimensionOrder", "XY" + "".join(reversed(sizes)))
    pixels.attrib |= {f"Size{name}": str(size * (samples if name == "C" else 1)) for name, size in sizes.items()}
    if _remove(pixels, "Plane"):
        encoding.stale.append("planes' times and positions")
    channels, names = pixels.findall("Channel"), image.metadata.channel_names
    if len(channels) != sizes["C"] or int(channels[0].get("SamplesPerPixel", 1)) != samples:
        _remove(pixels, "Channel")
        number = pixels.get("ID", "").removeprefix("Pixels:")
        for index in range(sizes["C"]):
            name = {"Name": printable(names[index])} if len(names) == sizes["C"] and names[index] else {}
            pixels.insert(index, Element("Channel", name, ID=f"Channel:{number}:{index}", SamplesPerPixel=str(samples)))
    _describe_modulos(root, element, image, [dimension for dimension in dimensions if dimension.modulo])


def _describe_modulos(root: Element, element: Element, image: Image, dimensions: Sequence[_Dimension]) -> None:
    old = {note.get("ID") for note in root.iter() if note.get("Namespace") == _MODULO}
    element[:] = [child for child in element if not (child.tag == "AnnotationRef" and child.get("ID") in old)]
    if not dimensions:
        return
    notes = root.find("StructuredAnnotations")
    if notes is None:
        notes = Element("StructuredAnnotations")
        root.insert(len(root) - len(root.findall("ROI")) - len(root.findall("Rights")), notes)
    name = f"Annotation:Axes:{len(notes)}"
    value = SubElement(SubElement(notes, "XMLAnnotation", ID=name, Namespace=_MODULO), "Value")
    modulo = SubElement(value, "Modulo", namespace=_ADDITIONS, xmlns=_ADDITIONS)
    for host, _, axis in sorted(dimensions, key=lambda dimension: "ZTC".index(dimension.name)):
        along = SubElement(modulo, f"ModuloAlong{host}", Type=_MODULO_TYPES.get(axis, "other"))
        if axis == SCALE and image.metadata.labels:
            along.set("TypeDescription", "scale")
            inner = math.prod(map(image.length, image.leading_axes.partition(axis)[2]))
            for label in image.metadata.labels[::inner][: image.length(axis)]:
                SubElement(along, "Label").text = printable(label)
        else:
            along.attrib |= {"Start": "0", "End": str(image.length(axis) - 1)}
    # tifffile looks only at an image's first annotation.
    element.insert(len(element) - len(element.findall("AnnotationRef")), Element("AnnotationRef", ID=name))
