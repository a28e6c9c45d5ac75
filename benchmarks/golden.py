"""A golden-image check against ImageMagick's, as whole processes."""

import json
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

from .harness import SCALESPACE, command, milliseconds, photograph, process_megabytes, race, table, verdict


def run() -> None:
    image = photograph(3000, 4000)
    patched = image.copy()
    patched[1000:1100, 2000:2200] //= 2
    noisy = np.clip(image + np.random.default_rng(0).integers(-2, 3, image.shape), 0, 255).astype(np.uint8)
    rows = []
    with TemporaryDirectory() as folder:
        actual, expected = Path(folder, "actual.png"), Path(folder, "expected.png")
        Image.fromarray(image).save(expected)
        for name, changed in {"identical": image, "one patch": patched, "noise everywhere": noisy}.items():
            Image.fromarray(changed).save(actual)
            ours = [SCALESPACE, "compare", actual, expected, "--json"]
            theirs = ["compare", "-metric", "MSE", actual, expected, "null:"]
            times = race({"ours": command(*ours, statuses=(0, 1)), "theirs": command(*theirs, statuses=(0, 1))}, 5)
            reported = json.loads(subprocess.run(ours, capture_output=True).stdout)["pairs"][0]["mse"]
            error = abs(reported - np.mean((changed.astype(float) - image) ** 2))
            rows.append(
                [
                    name,
                    milliseconds(times["ours"]),
                    f"{error:.0e}",
                    f"{process_megabytes(*ours):.0f}",
                    milliseconds(times["theirs"]),
                    f"{process_megabytes(*theirs):.0f}",
                    verdict(times["theirs"] / times["ours"], 3),
                ]
            )
    columns = ["pair", "ours, ms", "error in MSE", "peak MB", "ImageMagick, ms", "peak MB", "times as fast (target)"]
    table("Comparing two 12-megapixel PNGs, whole process", columns, rows)
