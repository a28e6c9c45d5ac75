"""The `scalespace` command. The command modules import NumPy only when they run, so that help is instant."""

import atexit
import gc
import os
import signal
import sys
import warnings
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

import click

from .. import __version__
from ..errors import InputError, describe
from ..parsing import choose
from . import commands, console

COMMANDS = tuple(
    sorted(name[:-3] for name in os.listdir(commands.__path__[0]) if name.endswith(".py") and name[0] != "_")
)

# At Python's own 700, collecting during the imports takes a tenth of a short run.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
# glibc recycles blocks up to the largest that was ever freed. Without one, every strip would fault its pages in anew.
_RECYCLED_BYTES = 2 << 20


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if ctx.resilient_parsing and cmd_name not in COMMANDS:
            return None
        name = choose(cmd_name, COMMANDS, "command")
        command: click.Command = getattr(import_module(f".{name}", commands.__name__), name)
        return command


def _show_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        from ..native import backend

        name = backend.current()
        click.echo(f"scalespace {__version__} ({'numpy twins' if name == 'numpy' else f'C core, {name}'})")
        context.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and the loops in use.",
)
def scalespace() -> None:
    """\b
      scalespace blur photo.png -s 2 -o soft.png
      scalespace compare renders/ golden/ --html report.html

    Exact, fast Gaussian scale spaces, golden-image checks, deblurring and Poisson solving.

    Exit status: 0 done, 1 a comparison failed, 2 something could not be done, 130 interrupted.
    """


def run(arguments: list[str]) -> int:
    """Run a command and return its exit status. This is the one place where errors become messages."""
    try:
        status = scalespace.main(arguments or ["--help"], "scalespace", standalone_mode=False, obj=arguments)
        return int(status or 0) if arguments else 2
    except SystemExit as leaving:  # Click ends a help whose pipe has closed with 1, which here means "differs".
        return 0 if isinstance(leaving.__context__, BrokenPipeError) else int(leaving.code or 0)
    except click.Abort:
        return 130
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        advice = f" See {context.command_path} --help." if context else ""
        message = " ".join(error.format_message().split()) + advice
    except Exception as error:
        if os.environ.get("SCALESPACE_TRACEBACK"):
            raise
        message = describe(error)
    console.error(message)
    if "--json" in arguments:
        with suppress(InputError):  # Standard output may be what failed.
            console.print_json({"error": message})
    return 2


def main() -> NoReturn:
    # OpenBLAS would start a spinning thread for each core, for the sake of a few tiny products.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    bytes(_RECYCLED_BYTES)
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), _stop)
    if not os.environ.get("SCALESPACE_TRACEBACK"):  # The libraries' warnings quote source lines, and help no user.
        warnings.simplefilter("ignore")
    status = run(sys.argv[1:])
    atexit._run_exitfuncs()
    _flush()
    os._exit(status)  # Taking the interpreter apart first would last longer than a small blur.


def _stop(number: int, _: object) -> NoReturn:
    """Leave at once, since other threads may be in the middle of a long filter."""
    try:
        if atomic := sys.modules.get("scalespace_cli.files.atomic"):
            atomic.discard_unfinished()
        console.stop_progress()
        console.say_last_words()
    finally:
        os._exit(128 + number)


def _flush() -> None:
    """A closed pipe or a full disk has been reported already, if it matters."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError):
            stream.flush()
