import numpy as np
import pytest
from samples import load, noise, save

from scalespace_cli.support.errors import InputError
from scalespace_cli.support.regions import parse_region


@pytest.mark.parametrize(
    ("text", "box"),
    [
        ("1,2,30,40", (1, 2, 30, 40)),
        ("30x40+1+2", (1, 2, 30, 40)),
        ("30X40-1-2", (-1, -2, 30, 40)),
        ("1.5,2.25,3,0.5", (1, 2, 4, 1)),
        ("-0.5,0.1,1,2.9", (-1, 0, 2, 3)),
    ],
)
def test_a_region_is_rounded_outwards(text, box):
    assert parse_region(text) == box


@pytest.mark.parametrize("text", ["1,2,3", "30x40", "1,2,0,4", "1,2,nan,4", "1..2x4+0+0", ""])
def test_what_is_no_region(text):
    with pytest.raises(InputError):
        parse_region(text)


def test_blur_and_compare_mean_the_same_pixels(cli):
    image = save("in.png", noise(40, 50))
    cli("blur in.png -s 3 --region 9.5x7+3.2+4.9 -o out.png")
    rows, columns = np.nonzero(load("out.png") != image)
    assert (columns.min(), rows.min(), columns.max(), rows.max()) == (3, 4, 12, 11)
    cli("compare out.png in.png --ignore 3.2,4.9,9.5,7")
    cli("compare out.png in.png --ignore 9x8+3+4", status=1)
