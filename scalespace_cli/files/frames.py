"""Finding where each image ends in a pipe that holds several, as ffmpeg's image2pipe writes them."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress

from ..support.errors import InputError
from . import formats
from .formats import ReadOptions, jpeg_segments

FAMILIES = ("pnm", "png", "bmp", "jpeg")
"""The formats whose images can follow one another."""

_PADDING = b"\0 \t\r\n"
_LONGEST_PNM_HEADER = 1 << 20
_USUAL_PPM = re.compile(rb"P6\n(\d{1,9}) (\d{1,9})\n255\n")
_MARKER_OR_HALF = re.compile(rb"\xff(?=[^\x00\x01\xd0-\xd7\xff]|\Z)")
_MOST_CANDIDATES = 10_000


def split_frames(stream: io.BufferedReader, read_options: ReadOptions) -> Iterator[bytes]:
    """The bytes of each image, as soon as its last has arrived. An image that is cut short is an error."""
    while _skip_padding(stream):
        try:
            yield _Frame(stream, read_options).read()
        except EOFError:
            raise InputError("it is cut short; check whatever wrote it") from None


def _skip_padding(stream: io.BufferedReader) -> bool:
    """False at the end of the stream."""
    while (ahead := stream.peek(1)) and ahead[0] in _PADDING:
        stream.read(len(ahead) - len(ahead.lstrip(_PADDING)))
    return bool(ahead)


class _Frame:
    """It never asks for a byte past the image's end, which would hold the result back until the next image came."""

    def __init__(self, stream: io.BufferedReader, read_options: ReadOptions) -> None:
        self._stream, self._read_options, self._parts = stream, read_options, list[bytes]()

    def read(self) -> bytes:
        if header := _USUAL_PPM.match(self._stream.peek(1)):  # Taken in one part, which saves a copy of each frame.
            self._read_options.check_size(pixels := int(header[1]) * int(header[2]))
            return self._take(header.end() + 3 * pixels)
        magic = self._take(2)
        if magic == b"\x89P":
            self._png()
        elif magic == jpeg_segments.START:
            self._jpeg()
        elif magic == b"BM":
            self._bmp()
        elif magic == b"P7":
            self._pam()
        elif re.fullmatch(b"P[1-6]", magic):
            self._pnm(int(magic[1:]))
        else:
            raise InputError("it is no PNM, PNG, BMP or JPEG image; give ffmpeg -f image2pipe -c:v ppm")
        return b"".join(self._parts)

    def _take(self, count: int) -> bytes:
        self._parts.append(part := self._stream.read(count))
        if len(part) < count:
            raise EOFError
        return part

    def _line(self) -> bytes:
        self._parts.append(line := self._stream.readline())
        if not line:
            raise EOFError
        return line

    def _png(self) -> None:
        self._take(6)
        name = b""
        while name != b"IEND":
            header = self._take(8)
            if not (name := header[4:]).isalpha():
                raise _damaged("PNG")
            self._take(int.from_bytes(header[:4]) + 4)

    def _bmp(self) -> None:
        size = int.from_bytes(self._take(4), "little")
        if size < 26:  # The two headers alone take that.
            raise InputError("it is a BMP that does not state its length, so its end cannot be found; pipe PNM or PNG")
        self._take(size - 6)

    def _jpeg(self) -> None:
        """Segments are passed over by their lengths, since one may hold a thumbnail with an end marker of its own."""
        while (marker := self._next_marker()) != jpeg_segments.END:
            if marker == jpeg_segments.START or (length := int.from_bytes(self._take(2))) < 2:
                raise _damaged("JPEG")
            self._take(length - 2)

    def _next_marker(self) -> bytes:
        while True:
            ahead = self._stream.peek(1)
            found = _MARKER_OR_HALF.search(ahead)
            self._take(found.end() if found else len(ahead) or 1)
            if found and _MARKER_OR_HALF.match(b"\xff" + self._stream.peek(1)[:1]):
                return b"\xff" + self._take(1)

    def _pnm(self, kind: int) -> None:
        width, height = self._number(), self._number()
        maxval = 1 if kind in (1, 4) else self._number()
        self._read_options.check_size(width * height)
        samples = width * height * (3 if kind in (3, 6) else 1)
        if kind > 3:
            self._take(height * -(-width // 8) if kind == 4 else samples * (1 if maxval < 256 else 2))
            return
        while samples > 0:
            words = self._line().partition(b"#")[0].split()
            samples -= sum(map(len, words)) if kind == 1 else len(words)

    def _number(self) -> int:
        """The next one in a PNM header, and the one space after it."""
        digits = b""
        while len(self._parts) < _LONGEST_PNM_HEADER and len(digits) < 20:
            byte = self._take(1)
            if byte.isdigit():
                digits += byte
                continue
            if byte == b"#":
                self._line()
            elif not byte.isspace():
                break
            if digits:
                return int(digits)
        raise _damaged("PNM")

    def _pam(self) -> None:
        stated = {}
        while (words := self._line().split()) != [b"ENDHDR"]:
            if len(self._parts) > _LONGEST_PNM_HEADER:
                raise _damaged("PAM")
            if len(words) > 1 and words[1].isdigit() and len(words[1]) < 20:
                stated[words[0]] = int(words[1])
        width, height, depth, maxval = (stated.get(key, 0) for key in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL"))
        self._read_options.check_size(width * height * -(-depth // 4))
        self._take(width * height * depth * (1 if maxval < 256 else 2))


def _damaged(name: str) -> InputError:
    return InputError(f"it is a damaged {name}, whose end cannot be found; check whatever wrote it")


def has_further_images(data: bytes) -> bool:
    """Whether `data`, in one of `FAMILIES`, goes on with an image that its decoder would pass over."""
    stream: io.BufferedReader = io.BufferedReader(io.BytesIO(data))
    with suppress(InputError):  # Damage is for the decoder to describe.
        for frame in split_frames(stream, ReadOptions(max_megapixels=len(data))):  # It is all in memory already.
            _skip_padding(stream)
            following = formats.by_content(data[stream.tell() : stream.tell() + formats.HEAD_BYTES])
            if following is None or _announces_attachments(frame):
                return False
            if not (re.match(b"P[4-7]", frame) and following.family == "pnm"):  # Those are read as pages.
                return True
    return False


def _announces_attachments(frame: bytes) -> bool:
    """A phone's JPEG is followed by its gain map or depth map, of which the decoder tells."""
    return frame.startswith(jpeg_segments.START) and any(
        segment.body.startswith(b"MPF\0") or b"Container:Directory" in segment.body
        for segment in jpeg_segments.split(frame)[0]
    )


def possible_starts(data: bytes) -> Iterator[int]:
    """Where a second image might start, in a format whose end cannot be found: wherever its signature comes again."""
    format, position = formats.by_content(data[: formats.HEAD_BYTES]), 0
    for _ in range(_MOST_CANDIDATES if format else 0):
        if (position := data.find(data[:4], position + 1)) < 0:
            return
        if formats.by_content(data[position : position + formats.HEAD_BYTES]) == format:
            yield position
