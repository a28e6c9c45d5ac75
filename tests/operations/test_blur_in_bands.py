"""A large picture is blurred band by band, between its decoder and its encoder. That changes no byte."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from samples import load, noise

from scalespace_cli.filters.engines.apply import PlaneTaps
from scalespace_cli.operations import blur


@pytest.fixture
def bands(small_bands, monkeypatch):
    """The rows of each band that is made."""
    made, apply = [], PlaneTaps.apply
    monkeypatch.setattr(PlaneTaps, "apply", lambda self, image, rows: made.append(rows) or apply(self, image, rows))
    return made


def check_against_whole(cli, monkeypatch, options, suffix="png", shape=(700, 45, 3), dtype="uint8"):
    Path("in.png").write_bytes(imagecodecs.png_encode(noise(*shape, dtype=dtype)))
    banded = cli(f"blur in.png {options} -o bands.{suffix}")
    monkeypatch.setattr(blur, "_BAND_SAMPLES", 1 << 40)
    assert cli(f"blur in.png {options} -o whole.{suffix}").err == banded.err
    assert Path(f"bands.{suffix}").read_bytes() == Path(f"whole.{suffix}").read_bytes()


@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
@pytest.mark.parametrize("extension", ["reflect", "nearest", "zero"])
@pytest.mark.parametrize(
    "options",
    ["-t 0.3", "-t 3", "-t 27", "-t 200", "-t 1,9", "-t 9,0", "-t 2 --gamma 0.3", "-t 60 --gamma 0.3"]
    + [f"-t 5 --method {method}" for method in ("sampled", "spline", "generator")],
)
def test_every_route(cli, monkeypatch, bands, options, extension, dtype):
    check_against_whole(cli, monkeypatch, f"{options} --extension {extension} -j 2", shape=(5000, 21, 3), dtype=dtype)
    assert len(bands) > 3


@pytest.mark.parametrize("jobs", [1, 2, 5])
@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "bmp", "npy"])
@pytest.mark.parametrize("channels", [1, 3])
def test_every_kind_of_encoder(cli, monkeypatch, bands, channels, suffix, jobs):
    check_against_whole(cli, monkeypatch, f"-t 1 -j {jobs}", suffix, (700, 45, channels))
    assert len(bands) > 3 or suffix not in ("png", "jpg")


@pytest.mark.parametrize(
    "options",
    [
        *(f"--extension {name}" for name in ("periodic", "mean", "fade:4", "mirror")),
        *("--linear", "--subtract", "--depth 16", "--range auto", "--method deriche", "--method fft"),
        *("--volume", "--axes YXC", "--axes ZYX --volume", "--strip all"),
    ],
)
def test_options_that_may_need_the_whole_picture(cli, monkeypatch, bands, options):
    check_against_whole(cli, monkeypatch, f"-t 1 -j 2 {options}", "tif" if "ZYX" in options else "png")


def test_other_decoders_feed_the_bands_too(cli, bands):
    np.save("in.npy", np.asfortranarray(pixels := noise(700, 45)))
    cli("blur in.npy -t 1 -j 2 -o out.png")
    assert len(bands) > 3
    np.save("floats.npy", pixels.astype(float))
    cli("blur floats.npy -t 1 -o exact.npy")
    assert np.abs(load("out.png") - load("exact.npy")).max() < 0.501
