"""Brings exiftool's tags to a form in which the same statement has the same value."""

import re
from collections import defaultdict
from collections.abc import Iterator
from xml.etree import ElementTree

Tags = dict[str, list[object]]  # By GROUP:SUBGROUP:NAME, which may occur several times.

_SAYS_NOTHING = re.compile(
    r"[^=]*=\s*"
    r"|QuickTime:\w+:(ColorPrimaries=[12]|TransferCharacteristics=(2|13))"  # sRGB, which is assumed anyway.
    r"|QuickTime:\w+:Duration=.*e\+\d+"  # For ever.
    r"|File:File:Comment=(Created by OpenJPEG|Kakadu|Kdu-|Creator: JasPer).*"  # It describes the coding.
    r"|.*:PixelAspectRatio=(1|1 1)|EXIF:\w+:InkSet=1"  # The defaults.
    # These describe how planes are stored.
    r'|EXIF:\w+:ImageDescription=\{"shape": [^"]*\}'
    r"|ImageJ:ImageJ:(ImageJ=.*|(images|channels|slices|frames)=1)"
    r"|OME:(OME|TiffData|UUID|BinaryOnly):.*|OME:Pixels:(BigEndian|Interleaved|DimensionOrder)=.*",
    re.DOTALL,
)


def normalise(tags: Tags) -> Tags:
    found = defaultdict(list)
    for key, value in _statements(tags):
        if not _SAYS_NOTHING.fullmatch(f"{key}={value}"):
            found[key].append(value)
    for group in {
        key.rpartition(":")[0] for key in found if re.fullmatch(r"(JFIF|EXIF):\w+:(XResolution|ResolutionUnit)", key)
    }:
        no_unit = 0 if group.startswith("JFIF") else 1
        keys = [f"{group}:{name}" for name in ("XResolution", "YResolution", "ResolutionUnit")]
        across, down, unit = (found.get(key, [default])[0] for key, default in zip(keys, (0, 0, 2), strict=True))
        if across in (0, "undef", "inf") or (unit == no_unit and across == down):  # It states no size and no shape.
            for key in keys:
                found.pop(key, None)
    if found.get("PNG:PNG:AnimationFrames") == [1]:
        del found["PNG:PNG:AnimationFrames"], found["PNG:PNG:AnimationPlays"]
    # Beside OME-XML, ImageJ's description only repeats it.
    is_ome = "OME:Image:ID" in found
    return {key: values for key, values in found.items() if not (is_ome and key.startswith("ImageJ"))}


def _statements(tags: Tags) -> Iterator[tuple[str, object]]:
    for key, values in tags.items():
        for value in values[:1] if key.startswith("QuickTime") else values:  # The rest are of other items.
            if key.endswith(":ImageDescription") and re.match(r"<\?xml.*<OME\b", str(value), re.DOTALL):
                for element in ElementTree.fromstring(value.encode()).iter():
                    name = element.tag.split("}")[-1]
                    yield f"OME:{name}:{name}", (element.text or "").strip()
                    yield from ((f"OME:{name}:{part.split('}')[-1]}", text) for part, text in element.items())
            elif key.endswith(":ImageDescription") and str(value).startswith("ImageJ="):
                for name, text in re.findall(r"^(\w+)=(.*)", value, re.MULTILINE):
                    yield f"ImageJ:ImageJ:{name}", text.removesuffix(".0")
            elif re.fullmatch(r"Jpeg2000:.*Resolution", key):
                yield key, value * 10.0 ** tags[f"{key}Unit"][0]
            else:
                yield key, value
