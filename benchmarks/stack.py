"""The default stack against one OpenCV blur for each level, and the command's memory."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from scalespace_cli import stack
from scalespace_cli.filters.stack import DEFAULT_VARIANCES

from .filters import exact, opencv
from .harness import SCALESPACE, grey, milliseconds, photograph, process_megabytes, race, table, verdict


def run() -> None:
    image = grey(photograph(2048, 2048)).astype(np.float32)
    contenders = {
        "ours": lambda: stack(image),
        "OpenCV": lambda: [opencv(image, variance) if variance else image.copy() for variance in DEFAULT_VARIANCES],
    }
    times = race(contenders, 21)
    cells = []
    for name, contender in contenders.items():
        levels = zip(contender()[1:], DEFAULT_VARIANCES[1:], strict=True)
        error = max(np.abs(level - exact(image, variance, name == "ours")).max() for level, variance in levels)
        cells += [milliseconds(times[name]), f"{error / 255:.0e}"]
    columns = ["ours, ms", "error", "OpenCV, ms", "error", "times as fast (target)"]
    table("The default stack, float32 2048 x 2048", columns, [[*cells, verdict(times["OpenCV"] / times["ours"], 2)]])

    rows = []
    with TemporaryDirectory() as folder:
        np.save(source := Path(folder, "image.npy"), image / 255)
        for output in ("levels/", "stack.tif", "stack.npy", "stack.gif", "stack.apng"):
            words = [SCALESPACE, "stack", source, "-t", "1..64", "-o", f"{folder}/{output}", "--levels"]
            few, many = (process_megabytes(*words, count) for count in (10, 100))
            rows.append([output, f"{few:.0f}", f"{many:.0f}", verdict(many / few, 1.3, at_most=True)])
    table("Peak memory of `scalespace stack`", ["output", "10 levels, MB", "100 levels, MB", "ratio (target)"], rows)
