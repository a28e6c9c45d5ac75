"""How well golden checks tell harmless changes from harmful ones, on labelled screenshots and plots.

Set SCALESPACE_RENDERS to a folder with a labels.csv of the same columns as ours, to judge its pairs too.
"""

import csv
import os
import subprocess
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from scalespace_cli import compare

from .golden import odiff
from .harness import table
from .renders import render

RENDERS = Path(__file__).parent.parent / "build" / "renders"
KEPT_ASIDE = ("inbox", "ticket", "heat-map")
"""The constants of the perceptual check were not set on these."""

Check = Callable[[Path, Path], object]


def peer(*flags: str) -> Check:
    def passes(actual: Path, golden: Path) -> bool:
        status = subprocess.run([odiff(), golden, actual, *flags], capture_output=True).returncode
        assert status in (0, 22), status
        return status == 0

    return passes


CHECKS: dict[str, Check] = {
    "--perceptual": lambda actual, golden: compare(actual, golden, perceptual=True),
    "--at-scale 2 --max-error 4": lambda actual, golden: compare(actual, golden, at_scale=2, max_error=4),
    "odiff": peer(),
    "odiff --antialiasing": peer("--antialiasing"),
}


def labelled(folder: Path) -> list[dict]:
    with open(folder / "labels.csv", newline="") as labels:
        return [{**row, "paths": (folder / row["actual"], folder / row["golden"])} for row in csv.DictReader(labels)]


def run() -> None:
    render(RENDERS)
    sets = defaultdict(list)
    for pair in labelled(RENDERS):
        sets["kept aside" if pair["page"].startswith(KEPT_ASIDE) else "tuned on"].append(pair)
    if folder := os.environ.get("SCALESPACE_RENDERS"):
        sets[folder] = labelled(Path(folder))

    rows, by_noise = [], defaultdict(list)
    for name, check in CHECKS.items():
        cells = []
        for pairs in sets.values():
            right = defaultdict(list)
            for pair in pairs:
                harmless = pair["label"] == "harmless"
                right[pair["label"]].append(bool(check(*pair["paths"])) == harmless)
                if name == "--perceptual":
                    by_noise[pair["label"], pair["noise" if harmless else "harm"]].append(right[pair["label"]][-1])
            cells.append(", ".join(share(right[label]) for label in ("harmless", "harmful")))
        rows.append([name, *cells])
    table("Harmless pairs passed, and harmful pairs caught", ["check", *sets], rows)
    kinds = [[*kind, share(outcomes)] for kind, outcomes in sorted(by_noise.items())]
    table("--perceptual on each kind of change", ["label", "kind", "judged rightly"], kinds)


def share(outcomes: list[bool]) -> str:
    return f"{sum(outcomes) / len(outcomes):.0%} ({sum(outcomes)}/{len(outcomes)})"
