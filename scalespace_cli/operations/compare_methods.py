"""compare IMAGE: the blurring methods against each other, on each plane of a file."""

from collections.abc import Sequence
from dataclasses import field

from ..arrays import Array
from ..batch.finding import Found
from ..batch.workers import Site
from ..comparison.distances import (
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
from ..errors import InputError
from ..files.reading import read_images
from ..filters.extension import parse_extension
from ..image.pieces import pieces
from ..progress import Progress
from ..records import record

BYTES_PER_PIXEL = 80
_PROPERTY_VARIANCES = (0.25, 3.0)


@record
class Findings:
    """On one plane."""

    image: str
    distances: list[Distance] = field(default_factory=list)
    seconds: dict[str, dict[float, float]] = field(default_factory=dict)
    error: str | None = None


@record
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
        border = None if extension is None else str(parse_extension(extension))
        return Study(method, variances, gamma, border, time=time, properties=properties, plot=plot)

    @property
    def variants(self) -> list[Variant]:
        return variants(self.methods, self.gammas or (None if self.methods else [0, 1 / 3]))

    def measure_properties(self) -> list[Properties]:
        variances = (self.variances or _PROPERTY_VARIANCES) if self.properties else ()
        return [measure(variant, variance) for variance in variances for variant in self.variants]

    def __call__(self, found: Found, site: Site) -> list[Findings]:
        if found.problem:
            raise InputError(found.problem)
        images, _ = read_images(site.locate(found.path), site.reading)
        planes = [plane.colour for image in images for plane in pieces(image)]
        findings: list[Findings] = []
        for number, plane in enumerate(planes, 1):
            name = f"{found.path}, page {number}" if len(planes) > 1 else found.path
            findings.append(
                self._of_plane(name, plane, lambda share: site.progress((len(findings) + share) / len(planes)))
            )
        if self.plot:
            from ..reports.plots import plot_methods

            variance = (self.variances or PAIRED_VARIANCES)[0]
            plot_methods(
                site.locate(self.plot), found.path, planes[0], self.variants, variance, self.extension or "mirror"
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
