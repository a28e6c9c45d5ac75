"""A folder of JPEGs made into thumbnails, against two processes of libvips. The error is against Pillow's Lanczos."""

import shlex
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio

from .harness import SCALESPACE, THREADS, command, milliseconds, photograph, race, table, verdict

_FILES, _QUALITY = 12, 85


def _row(folder: Path, side: int) -> list[object]:
    inputs, output, frame = folder / "in", folder / "out", f"{side}x{side}"
    each = f"vips thumbnail {shlex.quote(str(inputs))}/@ {shlex.quote(str(output))}/@[Q={_QUALITY}] {side}"
    contenders = {
        "ours": command(SCALESPACE, "resize", inputs, "--size", frame, "--quality", _QUALITY, "-o", output),
        "vips": command("sh", "-c", f"ls {shlex.quote(str(inputs))} | xargs -P{THREADS} -I@ {each}"),
    }
    times = race(contenders, 3)

    # As PNG, so that the error is that of decoding and resizing, and not of coding the thumbnail.
    command(SCALESPACE, "resize", inputs / "0.jpg", "--size", frame, "-o", folder / "ours.png")()
    command("vips", "thumbnail", inputs / "0.jpg", folder / "vips.png", side)()
    expected = np.asarray(Image.open(inputs / "0.jpg").resize((side, side * 3 // 4), Image.Resampling.LANCZOS))
    cells: list[object] = [side]
    for name in contenders:
        psnr = peak_signal_noise_ratio(expected, np.asarray(Image.open(folder / f"{name}.png")))
        cells += [milliseconds(times[name]), f"{psnr:.1f}"]
    return [*cells, verdict(times["vips"] / times["ours"], 1.2)]


def run() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        for part in ("in", "out"):
            (folder / part).mkdir()
        for number in range(_FILES):
            Image.fromarray(photograph(3000, 4000, number)).save(folder / f"in/{number}.jpg", quality=90)
        rows = [_row(folder, side) for side in (128, 256, 512, 1024)]
    columns = ["longer side", "ours, ms", "PSNR, dB", "vips, ms", "PSNR, dB", "times as fast (target)"]
    table(f"Thumbnails of {_FILES} JPEGs of 12 megapixels", columns, rows)
