"""The groups of options that commands share. Each reaches a command as one typed object."""

import os
import re
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import click

from ..filters.methods import METHODS
from ..support.errors import InputError
from ..support.parsing import choose, parse_number, parse_positive, parse_whole
from .click_helpers import PATH, Decorator, Option, completing, group, listed, option, under

if TYPE_CHECKING:
    from ..files.formats import ReadOptions
    from ..files.writing import OutputOptions
    from ..filters.gaussian import Gaussian
    from ..filters.kernel_notation import KernelLike

BORDERS = "reflect, mirror, periodic, nearest, zero, constant:C, mean, fade:N"
PER_AXIS = "Each axis may have its own, as [Z,]Y,X: reflect,periodic suits a panorama"
KERNELS = (
    "motion:L[,ANGLE], disk:R, gaussian:SIGMA, box:N, box:WxH, binomial:U, turbulence:K, "
    "typed rows such as '1,2,1;2,4,2;1,2,1', or an image, .npy or text file"
)


def extension_option(default: str | None, help: str) -> Option:
    names = [name.partition(":")[0] for name in listed(BORDERS)]
    return option(
        "-e --extension",
        "NAME",
        f"How the image continues past its edges: {help}.",
        default=default,
        **completing(names),
    )


class RunOptions(NamedTuple):
    axes: str | None
    volume: bool
    max_megapixels: float | None
    jobs: int | None
    scheduler: str | None
    json: bool
    quiet: bool

    @property
    def read_options(self) -> "ReadOptions":
        from ..files.formats import ReadOptions

        return ReadOptions(self.max_megapixels, self.axes, self.volume)

    @property
    def auxiliary_read_options(self) -> "ReadOptions":
        """For kernels, masks and other auxiliary files, to which --axes and --volume do not apply."""
        return self.read_options._replace(axes=None, volume=False)


def _axes(text: str) -> str:
    letters = text.strip().upper()
    if not re.fullmatch("[A-Z]+", letters) or "X" not in letters or len(set(letters)) < len(letters):
        raise InputError(f"--axes takes a different letter for each axis, X among them, as in TCZYX; not {text!r}")
    if len(letters) > 1 and "Y" not in letters and "Z" in letters:
        raise InputError(f"--axes {letters} has a Z but no Y; name the rows Y")
    return letters


run_options = group(
    "run",
    RunOptions,
    *under(
        "Reading",
        option("--axes", "LETTERS", "Name the input's axes, as in TCZYX, ZYX or YXC.", _axes),
        option("--volume", None, "Filter along Z too. Plain pages are taken for Z."),
        option(
            "--max-megapixels",
            "N",
            "Refuse larger images before decoding. Default: 1000.",
            lambda text: parse_positive(text, "--max-megapixels"),
        ),
    ),
    *under(
        "Running",
        option(
            "-j --jobs",
            "N",
            "Threads to use. Default: all the cores.",
            lambda text: parse_whole(text, "--jobs", 1, 4096),
        ),
        option("--scheduler", "ADDRESS", "Run on this dask.distributed cluster."),
        option("--json", None, "Print one JSON document."),
        option("-q --quiet", None, "Print nothing but errors."),
    ),
)


class FileOptions(NamedTuple):
    inputs: Sequence[str]
    output: str | None
    recursive: bool
    in_place: bool
    skip_existing: bool
    dry_run: bool
    storage: "OutputOptions"
    frames: bool = False


def _files(
    inputs: Sequence[str],
    output: str | None,
    recursive: bool,
    in_place: bool,
    skip_existing: bool,
    dry_run: bool,
    frames: bool,
    format: str | None,
    **storage: Any,
) -> FileOptions:
    from ..files.formats import by_name
    from ..files.writing import OutputOptions

    chosen = None if format is None else by_name(format)
    stored = OutputOptions(chosen, **storage)
    return FileOptions(inputs, output, recursive, in_place, skip_existing, dry_run, stored, frames)


def _range(text: str) -> tuple[float, float] | Literal["auto"]:
    if text.lower() == "auto":
        return "auto"
    if text.count(":") != 1:
        raise InputError(f"--range is auto or LO:HI, such as -1:1, not {text!r}")
    low, high = (parse_number(part, "each end of --range") for part in text.split(":"))
    if low >= high:
        raise InputError(f"--range {text} is empty; put the lower end first")
    return low, high


def _quality(text: str) -> int | str:
    return choose(text, ["same"], "quality") if text[:1].isalpha() else parse_whole(text, "--quality", 1, 100)


def _compression(text: str) -> int | str:
    from ..files.formats import COMPRESSIONS

    return choose(text, COMPRESSIONS, "compression") if text[:1].isalpha() else parse_whole(text, "--compression", 0, 9)


file_options = group(
    "files",
    _files,
    click.Argument(["inputs"], nargs=-1, required=True, type=PATH, metavar="INPUT..."),
    *under(
        "Files",
        option("-o --output", "OUT", "A file, a folder, or - for standard output."),
        option("-r --recursive", None, "Descend into folders."),
        option("--in-place", None, "Allow an input to be replaced."),
        option("--skip-existing", None, "Finish a batch that was cut off, in place or not."),
        option("--dry-run", None, "List what would be written, replaced or deleted, and change nothing."),
        option(
            "--frames", None, "Standard input is a sequence of PNM, PNG, BMP or JPEG images; write a result for each."
        ),
        option("--format", "NAME", "Such as png, jpeg, tiff, cog, ome-tiff or zarr, where the name does not say."),
        option(
            "--depth",
            "8|16|float",
            "Convert the result by full scale.",
            lambda text: choose(text, ("8", "16", "float"), "depth"),
        ),
        option("--keep-units", None, "Keep the input's own numbers in another type, with no conversion by full scale."),
        option("--range", "LO:HI|auto", "What maps to black and white in an integer file.", _range),
        option(
            "--quality",
            "1..100|same",
            "For lossy formats; same codes the result as the input was coded. JPEG's default is 95.",
            _quality,
        ),
        option(
            "--compression",
            "0..9|NAME",
            "The effort for PNG, TIFF or WebP; or for TIFF lzw, deflate or zstd.",
            _compression,
        ),
        option(
            "--tile",
            "N",
            "The side of a TIFF's tiles or of a Zarr's chunks; 0 for strips.",
            lambda text: parse_whole(text, "--tile", 0, 16384),
        ),
        option("--keep-mtime", None, "Give the output the modification time of the input."),
        option(
            "--strip",
            "all|gps|none",
            "Leave out all metadata, or all that may hold a location. The colour profile stays.",
            lambda text: choose(text, ("all", "gps", "none"), "choice for --strip"),
        ),
    ),
)


def is_from_file(spacing: Sequence[str] | None) -> bool:
    return spacing is not None and [part.lower() for part in spacing] == ["file"]


class GaussianOptions(NamedTuple):
    gaussian: "Gaussian"
    """The method and its options. The scale is set later."""
    linear: bool
    spacing_from_file: bool
    others: "Sequence[Gaussian]" = ()
    """For the rest of a list of methods."""


def _gaussian(
    method: str, extension: str, linear: bool, spacing: Any, *, several_methods: bool, **settings: Any
) -> GaussianOptions:
    from ..filters.gaussian import Gaussian

    if "," in method and not several_methods:
        raise InputError("only stack and compare take a list of methods; give one method")
    from_file = is_from_file(spacing)
    first, *others = Gaussian.of_each(method, extension, None if from_file else spacing, **settings)
    return GaussianOptions(first, linear, from_file, others)


def gaussian_group(*, several_methods: bool) -> Decorator:
    methods = "; ".join(f"{method.name}: {method.summary}" for method in METHODS.values())
    return group(
        "blurring",
        partial(_gaussian, several_methods=several_methods),
        *under(
            "The Gaussian",
            option("--linear", None, "Filter in linear light, as a lens does."),
            option(
                "--spacing",
                "[Z,]Y,X|file",
                "The size of a pixel, or file for the one it states. Scales are then in its unit.",
                listed,
            ),
            extension_option("reflect", BORDERS.replace("reflect", "reflect (default)") + f". {PER_AXIS}"),
            option(
                "-m --method",
                "LIST" if several_methods else "NAME",
                f"One or more, as in crossed,spline. {methods}." if several_methods else f"{methods}.",
                default="crossed",
                **completing(METHODS),
            ),
            option(
                "-g --gamma",
                "0..1",
                "Weight of the diagonals, for crossed, fft and generator. Default: 0; 1/3 is the most isotropic.",
            ),
            option("--order", "2|3|4", "For deriche. Default: 4."),
            option("--step", "DT", "The longest time step, for generator. Default: 1/3."),
            option("--truncate", "SIGMAS", "Where sampled ends. Default: 4."),
        ),
    )


gaussian_options = gaussian_group(several_methods=False)


def kernel_from(text: str, run: RunOptions) -> "KernelLike":
    """The notation as it is, or the weights in the file that it names: two axes, or under --volume three."""
    from ..files.reading import read_piece
    from ..filters.kernel_notation import is_notation

    if text != "-" and is_notation(text) and not os.path.isfile(text):
        return text
    kernel = read_piece(text, run.auxiliary_read_options._replace(volume=run.volume), text=True)
    if kernel.samples.model == "bands" and kernel.shape[-1] > 1:
        raise InputError(f"{text}: it has three axes; add --volume for a 3-D kernel, or give one plane")
    weights = kernel.colour.mean(axis=-1, dtype=float)
    return weights * kernel.pixels[..., -1] / kernel.white if kernel.alpha else weights  # type: ignore[no-any-return]
