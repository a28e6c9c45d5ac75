"""What a release promised, gathered in one way for the release and for today's code.

`python tests/released.py FOLDER`, run by a release's own interpreter, records it. Recordings are never made again.
"""

import contextlib
import hashlib
import inspect
import io
import json
import os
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
]
SIGMAS = (0.3, 1, 2, 3.5, 6, 11, 20, 64, 300)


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


def reports():
    """The status and JSON keys of each of REPORTING, in a folder that has the inputs."""
    found = {}
    for line in REPORTING:
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(io.StringIO()):
            status = run([*line.split(), "--json"])
        found[line] = {"status": status, "keys": sorted(keys(json.loads(printed.getvalue())))}
    return found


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
            digests[name] = hashlib.sha256(np.load("large.npy").tobytes()).hexdigest()[:16]
    return digests


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    with TemporaryDirectory() as scratch:
        os.chdir(scratch)
        write_inputs()
        record = {"flags": flags(), "signatures": signatures(), "reports": reports(), "blurs": blur_digests()}
    (folder / "stored").mkdir(parents=True)
    (folder / "interface.json").write_text(json.dumps(record, indent=1) + "\n")
    os.chdir(folder / "stored")
    write_inputs()
    for line in STORED:
        assert run([*line.split(), "-q"]) == 0
