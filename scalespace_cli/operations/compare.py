"""compare: an image against its golden image, which is the work of `golden/`; or the blurring methods on one image."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, overload

from ..batch.input_files import Found
from ..batch.worker_protocol import Workspace
from ..comparison.method_distances import (
    PAIRED_VARIANCES,
    TIMED_VARIANCES,
    Distance,
    Variant,
    checked_variances,
    distances,
    seconds,
    variants,
)
from ..comparison.properties import Properties, measure
from ..files.reading import read_images
from ..filters.extension import parse_extension
from ..golden.in_memory import ImageLike, as_one_plane, check_images
from ..golden.judging.check import Check
from ..image.pieces import pieces
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.progress import Progress
from ..support.threads import limit_threads

BYTES_PER_PIXEL = 80
_PROPERTY_VARIANCES = (0.25, 3.0)
_STUDY = ("methods", "variances", "gammas", "extension")


@overload
def compare(
    image: ImageLike,
    *,
    methods: Sequence[str] | None = None,
    variances: Sequence[float] | None = None,
    gammas: Sequence[float] | None = None,
    extension: str | None = None,
    channel_axis: int | None = None,
    jobs: int | None = None,
) -> list[Distance]: ...


@overload
def compare(
    image: ImageLike,
    expected: ImageLike,
    *,
    perceptual: bool = False,
    sensitivity: float | None = None,
    max_error: float | None = None,
    max_differing: int | str | None = None,
    max_mse: float | None = None,
    min_psnr: float | None = None,
    min_ssim: float | None = None,
    at_scale: float | None = None,
    ignore: Sequence[Sequence[int]] = (),
    mask: "ImageLike | None" = None,
    allow_shift: int | None = None,
    ssim: bool = False,
    alpha: bool = False,
    channel_axis: int | None = None,
    jobs: int | None = None,
) -> Check: ...


def compare(
    image: ImageLike,
    expected: "ImageLike | None" = None,
    *,
    channel_axis: int | None = None,
    jobs: int | None = None,
    **options: Any,
) -> list[Distance] | Check:
    """With `expected`, check `image` against it; without, measure the methods against each other on it.

    Each is an array, a path, the bytes of a file, or a Pillow image. A check is exact unless `perceptual` or limits
    are given, and its result is true if it passed. 8 and 16 bits meet by full scale, and an array of floats is in
    the units of the integers that it meets. Three axes are (H, W, C) unless `channel_axis` says otherwise. The last
    of two or four channels is opacity with `alpha`, in a perceptual check, and against a grey or colour picture.

    >>> check = compare([[0, 0], [0, 4]], [[0, 0], [0, 0]], max_error=3)
    >>> check.passed, check.mse, check.reason, check.regions[0].box
    (False, 4.0, '1 pixel differs by more than 3', (1, 1, 1, 1))

    Distances are the paper's nine rows, or every pair if `methods`, `variances` or `gammas` is given.

    >>> [row.mse < 1e-15 for row in compare([[0, 9, 4]], methods=["crossed", "fft"], variances=[2])]
    [True]
    """
    for name in options:
        if (name in _STUDY) != (expected is None):
            raise InputError(
                f"{name} is not for comparing {'one image' if expected is None else 'two images'}; leave it out"
            )
    with limit_threads(jobs):
        if expected is not None:
            return check_images(image, expected, channel_axis, **options)
        return distances(as_one_plane(image, channel_axis).colour, **options)


@dataclass(frozen=True)
class Findings:
    """The results of comparing the methods on one plane."""

    image: str
    distances: list[Distance] = field(default_factory=list)
    seconds: dict[str, dict[float, float]] = field(default_factory=dict)
    error: str | None = None


@dataclass(frozen=True)
class Study:
    """What to measure. Where nothing was chosen, the distances are those of the paper."""

    methods: Sequence[str] | None
    variances: Sequence[float] | None
    gammas: Sequence[float] | None
    extension: str | None
    time: bool
    properties: bool
    plot: str | None

    @staticmethod
    def of(
        *,
        method: Sequence[str] | None = None,
        variance: Sequence[float] | None = None,
        gamma: Sequence[float] | None = None,
        extension: str | None = None,
        time: bool = False,
        properties: bool = False,
        plot: str | None = None,
    ) -> "Study":
        """From the flags, checked."""
        variants(method, gamma)
        variances = None if variance is None else checked_variances(variance)
        border = None if extension is None else str(parse_extension(extension, per_axis=True))
        return Study(method, variances, gamma, border, time=time, properties=properties, plot=plot)

    @property
    def variants(self) -> list[Variant]:
        return variants(self.methods, self.gammas or (None if self.methods else [0, 1 / 3]))

    def measure_properties(self) -> list[Properties]:
        variances = (self.variances or _PROPERTY_VARIANCES) if self.properties else ()
        return [measure(variant, variance) for variance in variances for variant in self.variants]

    def __call__(self, found: Found, workspace: Workspace) -> list[Findings]:
        if found.problem:
            raise InputError(found.problem)
        images, _ = read_images(workspace.locate(found.path), workspace.read_options)
        planes = [plane.colour for image in images for plane in pieces(image)]
        findings: list[Findings] = []
        for number, plane in enumerate(planes, 1):
            name = f"{found.path}, page {number}" if len(planes) > 1 else found.path
            findings.append(
                self._of_plane(name, plane, lambda share: workspace.progress((len(findings) + share) / len(planes)))
            )
        if self.plot:
            from ..reports.plots import plot_methods

            variance = (self.variances or PAIRED_VARIANCES)[0]
            plot_methods(
                workspace.locate(self.plot), found.path, planes[0], self.variants, variance, self.extension or "mirror"
            )
        return findings

    def _of_plane(self, name: str, plane: Array, progress: Progress) -> Findings:
        timed = self.variants if self.time else []
        steps = 1 + len(timed)
        rows = []
        if len(self.variants) > 1 or not (self.time or self.properties or self.plot):
            chosen = self.methods, self.variances, self.gammas, self.extension
            rows = distances(plane, *chosen, progress=lambda share: progress(share / steps))
        times = {}
        for step, variant in enumerate(timed, 2):
            times[str(variant)] = {t: seconds(plane, variant, t, self.extension or "mirror") for t in TIMED_VARIANCES}
            progress(step / steps)
        return Findings(name, rows, times)


def failed(found: Found, message: str) -> list[Findings]:
    return [Findings(found.path, error=message)]
