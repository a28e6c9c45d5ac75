"""Which input becomes which output. Everything that could lose a file is refused here, before any work."""

import os
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ..files import formats
from ..files.atomic import check_writable, ignores_case, is_stream
from ..files.formats import Format
from ..support.errors import InputError
from ..support.phrasing import plural
from .input_files import Finder, Found, format_within, is_folder, is_pattern
from .ownership import protected_folder

Identity = tuple[int, int]


class Task(NamedTuple):
    input: str
    output: str | None
    problem: str | None = None
    replaces: bool = False
    """Whether the output takes the input's place."""


class Paths(NamedTuple):
    """What the user named."""

    inputs: Sequence[str]
    output: str | None
    recursive: bool = False
    in_place: bool = False
    skip_existing: bool = False
    format: Format | None = None
    also_read: Sequence[str] = ()
    """Kernels, masks and the like, which no output may replace either."""
    index_suffix: str | None = None
    """If in a folder each input becomes several files, the suffix of the one that lists them."""
    dry_run: bool = False


def identity(path: str) -> Identity | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def plan(paths: Paths, warn: Callable[[str], None]) -> list[Task]:
    output = paths.output
    if output == "" or (output is None and not paths.in_place):
        raise InputError("no output was named; give -o FILE, -o FOLDER/, or --in-place")
    named = formats.by_suffix(output or "")
    if named and not named.writable and not paths.format and not is_folder(output or ""):
        raise InputError(f"{output} names a format that cannot be written; choose from {', '.join(formats.WRITABLE)}")
    if (
        paths.index_suffix
        and output
        and any(is_folder(text) and identity(text) == identity(output) for text in paths.inputs)
    ):
        raise InputError(f"levels in {output} would be taken for inputs next time; choose a folder of their own")
    if paths.inputs.count("-") + paths.also_read.count("-") > 1:
        raise InputError("standard input can be read only once; give - once")
    finder = Finder(paths.recursive, [os.path.realpath(output)] if output else [], paths.in_place, paths.dry_run)
    found = finder.find_all(paths.inputs)
    for warning in finder.warnings():
        warn(warning)

    if output is None:
        if "-" in paths.inputs:
            raise InputError("standard input cannot be replaced in place; give -o")
        if paths.skip_existing:  # What an earlier run made, under another suffix, is no input.
            made = {
                _renamed(each.path, paths.format) for each in found if _renamed(each.path, paths.format) != each.path
            }
            found = [each for each in found if each.path not in made]
        outputs = [_renamed(each.path, paths.format) for each in found]
    elif _means_folder(output, paths, found):
        if os.path.exists(output) and not os.path.isdir(output):
            raise InputError(f"{output} is a file, but a folder is needed; choose another name")
        outputs = [os.path.join(output, _name_in_folder(each, paths)) for each in found]
    else:
        outputs = [output] * len(found)
    tasks = _checked(found, outputs, paths, warn)
    replaced = sum(os.path.exists(task.output or "") for task in tasks if finder.met_excluded and not task.replaces)
    if replaced and not paths.skip_existing:
        warn(
            f"{output} lies among the inputs and is taken to hold earlier results, so this replaces "
            f"{plural(replaced, 'file')} there; if those are originals, choose another -o"
        )
    if len(tasks) > 1 or tasks[0].replaces:
        _check_folders(tasks, paths.skip_existing)
    return tasks


def _means_folder(output: str, paths: Paths, found: Sequence[Found]) -> bool:
    named = formats.by_suffix(output)
    if is_folder(output) and not (named and named.is_folder and len(found) == 1):
        return True
    if output.endswith(("/", os.sep)) and not (named and named.is_folder):
        return True
    if named or is_stream(output):
        if len(found) > 1 and output != os.devnull:
            raise InputError(f"{len(found):,} inputs cannot all go to {output}; name a folder, such as -o out/")
        return False
    return (
        bool(paths.index_suffix) or len(found) > 1 or any(is_folder(text) or is_pattern(text) for text in paths.inputs)
    )


def _renamed(path: str, format: Format | None) -> str:
    named = formats.by_suffix(path)
    if format is None or (named and named.suffixes == format.suffixes):
        return path
    stem, suffix = os.path.splitext(path.rstrip("/"))[0], format.suffixes[0]
    return (stem.removesuffix(".ome") if suffix.startswith(".ome") or format.name == "cog" else stem) + suffix


def _name_in_folder(found: Found, paths: Paths) -> str:
    if paths.index_suffix and not (formats.is_zarr(found.path) and paths.format is None):
        return os.path.splitext(found.relative)[0] + paths.index_suffix
    if found.path == "-":
        return _renamed(found.relative, paths.format or formats.FORMATS["png"])
    named = formats.by_suffix(found.relative) or format_within(found.path)
    if named and not named.writable and not paths.format:  # It keeps its suffix, lest it meet a PNG of its name.
        return found.relative + ".png"
    return _renamed(found.relative, paths.format)


def _checked(found: Sequence[Found], outputs: Sequence[str], paths: Paths, warn: Callable[[str], None]) -> list[Task]:
    read = identities([*(each.path for each in found), *paths.also_read])
    taken: dict[str, str] = {}
    tasks = []
    for each, output in zip(found, outputs, strict=True):
        if each.problem or is_stream(output):
            tasks.append(Task(each.path, None if each.problem else output, each.problem))
            continue
        real, existing = os.path.realpath(output), identity(output)
        own = existing is not None and existing == identity(each.path)
        if own and paths.in_place and real in taken and identity(taken[real]) == existing:
            continue  # A link and its target are one file, which is filtered once.
        if real in taken:
            raise InputError(f"{taken[real]} and {each.path} would both be written to {output}; give only one of them")
        taken[real] = each.path
        if own and not paths.in_place:
            raise InputError(f"{output} is an input; add --in-place to replace it, or choose another output")
        if not own:
            refuse_inputs([output], read)
        problem = _trespass(output, real, own=own)
        if not problem and paths.output is None and existing and not own and not paths.skip_existing:
            warn(f"{output} is there already, and is replaced by the result for {each.path}")
        tasks.append(Task(each.path, None if problem else output, problem, replaces=own and not problem))
    return tasks


def _trespass(output: str, real: str, *, own: bool) -> str | None:
    """Nothing in a protected folder is filtered in place, or written through a link, as git-annex's files would be."""
    folder = protected_folder(real)
    if folder and (own or not protected_folder(os.path.abspath(output))):
        return f"{output} leads into {folder}, which belongs to another program; choose another output with -o"
    return None


def _check_folders(tasks: Sequence[Task], skip_existing: bool) -> None:
    """What would otherwise fail, or overwrite one result by another, only after much of the work."""
    from unicodedata import normalize

    outputs = [task for task in tasks if task.output and not is_stream(task.output)]
    written = (task for task in outputs if task.replaces or not (skip_existing and os.path.exists(task.output or "")))
    for folder in dict.fromkeys(os.path.dirname(task.output or "") for task in written):
        check_writable(folder or ".")
    taken: dict[str, Task] = {}
    for task in outputs:
        output = os.path.realpath(task.output or "")
        first = taken.setdefault(normalize("NFC", output).casefold(), task)
        if first is not task and ignores_case(os.path.dirname(output)):
            raise InputError(
                f"{first.output} and {task.output} are one name on that disk, which ignores case; "
                f"rename {first.input} or {task.input}"
            )


def identities(paths: Iterable[str]) -> frozenset[Identity]:
    return frozenset(filter(None, (identity(path) for path in paths if not is_stream(path))))


def refuse_inputs(outputs: Iterable[str | None], read: frozenset[Identity]) -> None:
    for output in outputs:
        if output and identity(output) in read:
            raise InputError(f"{output} is also an input, and would be lost; choose another output")
