"""Random images, stored in every way and cut into random windows, give the result of the whole image."""

import itertools
import json
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import rasterio
import tifffile
import zarr
from definitions import EXTENSIONS
from samples import load

from scalespace_cli.windows import planning, scheduler

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

IDENTICAL = [
    "blur -s 1.2",
    "blur -s 4.5",
    "blur -s 9,1",
    "blur -s 4.5 --linear",
    "blur -s 4 --region 5,40,40,90 --region 30,-3,12,20",
    "blur -s 4 --mask mask.npy",
]
"""In 8 and 16 bits. The others agree to within their accuracy, and so may round the other way."""
ALIKE = [
    "blur -s 2 --subtract",
    "blur -s 1,3 --angle 30",
    "blur -s 2 -g 1/3",
    *(f"blur -s 2 -m {method}" for method in ("deriche", "fft", "spline")),
    "sharpen -s 2",
    "sharpen -s 4 --linear",
    *(f"convolve -k {kernel}" for kernel in ("disk:3", "box:12", "laplacian", "1,2;3,4", "geometric:0.5")),
    "stack -t 0,2,16",
    *(f"stack -t 1,3 --feature {feature}" for feature in ("dog", "gradient", "hessian")),
    "blur -s 2 --divide",
]
SOURCES = [
    "tiled.tif",
    "striped.tif",
    "plain.tif",
    "big.tif",
    "planar.tif",
    "in.ome.tif",
    "in.npy",
    "in.zarr",
    "in.png",
]
SINKS = [
    "out.npy",
    "out.tif",
    "out.tif --tile 32 --compression zstd",
    "out.tif --tile 0 --compression 1",
    "out.zarr --tile 24",
]


def random_image(random, source, flaw):
    """A ramp under the noise gives every window another mean. A flaw touches only some of the windows."""
    height, width = random.integers(140, 200), random.integers(50, 90)
    dtype = np.dtype(random.choice(["uint8", "uint16"] + ["float32"] * 2 * (source != "in.png")))
    channels = 4 if flaw == "alpha" else 3 if "planar" in source else random.choice([1, 3])
    image = (random.random((height, width, channels)) + np.linspace(0, 1, height)[:, None, None]) / 2
    spot = np.s_[random.integers(100) :, random.integers(40) :]
    if flaw == "alpha":
        image[..., 3] = 1
        image[spot][:20, :25, 3] = random.random() * random.integers(2)
    image = (
        image * (1 if dtype.kind == "f" else np.iinfo(dtype).max - 1) + (dtype.kind != "f") * (flaw == "alpha")
    ).astype(dtype)
    if flaw == "missing":
        image[spot][:9, :14] = np.nan if dtype.kind == "f" else np.iinfo(dtype).max
    return image if channels > 1 else image[..., 0]


def store(name, image, flaw):
    nodata = np.iinfo(image.dtype).max if flaw == "missing" and image.dtype.kind != "f" else None
    if name.endswith(".tif"):
        options = {
            "tiled.tif": {"tile": (32, 16), "compression": "zlib", "predictor": True},
            "striped.tif": {"rowsperstrip": 7, "compression": "lzw"},
            "big.tif": {"tile": (48, 48), "bigtiff": True, "byteorder": ">"},
            "planar.tif": {"tile": (16, 32), "planarconfig": "separate"},
            "in.ome.tif": {"tile": (16, 16), "metadata": {}},
        }.get(name, {})
        tifffile.imwrite(
            name,
            np.moveaxis(image, -1, 0) if name == "planar.tif" else image,
            photometric="rgb" if image.ndim == 3 else "minisblack",
            extratags=[] if nodata is None else [(42113, "s", 0, str(nodata))],
            **{"metadata": None} | options,
        )
    elif name.endswith(".zarr"):
        attributes = {} if nodata is None else {"missing_value": int(nodata)}
        zarr.create_array(name, data=image, chunks=(23, 31, 2)[: image.ndim], attributes=attributes)
    elif name.endswith(".png"):
        Path(name).write_bytes(imagecodecs.png_encode(image))
    else:
        np.save(name, np.asfortranarray(image) if image.size % 2 else image)


def read(name):
    if not name.endswith(".zarr"):
        return load(name)
    stored = zarr.open(name, mode="r")
    return (stored["0"] if isinstance(stored, zarr.Group) else stored)[...]


@pytest.fixture
def cut_at_random(monkeypatch):
    """From then on, every array is cut into windows of a random shape. Returns a list of how many each time."""

    def cut_at_random(random):
        counts, run = [], scheduler.run

        def random_shape(source, multiple, halo):
            wanted = [random.integers(length // 5, length * 2 // 3 + 1) + 1 for length in source.shape]
            return tuple(step * -(-size // step) for step, size in zip(multiple, wanted, strict=True))

        monkeypatch.setattr(planning, "_window_shape", random_shape)
        monkeypatch.setattr(planning, "is_small", lambda samples: samples < 10)
        monkeypatch.setattr(scheduler, "_MOST_LOADED_WINDOWS", 0)
        monkeypatch.setattr("scalespace_cli.windows.decoding._BLOCK_SAMPLES", 1)
        monkeypatch.setattr("scalespace_cli.files.formats.png_rows._STEP_BYTES", 900)
        monkeypatch.setattr(
            scheduler, "run", lambda *given, **more: counts.append(len(given[1])) or run(*given, **more)
        )
        return counts

    return cut_at_random


def cases():
    """Every operation under every extension. The sources take turns, so that each meets every operation too."""
    for row, line in enumerate(IDENTICAL + ALIKE):
        valid = "valid" if "disk" in line or "1,2;" in line else "reflect"
        for column, extension in enumerate([*EXTENSIONS, valid, "reflect,periodic", "periodic,constant:37"]):
            yield line, extension, SOURCES[(row + column) % len(SOURCES)], 100 * row + column


@pytest.mark.parametrize(("line", "extension", "source", "seed"), list(cases()))
def test_planes(cli, cut_at_random, monkeypatch, line, extension, source, seed):
    monkeypatch.setattr("scalespace_cli.operations.blur._BAND_SAMPLES", 1)
    monkeypatch.setattr("scalespace_cli.files.formats.tiff.coding._STRIP_BYTES", 900)
    random = np.random.default_rng(seed)
    flaw = random.choice(["none", "alpha", "missing"])
    store(source, image := random_image(random, source, flaw), flaw)
    np.save("mask.npy", np.linspace(-1, 1, image.shape[0])[:, None].clip(0) * random.random(image.shape[1]))
    extension = extension.replace(":37", ":0.5") if image.dtype.kind == "f" else extension
    name, *options = random.choice(SINKS).split()

    whole = cli(f"{line} {source} -e {extension} -o whole-{name}", *options)
    counts = cut_at_random(random)
    cut = cli(f"{line} {source} -e {extension} -j 3 -o {name}", *options)

    expected, result = read(f"whole-{name}"), read(name)
    assert max(counts) > 1 and cut.err == whole.err and result.dtype == expected.dtype
    if flaw == "alpha" and line not in IDENTICAL and result.shape[-1] == 4:  # Colour counts as far as it is seen.
        seen = expected[..., 3] > 0.05 * expected[..., 3].max()
        expected, result = expected[seen], result[seen]
    if result.dtype.kind == "f":
        np.testing.assert_allclose(result, expected, rtol=0, atol=2e-5 * max(np.nanmax(np.abs(expected)), 1))
    else:
        np.testing.assert_allclose(result.astype(int), expected, rtol=0, atol=line not in IDENTICAL)


@pytest.mark.parametrize("line", ["convolve -k laplacian", "stack -t 1,2 --feature dx"])
def test_a_gap_at_the_edge_of_a_periodic_image(cli, cut_at_random, random, line):
    image = random.random((150, 120), np.float32)
    image[:9, 30:50] = image[60:90, -7:] = np.nan
    np.save("in.npy", image)
    np.save("rolled.npy", np.roll(image, (20, 20), (0, 1)))
    cli(f"{line} rolled.npy -e periodic -o middle.npy")
    cli(f"{line} in.npy -e periodic -o whole.npy")
    cut_at_random(random)
    cli(f"{line} in.npy -e periodic -o cut.npy")
    for name in ("whole.npy", "cut.npy"):
        np.testing.assert_allclose(np.roll(load(name), (20, 20), (-2, -1)), load("middle.npy"), atol=1e-5)


@pytest.mark.parametrize(
    ("line", "source"),
    list(
        itertools.product(
            ["blur -s 4,1,2", "sharpen -s 1", "convolve -k box:3", "stack -t 1,2 --feature dz"],
            ["in.ome.tif", "in.npy", "in.zarr"],
        )
    ),
)
@pytest.mark.parametrize("extension", ["mirror", "periodic", "mean"])
def test_volumes_between_other_axes(cli, cut_at_random, random, line, source, extension):
    image = random.integers(0, 65536, (2, 70, 2, 30, 35), np.uint16)
    if source == "in.ome.tif":
        tifffile.imwrite(source, image, tile=(16, 16), compression="zlib", metadata={"axes": "TZCYX"})
    elif source == "in.zarr":
        zarr.create_array(source, data=image, chunks=(1, 9, 2, 16, 16))
    else:
        np.save(source, image)
    cli(f"{line} {source} --axes TZCYX --volume -e {extension} -o whole.npy")
    counts = cut_at_random(random)
    cli(f"{line} {source} --axes TZCYX --volume -e {extension} -o out.npy")
    assert max(counts) > 1
    np.testing.assert_allclose(load("out.npy"), load("whole.npy"), rtol=0, atol=1e-6)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("extension", ["reflect", "mirror", "nearest"])
def test_blobs_and_lines(cli, cut_at_random, source, extension):
    random = np.random.default_rng([SOURCES.index(source), len(extension)])
    y, x = np.mgrid[:300, :260]
    spots = sum(np.exp(-((y - b) ** 2 + (x - a) ** 2) / 12) for b, a in random.random((40, 2)) * (300, 260))
    image = (5000 + 20000 * spots.clip(0, 2) + random.normal(0, 200, spots.shape)).astype(np.uint16)
    store(source, np.dstack([image] * 3) if source == "planar.tif" else image, "none")

    def results():
        blobs = json.loads(cli(f"detect {source} -s 1.5..4 -e {extension} --json").out)["results"][0]["features"]
        cli(f"detect {source} --kind edges -s 1..2 -e {extension} -o edges.npy")
        return blobs, load("edges.npy")

    whole = results()
    counts = cut_at_random(random)
    blobs, edges = results()
    assert min(counts) > 1 and len(blobs) > 25 and blobs == whole[0]
    assert np.array_equal(edges, whole[1])


@pytest.mark.parametrize("seed", range(6))
def test_a_map_with_a_mask_and_overviews(cli, cut_at_random, seed):
    random = np.random.default_rng(seed)
    image, valid = random.integers(0, 256, (3, 150, 130), np.uint8), random.random((150, 130)) > 0.2
    profile = {"driver": "GTiff", "count": 3, "height": 150, "width": 130, "dtype": "uint8", "tiled": seed % 2 == 0}
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True),
        rasterio.open("in.tif", "w", blockxsize=32, blockysize=32, **profile) as file,
    ):
        file.write(image)
        file.write_mask(valid)
        file.build_overviews([2, 4])
    cli("blur in.tif -s 4 -o whole.tif")
    cut_at_random(random)
    cli("blur in.tif -s 4 -o out.tif")
    with tifffile.TiffFile("whole.tif") as whole, tifffile.TiffFile("out.tif") as cut:
        assert len(cut.pages) == 6 and np.array_equal(cut.pages[1].asarray(), valid)
        assert all(np.array_equal(a.asarray(), b.asarray()) for a, b in zip(whole.pages, cut.pages, strict=True))


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif", ".bmp"])
def test_the_bytes_depend_on_neither_windows_nor_threads(cli, small_windows, cut_at_random, random, suffix):
    Path("in.png").write_bytes(imagecodecs.png_encode(random.integers(0, 256, (700, 45, 3), np.uint8)))
    cli(f"blur in.png -s 4 -j 1 -o one{suffix}")
    cut_at_random(random)
    cli(f"blur in.png -s 4 -j 5 -o five{suffix}")
    assert Path(f"one{suffix}").read_bytes() == Path(f"five{suffix}").read_bytes()
