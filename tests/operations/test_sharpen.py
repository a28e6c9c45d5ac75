import definitions
import numpy as np
import zarr
from samples import load, noise, save

from scalespace_cli import sharpen
from scalespace_cli.windows import planning


def test_pixels_are_rounded_once_and_saturate(cli, monkeypatch):
    monkeypatch.setattr(planning, "WINDOW_SAMPLES", 100)
    save("in.png", image := noise(200, 30))
    assert not cli("sharpen in.png -s 1.5 --amount 0.8 --threshold 10 -o out.png").err
    detail = image - definitions.blur(image, 2.25)
    expected = (image + 0.8 * detail * (np.abs(detail) >= 10)).clip(0, 255)
    assert np.abs(load("out.png") - expected).max() < 0.503


def test_an_outline_on_a_transparent_ground_gets_no_halo(cli):
    image = np.zeros((20, 20, 4), np.uint8)
    image[5:15, 5:15], image[5, 5:15, 3] = (200, 100, 50, 255), 90
    save("in.png", image)
    for more in ("", "--linear"):
        cli(f"sharpen in.png -s 2 --amount 3 {more} -o out.png")
        assert np.array_equal(load("out.png"), image)


def test_a_volume_in_blocks(cli, monkeypatch, random):
    monkeypatch.setattr(planning, "WINDOW_SAMPLES", 100)
    zarr.create_array("in.zarr", data=(volume := random.random((30, 40, 40), np.float32)), chunks=(16, 16, 16))
    cli("sharpen in.zarr --volume -s 1 -o out.zarr")
    np.testing.assert_allclose(zarr.open_array("out.zarr")[:], sharpen(volume, sigma=1), atol=2e-5)
