"""exiftool's view of a file: its tags, and the pictures embedded in it."""

import base64
import json
import math
import re
import shutil
import subprocess
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from . import exiftool_tags
from .difference import Difference, changed, names_a_place

if not shutil.which("exiftool"):
    raise ImportError("exiftool is not on the path")

# What docs/photographs.md lists as changed on purpose, as patterns for GROUP:SUBGROUP:NAME.
_ON_PURPOSE = re.compile(
    "|".join([
        r".*:(Orientation|Rotation|Mirroring)",
        r".*:(Exif|Related)?Image(Width|Height|Length)",
        r".*:\w*(Thumbnail|Preview)\w*|EXIF:IFD1:.*",
        r"EXIF:\w+:(SubjectArea|FocalPlane[XY]Resolution|OtherImage\w+)",  # They turn, or point to a preview.
        # The rest describe the coding.
        r"(ExifTool|Composite):.*|File:\w+:(?!Comment).*|APP14:.*|JFIF:JFIF:JFIFVersion",
        r"EXIF:\w+:((Strip|Tile)(Offsets|ByteCounts|Width|Length)|RowsPerStrip|Compression|Predictor|BitsPerSample)",
        r"EXIF:\w+:(PhotometricInterpretation|SamplesPerPixel|PlanarConfiguration|ExtraSamples|SampleFormat|ColorMap)",
        r"EXIF:\w+:(FillOrder|JPEG\w+|YCbCr\w+|ReferenceBlackWhite|T[46]Options|S?M(in|ax)SampleValue|SubfileType)",
        r"EXIF:\w*IFD\d*:(PageNumber|Software)|APP13:AdobeCM:.*|Photoshop:\w+:LayerCount",
        r"PNG:PNG:(BitDepth|ColorType|Interlace|Palette|BackgroundColor|SignificantBits|Transparency|ProfileName)",
        r"PNG:PNG:(Compression|Filter|AppleDataOffsets)",
        r"(QuickTime|RIFF|GIF|Jpeg2000):\w+:(?!.*(ColorPrimaries|Transfer|Light|Aspect|Resolution$|(?<=:)Duration|Animation)).*",
        r"XMP:.*:(HasExtendedXMP|XMPToolkit)|MPF:\w+:(?!MPImage\d).*|Photoshop:\w+:(NumChannels|ColorMode|BitDepth|Compression)",
        # The other judges see what these mean.
        r"EXIF:\w+:GDAL(Metadata|NoData)|GIF:GIF:Duration",
    ])
)  # fmt: skip
# The words by which a warning names lost tags. The first pattern that fits the tag counts.
_NAMED_BY = {
    "XMP:XMP-(hdrgm|HDRGainMap|G?Container|GImage)": "XMP|gain map|original|appended",
    "XMP:XMP-(GDepth|Device|apdi|depth|portrait)": "XMP|depth map",
    r"EXIF:\w+:(PixelScale|ModelT)|GeoTiff": "place on the map",
    r"GIF.*Animation|QuickTime.*Duration": "play for ever|video",
    "QuickTime|RIFF|GIF|Jpeg2000|JFIF": "resolution|colour profile|will look",
    "EXIF": "EXIF|private tags|pages' own",
    "MakerNotes": "EXIF|maker|appended",
    "XMP": "XMP",
    "IPTC": "IPTC|appended",
    "Photoshop": "IPTC|Photoshop|layers",
    ".*ICC_Profile": "colour profile",
    "File": "comment",
    "OME|ImageJ": "OME|ImageJ|spread over",
    "PNG": "chunk|PNG text",
    "MPF": "appended|gain map|other views",
    "JUMBF": "content credentials",
    "": "maker's data|appended|previews|XML",
}
_OVERVIEW = re.compile(r"EXIF:IFD[1-9]\d*:(Thumbnail|Preview)TIFF")
_JPEG_FRAME = rb"\xff[\xc0-\xc3]\0[\x0b\x11\x14][\x08\x0c]"
_PICTURE = re.compile(
    rb"\xff\xd8\xff.*" + _JPEG_FRAME + rb"|\x89PNG\r\n|GIF8[79]a|RIFF....WEBP|ftyp(avif|heic)|^(II\*\0|MM\0\*)"
    rb"|/9j/[\w+/\s]{100}|iVBORw0KGgo",  # JPEG and PNG in base64.
    re.DOTALL,
)


@dataclass
class Reading:
    tags: exiftool_tags.Tags
    content: bytes


@cache
def _process() -> subprocess.Popen[bytes]:
    """One exiftool serves all files. It outlives the end of its input, so the shell then tells it to stop."""
    script = r"{ cat; printf -- '-stay_open\nFalse\n'; } | exiftool -stay_open True -@ -"
    return subprocess.Popen(
        script, shell=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )


def read(path: Path) -> Reading | None:
    if path.is_dir():
        return None
    process = _process()
    process.stdin.write(b"-json\n-a\n-b\n-n\n-G0:1:4\n--Composite:all\n%s\n-execute\n" % bytes(path.resolve()))
    process.stdin.flush()
    lines = []
    while (line := process.stdout.readline()).strip() != b"{ready}" and line:
        lines.append(line)
    tags = defaultdict(list)
    for key, value in json.loads(b"".join(lines).decode(errors="replace"), strict=False)[0].items():
        *groups, name = (part for part in key.split(":") if part and not re.fullmatch(r"Copy\d+", part))
        if isinstance(value, str) and value.startswith("base64:"):
            value = base64.b64decode(value[7:])
        if groups:
            tags[f"{groups[0]}:{groups[-1]}:{name}"].append(value)
    return Reading(exiftool_tags.normalise(tags), path.read_bytes())


def differences(before: Reading, after: Reading, sigma: float) -> Iterator[Difference]:
    if pictures := _surviving_pictures(before, after):
        yield Difference("an embedded picture survives", ", ".join(pictures))
    # A tag may move to another group, as a resolution does when the format changes.
    kept = defaultdict(list)
    for key, values in after.tags.items():
        kept[key.split(":")[-1]] += values
    lost = defaultdict(list)
    for key, values in before.tags.items():
        group, subgroup, name = key.split(":")
        if _ON_PURPOSE.fullmatch(key) or (group != "MPF" and any(map(_is_picture, values))):  # MPF has other views.
            continue
        if not any(_same(old, new) for old in values for new in kept[name]):
            named_by = next(words for tags, words in _NAMED_BY.items() if re.match(tags, key))
            change = f" {changed(values[0], after.tags[key][0])}" if key in after.tags else ""
            lost[group, named_by].append(f"{subgroup}:{name}{change}")
    for (group, named_by), keys in lost.items():
        yield Difference(f"{group} tags were lost or changed", ", ".join(keys), named_by)


def _same(old: object, new: object) -> bool:
    if isinstance(old, int | float) and isinstance(new, int | float):
        return math.isclose(old, new, rel_tol=1e-4)
    return old == new


def _is_picture(value: object) -> bool:
    return bool(_PICTURE.search(value if isinstance(value, bytes) else str(value).encode(errors="replace")))


def _surviving_pictures(before: Reading, after: Reading) -> list[str]:
    # exiftool also extracts a TIFF's own overviews, whose sharpness rasterio judges.
    found = [
        key for key, values in after.tags.items() if any(map(_is_picture, values)) and not _OVERVIEW.fullmatch(key)
    ]
    # A picture may stay in the file after the tag that points to it has gone.
    for key, values in before.tags.items():
        for value in values:
            if isinstance(value, bytes) and _is_picture(value) and key not in found:
                sample = value[-100:-36]
                if len(set(sample)) > 32 and sample in after.content:
                    found.append(f"the bytes of {key}")
    # A JPEG has one frame of its own, so this finds those that exiftool does not know of.
    if not found and after.content.startswith(b"\xff\xd8") and len(re.findall(_JPEG_FRAME, after.content)) > 1:
        found.append("a JPEG inside the JPEG")
    return found


def places(reading: Reading) -> list[str]:
    return [key for key, values in reading.tags.items() if names_a_place(key.split(":")[-1], values)]
