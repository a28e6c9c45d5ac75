"""Any axes, in any order, through every format that can hold them, against the array function plane by plane."""

from pathlib import Path

import ngff_zarr
import numpy as np
import ome_types
import pytest
import tifffile
import zarr
from samples import load, noise, plane_by_plane, save

from scalespace_cli import blur
from scalespace_cli.windows import planning


def write_npy(array, axes, steps):
    save("in.npy", array)
    return f"in.npy --axes {axes}"


def write_shaped(array, axes, steps):
    tifffile.imwrite("in.tif", array, photometric="minisblack", metadata={"axes": axes})
    return "in.tif"


def write_ome(array, axes, steps):
    sizes = {f"PhysicalSize{axis}": step for axis, step in steps.items()}
    tifffile.imwrite("in.ome.tif", array, photometric="minisblack", metadata={"axes": axes, **sizes})
    return "in.ome.tif"


def write_imagej(array, axes, steps):
    items = {"axes": axes, "unit": "um", "spacing": steps["Z"]}
    tifffile.imwrite("in.tif", array, imagej=True, resolution=(1 / steps["X"], 1 / steps["Y"]), metadata=items)
    return "in.tif"


def write_zarr(array, axes, steps):
    chunks = tuple(length // 2 + 1 for length in array.shape)
    zarr.create_array("in.zarr", data=array, chunks=chunks, dimension_names=list(axes.lower()))
    return "in.zarr"


def write_ngff(array, axes, steps):
    scale = {axis.lower(): step for axis, step in steps.items() if axis in axes}
    units = dict.fromkeys(scale, "micrometer")
    image = ngff_zarr.to_ngff_image(array, tuple(axes.lower()), scale, axes_units=units)
    ngff_zarr.to_ngff_zarr("in.ome.zarr", ngff_zarr.to_multiscales(image, [], chunks=4), version="0.5")
    return "in.ome.zarr"


def read(path, axes):
    """The array, its axes, and its steps in micrometres, by readers other than ours."""
    if path.endswith(".npy"):
        return load(path), axes, {}
    if path.endswith(".ome.zarr"):
        image = ngff_zarr.from_ngff_zarr(path, validate=True).images[0]
        steps = {axis.upper(): image.scale[axis] for axis, unit in image.axes_units.items() if unit == "micrometer"}
        return np.asarray(image.data), "".join(image.dims).upper(), steps
    if path.endswith(".zarr"):
        names = zarr.open_array(path).metadata.dimension_names
        return zarr.load(path), "".join(names).upper() if names else axes, {}
    with tifffile.TiffFile(path) as file:
        steps = {}
        if file.is_ome:
            pixels = ome_types.from_xml(file.ome_metadata, validate=True).images[0].pixels
            steps = {axis: getattr(pixels, f"physical_size_{axis.lower()}") for axis in "ZYX"}
        elif file.is_imagej and file.imagej_metadata.get("unit") == "um":
            across, down = file.pages[0].resolution
            steps = {"Z": file.imagej_metadata.get("spacing"), "Y": 1 / down, "X": 1 / across}
        return file.asarray(), file.series[0].axes, steps


# With the orders of axes that each allows, and whether it has a calibration.
SOURCES = [
    (write_npy, "any", False),
    (write_shaped, "any", False),
    (write_zarr, "any", False),
    (write_ome, "planes", True),
    (write_imagej, "TZC", True),
    (write_ngff, "TCZ", True),
]


@pytest.mark.parametrize("output", ["out.npy", "out.tif", "out.ome.tif", "out.zarr", "out.ome.zarr"])
@pytest.mark.parametrize(("write", "order", "calibrated"), SOURCES, ids=lambda value: getattr(value, "__name__", ""))
@pytest.mark.parametrize("seed", range(4))
def test_round_trips(cli, monkeypatch, seed, write, order, calibrated, output):
    monkeypatch.setattr(planning, "WINDOW_SAMPLES", 100)
    random = np.random.default_rng([seed, *write.__name__.encode(), *output.encode()])
    outer = random.permutation(list("TZC"))[: random.integers(1, 4)].tolist()
    axes = "".join(sorted(outer, key=order.index) if order.isupper() else outer) + "YX"
    axes = "".join(random.permutation(list(axes))) if order == "any" else axes
    lengths = {"T": 2, "Z": 5, "C": 6, "Y": 9, "X": 11}
    dtype = random.choice(["uint8", "uint16", "float32"] + ["int16", "int32", "float64"] * (write != write_imagej))
    array = noise(*map(lengths.get, axes), dtype=dtype, seed=seed)
    steps = dict(zip("ZYX", random.choice([0.25, 0.5, 0.8, 2], 3).tolist(), strict=True))
    filtered = "ZYX" if "Z" in axes and random.integers(2) else "YX"
    options = "--volume " * ("Z" in filtered) + "--spacing file" * calibrated

    source = write(array, axes, steps)
    cli(f"blur {source} -s 0.9 {options} -o {output}")

    spacing = [steps[axis] for axis in filtered] if calibrated else 1
    expected = plane_by_plane(array, axes, filtered, lambda part: blur(part.astype(float), sigma=0.9, spacing=spacing))
    is_ome = write in (write_ome, write_ngff) and output == "out.zarr"
    if is_ome:
        output = str(Path(output).rename("moved.ome.zarr"))
    result, written, stated = read(output, axes)
    written = written if "C" in written else written.replace("S", "C")
    assert result.dtype == dtype and sorted(written) == sorted(axes)
    tolerance = 0.5 * (array.dtype.kind != "f") + 1e-5 * float(array.max())
    np.testing.assert_allclose(result.transpose(list(map(written.index, axes))), expected, rtol=0, atol=tolerance)
    if calibrated and (is_ome or output not in ("out.npy", "out.zarr")):
        assert [stated[axis] for axis in axes if axis in steps] == pytest.approx([steps[a] for a in axes if a in steps])
    if output.replace("out", "in") in source and "ome.zarr" not in output:
        assert written == axes


def test_bare_arrays_are_read_as_before_unless_named(cli, refused):
    array = save("in.npy", noise(3, 8, 9, dtype="float32"))
    for options, sigmas in {"": (1, 1, 0), "--volume": 1, "--axes CYX": (0, 1, 1), "--axes xzy": (1, 0, 1)}.items():
        assert cli(f"blur in.npy -s 1 -o out.npy {options}").err == ""
        np.testing.assert_allclose(load("out.npy"), blur(array, sigma=sigmas), atol=1e-6)
    save("in.npy", noise(2, 2, 2, 8, 9))
    assert "--axes TCZYX" in refused("blur in.npy -s 1 -o out.npy")
    for letters in ("TCZYY", "TCZY", "Y,X"):
        assert "a different letter" in refused(f"blur in.npy -s 1 -o out.npy --axes {letters}")


def test_naming_a_pictures_axes_keeps_its_colours(cli):
    save("in.png", noise(8, 9, 4))
    cli("blur in.png -s 1 -o plain.png")
    for letters in ("YXC", "YX", "YXS"):
        cli(f"blur in.png -s 1 --axes {letters} -o named.png")
        assert np.array_equal(load("named.png"), load("plain.png"))
    tifffile.imwrite("three.tif", volume := noise(3, 8, 9), photometric="rgb", planarconfig="separate")
    cli("blur three.tif -s 1 --axes ZYX --volume -o out.npy")
    np.testing.assert_allclose(load("out.npy"), blur(volume, 1), atol=0.51)
