"""Running `scalespace compare IMAGE`, which compares the blurring methods, and printing its tables."""

from collections.abc import Sequence
from dataclasses import asdict

from ..batch.input_files import Finder, is_folder
from ..batch.planning import identities, refuse_inputs
from ..batch.worker_protocol import LOST_SCHEDULER
from ..files.atomic import write_text
from ..operations.compare import BYTES_PER_PIXEL, Findings, Study, failed
from ..reports.method_tables import distance_table, property_table, timing_table
from ..reports.text_table import to_csv
from ..support.errors import InputError
from . import console
from .choose_workers import workers_for
from .options import RunOptions


def study_methods(path: str, study: Study, csv: str | None, run: RunOptions, *, recursive: bool, silent: bool) -> int:
    found = Finder(recursive).find_all([path])
    refuse_inputs([csv, study.plot], identities(each.path for each in found))
    if study.plot:
        from ..reports.plots import plot_format

        plot_format(study.plot)
        if len(found) > 1:
            raise InputError(f"{study.plot} can show only one of the {len(found):,} images; give one")
    properties = study.measure_properties()
    if is_folder(path):  # Even if quiet: a job that lost its second path would otherwise pass for ever.
        console.warn(
            f"no golden image was checked, since one path compares the blurring methods; add EXPECTED after {path}"
        )

    with workers_for(run, BYTES_PER_PIXEL) as workers:
        # Timings mean something only while nothing else runs.
        batches = [[each] for each in found] if study.time else [found]
        findings = [plane for batch in batches for file in workers.each(study, batch, failed) for plane in file]

    errors = [
        plane.error if plane.error == LOST_SCHEDULER else f"{plane.image}: {plane.error}"
        for plane in findings
        if plane.error
    ]
    for message in dict.fromkeys(errors):
        console.error(message)
    if not silent:
        _print_tables(findings)
    if properties and not silent:
        console.print_table(property_table(properties))

    records = [{"image": plane.image, **asdict(row)} for plane in findings for row in plane.distances]
    if csv and records:
        write_text(csv, to_csv(list(records[0]), [list(record.values()) for record in records]))
    if run.json:
        times = [
            {"image": plane.image, "method": method, "variance": variance, "seconds": time}
            for plane in findings
            for method, by_variance in plane.seconds.items()
            for variance, time in by_variance.items()
        ]
        console.print_json({"distances": records, "times": times, "properties": [asdict(row) for row in properties]})
    return 2 if errors else 0


def _print_tables(findings: Sequence[Findings]) -> None:
    for plane in findings:
        if plane.distances:
            console.print_table(distance_table(plane.image, plane.distances))
        if plane.seconds:
            console.print_table(timing_table(plane.seconds))
