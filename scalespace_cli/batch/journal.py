"""The record of an in-place batch, by which one that was cut off can be finished with no file filtered twice.

Before a file is filtered, its fingerprint goes into the record. So whenever the batch stops, a file is done exactly
if it has an entry and no longer matches it. That rests on contents alone, and holds on any machine that sees the files.
"""

import json
import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ..files.atomic import UNFINISHED, discard_leftovers, open_output
from ..support.errors import InputError, WriteError

_RECORDS = UNFINISHED + "batches"
_PLAN = "plan.json"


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
        try:
            journal._write(_PLAN, plan)
        except WriteError:  # A batch beside this one may have removed the folder of records just as it was entered.
            journal._write(_PLAN, plan)
        return journal

    @staticmethod
    def around(files: Sequence[str]) -> Iterator["Journal"]:
        """The journals of unfinished batches that may have included some of `files`."""
        seen = set()
        for folder in {os.path.dirname(os.path.realpath(path)) for path in files}:
            while folder not in seen:
                seen.add(folder)
                with suppress(OSError):
                    records = os.path.join(folder, _RECORDS)
                    yield from [Journal(os.path.join(records, name)) for name in sorted(os.listdir(records))]
                    os.rmdir(records)  # Only if it is empty, as when a batch was killed at its very last step.
                folder = os.path.dirname(folder)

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
        return before is not None and before != _fingerprint(path)

    def claim(self, path: str) -> bool:
        """Call before `path` is filtered. False if it has been, as when a cluster repeats a dead worker's task."""
        before, now = self._entry(path), _fingerprint(path)
        if before is None:
            self._write(self._entry_name(path), now)
        else:
            discard_leftovers(path)
        return before in (None, now)

    def end(self) -> None:
        with suppress(OSError):
            with suppress(FileNotFoundError):
                os.unlink(os.path.join(self.folder, _PLAN))  # First, since from then on the entries mean nothing.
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


def _fingerprint(path: str) -> str:
    if os.path.isdir(path):  # A Zarr may be terabytes, and is made anew as a whole, so its top files' times tell.
        return repr(sorted((entry.name, entry.stat().st_mtime_ns) for entry in os.scandir(path) if entry.is_file()))
    checksum = 0
    with open(path, "rb") as stream:
        while part := stream.read(1 << 20):
            checksum = zlib.crc32(part, checksum)
        return f"{stream.tell()} {checksum}"
