"""ImageMagick's spelling of kernels."""

import shutil
import subprocess

import numpy as np
import pytest
from samples import load, noise, save

from scalespace_cli.filters.kernel_notation import parse_kernel

CRISP = [[0, -1, 0], [-1, 5, -1], [0, -1, 0]]
SPELLINGS = {
    "0,-1,0 -1,5,-1 0,-1,0": CRISP,
    "0,-1,0, -1,5,-1, 0,-1,0": CRISP,
    "0, -1, 0  -1, 5, -1  0, -1, 0": CRISP,
    "0 -1 0  -1 5 -1  0 -1 0": CRISP,
    "\n 0 -1  0\n-1  5 -1\n 0 -1  0\n": CRISP,
    "3x3: 0,-1,0,-1,5,-1,0,-1,0": CRISP,
    " 3: -,-1,- -1,5,-1 nan,-1,NaN;": CRISP,
    "1x3: 1 2 3": [[1], [2], [3]],
    "3x1+0+0: 1,2,3": [[0, 0, 1, 2, 3]],
    "3x1+2+0: 1,2,3": [[1, 2, 3, 0]],
    "3x2: 1,2,3 4,5,6": [[0, 0, 0], [1, 2, 3], [4, 5, 6]],
    "1,2 3,4": [[0, 0, 0], [0, 1, 2], [0, 3, 4]],
}


@pytest.mark.parametrize(("text", "weights"), SPELLINGS.items())
def test_spellings(text, weights):
    assert parse_kernel(text).weights.tolist() == weights


@pytest.mark.parametrize("text", ["1,2,3,4", "1 2 3 4", "1, 2, 3, 4", "1 , 2 , 3 , 4", "1,2,3 4", "1  2  3  4"])
def test_a_single_row_stays_one(text):
    assert parse_kernel(text).weights.tolist() == [[1, 2, 3, 4]]


@pytest.mark.skipif(not shutil.which("identify"), reason="ImageMagick is not installed")
@pytest.mark.parametrize("text", SPELLINGS)
def test_the_pixels_are_imagemagicks(cli, text):
    save("in.png", noise(12, 17) // 30 + 8)
    cli("convolve in.png --no-normalize -e nearest -o ours.png -k", text)
    magick = shutil.which("magick") or "convert"
    subprocess.run([magick, "in.png", "-morphology", "Convolve", text.strip(), "-depth", "8", "theirs.pgm"], check=True)
    np.testing.assert_array_equal(load("ours.png"), load("theirs.pgm"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,-1,0 -1,5 0,-1,0", "differ in length"),
        ("3x3: 1,2,3", "has 9 weights, not 3"),
        ("3x3:", "has 9 weights, not 0"),
        ("0x3: 1", "size of a kernel"),
        ("3x1+3+0: 1,2,3", "origin's X"),
        ("3>: 1,2,3 4,5,6 7,8,9", "one at a time"),
        ("3x1: 1,2,1; 1x3: 1,2,1", "one at a time"),
    ],
)
def test_refusals(refused, text, words):
    save("in.png")
    assert words in refused("convolve in.png -o out.png -k", text)
