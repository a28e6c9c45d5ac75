"""Decoding a command's PNG or JPEG on an idle core while NumPy and the rest of the program load.

That takes a sixth off the time of a blur of 12 megapixels. It only saves time: the reader still checks the whole
file, and does again whatever has failed here. This module, and what it uses to decode PNG, must load no NumPy.
"""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any, BinaryIO

from ..support.out_of_memory import has_room
from ..support.threads import usable_cores
from . import formats
from .formats import ReadOptions
from .random_access import FileOnDisk, reopenable_file, version_of

# Each has a function `decode_ahead`, which yields the pixels in parts. JPEG's is last, as it waits for NumPy.
_DECODERS = {"png": ".formats.png_rows", "jpeg": ".formats.jpeg_pixels"}
_PARTS_AHEAD = 16  # A part of a PNG is a megabyte.
_MOST_FILES = 2  # A batch has enough for every core to do.
_ROOM_NEEDED = 1 << 30  # Bytes. With less, a decoder could take what NumPy needs in order to load.
_SECONDS_BETWEEN_SWITCHES = 5e-5  # At Python's own 5e-3, a decoder would mostly wait for the imports to let go.
_USUAL_SECONDS = sys.getswitchinterval()


class _Prefetch:
    def __init__(self, parts: Iterator[Any], *, whole: bool) -> None:
        self._rest, self.whole = parts, whole
        self._ready: deque[Any] = deque()
        self._lock, self._claimed = threading.Lock(), False

    def step(self) -> bool:
        """Decode one more part. False if there is no more to do here."""
        with self._lock:
            if self._claimed or (len(self._ready) >= _PARTS_AHEAD and not self.whole):
                return False
            try:
                self._ready.append(next(self._rest))
            except Exception as error:
                if not isinstance(error, StopIteration):
                    self._ready.clear()
                return False
            return True

    def hand_over(self) -> Iterator[Any] | None:
        self._claimed = True
        with self._lock:  # A step that has begun is finished first.
            return self._parts() if self._ready else None

    def _parts(self) -> Iterator[Any]:
        while self._ready:
            yield self._ready.popleft()
        yield from self._rest


_begun: dict[FileOnDisk, _Prefetch] = {}


def begin(paths: Sequence[str], *, streaming: bool) -> list[threading.Thread]:
    """For a command that is `streaming`, only the top of each file is decoded until the file is claimed."""
    idle_cores, threads = usable_cores() - 1, list[threading.Thread]()
    if len(paths) > _MOST_FILES or not idle_cores or not has_room(_ROOM_NEEDED):
        return threads
    for format, module in _DECODERS.items():
        with suppress(Exception):  # Such as that no thread can be started.
            files = _distinct([path for path in paths if formats.by_suffix(path) == formats.FORMATS[format]])
            if not files:
                continue
            # Imported here and not by the thread, since two threads that load NumPy at once could see half of it.
            decode = import_module(module, __package__).decode_ahead
            _begun.update({file: _Prefetch(_decoded(file, decode, streaming), whole=not streaming) for file in files})
            for core in range(min(idle_cores, len(files))):
                share = [_begun[file] for file in files[core::idle_cores]]
                threads.append(threading.Thread(target=_in_turns, args=(share,), daemon=True))
                threads[-1].start()
    return threads


def _distinct(paths: Sequence[str]) -> list[FileOnDisk]:
    """The files, but only the first of each size: a golden check decodes only one of two identical files."""
    files = [FileOnDisk(os.path.realpath(path), version_of(os.stat(path))) for path in filter(os.path.isfile, paths)]
    return list({file.version[0]: file for file in reversed(files)}.values())


def _decoded(
    file: FileOnDisk, decode: Callable[[BinaryIO, ReadOptions], Iterator[Any]], streaming: bool
) -> Iterator[Any]:
    with file.opened(buffered=True) as stream:
        yield from decode(stream, ReadOptions(file_bytes=file.version[0], streaming=streaming))


def _in_turns(prefetches: list[_Prefetch]) -> None:
    """So that each file has as much left to do when every core is free for it."""
    sys.setswitchinterval(_SECONDS_BETWEEN_SWITCHES)
    while prefetches:
        prefetches[:] = [each for each in prefetches if each.step()]
    sys.setswitchinterval(_USUAL_SECONDS)


def is_whole(stream: BinaryIO) -> bool:
    """Whether this file is being decoded into one array, which it would be a waste to stream from."""
    file = reopenable_file(stream) if _begun else None
    return file is not None and file in _begun and _begun[file].whole


def claim(stream: BinaryIO) -> Iterator[Any] | None:
    """All the parts of this file's pixels, if decoding has begun. The caller's thread decodes those that are left."""
    file = reopenable_file(stream) if _begun else None
    begun = _begun.pop(file, None) if file else None
    return begun.hand_over() if begun else None
