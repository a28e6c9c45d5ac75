"""Mutated inputs for the parsers that we wrote. Each must end in a result or an InputError, soon and in little memory.

python tests/fuzz.py --seconds 1200 [--seed N]      `make fuzz` runs this under the sanitizers
python tests/fuzz.py --seed N --case K              one case again, which is left in fuzz-case.bin
"""

import argparse
import faulthandler
import io
import itertools
import os
import resource
import struct
import sys
import time
import traceback
import warnings
import zlib
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import imagecodecs
import numpy as np
import tifffile
from photographs import PROFILE, camera_jpeg, encoded, ramp
from PIL import Image
from samples import CASES, noise

from scalespace_cli import InputError, convolve
from scalespace_cli.files.formats import FORMATS, ReadOptions
from scalespace_cli.files.formats.delimited_text import parse_rows
from scalespace_cli.files.reading import read_stream
from scalespace_cli.files.writing import Destination, OutputOptions
from scalespace_cli.image.light import to_light
from scalespace_cli.image.pieces import pieces

MOST_MEGABYTES, MOST_SECONDS = 2000, 60
WORDS = [
    b"0",
    b"-1",
    b"1e308",
    b"1e-320",
    b"99999999999",
    b"nan",
    b"1/0",
    b",",
    b";",
    b"\n",
    b"#",
    b'"',
    b":",
    b"x",
    b"\xff\xd9",
]
TABLES = [b"1,2,1\n2,4,2\n", b'Title\n# note\n"1,5";2\r\n3;4e-1', "1\t2\n3\t1/3".encode("utf-16"), b"[[1, 2], [3, 4]]"]
KERNELS = [
    b"motion:9,30",
    b"box:3x2",
    b"binomial:5",
    b"gaussian:1.5",
    b"disk:2",
    b"turbulence:0.1",
    b"1,2;3,4",
    b"sine:0.5,1",
]


def converted(data, format):
    with TemporaryDirectory() as folder:
        Destination(f"{folder}/made", FORMATS[format]).write(read_stream(io.BytesIO(data), ReadOptions())[0])
        return Path(folder, "made").read_bytes()


@cache
def pictures():
    frames = [Image.fromarray(noise(6, 7, 4, seed=seed)) for seed in range(3)]
    animation = {"save_all": True, "append_images": frames[1:], "comment": b"words", "icc_profile": PROFILE}
    imagej = io.BytesIO()
    tifffile.imwrite(imagej, noise(2, 3, 4, 5), imagej=True, metadata={"axes": "ZCYX", "unit": "um", "Info": "words"})
    return [
        *(camera_jpeg(order, 6) for order in "<>"),
        *(converted(camera_jpeg(), format) for format in ("png", "tiff", "jp2", "gif", "webp", "jxl", "avif")),
        *(encoded(np.asarray(frames[0]), format, **animation) for format in ("PNG", "GIF")),
        *(imagecodecs.png_encode(noise(5, 9, count, dtype=dtype)) for count in (1, 2, 3, 4) for dtype in ("u1", "u2")),
        encoded(ramp(height=16, width=24), progressive=True),
        b"P1 3 2 101 010",
        b"P2\n# words\n2 1 15 0 5",
        b"P4 9 1\n\xa0\x80",
        b"P6 2 1 1000\n" + bytes(12),
        b"P7\nWIDTH 2\nHEIGHT 1\nDEPTH 2\nMAXVAL 255\nENDHDR\nabcd",
        imagej.getvalue(),
        *((CASES / name).read_bytes() for name in ("apple.png", "tagged-linear.png", "disposal.gif", "terrain.tif")),
        *((CASES / name).read_bytes() for name in ("positions.ome.tif", "overviews.tif", "green-table.tif")),
    ]


def mutated(data, random):
    data = bytearray(data)
    for _ in range(random.integers(1, 5)):
        at = random.integers(min(len(data), random.choice([64, 1024, 1 << 30])) + 1)
        end, other = at + random.choice([1, 2, 4, 30]), random.integers(len(data) + 1)
        choices = [
            (at + 1, random.bytes(1)),
            (at + 1, bytes([random.choice([0, 1, 2, 127, 128, 255])])),
            (end, random.choice([0, 255]).item().to_bytes() * (end - at)),
            (end, data[other : other + end - at]),
            (end, b""),
            (at, WORDS[random.integers(len(WORDS))]),
        ]
        # Changes that keep the length keep the offsets, and so reach deeper.
        end, new = choices[random.choice(6, p=[0.3, 0.3, 0.1, 0.1, 0.1, 0.1] if len(data) > 99 else None)]
        data[at:end] = new
    return with_checksums(data) if data.startswith(b"\x89PNG") else bytes(data)


def with_checksums(png):
    at = 8
    while (end := at + 8 + int.from_bytes(png[at : at + 4])) + 4 <= len(png):
        struct.pack_into(">I", png, end, zlib.crc32(png[at + 4 : end]))
        at = end + 4
    return bytes(png)


def use_picture(data, random):
    images, _ = read_stream(io.BytesIO(data), ReadOptions(max_megapixels=2))
    options = OutputOptions(strip=[None, "gps"][random.integers(2)])
    Destination(os.devnull, FORMATS[random.choice(["png", "jpeg", "tiff", "ome-tiff", "gif"])], options).write(images)
    to_light(next(pieces(images[0])), linear=True)


def case(seed, number):
    random = np.random.default_rng([seed, number])
    uses = [
        (pictures(), lambda data: use_picture(data, random)),
        (TABLES, parse_rows),
        (KERNELS, lambda data: convolve(noise(6, 7), data.decode("latin-1"))),
    ]
    originals, use = uses[random.choice(3, p=[0.8, 0.1, 0.1])]
    return mutated(originals[random.integers(len(originals))], random), use


def is_accepted(data, use):
    try:
        with warnings.catch_warnings(action="ignore"):  # As the command does.
            use(data)
    except InputError:
        return False
    return True


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=int(time.time()))
    parser.add_argument("--case", type=int)
    asked = parser.parse_args()
    if "asan" not in os.environ.get("LD_PRELOAD", ""):  # The sanitizer reserves terabytes, and has the check below.
        resource.setrlimit(resource.RLIMIT_AS, (2 * MOST_MEGABYTES << 20,) * 2)
    faulthandler.enable()
    end, accepted, failures, count = time.monotonic() + asked.seconds, 0, 0, 0
    for count, number in enumerate(itertools.count() if asked.case is None else [asked.case], 1):  # noqa: B007
        data, use = case(asked.seed, number)
        Path("fuzz-case.bin").write_bytes(data)  # For when the process dies.
        faulthandler.dump_traceback_later(MOST_SECONDS, exit=True)
        try:
            accepted += is_accepted(data, use)
        except Exception:
            failures += 1
            print(f"--seed {asked.seed} --case {number}\n{traceback.format_exc(limit=-3)}", flush=True)
        if resource.getrusage(resource.RUSAGE_SELF).ru_maxrss > MOST_MEGABYTES << 10:
            sys.exit(f"--seed {asked.seed} --case {number} took over {MOST_MEGABYTES} MB")
        if time.monotonic() > end:
            break
    print(f"seed {asked.seed}: {count:,} cases, {accepted:,} accepted, {failures} failures")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
