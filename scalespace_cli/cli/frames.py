"""--frames: what it can be combined with, and running it."""

from collections.abc import Sequence

from ..batch.frames import FrameSequence
from ..batch.operation import Operation
from ..batch.planning import Task
from ..batch.running import Outcome
from ..files import formats
from ..files.atomic import is_stream
from ..native import backend
from ..support.errors import InputError
from ..support.threads import limit_threads
from . import console
from .options import FileOptions, RunOptions


def check_frames(files: FileOptions, preview_path: str | None) -> None:
    if len(files.inputs) > 1 or not is_stream(files.inputs[0]):
        raise InputError("--frames reads one pipe of images; give - as the only input")
    if preview_path:
        raise InputError(f"{preview_path} can show only one of the frames; leave it out, or leave out --frames")
    for flag in ("in_place", "skip_existing", "dry_run"):
        if getattr(files, flag):
            raise InputError(f"--frames takes each image as it arrives, and once; leave out --{flag.replace('_', '-')}")


def run_frames(operation: Operation, tasks: Sequence[Task], files: FileOptions, run: RunOptions) -> Outcome:
    """Warnings are printed as they arise, since a pipe may never end."""
    (task,), output = tasks, files.output or ""
    if task.problem:
        raise InputError(task.problem)
    numbered, named = task.output != output, formats.by_suffix(output)
    if not (numbered or is_stream(output) or (named and named.family == "pnm")):
        raise InputError(f"{output} cannot take one image after another; give -o -, a folder, or a .ppm or .pam file")
    backend.current()  # A bad SCALESPACE_BACKEND is no fault of the first frame.
    name = "standard input" if task.input == "-" else task.input
    with limit_threads(run.jobs):
        sequence = FrameSequence(task, operation, files.storage, run.read_options, numbered)
        return sequence.run(lambda text: None if run.quiet else console.warn(f"{name}: {text}"))
