"""Metadata as cameras and editors write it, built byte by byte, and exiftool's reading of a file."""

import io
import json
import shutil
import struct
import subprocess

import numpy as np
import pytest
from PIL import Image, ImageCms
from samples import noise

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
needs_exiftool = pytest.mark.skipif(not shutil.which("exiftool"), reason="exiftool is not installed")


CUBIC_CURVE = b"curv" + struct.pack(">4xI", 256) + (np.linspace(0, 1, 256) ** 3 * 65535).astype(">u2").tobytes()


def profile_with(curves):
    """sRGB's, with other tags for its red, green and blue tone curves."""
    profile = bytearray(PROFILE)
    for name, curve in zip((b"rTRC", b"gTRC", b"bTRC"), curves, strict=True):
        struct.pack_into(">2I", profile, profile.index(name) + 4, len(profile), len(curve))
        profile += curve + bytes(-len(curve) % 4)
    return len(profile).to_bytes(4) + bytes(profile[4:])


def ramp(dtype=np.uint8, height=64, width=96):
    """Smooth, so that lossy formats keep it, and with no symmetry."""
    y, x = np.mgrid[:height, :width]
    deep = np.dstack([x * 680, y * 1000, (x + y) * 400])
    return (deep >> (16 - 8 * np.dtype(dtype).itemsize)).astype(dtype)


def encoded(pixels, format="JPEG", **options):
    stream = io.BytesIO()
    Image.fromarray(pixels).save(stream, format, **options)
    return stream.getvalue()


PREVIEW = encoded(noise(8, 8, 3))
"""What must not survive."""


def camera_exif(order="<", orientation=1):
    """With a Canon maker's note, whose offsets count from the start of the block, a place, and two previews."""
    block = bytearray(b"II*\0" if order == "<" else b"MM\0*") + bytes(4)

    def put(data):
        block.extend(data + bytes(len(data) % 2))
        return len(block) - len(data) - len(data) % 2

    def entry(tag, kind, value):
        if kind in (2, 7):
            count, data = len(value), value
        else:
            count, data = len(value) // (1 + (kind == 5)), struct.pack(f"{order}{len(value)}{'IH'[kind == 3]}", *value)
        return struct.pack(
            order + "2HI4s", tag, kind, count, data if len(data) <= 4 else struct.pack(order + "I", put(data))
        )

    def directory(*entries, following=0):
        return struct.pack(order + "H", len(entries)) + b"".join(entries) + struct.pack(order + "I", following)

    lens, start = b"EF50mm f/1.8 STM\0\0", len(block) + 30
    tags = struct.pack(order + "2H2I", 0x95, 2, len(lens), start), struct.pack(order + "2H2I", 0x10, 4, 1, 0x80000285)
    note = entry(37500, 7, directory(*tags) + lens + PREVIEW)
    photo = put(directory(entry(33434, 5, (1, 250)), note, entry(40962, 3, (96,)), entry(40963, 4, (64,))))
    gps = put(directory(entry(1, 2, b"N\0"), entry(2, 5, (51, 1, 0x1234567, 0x1234567, 0, 1))))
    second = put(directory(entry(513, 4, (put(PREVIEW),)), entry(514, 4, (len(PREVIEW),))))
    main = [entry(271, 2, b"Canon\0"), entry(272, 2, b"Canon EOS 5D Mark III\0"), entry(274, 3, (orientation,))]
    first = put(directory(*main, entry(34665, 4, (photo,)), entry(34853, 4, (gps,)), following=second))
    block[4:8] = struct.pack(order + "I", first)
    return b"Exif\0\0" + bytes(block)


def xmp_packet(orientation=1, more=""):
    spaces = {
        "dc": "http://purl.org/dc/elements/1.1/",
        "tiff": "http://ns.adobe.com/tiff/1.0/",
        "exif": "http://ns.adobe.com/exif/1.0/",
        "xap": "http://ns.adobe.com/xap/1.0/",
        "img": "http://ns.adobe.com/xap/1.0/g/img/",
        "GDepth": "http://ns.google.com/photos/1.0/depthmap/",
    }
    declared = " ".join(f'xmlns:{prefix}="{space}"' for prefix, space in spaces.items())
    return (
        '<?xpacket begin="" id="W5M0MpCehiHzreSzNTczkc9d"?><x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description rdf:about="" {declared} tiff:Orientation="{orientation}" exif:GPSLatitude="51,1.0N">'
        "<exif:PixelXDimension>96</exif:PixelXDimension><dc:source>Sjøen &amp; fjell</dc:source>"
        f'{more}</rdf:Description></rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
    ).encode()


def with_segment(jpeg, marker, body):
    return jpeg[:2] + struct.pack(">2BH", 255, marker, len(body) + 2) + body + jpeg[2:]


def camera_jpeg(order="<", orientation=1):
    thumbnail = (
        "<xap:Thumbnails><rdf:Alt><rdf:li><img:image>UFJFVklFVw==</img:image></rdf:li></rdf:Alt></xap:Thumbnails>"
    )
    metadata = {"exif": camera_exif(order, orientation), "xmp": xmp_packet(orientation, thumbnail)}
    jpeg = encoded(ramp(), quality=95, comment="A remark", icc_profile=PROFILE, dpi=(300, 300), **metadata)
    resources = [(0x404, b"\x1c\2\0\0\2\0\4\x1c\2\x78\0\x09A caption"), (0x40C, bytes(28) + PREVIEW)]
    packed = (
        b"8BIM" + struct.pack(">H2xI", number, len(data)) + data + bytes(len(data) % 2) for number, data in resources
    )
    return with_segment(jpeg, 0xED, b"Photoshop 3.0\0" + b"".join(packed))


def exiftool(path):
    """By group and name."""
    (tags,) = json.loads(subprocess.run(["exiftool", "-j", "-G0", "-n", "-a", path], capture_output=True).stdout)
    return tags
