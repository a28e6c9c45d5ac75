"""A number that is out of all range gets one true line."""

import pytest
from samples import noise, save


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("blur -s -1", "sigma must be 0 or more, not -1"),
        ("blur -s 1e308", "use 1,000,000 pixels or less"),
        ("blur -s 1 --spacing 5e-324", "over 1e+150 pixels"),
        ("blur -s 1 --region 1e308,0,4,4", "region 1e+308,0,4,4 "),
        ("convolve -k 1e308,1e308", "too large to be summed"),
        ("detect --kind edges -s 1e308", "wider than any image"),
        ("detect --kind edges --spacing 1e308", "would overflow"),
        ("degrade --noise 1e100", "would overflow"),
        ("poisson --values 1e308", "solution is too large"),
        ("poisson --spacing 1e30", "solution is too large"),
        ("restore --psf disk:1 --k 1e308", "would leave nothing"),
        ("restore --psf disk:1 -m inverse --threshold 1e308", "would leave nothing"),
        *[
            (f"restore --psf disk:1 -m {method} --noise {noise}", "far beyond the image's values")
            for method in ("robust", "wiener", "tv", "richardson-lucy")
            for noise in (1e30, 1e308)
        ],
    ],
)
def test_refusals(refused, line, words):
    save("in.png", noise(24, 28))
    assert words in refused(f"{line} in.png -o out.tif")


@pytest.mark.parametrize(
    "line",
    [
        "blur -s 1 --range -1e308:1",
        "blur -s 1 --range 0:1e-100",
        "convolve -k motion:5e-324",
        "restore --psf disk:1 --k 1e15",
        "restore --psf disk:1 -m inverse --threshold 1e15",
        *[f"restore --psf disk:1 -m {method} --noise 1e17" for method in ("robust", "wiener", "tv", "richardson-lucy")],
    ],
)
def test_nothing_overflows_just_within_the_limits(cli, line):
    save("in.png", noise(24, 28))
    assert "NaN" not in cli(f"{line} in.png -o out.tif").err
