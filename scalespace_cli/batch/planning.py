"""Which input becomes which output. Everything that could lose a file is refused here, before any work."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..errors import InputError
from ..files import formats
from ..files.atomic import is_stream
from ..files.formats import Format
from .finding import Found, find_images, is_folder, is_pattern

Identity = tuple[int, int]


@dataclass(frozen=True, slots=True)
class Task:
    input: str
    output: str | None
    problem: str | None = None
    replaces: Identity | None = None
    """The input as it was, if the output takes its place."""


@dataclass(frozen=True)
class Request:
    inputs: Sequence[str]
    output: str | None
    recursive: bool = False
    in_place: bool = False
    format: Format | None = None
    also_read: Sequence[str] = ()
    """Kernels, masks and the like, which no output may replace either."""
    manifests: bool = False
    """Whether a folder gets one manifest for each input, rather than one image."""


def identity(path: str) -> Identity | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def plan(request: Request) -> list[Task]:
    output = request.output
    if output == "" or (output is None and not request.in_place):
        raise InputError("no output was named; give -o FILE, -o FOLDER/, or --in-place")
    if output and output.lower().endswith(formats.FOREIGN) and not request.format:
        raise InputError(f"{output} names a format that cannot be written; choose from {', '.join(formats.FORMATS)}")
    if (
        request.manifests
        and output
        and any(is_folder(text) and identity(text) == identity(output) for text in request.inputs)
    ):
        raise InputError(f"levels in {output} would be taken for inputs next time; choose a folder of their own")
    if request.inputs.count("-") + request.also_read.count("-") > 1:
        raise InputError("standard input can be read only once; give - once")
    excluded = [os.path.realpath(output)] if output else []
    found = list(
        dict.fromkeys(each for text in request.inputs for each in find_images(text, request.recursive, excluded))
    )

    if output is None:
        if "-" in request.inputs:
            raise InputError("standard input cannot be replaced in place; give -o")
        outputs = [_renamed(each.path, request.format) for each in found]
    elif _means_folder(output, request, found):
        if os.path.exists(output) and not os.path.isdir(output):
            raise InputError(f"{output} is a file, but a folder is needed; choose another name")
        outputs = [os.path.join(output, _name_in_folder(each, request)) for each in found]
    else:
        outputs = [output] * len(found)
    return _checked(found, outputs, request)


def _means_folder(output: str, request: Request, found: Sequence[Found]) -> bool:
    named = formats.by_suffix(output)
    if is_folder(output) and not (named and named.name == "zarr" and len(found) == 1):
        return True
    if output.endswith(("/", os.sep)) and not (named and named.name == "zarr"):
        return True
    if named or is_stream(output):
        if len(found) > 1 and output != os.devnull:
            raise InputError(f"{len(found):,} inputs cannot all go to {output}; name a folder, such as -o out/")
        return False
    return request.manifests or len(found) > 1 or any(is_folder(text) or is_pattern(text) for text in request.inputs)


def _renamed(path: str, format: Format | None) -> str:
    if format is None or formats.by_suffix(path) is format:
        return path
    return os.path.splitext(path.rstrip("/"))[0] + format.suffixes[0]


def _name_in_folder(found: Found, request: Request) -> str:
    if request.manifests and not (formats.is_zarr(found.path) and request.format is None):
        return os.path.splitext(found.relative)[0] + ".json"
    if found.path == "-":
        return _renamed(found.relative, request.format or formats.FORMATS["png"])
    return _renamed(found.relative, request.format)


def _checked(found: Sequence[Found], outputs: Sequence[str], request: Request) -> list[Task]:
    read = identities([*(each.path for each in found), *request.also_read])
    taken: dict[str, str] = {}
    tasks = []
    for each, output in zip(found, outputs, strict=True):
        if each.problem or is_stream(output):
            tasks.append(Task(each.path, None if each.problem else output, each.problem))
            continue
        if (real := os.path.realpath(output)) in taken:
            raise InputError(f"{taken[real]} and {each.path} would both be written to {output}; give only one of them")
        taken[real] = each.path
        existing = identity(output)
        own = existing is not None and existing == identity(each.path)
        if own and not request.in_place:
            raise InputError(f"{output} is an input; add --in-place to replace it, or choose another output")
        if not own:
            refuse_inputs([output], read)
        tasks.append(Task(each.path, output, replaces=existing if own else None))
    return tasks


def identities(paths: Iterable[str]) -> frozenset[Identity]:
    return frozenset(filter(None, (identity(path) for path in paths if not is_stream(path))))


def refuse_inputs(outputs: Iterable[str | None], read: frozenset[Identity]) -> None:
    for output in outputs:
        if output and identity(output) in read:
            raise InputError(f"{output} is also an input, and would be lost; choose another output")
