"""The record of an in-place batch, by which one that was cut off can be finished with no file filtered twice.

Before a file is filtered, its fingerprint goes into the record. So whenever the batch stops, a file is done exactly
if it has an entry and no longer matches it. That rests on contents alone, and holds on any machine that sees the files.

The process that runs the batch holds a lock on the record, which tells a running batch from one that was cut off.
"""

import json
import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ..files.atomic import UNFINISHED, discard_leftovers, open_output
from ..files.formats import ZARR_FILE
from ..files.locking import try_lock
from ..support.errors import InputError, writing_to

_RECORDS = UNFINISHED + "batches"
_PLAN, _LOCK = "plan.json", "lock"

_locks: dict[str, int] = {}
"""The descriptors of this process's locks, by their journals' folders."""


class Busy(Exception):
    """Another process is using the record."""


@dataclass(frozen=True)
class Journal:
    folder: str
    """BASE/.scalespace-unfinished-batches/ID. The journal names its files relative to BASE."""

    @staticmethod
    def begin(files: Sequence[str], settings: str, command: str) -> "Journal":
        real = sorted(map(os.path.realpath, files))
        base = os.path.commonpath([os.path.dirname(path) for path in real])
        base = base if os.access(base, os.W_OK) else os.path.dirname(real[0])
        journal = Journal(os.path.join(base, _RECORDS, os.urandom(6).hex()))
        plan = json.dumps({"settings": settings, "command": command, "files": list(map(journal._name, real))})
        with writing_to(f"in {base}"):
            with suppress(FileNotFoundError):  # A batch beside this one may remove the folder of records meanwhile.
                os.makedirs(journal.folder)
            journal.lock(set())
        journal._write(_PLAN, plan)
        return journal

    @staticmethod
    def around(files: Sequence[str], *, tidy: bool = False) -> Iterator["Journal"]:
        """The journals of unfinished batches that may have included some of `files`."""
        seen = set()
        for folder in {os.path.dirname(os.path.realpath(path)) for path in files}:
            while folder not in seen:
                seen.add(folder)
                with suppress(OSError):
                    records = os.path.join(folder, _RECORDS)
                    yield from [Journal(os.path.join(records, name)) for name in sorted(os.listdir(records))]
                    if tidy:
                        os.rmdir(records)  # Only if it is empty, as when a batch was killed at its very last step.
                folder = os.path.dirname(folder)

    def lock(self, files: set[str]) -> None:
        """`files` are those that its plan had a moment ago."""
        try:
            descriptor = try_lock(os.path.join(self.folder, _LOCK))
        except FileNotFoundError:  # Its batch has just ended.
            raise Busy from None
        if descriptor is None:
            raise Busy
        _locks[self.folder] = descriptor
        if self.plan()[2] != files:
            self.unlock()
            raise Busy

    def unlock(self) -> None:
        if self.folder in _locks:
            os.close(_locks.pop(self.folder))

    def plan(self) -> tuple[str, str, set[str]]:
        """The batch's settings, its command, and the real paths of its files; none if it is over."""
        try:
            with open(os.path.join(self.folder, _PLAN), "rb") as stream:
                plan = json.load(stream)
            return (
                plan["settings"],
                plan["command"],
                {os.path.normpath(os.path.join(self._base, name)) for name in plan["files"]},
            )
        except FileNotFoundError:
            return "", "", set()
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"the record of an unfinished batch is unreadable; delete {self.folder}") from error

    def is_done(self, path: str) -> bool:
        before = self._entry(path)
        return before is not None and before != _fingerprint(path, like=before)

    def claim(self, path: str) -> bool:
        """Call before `path` is filtered. False if it has been, as when a cluster repeats a dead worker's task."""
        before = self._entry(path)
        now = _fingerprint(path, like=before)
        if before is None:
            self._write(self._entry_name(path), now)
        else:
            discard_leftovers(path)
        return before in (None, now)

    def end(self) -> None:
        with suppress(OSError):
            with suppress(FileNotFoundError):
                os.unlink(os.path.join(self.folder, _PLAN))  # First, since from then on the entries mean nothing.
            self.unlock()
            for name in os.listdir(self.folder):
                os.unlink(os.path.join(self.folder, name))
            os.rmdir(self.folder)
            os.rmdir(os.path.dirname(self.folder))

    @property
    def _base(self) -> str:
        return os.path.dirname(os.path.dirname(self.folder))

    def _name(self, path: str) -> str:
        return os.path.relpath(os.path.realpath(path), self._base)

    def _entry_name(self, path: str) -> str:
        from hashlib import blake2b

        return blake2b(os.fsencode(self._name(path)), digest_size=12).hexdigest()

    def _entry(self, path: str) -> str | None:
        with suppress(FileNotFoundError), open(os.path.join(self.folder, self._entry_name(path))) as stream:
            return stream.read()
        return None

    def _write(self, name: str, text: str) -> None:
        with open_output(os.path.join(self.folder, name), durable=True) as stream:
            stream.write(text.encode())


def _fingerprint(path: str, like: str | None) -> str:
    """The size and checksum of a file, or of all the files of a Zarr."""
    if not os.path.isdir(path):
        files = [path]
    elif like and like.startswith("["):  # Release 0.2.0 recorded the times of a Zarr's top files.
        return repr(sorted((entry.name, entry.stat().st_mtime_ns) for entry in os.scandir(path) if entry.is_file()))
    else:
        files = sorted(_zarr_files(path))
    size = checksum = 0
    for file in files:
        with open(file, "rb") as stream:
            while part := stream.read(1 << 20):
                size, checksum = size + len(part), zlib.crc32(part, checksum)
    return f"{size} {checksum}"


def _zarr_files(folder: str) -> Iterator[str]:
    """Without those that a file manager may add, as when the folder is copied."""
    for parent, _, names in os.walk(folder):
        yield from (os.path.join(parent, name) for name in names if ZARR_FILE.fullmatch(name))
