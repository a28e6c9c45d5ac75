"""An extension for each axis, against padding one axis at a time with NumPy."""

import definitions
import numpy as np
import pytest
from samples import load, noise, save
from scipy import ndimage, signal

from scalespace_cli import InputError, blur, convolve, degrade, detect, restore, sharpen, stack
from scalespace_cli.filters.methods import METHODS

PAIRS = [
    "reflect,periodic",
    "periodic,mirror",
    "nearest,periodic",
    "zero,periodic",
    "periodic,constant:37",
    "constant:37,nearest",
    "mean,reflect",
    "mirror,fade:5",
    "fade:3,mean",
]
MODES = {"reflect": "symmetric", "mirror": "reflect", "periodic": "wrap", "nearest": "edge"}


def padded(image, radii, extensions):
    image, mean = image.astype(float), image.mean(dtype=float)
    for axis, extension in enumerate(extensions.split(",")):
        name, _, number = extension.partition(":")
        along = np.eye(image.ndim, dtype=int)[axis][:, None] * [1, 1]
        if name in MODES:
            image = np.pad(image, along * radii[axis], MODES[name])
        elif name == "fade":
            ramp = int(number)
            image = np.pad(image, along * ramp, "linear_ramp", end_values=mean)
            image = np.pad(image, along * radii[axis], constant_values=mean)
            image = image.take(range(ramp, image.shape[axis] - ramp), axis)
        else:
            image = np.pad(image, along * radii[axis], constant_values=mean if name == "mean" else float(number or 0))
    return image


def expected(image, kernel, extensions):
    return signal.convolve(padded(image, [size // 2 for size in kernel.shape], extensions), kernel, "valid")


@pytest.mark.parametrize("extensions", PAIRS)
@pytest.mark.parametrize(("method", "options"), [*((name, {}) for name in METHODS), ("crossed", {"gamma": 1 / 3})])
def test_every_method(backend, method, options, extensions):
    for shape, variance in (((23, 31), 2), ((3, 2), 9), ((90, 40), 30)):
        image, kernel = noise(*shape), definitions.kernel(method, [variance] * 2, **options)
        result = blur(image, variance, method, extension=extensions, **options)
        assert np.abs(result - expected(image, kernel, extensions)).max() < 255e-5


@pytest.mark.parametrize("extensions", PAIRS)
def test_every_engine_of_convolve(backend, extensions):
    dense = [noise(*shape, dtype="float64") - 0.3 for shape in ((3, 5), (21, 25), (131, 9))]
    for kernel in (*dense, np.ones((15, 13)), np.outer([1, 2, 4], [3, -1, 0, 0, 1])):
        for image in (noise(40, 50), noise(4, 6)):
            result = convolve(image, kernel, extensions)
            assert np.allclose(result, expected(image, kernel / kernel.sum(), extensions), atol=0.01)


@pytest.mark.parametrize("extensions", ["nearest,reflect,periodic", "periodic,zero,mirror", "mean,periodic,fade:2"])
def test_volumes(extensions):
    image, dense = noise(7, 9, 11, dtype="float64"), noise(3, 5, 3, dtype="float64")
    kernel = definitions.kernel("crossed", [2] * 3)
    assert np.allclose(blur(image, 2, extension=extensions.split(",")), expected(image, kernel, extensions))
    result = convolve(image, dense, extensions, volume=True)
    assert np.allclose(result, expected(image, dense / dense.sum(), extensions))


@pytest.mark.parametrize("extensions", PAIRS)
@pytest.mark.parametrize(
    "function",
    [
        lambda image, extension: blur(image, sigma=(1, 3), angle=30, extension=extension),
        lambda image, extension: sharpen(image, extension=extension),
        lambda image, extension: degrade(image, "motion:7,30", extension),
        lambda image, extension: convolve(image, "geometric:0.5", extension, axis="both"),
        *(
            lambda image, extension, name=name: stack(image, [2, 4], extension=extension, feature=name)[0]
            for name in ("laplacian", "dxy", "dog")
        ),
    ],
)
def test_the_result_is_that_of_a_padded_image(function, extensions):
    image = noise(20, 26)
    whole = function(padded(image, [30, 30], extensions), "nearest")
    assert np.allclose(function(image, extensions), whole[30:-30, 30:-30], atol=0.01)


@pytest.mark.parametrize(
    "extensions", ["reflect,periodic", "periodic,nearest", "constant:99,periodic", "periodic,mean"]
)
@pytest.mark.parametrize("line", ["blur -s 2", "blur -s 2 --region 0,0,200,20", "convolve -k disk:3"])
def test_files_that_are_cut_into_windows(cli, small_windows, line, extensions):
    image = save("in.tif", noise(120, 90, dtype="float32"))
    cli(f"{line} in.tif -e {extensions} --tile 16 -o out.tif")
    wide = padded(image, [20, 20], extensions)
    whole = (blur(wide, sigma=2) if "blur" in line else convolve(wide, "disk:3"))[20:-20, 20:-20]
    rows = slice(20 if "region" in line else None)
    assert np.allclose(load("out.tif")[rows], whole[rows], atol=1e-3)


def test_a_constant_is_a_colour_in_linear_light_and_has_its_alpha(cli):
    save("in.png", np.full((20, 20, 4), 128, np.uint8))
    cli("blur in.png -s 3 --linear -e constant:128,periodic -o same.png")
    assert (load("same.png") == 128).all()
    save("opaque.png", np.full((40, 40, 4), [200, 90, 30, 255], np.uint8))
    cli("blur opaque.png -s 2 -e zero,periodic -o out.png")
    result = load("out.png")
    assert (result[..., :3] == [200, 90, 30]).all() and result[0, 20, 3] < 170 and result[20, 0, 3] == 255


def test_comparing_methods(cli):
    image = save("in.png")
    (row,) = cli("compare in.png -m crossed,spline -t 2 -e zero,periodic --json").json["distances"]
    first, second = (
        expected(image, definitions.kernel(name, [2, 2]), "zero,periodic") for name in ("crossed", "spline")
    )
    assert row["extension"] == "zero,periodic" and row["mse"] == pytest.approx(np.mean((first - second) ** 2), rel=1e-3)


def test_missing_pixels():
    image = noise(20, 24, dtype="float64")
    image[5:9, :3] = image[-1, 7] = np.nan
    known, options = np.isfinite(image), {"sigma": 2, "mode": ["nearest", "wrap"], "radius": 9}
    average = ndimage.gaussian_filter(np.nan_to_num(image), **options) / ndimage.gaussian_filter(1.0 * known, **options)
    result = blur(image, 4, "sampled", extension="nearest,periodic")
    assert np.allclose(result, np.where(known, average, np.nan), equal_nan=True)
    stripes = np.tile(np.arange(12.0), (5, 1))
    stripes[:, :4] = np.nan  # Column 0 is filled from column 11, across the edge.
    assert np.allclose(convolve(stripes, "-1,0,1", "reflect,periodic", correlate=True)[:, -1], 1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda image: blur(image, 0, extension="zero,reflect,periodic"), "names 3 axes"),
        (lambda image: blur(image[0], 1, extension="reflect,periodic"), "names 2 axes"),
        (lambda image: convolve(image[0], "1,1", "reflect,periodic"), "names 2 axes"),
        (lambda image: stack(image, feature="dx", extension="zero,reflect,periodic"), "names 3 axes"),
        (lambda image: blur(image, extension="zero,mean"), "corners"),
        (lambda image: blur(image, extension="reflect,"), "unknown extension"),
        (lambda image: convolve(image, "box:3", "valid,periodic"), "alone"),
        (lambda image: restore(image, "box:3", extension="reflect,periodic"), "give one"),
        (lambda image: detect(image, extension="reflect,nearest"), "give one"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call(noise())


def test_a_volume_needs_three(refused):
    save("in.npy", noise(4, 5, 6))
    for line in ("blur -s 1", "convolve -k box:3", "degrade --psf box:3"):
        assert "Z,Y,X" in refused(f"{line} in.npy --volume -e reflect,periodic -o out.npy")
