"""The `scalespace` command. The command modules import NumPy only when they run, so that help is instant."""

import os
from contextlib import suppress
from importlib import import_module

import click

from .. import __version__
from ..support.errors import InputError, describe
from ..support.parsing import choose
from . import commands, console

COMMANDS = tuple(
    sorted(name[:-3] for name in os.listdir(commands.__path__[0]) if name.endswith(".py") and name[0] != "_")
)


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
