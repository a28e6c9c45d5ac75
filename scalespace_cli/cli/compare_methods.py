"""scalespace compare IMAGE"""

from dataclasses import asdict, dataclass, field
from types import SimpleNamespace as Group

from ..batch.finding import Found, find_images
from ..batch.planning import identities, refuse_inputs
from ..batch.workers import Site
from ..comparison.compare import PAIRED_VARIANCES, distances
from ..comparison.distances import TIMED_VARIANCES, Distance, seconds, variants
from ..comparison.properties import measure
from ..errors import InputError
from ..files.atomic import write_text
from ..files.reading import read_images
from ..filters.extension import parse_extension
from ..filters.smoother import variances_from
from ..image.pieces import pieces
from ..reports.methods import distance_table, property_table, timing_table
from ..reports.table import to_csv
from . import console
from .batches import workers_for
from .options import RunOptions

_PROPERTY_VARIANCES = (0.25, 3.0)


@dataclass(frozen=True)
class _Study:
    image: str
    distances: list[Distance] = field(default_factory=list)
    seconds: dict[str, dict[float, float]] = field(default_factory=dict)
    error: str | None = None


def study_methods(path: str, study: Group, both: Group, run: RunOptions, silent: bool) -> int:
    variances = study.variance and variances_from(study.variance, None)
    compared = variants(study.method, study.gamma or (None if study.method else [0, 1 / 3]))
    extension = str(parse_extension(study.extension or "mirror"))
    paired = len(compared) > 1 or not (study.time or study.properties or study.plot)
    found = find_images(path, both.recursive, ())
    refuse_inputs([both.csv, study.plot], identities(each.path for each in found))
    if study.plot:
        from ..reports.plots import plot_format, plot_methods

        plot_format(study.plot)
        if len(found) > 1:
            raise InputError(f"{study.plot} can show only one of the {len(found):,} images; give one")
    properties = (
        [measure(variant, variance) for variance in variances or _PROPERTY_VARIANCES for variant in compared]
        if study.properties
        else []
    )

    def work(each: Found, site: Site) -> list[_Study]:
        if each.problem:
            raise InputError(each.problem)
        images, studies = read_images(site.locate(each.path), site.reading)[0], []
        pages = [plane for image in images for plane in pieces(image)]
        for number, page in enumerate(pages):
            rows = (
                distances(page.colour, study.method, variances, study.gamma, study.extension and extension)
                if paired
                else []
            )
            timed = compared if study.time else []
            times = {
                str(variant): {t: seconds(page.colour, variant, t, extension) for t in TIMED_VARIANCES}
                for variant in timed
            }
            studies.append(_Study(each.path + (f", page {number + 1}" if len(pages) > 1 else ""), rows, times))
        if study.plot:
            plot_methods(
                site.locate(study.plot),
                each.path,
                pages[0].colour,
                compared,
                (variances or PAIRED_VARIANCES)[0],
                extension,
            )
        return studies

    with workers_for(run, bytes_per_pixel=400) as workers:
        # Timings mean something only while nothing else runs.
        batches = [[each] for each in found] if study.time else [found]
        studies = [one for batch in batches for some in workers.each(work, batch, _failed) for one in some]

    for one in studies:
        if one.error:
            console.error(f"{one.image}: {one.error}")
        if one.distances and not silent:
            console.print_table(distance_table(one.image, one.distances))
        if one.seconds and not silent:
            console.print_table(timing_table(one.seconds))
    if properties and not silent:
        console.print_table(property_table(properties))

    records = [{"image": one.image, **asdict(row)} for one in studies for row in one.distances]
    if both.csv and records:
        write_text(both.csv, to_csv(list(records[0]), [list(record.values()) for record in records]))
    if run.json:
        times = [
            {"image": one.image, "method": method, "variance": variance, "seconds": time}
            for one in studies
            for method, by_variance in one.seconds.items()
            for variance, time in by_variance.items()
        ]
        console.print_json({"distances": records, "times": times, "properties": [asdict(row) for row in properties]})
    return 2 if any(one.error for one in studies) else 0


def _failed(each: Found, message: str) -> list[_Study]:
    return [_Study(each.path, error=message)]
