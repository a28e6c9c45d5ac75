"""scalespace convolve, from its flags to its files."""

from pathlib import Path

import numpy as np
from samples import load, noise, save
from scipy import ndimage, signal

from scalespace_cli import convolve
from scalespace_cli.windows import planning


def test_the_worked_example(cli):
    for shape in ((10,), (1, 10)):
        save("in.npy", np.reshape([12, 13, 15, 21, 14, 12, 3, -5, -3, -1], shape))
        cli("convolve in.npy -k 1,1,1 -e valid -o out.npy")
        assert load("out.npy").ravel().tolist() == [13, 16, 17, 16, 10, 3, -2, -3]


def test_kernels_from_files(cli, refused):
    image, kernel = save("in.npy", noise(dtype="float64")), np.uint8([[1, 2, 0], [0, 5, 9]])
    save("kernel.png", kernel)
    save("kernel.npy", kernel)
    Path("kernel.csv").write_text("Weights\r\n1;2;0\r\n0;5,0;9\r\n", "utf-16")
    for name in ("kernel.png", "kernel.npy", "kernel.csv", "1,2,0;0,5,9"):
        cli(f"convolve in.npy -k {name} --correlate --no-normalize -o out.npy")
        assert np.array_equal(load("out.npy"), convolve(image, kernel, correlate=True, normalize=False))
    Path("ragged.txt").write_text("1 2\n3\n")
    assert "ragged.txt: line 2" in refused("convolve in.npy -k ragged.txt -o out.npy")
    assert "absent.txt: no such file" in refused("convolve in.npy -k absent.txt -o out.npy")


def test_a_derivative_keeps_the_pictures_alpha_and_warns_of_clipping(cli):
    image = save("in.png", noise(9, 9, 4))
    assert "--range" in cli("convolve in.png -k laplacian -o out.png").err
    assert np.array_equal(load("out.png")[..., 3], image[..., 3])


def test_a_volume(cli, refused):
    image, kernel = save("in.npy", noise(6, 9, 11)), save("kernel.npy", noise(3, 5, 7, seed=1))
    cli("convolve in.npy --axes ZYX --volume -k kernel.npy -e valid -o out.npy")
    np.testing.assert_allclose(load("out.npy"), signal.convolve(image / kernel.sum(), kernel, "valid"), atol=0.5001)
    assert "is flat" in refused("convolve in.npy --axes ZYX --volume -k laplacian -o out.npy")


def test_a_border_beyond_white_is_clipped_with_a_warning(cli):
    save("in.png", noise(9, 9))
    assert "--range" in cli("convolve in.png -k box:3 -e constant:900 -o out.png").err


def test_transparency_in_bands_is_as_in_one_piece(cli, monkeypatch):
    save("in.png", noise(90, 20, 4))
    cli("convolve in.png -k box:4x6 -e periodic -o whole.png")
    monkeypatch.setattr(planning, "WINDOW_SAMPLES", 100)
    cli("convolve in.png -k box:4x6 -e periodic -o bands.png")
    assert np.array_equal(load("bands.png"), load("whole.png"))


def test_the_named_kernels_have_the_usual_signs():
    image = noise(dtype="float64")
    for name, axis in (("y", 0), ("x", 1)):
        assert np.allclose(convolve(image, f"sobel:{name}"), ndimage.sobel(image, axis))
        smoothed = ndimage.correlate1d(image, [3, 10, 3], 1 - axis)
        assert np.allclose(convolve(image, f"scharr:{name}"), ndimage.correlate1d(smoothed, [-1, 0, 1], axis))
    assert np.allclose(convolve(image, "sharpen"), image - ndimage.laplace(image))
    assert np.allclose(convolve(image, "emboss"), ndimage.correlate(image, [[-2, -1, 0], [-1, 1, 1], [0, 1, 2]]))


def test_a_file_comes_before_the_kernel_of_its_name(cli, refused):
    image = save("in.png")
    assert "sobel:x or sobel:y" in refused("convolve in.png -k sobel -o out.png")
    assert "axis 'z'" in refused("convolve in.png -k scharr:z -o out.png")
    Path("emboss").write_text("0 1 0\n")
    cli("convolve in.png -k emboss -o out.png")
    assert np.array_equal(load("out.png"), image)
