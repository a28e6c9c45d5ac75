"""Checking an image that a test produced against its golden file, and writing the files that show a failure."""

import io
import os
import re
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..files import formats
from ..files.atomic import open_output, write_text
from ..files.formats import Encoding
from ..files.reading import format_of
from ..image.model import Image
from ..support.arrays import channels_last
from ..support.errors import InputError, naming
from .image_pair import ImagePair
from .in_memory import criteria_from, is_pillow, read_picture
from .judging.check import Check, OptionalMetrics
from .reporting.diff_image import save_difference
from .reporting.display_pair import DisplayPair
from .reporting.html_report import html_report
from .reporting.previews import previews
from .reporting.verdict import Verdict, settings_text

_LONGEST_STEM = 120


def file_stem(name: str) -> str:
    """A file name that is valid on every file system, with a checksum of `name` where it could collide with another.

    That is when characters were replaced or cut, or when a test's parameters have capitals, since many file systems
    ignore case.
    """
    plain = re.sub(r"[^A-Za-z0-9_.,=+\[\]-]", "_", name)[:_LONGEST_STEM]
    parameters = name.partition("[")[2]
    if plain == name and parameters == parameters.lower():
        return name
    return f"{plain}-{zlib.crc32(name.encode(errors='backslashreplace')):08x}"


@dataclass(frozen=True)
class Snapshot:
    golden: Path
    """The golden file's path without a suffix, which depends on the image's format."""
    failure: Path
    """The common prefix of the paths of the files that are written on failure."""

    def check(
        self, image: object, settings: Mapping[str, Any], *, update: bool, for_report: bool
    ) -> tuple[Verdict, dict[str, str]]:
        """Returns the verdict and, after a failure, the paths of the files to inspect, keyed by their roles."""
        settings = dict(settings)
        metrics = OptionalMetrics(ssim=settings.pop("ssim", False))
        data, suffix = _encoded(image, settings.pop("channel_axis", None))
        criteria, golden = criteria_from(**settings), f"{self.golden}{suffix}"
        files = {"actual": f"{self.failure}.actual{suffix}"}
        files |= {"difference": f"{self.failure}.diff.png", "report": f"{self.failure}.html"}
        for path in files.values():
            with suppress(FileNotFoundError):
                os.unlink(path)

        actual = read_picture(data, "the image", all_frames=True)
        pair = ImagePair.of(actual, read_picture(golden, golden, all_frames=True) if os.path.lexists(golden) else [])
        check = pair.check(criteria, metrics) if pair.expected else Check("unexpected", "there is no golden image")
        given = {**settings, "mask": "mask" in settings}
        verdict = Verdict(os.path.basename(golden), files["actual"], golden, check, given)
        shows_failure = not check.passed and not update and check.mse is not None
        display = (
            DisplayPair.of(pair, criteria, check) if shows_failure or (for_report and check.shows_difference) else None
        )
        verdict = verdict._replace(previews=previews(display) if display else ())
        if check.passed:
            return verdict, {}
        with open_output(golden if update else files["actual"], durable=update) as stream:
            stream.write(data)
        if update:
            return verdict._replace(action="updated" if pair.expected else "added"), {}
        if not (shows_failure and display):
            return verdict, {"golden": golden, "actual": files["actual"]}
        save_difference(files["difference"], display, "")
        write_text(files["report"], html_report([verdict], settings_text(given), files["report"]))
        return verdict, {"golden": golden, **files}


def _encoded(image: Any, channel_axis: int | None) -> tuple[bytes, str]:
    """The image as a lossless file, and that file's suffix. Paths and bytes are not re-encoded."""
    if isinstance(image, str | os.PathLike):
        with naming(os.fspath(image)):
            image = Path(image).read_bytes()
    stream = io.BytesIO(image if isinstance(image, bytes | bytearray) else b"")
    if hasattr(image, "savefig"):
        image.savefig(stream, format="png", metadata={"Software": None})
    elif is_pillow(image):
        _encode(stream, read_picture(image, "the image", all_frames=True))
    elif not isinstance(image, bytes | bytearray):
        _encode_array(stream, image, channel_axis)
    stream.seek(0)
    with naming("the image"):
        format = format_of(stream)
    if format is None:
        raise InputError("the image is not in a known format; give a PNG, or the picture itself")
    return stream.getvalue(), format.suffixes[0]


def _encode_array(stream: io.BytesIO, image: Any, channel_axis: int | None) -> None:
    """Write a PNG if the array has at most four channels of 8 or 16 bits, and otherwise a .npy file."""
    pixels = channels_last(image, -1 if channel_axis is None and np.ndim(image) > 2 else channel_axis)
    if pixels.ndim == 3 and pixels.shape[2] <= 4 and pixels.dtype in (bool, np.uint8, np.uint16):
        _encode(stream, [Image.of(pixels)])
    else:
        np.save(stream, pixels[..., 0] if pixels.shape[-1] == 1 and pixels.ndim < 4 else pixels)


def _encode(stream: io.BytesIO, images: list[Image]) -> None:
    plain = len(images) == 1 and images[0].samples.model != "cmyk" and images[0].file_dtype in (np.uint8, np.uint16)
    format = formats.FORMATS["png" if plain else "tiff"]
    format.codec.encode(stream, images, Encoding(format, compression=6))
