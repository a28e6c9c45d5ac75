"""COCO's JSON: a data set with `images` and `annotations`, or a detector's plain list of results."""

import json
from collections.abc import Mapping
from typing import Any

from ...support.errors import InputError, naming
from ...support.parsing import parse_number
from .listed_box import ListedBox


def parse_coco(text: str, path: str) -> list[ListedBox]:
    with naming(path):
        try:
            document = json.loads(text)
            annotations = document if isinstance(document, list) else list(document["annotations"])
            images = None if isinstance(document, list) else {str(image["id"]): image for image in document["images"]}
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno} is not valid JSON ({error.msg}); export it again") from None
        except (KeyError, TypeError, RecursionError):
            raise InputError("it lacks COCO's images, with their ids, or its annotations; export it as COCO") from None
        if images is not None and len(images) < len(document["images"]):
            raise InputError("two of its images have one id; give each its own")
    boxes = []
    for number, annotation in enumerate(annotations, 1):
        with naming(place := f"{path}, annotation {number}"):
            box, attributes = _box(annotation, images, place), annotation.get("attributes")
            boxes.append(box.checked(isinstance(attributes, dict) and attributes.get("rotation")))  # As CVAT has it.
    return boxes


def _box(annotation: Any, images: Mapping[str, Any] | None, place: str) -> ListedBox:
    if not (isinstance(annotation, dict) and isinstance(box := annotation.get("bbox"), list) and len(box) == 4):
        raise InputError("it has no bbox of four numbers; give [x, y, width, height]")
    if annotation.get("bbox_mode", 1) != 1:
        raise InputError("its bbox_mode is not COCO's; give [x, y, width, height]")
    left, top, width, height = (parse_number(number, "each value of a bbox") for number in box)
    identifier = str(annotation.get("image_id"))
    if images is None:  # Results name a picture only by its id, which is often its name without the suffix.
        return ListedBox(str(annotation.get("file_name", identifier)), place, (left, top, width, height))
    if "file_name" not in (image := images.get(identifier, {})):
        raise InputError(f"no image with a file_name has its image_id, {identifier}; add one")
    size = None
    if image.get("width") and image.get("height"):
        size = parse_number(image["width"], "its image's width"), parse_number(image["height"], "its image's height")
    return ListedBox(str(image["file_name"]), place, (left, top, width, height), picture_size=size)
