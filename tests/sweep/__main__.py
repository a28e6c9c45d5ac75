"""python -m tests.sweep FOLDER: blur every picture in a folder, and print what independent readers find wrong."""

import argparse
import os
import re
import sys
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from . import inputs, judges
from .trial import Trial, try_file


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tests.sweep", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--only", metavar="PATTERN", default="", help="Take only the paths with this regular expression."
    )
    parser.add_argument("--judges", nargs="+", choices=judges.NAMES, default=judges.NAMES)
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="Default: all the cores.")
    arguments = parser.parse_args()
    for judge in arguments.judges:
        if error := judges.ask(judge, judges.why_absent):
            parser.error(f"{judge} cannot judge ({error}); install it, or name the others with --judges")
    folder = arguments.folder
    paths = [path for path in inputs.find(folder) if re.search(arguments.only, str(path))] if folder.is_dir() else []
    if not paths:
        parser.error(f"found no pictures in {folder}; name a folder that has some")

    before, trials = inputs.snapshot(folder), []
    with ThreadPoolExecutor(arguments.jobs) as pool:
        for trial in pool.map(partial(try_file, names=arguments.judges), paths):
            trials.append(trial)
            for finding in trial.findings:
                print(f"{trial.path} [{finding.options}] {finding.judge}: {finding.kind}: {finding.detail}", flush=True)
    touched = sorted({path for path, _ in before.items() ^ inputs.snapshot(folder).items()})
    for path in touched:
        print(f"{path}: it was changed, added or removed in the folder of inputs")
    _summarise(trials, len(touched))
    return int(bool(touched) or any(trial.findings for trial in trials))


def _summarise(trials: list[Trial], touched: int) -> None:
    refusals, findings, unjudged = defaultdict(list), defaultdict(list), defaultdict(list)
    for trial in trials:
        decoders = " and ".join(reader for reader in trial.readers if reader != "exiftool")
        if trial.refusal:
            reason = re.sub(r"\b\d\w*", "N", " ".join(trial.refusal.split(";")[0].split()))
            refusals[f"{reason} [read by {decoders or 'no judge'}]"].append(trial.path)
        elif not decoders:
            unjudged[trial.path.suffix.lower() or "Zarr"].append(trial.path)
        for kind in {f"{finding.judge}: {finding.kind}" for finding in trial.findings}:
            findings[kind].append(trial.path)
    for title, kinds in ("Refusals", refusals), ("No judge read the pixels", unjudged), ("Findings", findings):
        print(f"\n{title}, in files:" if kinds else f"\n{title}: none")
        for kind, paths in sorted(kinds.items()):
            print(f"{len(paths):5}  {kind}, such as {paths[0]}")
    done = [trial for trial in trials if not trial.refusal]
    judged = Counter(reader for trial in done for reader in trial.readers)
    print(f"\n{len(trials)} files, of which {len(trials) - len(done)} were refused.")
    print("Judged by", ", ".join(f"{reader}: {count}" for reader, count in sorted(judged.items())) or "none")
    print(f"{sum(trial.named for trial in trials)} differences were named by a warning.")
    print(f"{sum(bool(trial.findings) for trial in trials)} files have findings, and {touched} inputs were touched.")


if __name__ == "__main__":
    sys.exit(main())
