"""PNG's chunks that hold no pixels, as metadata and back."""

import re
import struct
import zlib
from collections.abc import Iterator, Sequence

from ...image.metadata import INCHES_PER_METRE, Metadata
from ..metadata import photoshop
from ..metadata.updating import LARGEST_METADATA, check_size

Chunk = tuple[bytes, bytes]

_COLOUR = (b"cHRM", b"gAMA", b"sRGB", b"cICP", b"mDCV", b"cLLI")
_TEXT = (b"tEXt", b"zTXt", b"iTXt")
_COPIED = (b"tIME", b"oFFs", b"sCAL", b"sTER")
_OF_THE_CODING = (b"PLTE", b"tRNS", b"bKGD", b"sBIT", b"hIST", b"sPLT", b"acTL", b"CgBI", b"iDOT", b"vpAg", b"orNT")
_NAMES = {b"caBX": "content credentials", b"gmAP": "gain map", b"gdAT": "gain map"}
_XMP, _COMMENT, _RAW = b"XML:com.adobe.xmp", b"Comment", b"Raw profile type "


def metadata_of(chunks: Sequence[Chunk]) -> Metadata:
    metadata = Metadata()
    for name, body in chunks:
        try:
            metadata = _with_chunk(metadata, name, body)
        except (zlib.error, EOFError, IndexError, struct.error):
            what = "colour profile" if name == b"iCCP" else f"{name.decode('latin-1')} chunk"
            metadata = metadata._replace(unread=(*metadata.unread, f"unreadable {what}"))
    return metadata


def _with_chunk(metadata: Metadata, name: bytes, body: bytes) -> Metadata:
    if name == b"iCCP":
        profile = _inflated(body.partition(b"\0")[2][1:])
        if profile[36:40] != b"acsp":
            raise EOFError
        return metadata._replace(profile=profile)
    if name == b"pHYs" and body[8] == 1:
        across, down = struct.unpack_from(">2I", body)
        return metadata._replace(resolution=(across / INCHES_PER_METRE, down / INCHES_PER_METRE))
    if name == b"eXIf":
        return metadata._replace(exif=body)
    if name in _COLOUR:
        return metadata._replace(colour_chunks=(*metadata.colour_chunks, (name, body)))
    if name in _TEXT and body.startswith((_XMP + b"\0", _COMMENT + b"\0", _RAW)):
        return _with_text(metadata, name, body)
    if name in (*_TEXT, *_COPIED, b"pHYs"):
        return metadata._replace(png_chunks=(*metadata.png_chunks, (name, body)))
    if name in _OF_THE_CODING:
        return metadata
    return metadata._replace(unread=(*metadata.unread, _NAMES.get(name, f"{name.decode('latin-1')} chunk")))


def _with_text(metadata: Metadata, name: bytes, body: bytes) -> Metadata:
    """The texts that other formats have a place for. ImageMagick and exiftool put whole blocks in them, as hex."""
    keyword, _, text = body.partition(b"\0")
    if name == b"iTXt":
        compressed, text = text[0], text[2:].split(b"\0", 2)[2]
        text = _inflated(text) if compressed else text
    elif name == b"zTXt":
        text = _inflated(text[1:])
    if keyword == _XMP:
        return metadata._replace(xmp=text)
    if keyword == _COMMENT:
        check_size(len(text) + sum(map(len, metadata.comments)))
        return metadata._replace(
            comments=(*metadata.comments, text if name == b"iTXt" else text.decode("latin-1").encode())
        )
    digits = re.sub(rb"[^0-9a-fA-F]", b"", text.lstrip().split(b"\n", 2)[2])  # After lines with its name and its size.
    kind, block = keyword.removeprefix(_RAW).lower(), bytes.fromhex(digits[: len(digits) // 2 * 2].decode())
    if kind == b"xmp" or block.startswith(b"http://ns.adobe.com/xap/1.0/\0"):
        return metadata._replace(xmp=metadata.xmp or block[block.find(b"<") :])
    if kind in (b"exif", b"app1"):
        return metadata._replace(exif=metadata.exif or block)
    if kind in (b"iptc", b"8bim"):
        iptc, others = (block, None) if block.startswith(b"\x1c") else photoshop.split(block)
        return metadata._replace(iptc=iptc or metadata.iptc, photoshop=others or metadata.photoshop)
    return metadata._replace(unread=(*metadata.unread, f"raw profile {kind.decode('latin-1')}"))


def _inflated(packed: bytes) -> bytes:
    inflater = zlib.decompressobj()
    data = inflater.decompress(packed, LARGEST_METADATA + 1)
    check_size(len(data))
    if not inflater.eof:
        raise EOFError
    return data


def chunks_of(metadata: Metadata) -> Iterator[Chunk]:
    yield from (chunk for chunk in metadata.colour_chunks if not (chunk[0] == b"sRGB" and metadata.profile))
    if metadata.profile:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.profile)
    if metadata.resolution:
        across, down = (round(value * INCHES_PER_METRE) for value in metadata.resolution)
        yield b"pHYs", struct.pack(">2IB", across, down, 1)
    if metadata.exif:
        yield b"eXIf", metadata.exif
    if metadata.xmp:
        yield b"iTXt", _XMP + bytes(5) + metadata.xmp
    if block := photoshop.joined(metadata.iptc, metadata.photoshop):
        kind = b"8bim" if metadata.photoshop and photoshop.are_noteworthy(metadata.photoshop) else b"iptc"
        text = b"\n%s\n%8d\n%s\n" % (kind, len(block), block.hex("\n", -36).encode())
        yield b"zTXt", _RAW + kind + b"\0\0" + zlib.compress(text)
    for comment in (comment.rstrip(b"\0").replace(b"\0", b" ") for comment in metadata.comments):
        unicode = not comment.isascii() and comment.decode(errors="ignore").encode() == comment
        yield (b"iTXt", _COMMENT + bytes(5) + comment) if unicode else (b"tEXt", _COMMENT + b"\0" + comment)
    yield from metadata.png_chunks
