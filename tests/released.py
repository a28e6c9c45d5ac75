"""What a release promised, gathered in one way for the release and for today's code.

`python tests/released.py FOLDER`, run by a release's own interpreter, records it. Recordings are never made again.
"""

import contextlib
import hashlib
import inspect
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import imagecodecs
import numpy as np
import tifffile

import scalespace_cli
from scalespace_cli.cli.main import run, scalespace

STORED = [
    "stack colour.png -t 0,1,4 -o folder",
    "stack colour.png -t 1,4 --feature laplacian -o features",
    *(f"stack colour.png -t 0,1,4 -o stack.{suffix}" for suffix in ("tif", "npy", "zarr", "gif", "apng", "webp")),
    "stack deep.png -t 0,1,4 -o composite.tif",
    "stack pages.tif -t 0,1,4 -o hyperstack.tif",
    "stack pages.tif -t 1,4 --feature dog -o dog.npy",
    "blur colour.png -t 0 -o colour.zarr",
    "stack colour.zarr -t 1,4 -o blocks.zarr",
    *(f"blur {name}.png -s 2 -o golden-{name}.png" for name in ("colour", "deep", "clear")),
    "blur pages.tif -s 2 -o golden-pages.tif",
    "stack colour.png -s 1,2,4 --pyramid -o pyramid",
    "stack pages.tif -t 1,4 -o stack.ome.tif",
    "stack map.tif -t 1,4 -o maps",
    "sharpen colour.png -o golden-sharp.png",
]
REPORTING = [
    "blur colour.png -s 1 -o out.png",
    "blur colour.png -s 1 -o out.png --skip-existing",
    "blur clear.png -s 1 -o out.jpg",
    "blur absent.png -s 1 -o out.png",
    "blur colour.png -s -1 -o out.png",
    "stack colour.png -t 1,4 --feature dx -o levels",
    "convolve colour.png -k box:3 -o out.png",
    "degrade colour.png --psf disk:1 --noise 1 -o out.png",
    "spectrum colour.png -o out.png",
    "restore pages.tif --psf disk:1 -o out.tif",
    "poisson colour.png --boundary neumann -o out.npy",
    "compare colour.png -m crossed,sampled -t 1 --properties",
    "compare colour.png colour.png",
    "compare colour.png clear.png --ssim --scales",
    "compare colour.png pages.tif",
    "compare colour.png absent.png",
    "compare colour.png clear.png --perceptual",
    "compare colour.png clear.png --rules rules.toml",
    "sharpen colour.png -o out.png",
    "blur map.tif -s 30 --spacing file -o out.tif",
    "detect spot.png",
    "detect spot.png --polarity both -o out.csv",
    "detect spot.png --kind edges -o out.png",
    "restore pages.tif --psf none --volume -o out.tif",
]
SIGMAS = (0.3, 1, 2, 3.5, 6, 11, 20, 64, 300)
LARGE_BLURS = [
    *(f"{name}.tif -s {sigma}" for name in ("colour", "deep", "clear", "opaque", "holed") for sigma in (2, 6, 20)),
    *(f"deep.tif -s 6 -e {name}" for name in ("periodic", "mean", "mirror", "constant:9")),
    *(f"clear.tif -s 6 -e {name}" for name in ("periodic", "mean", "zero")),
    *(f"{name}.tif -s {sigma} --linear" for name in ("colour", "deep", "clear") for sigma in (2, 6)),
    *(f"{name}.tif -s 6 --region 101,203,500,900 --region 0,1300,90,90" for name in ("deep", "clear")),
    *(f"holed.tif -s 6 --region {left},0,1200,900" for left in (300, 9)),
    "deep.tif -s 6 --mask ramp.tif",
    "deep.tif -s 1,90",
    "deep.tif -s 9,2",
    "volume.tif -s 5 --volume",
]
"""Of images that take several windows. Wide blurs, transparency and missing pixels each have a way of their own."""
RULES = """["*"]
perceptual = true
sensitivity = 2

["c*.png"]
ignore = ["0,0,4,4"]
max_differing = "90%"

["absent/"]
skip = true
"""
UNFINISHED_BATCH = "blur photos -s 2 --compression 3 --in-place"


def pattern(*shape, dtype=np.uint8):
    """Noise on waves, in whole numbers, so that no library's generator or arithmetic can change it."""
    index = np.arange(np.prod(shape), dtype=np.uint64)
    grain = (index * index * 2654435761 >> 13) % 16384
    return ((grain + index * 37 % 49152) >> (16 - 8 * np.dtype(dtype).itemsize)).astype(dtype).reshape(shape)


def write_inputs():
    for name, image in {
        "colour": pattern(12, 16, 3),
        "deep": pattern(12, 16, 3, dtype=np.uint16),
        "clear": pattern(12, 16, 4),
    }.items():
        Path(f"{name}.png").write_bytes(imagecodecs.png_encode(image))
    tifffile.imwrite("pages.tif", pattern(2, 12, 16), photometric="minisblack", metadata=None)
    write_map("map.tif", pattern(12, 16, dtype=np.uint16))
    spot = np.pad(np.full((5, 5), 200, np.uint8), 20)
    Path("spot.png").write_bytes(imagecodecs.png_encode(spot))
    Path("rules.toml").write_text(RULES)


def write_map(path, heights):
    """With pixels of 30 m, and a no-data value in one corner."""
    heights[:2, :3] = 65535
    keys = (1, 1, 0, 2, 1024, 0, 1, 1, 3076, 0, 1, 9001)
    tags = [(33550, "d", 3, (30, 30, 0)), (33922, "d", 6, (0, 0, 0, 5e5, 4e6, 0)), (34735, "H", 12, keys)]
    tifffile.imwrite(path, heights, metadata=None, extratags=[*tags, (42113, "s", 0, "65535")])


def flags():
    top = click.Context(scalespace)
    return {
        name: {
            flag: "switch" if option.is_flag else "repeated" if option.multiple else "value"
            for option in scalespace.get_command(top, name).params
            if isinstance(option, click.Option)
            for flag in option.opts
        }
        for name in scalespace.list_commands(top)
    }


def signatures():
    names = sorted(set(scalespace_cli.__all__) - {"InputError"})
    return {
        name: [
            [parameter.name, parameter.kind.name, repr(parameter.default)]
            for parameter in inspect.signature(getattr(scalespace_cli, name)).parameters.values()
        ]
        for name in names
    }


def keys(value, path=""):
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in {f"{path}.{name}", *keys(item, f"{path}.{name}")}}
    return {key for item in value for key in keys(item, path + "[]")} if isinstance(value, list) else set()


def reports(lines):
    """The status and JSON keys of each command, in a folder that has the inputs."""
    found = {}
    for line in lines:
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(io.StringIO()):
            status = run([*line.split(), "--json"])
        found[line] = {"status": status, "keys": sorted(keys(json.loads(printed.getvalue())))}
    return found


def digest(path):
    return hashlib.sha256(np.load(path).tobytes()).hexdigest()[:16]


def blur_digests():
    digests = {}
    for shape, dtype in [
        ((301, 403), np.uint8),
        ((301, 403, 3), np.uint8),
        ((301, 403, 3), np.uint16),
        ((1100, 600, 4), np.uint8),
        ((5, 3, 2), np.uint16),
    ]:
        Path("large.png").write_bytes(imagecodecs.png_encode(pattern(*shape, dtype=dtype), level=0))
        for sigma in SIGMAS:
            assert run(["blur", "large.png", "-s", str(sigma), "-q", "-o", "large.npy"]) == 0
            name = f"{'x'.join(map(str, shape))} {dtype.__name__} sigma {sigma}"
            digests[name] = digest("large.npy")
    return digests


def write_large_inputs(**storage):
    clear = pattern(1500, 900, 4, dtype=np.uint16)
    opaque = np.dstack([clear[..., :3], np.full(clear.shape[:2], 65535, np.uint16)])
    clear[400:, :, 3] = clear[:, 300:, 3] = 65535  # So that some windows see no transparency.
    colours = {"colour": pattern(1500, 1400, 3), "deep": pattern(1500, 900, 3, dtype=np.uint16)}
    for name, image in (colours | {"clear": clear, "opaque": opaque}).items():
        tifffile.imwrite(f"{name}.tif", image, photometric="rgb", metadata=None, **storage)
    ramp = np.arange(1500 * 900).reshape(1500, 900) // 5300
    tifffile.imwrite("ramp.tif", ramp.astype(np.uint8), **storage)
    tifffile.imwrite("volume.tif", pattern(70, 200, 300, dtype=np.uint16), metadata=None, **storage)
    write_map("holed.tif", pattern(2500, 1900, dtype=np.uint16))


def large_digest(line):
    assert run(["blur", *line.split(), "-q", "-o", "large.npy"]) == 0
    return digest("large.npy")


def leave_unfinished_batch():
    """Three photographs, of which the batch is killed after the first."""
    os.mkdir("photos")
    for name in "abc":
        Path(f"photos/{name}.png").write_bytes(imagecodecs.png_encode(pattern(12, 16, 3)))
    dying = """import os, runpy
replace = os.replace
os.replace = lambda old, new: (replace(old, new), new.endswith("a.png") and os.kill(os.getpid(), 9))
runpy.run_module("scalespace_cli", run_name="__main__")"""
    subprocess.run([sys.executable, "-c", dying, *UNFINISHED_BATCH.split(), "-j", "1"])


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    with TemporaryDirectory() as scratch:
        os.chdir(scratch)
        write_inputs()
        record = {"flags": flags(), "signatures": signatures(), "reports": reports(REPORTING), "blurs": blur_digests()}
        write_large_inputs()
        record["large blurs"] = {line: large_digest(line) for line in LARGE_BLURS}
        leave_unfinished_batch()
        shutil.copytree("photos", folder / "unfinished")
    (folder / "stored").mkdir()
    (folder / "interface.json").write_text(json.dumps(record, indent=1) + "\n")
    os.chdir(folder / "stored")
    write_inputs()
    for line in STORED:
        assert run([*line.split(), "-q"]) == 0
