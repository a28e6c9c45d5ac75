"""scalespace spectrum, from its flags to its files."""

import numpy as np
from samples import load, noise, save

from scalespace_cli import spectrum


def test_the_file_is_the_rounded_spectrum(cli):
    scene = save("in.png", noise(30, 41, 3))
    cli("spectrum in.png --kind power -o power.png")
    np.testing.assert_allclose(load("power.png"), spectrum(scene, "power", 2), atol=0.501)
