"""Options that several commands share. Each group reaches a command as one object."""

import os
from collections.abc import Callable, Collection
from functools import wraps
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import click

from ..errors import InputError
from ..filters.methods import METHODS
from ..words import choose, parse_number, parse_positive, parse_whole

if TYPE_CHECKING:
    from ..arrays import Array
    from ..files.writing import Style
    from ..filters.kernels import KernelLike
    from ..filters.smoother import Smoother

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]
Group = SimpleNamespace

PATH = click.Path(readable=False, allow_dash=True)
BORDERS = "reflect, mirror, periodic, nearest, zero, constant:C, mean, fade:N"
KERNELS = (
    "motion:L[,ANGLE], disk:R, gaussian:SIGMA, box:N, box:WxH, binomial:U, turbulence:K, "
    "typed rows such as '1,2,1;2,4,2;1,2,1', or an image, .npy or text file"
)


def group(name: str, *parameters: click.Parameter) -> Decorator:
    """Add `parameters` to a command, and hand it their values as the attributes of one argument, `name`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def gathered(**values: object) -> object:
            own = {parameter.name or "": values.pop(parameter.name or "") for parameter in parameters}
            return command(**values, **{name: Group(**own)})

        gathered.__click_params__ = [*getattr(command, "__click_params__", []), *reversed(parameters)]  # type: ignore[attr-defined]
        return gathered

    return decorate


def option(
    flags: str, metavar: str | None, help: str, parse: Callable[[str], object] | None = None, **settings: Any
) -> click.Option:
    """A flag if it has no `metavar`. Numbers stay text unless `parse` is given: the layers below check them."""
    if metavar in ("FILE", "PATH", "OUT"):
        settings["type"] = PATH
    if parse:
        settings["callback"] = lambda context, _, value: (
            value if value is None or context.resilient_parsing else parse(value)
        )
    return click.Option(flags.split(), metavar=metavar, help=help, **settings, **({} if metavar else {"is_flag": True}))


def completing(names: Collection[str]) -> dict[str, Any]:
    return {"shell_complete": lambda context, parameter, typed: [name for name in names if name.startswith(typed)]}


def listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


def _range(text: str) -> tuple[float, float] | str:
    if text.lower() == "auto":
        return "auto"
    if text.count(":") != 1:
        raise InputError(f"--range is auto or LO:HI, such as -1:1, not {text!r}")
    low, high = (parse_number(part, "each end of --range") for part in text.split(":"))
    if low >= high:
        raise InputError(f"--range {text} is empty; put the lower end first")
    return low, high


def _compression(text: str) -> int | str:
    from ..files.formats import COMPRESSIONS

    return choose(text, COMPRESSIONS, "compression") if text[:1].isalpha() else parse_whole(text, "--compression", 0, 9)


def extension_option(default: str | None, help: str) -> click.Option:
    names = [name.partition(":")[0] for name in listed(BORDERS)]
    return option(
        "-e --extension",
        "NAME",
        f"How the image continues past its edges: {help}.",
        default=default,
        **completing(names),
    )


running = group(
    "run",
    option(
        "-j --jobs",
        "N",
        "Threads to use. Default: the cores this process may use.",
        lambda text: parse_whole(text, "--jobs", 1, 4096),
    ),
    option("--scheduler", "ADDRESS", "Run on this dask.distributed cluster."),
    option(
        "--max-megapixels",
        "N",
        "Refuse larger images before decoding. Default: 1000.",
        lambda text: parse_positive(text, "--max-megapixels"),
        default="1000",
    ),
    option("--json", None, "Print one JSON document."),
    option("-q --quiet", None, "Print nothing but errors."),
)

writing = group(
    "files",
    click.Argument(["inputs"], nargs=-1, required=True, type=PATH, metavar="INPUT..."),
    option("-o --output", "OUT", "A file, a folder, or - for standard output."),
    option("-r --recursive", None, "Descend into folders."),
    option("--in-place", None, "Allow an input to be replaced."),
    option("--skip-existing", None, "Leave outputs that exist, to resume a batch."),
    option("--format", "NAME", "png, jpeg, tiff, bmp, webp, gif, pnm, npy or zarr, where the name does not say."),
    option(
        "--depth",
        "8|16|float",
        "Convert the result by full scale.",
        lambda text: choose(text, ("8", "16", "float"), "depth"),
    ),
    option("--range", "LO:HI|auto", "What maps to black and white in an integer file.", _range),
    option(
        "--quality",
        "1..100",
        "For JPEG (default 95) and WebP (default lossless).",
        lambda text: parse_whole(text, "--quality", 1, 100),
    ),
    option(
        "--compression",
        "0..9|NAME",
        "Effort for PNG (default 1), TIFF (0) and WebP; or for TIFF lzw, deflate or zstd.",
        _compression,
    ),
)

smoothing = group(
    "how",
    option(
        "-m --method",
        "NAME",
        "; ".join(f"{method.name}: {method.summary}" for method in METHODS.values()) + ".",
        default="crossed",
        **completing(METHODS),
    ),
    extension_option("reflect", BORDERS.replace("reflect", "reflect (default)")),
    option(
        "-g --gamma",
        "0..1",
        "Weight of the diagonals, for crossed, fft and generator. Default: 0; 1/3 is the most isotropic.",
    ),
    option("--order", "2|3|4", "For deriche. Default: 4."),
    option("--step", "DT", "The longest time step, for generator. Default: 1/3."),
    option("--truncate", "SIGMAS", "Where sampled ends. Default: 4."),
    option("--linear", None, "Filter in linear light."),
    option("--volume", None, "Take the pages as a third axis."),
    option("--spacing", "[Z,]Y,X", "The size of a pixel; scales are then in its units.", listed),
)


def smoother_from(how: Group) -> "Smoother":
    from ..filters.smoother import Smoother

    return Smoother.of(
        how.method, how.extension, how.spacing, gamma=how.gamma, order=how.order, step=how.step, truncate=how.truncate
    )


def style_from(files: Group) -> "Style":
    from ..files.formats import by_name
    from ..files.writing import Style

    return Style(
        None if files.format is None else by_name(files.format),
        files.depth,
        files.range,
        files.quality,
        files.compression,
    )


def kernel_from(text: str, run: Group) -> "KernelLike":
    """The notation as it is, or the weights in the file that it names."""
    from ..files.reading import Limits, read_picture
    from ..filters.kernels import is_notation

    if text != "-" and is_notation(text) and not os.path.isfile(text):
        return text
    picture = read_picture(text, Limits(run.max_megapixels), tables=True)
    weights: Array = picture.colour.mean(axis=-1, dtype=float)
    return weights * picture.pixels[..., -1] / picture.white if picture.alpha else weights
