"""How a command declares its options, on top of Click, and begins to decode its inputs once they are parsed."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import wraps
from importlib import import_module
from itertools import groupby
from typing import Any

import click

Callback = Callable[..., Any]
Decorator = Callable[[Callback], Callback]

PATH = click.Path(readable=False, allow_dash=True)


class Option(click.Option):
    heading = "Options"


class Command(click.Command):
    """A command whose help lists the options under their headings, in the order of their declaration."""

    def __init__(self, *arguments: Any, streams: bool = False, prefetches: bool = True, **settings: Any) -> None:
        """One that `streams` reads each picture once, from the top down, and so need not hold it."""
        super().__init__(*arguments, **settings)
        self.streams, self.prefetches = streams, prefetches

    def invoke(self, ctx: click.Context) -> Any:
        if self.prefetches:
            _prefetch_inputs(ctx.params, streaming=self.streams)
        # From deep within other imports NumPy can take half as long again, as Python keeps regrowing its call stack.
        import_module("numpy")
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [option for option in self.get_params(ctx) if isinstance(option, click.Option)]
        for heading, members in groupby(options, lambda option: getattr(option, "heading", "Running")):
            with formatter.section(heading):
                formatter.write_dl([row for option in members if (row := option.get_help_record(ctx))], col_max=24)


def _prefetch_inputs(request: Mapping[str, Any], *, streaming: bool) -> None:
    """The command line has been parsed, and the command has yet to load NumPy."""
    from ..files import prefetch

    if not any(request.get(name) for name in ("jobs", "max_megapixels", "scheduler", "skip_existing")):
        prefetch.begin(request.get("paths") or request["inputs"], streaming=streaming)


def option(
    flags: str, metavar: str | None, help: str, parse: Callable[[str], object] | None = None, **settings: Any
) -> Option:
    """A flag if it has no `metavar`. Numbers stay text unless `parse` is given: the layers below check them."""
    if metavar in ("FILE", "FOLDER", "PATH", "OUT"):
        settings["type"] = PATH
    if parse:
        settings["callback"] = lambda context, _, value: (
            value if value is None or context.resilient_parsing else parse(value)
        )
    return Option(flags.split(), metavar=metavar, help=help, **settings, **({} if metavar else {"is_flag": True}))


def under(heading: str, *members: Option) -> Sequence[Option]:
    for member in members:
        member.heading = heading
    return members


def options(*parameters: click.Parameter) -> Decorator:
    """A command's own options, each of which reaches it as an argument."""

    def decorate(command: Callback) -> Callback:
        command.__click_params__ = [*getattr(command, "__click_params__", []), *reversed(parameters)]  # type: ignore[attr-defined]
        return command

    return decorate


def group(name: str, build: Callable[..., object], *parameters: click.Parameter) -> Decorator:
    """Options whose values `build` makes into one argument, `name`."""

    def decorate(command: Callback) -> Callback:
        @wraps(command)
        def gathered(**values: object) -> object:
            own = {parameter.name or "": values.pop(parameter.name or "") for parameter in parameters}
            return command(**values, **{name: build(**own)})

        return options(*parameters)(gathered)

    return decorate


def completing(names: Collection[str]) -> dict[str, Any]:
    return {"shell_complete": lambda context, parameter, typed: [name for name in names if name.startswith(typed)]}


def listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]
