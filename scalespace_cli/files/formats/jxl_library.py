"""ctypes bindings to the libjxl inside imagecodecs, which itself exposes neither colour profiles nor timing.

The structures follow libjxl's stable C interface, and declare only the fields that are used.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import Structure, byref, c_float, c_int32, c_size_t, c_uint32, c_void_p
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from ...image.colour_space import HLG, PQ, SRGB, stated_space
from ...image.light_levels import LightLevels
from ...image.metadata import Metadata, Timing, UnreadPixels
from ...image.model import Image
from ...support.arrays import Array
from ...support.errors import InputError
from ...support.threads import thread_count
from . import ReadOptions
from .jxl_colour import ColourEncoding

_SUCCESS, _MORE_OUTPUT, _NEEDS_BUFFER, _BASIC_INFO, _COLOURS, _FRAME, _FULL_IMAGE = 0, 2, 5, 0x40, 0x100, 0x400, 0x1000
_ORIGINAL = 0
_TYPES = {"float32": 0, "uint8": 2, "uint16": 3}
_EFFORT_SETTING = 0
_DEFAULT_INTENSITY, _DEFAULT_HDR_INTENSITY = 255, {PQ: 10_000, HLG: 1000}


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class _BasicInfo(Structure):
    _fields_ = (
        *_fields(c_uint32, "have_container width height bits exponent_bits"),
        *_fields(c_float, "intensity_target min_nits"),
        *_fields(c_int32, "relative_to_max_display linear_below uses_original_profile have_preview have_animation"),
        *_fields(c_uint32, "orientation colours extra_channels alpha_bits alpha_exponent_bits alpha_premultiplied"),
        *_fields(c_uint32, "preview_width preview_height ticks seconds plays have_timecodes"),
        ("rest", c_uint32 * 64),
    )


class _PixelFormat(Structure):
    _fields_ = (*_fields(c_uint32, "channels sample_type endianness"), ("align", c_size_t))


class _FrameHeader(Structure):
    _fields_ = (("duration", c_uint32), ("rest", c_uint32 * 32))


class _ColourManager(Structure):
    _fields_ = (("functions", c_void_p * 8),)


@cache
def library() -> Any:
    """The library, or None where its symbols are not exported, as on Windows, where it is linked statically."""
    try:
        found = ctypes.CDLL(import_module("imagecodecs._jpegxl").__file__)
        for name in ("DecoderCreate", "EncoderCreate", "EncoderFrameSettingsCreate", "ThreadParallelRunnerCreate"):
            getattr(found, f"Jxl{name}").restype = c_void_p
        found.JxlGetDefaultCms.restype = ctypes.POINTER(_ColourManager)
    except (OSError, AttributeError, ImportError):
        return None
    return found


def _call(name: str, *arguments: object) -> None:
    if getattr(library(), f"Jxl{name}")(*arguments) != _SUCCESS:
        raise ValueError(f"libjxl failed in {name}")


def _buffer(array: Array) -> tuple[c_void_p, c_size_t]:
    return c_void_p(array.ctypes.data), c_size_t(array.nbytes)


@contextmanager
def _coder(kind: str) -> Iterator[c_void_p]:
    jxl = library()
    coder = c_void_p(getattr(jxl, f"Jxl{kind}Create")(None))
    threads = c_void_p(jxl.JxlThreadParallelRunnerCreate(None, c_size_t(thread_count())))
    try:
        _call(f"{kind}SetParallelRunner", coder, jxl.JxlThreadParallelRunner, threads)
        yield coder
    finally:
        getattr(jxl, f"Jxl{kind}Destroy")(coder)
        jxl.JxlThreadParallelRunnerDestroy(threads)


def decode(data: bytes, read_options: ReadOptions) -> Image:
    """Decode with the orientation applied, in the colour space of the profile that is returned in the metadata."""
    info, header, metadata = _BasicInfo(), _FrameHeader(), Metadata()
    frames: list[Array] = []
    ticks = []
    with _coder("Decoder") as decoder:
        _call("DecoderSubscribeEvents", decoder, _BASIC_INFO | _COLOURS | _FRAME | _FULL_IMAGE)
        _call("DecoderSetUnpremultiplyAlpha", decoder, 1)
        _call("DecoderSetInput", decoder, data, c_size_t(len(data)))
        library().JxlDecoderCloseInput(decoder)
        while (event := library().JxlDecoderProcessInput(decoder)) != _SUCCESS:
            if event == _BASIC_INFO:
                _call("DecoderGetBasicInfo", decoder, byref(info))
                read_options.check_size(info.width * info.height)
            elif event == _COLOURS:
                metadata = _colours(decoder, info)
            elif event == _FRAME:
                read_options.check_size(info.width * info.height, frames=len(frames) + 1)
                _call("DecoderGetFrameHeader", decoder, byref(header))
                ticks.append(header.duration)
            elif event == _NEEDS_BUFFER:
                dtype = "float32" if info.exponent_bits or info.bits > 16 else "uint16" if info.bits > 8 else "uint8"
                frames.append(np.empty((info.height, info.width, info.colours + bool(info.alpha_bits)), dtype))
                layout = _PixelFormat(frames[-1].shape[2], _TYPES[dtype])
                _call("DecoderSetImageOutBuffer", decoder, byref(layout), *_buffer(frames[-1]))
            elif event != _FULL_IMAGE:
                raise ValueError("its data is corrupt, or ends too soon")
    timing = (
        Timing(tuple(1000 * count * info.seconds / info.ticks for count in ticks), info.plays) if ticks[1:] else None
    )
    unread = (UnreadPixels("further channels"),) * (info.extra_channels > bool(info.alpha_bits))
    metadata = metadata._replace(timing=timing, orientation=1, unread=unread)
    return Image.of(np.stack(frames) if frames[1:] else frames[0], metadata)


def _colours(decoder: c_void_p, info: _BasicInfo) -> Metadata:
    """The colour space of the decoded pixels. It also tells the decoder to output that space.

    An enumerated space gets libjxl's profile beside any code points, for the viewers that know only profiles.
    """
    jxl, stated = library(), ColourEncoding()
    enumerated = jxl.JxlDecoderGetColorAsEncodedProfile(decoder, _ORIGINAL, byref(stated)) == _SUCCESS
    space = stated.space() if enumerated else None
    defaults = (_DEFAULT_INTENSITY, _DEFAULT_HDR_INTENSITY.get(stated.transfer))
    levels = LightLevels(peak=0 if info.intensity_target in defaults else info.intensity_target)
    metadata = Metadata(colour_chunks=(space.chunks if space else ()) + levels.chunks)
    if space == SRGB:
        return metadata
    size = c_size_t()
    _call("DecoderGetICCProfileSize", decoder, _ORIGINAL, byref(size))
    profile = np.empty(size.value, np.uint8)
    _call("DecoderGetColorAsICCProfile", decoder, _ORIGINAL, *_buffer(profile))
    if not enumerated and not info.uses_original_profile:  # Lossy pixels would otherwise come as linear sRGB.
        # Asked directly for the file's own profile, libjxl 0.13 skips colour management, and fails on tabulated curves.
        _call(
            "DecoderSetOutputColorProfile",
            decoder,
            byref(ColourEncoding.of(SRGB, grey=info.colours == 1)),
            None,
            c_size_t(),
        )
        _call("DecoderSetCms", decoder, jxl.JxlGetDefaultCms().contents)
        _call("DecoderSetOutputColorProfile", decoder, None, *_buffer(profile))
    return metadata._replace(profile=profile.tobytes())


def intensity_target(metadata: Metadata) -> float:
    """In cd/m², or 0 for the default. It is a half float, and a low one makes lossy coding discard detail."""
    peak = LightLevels.of(metadata.colour_chunks).upper_bound
    return peak if 80 <= peak <= 65504 else 0


def encode(image: Image, distance: float, effort: int) -> bytes:
    """Encode to a JPEG XL code stream. A `distance` of 0 is lossless."""
    info, header, timing, profile = _BasicInfo(), _FrameHeader(), image.timing, image.metadata.profile
    library().JxlEncoderInitBasicInfo(byref(info))
    info.height, info.width, channels = image.shape[-3:]
    info.bits, info.colours = 8 * image.file_dtype.itemsize, channels - image.alpha
    info.exponent_bits = 8 * (image.file_dtype.kind == "f")
    info.uses_original_profile = not distance
    info.intensity_target = intensity_target(image.metadata)
    if image.alpha:
        info.extra_channels, info.alpha_bits, info.alpha_exponent_bits = 1, info.bits, info.exponent_bits
    if image.plane_count > 1:
        info.have_animation, info.ticks, info.seconds, info.plays = 1, 1000, 1, timing.plays
    with _coder("Encoder") as encoder:
        _call("EncoderSetBasicInfo", encoder, byref(info))
        if space := stated_space(image.metadata.colour_chunks, profile):
            _call("EncoderSetColorEncoding", encoder, byref(ColourEncoding.of(space, grey=info.colours == 1)))
        elif library().JxlEncoderSetICCProfile(encoder, profile, c_size_t(len(profile or b""))) != _SUCCESS:
            raise InputError("the JPEG XL library does not accept its colour profile; write .png or .tif")
        settings = c_void_p(library().JxlEncoderFrameSettingsCreate(encoder, None))
        _call("EncoderFrameSettingsSetOption", settings, _EFFORT_SETTING, ctypes.c_int64(effort))
        _call("EncoderSetFrameDistance", settings, c_float(distance))
        _call("EncoderSetFrameLossless", settings, not distance)
        layout = _PixelFormat(channels, _TYPES[image.file_dtype.name])
        for plane, duration in zip(image.planes(), timing.rounded(1), strict=True):
            if image.plane_count > 1:
                library().JxlEncoderInitFrameHeader(byref(header))
                header.duration = max(duration, 1)  # A frame of zero duration would be a layer of the next.
                _call("EncoderSetFrameHeader", settings, byref(header))
            pixels = np.ascontiguousarray(plane)
            _call("EncoderAddImageFrame", settings, byref(layout), *_buffer(pixels))
        library().JxlEncoderCloseInput(encoder)
        return b"".join(_output(encoder))


def _output(encoder: c_void_p) -> Iterator[bytes]:
    part, status = np.empty(1 << 20, np.uint8), _MORE_OUTPUT
    while status == _MORE_OUTPUT:
        position, room = _buffer(part)
        status = library().JxlEncoderProcessOutput(encoder, byref(position), byref(room))
        yield part[: len(part) - room.value].tobytes()
    if status != _SUCCESS:
        raise ValueError("libjxl could not encode it")
