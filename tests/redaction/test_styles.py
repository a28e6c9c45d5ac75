import numpy as np
import pytest
from samples import noise
from scipy import ndimage

from scalespace_cli import InputError, redact

BOX = (7, 5, 41, 37)
INSIDE = np.s_[5:42, 7:48]


def comb():
    """One connected part that is nothing like a box."""
    mask = np.zeros((50, 60), bool)
    mask[5:45, 6:54:3] = mask[5, 6:54] = True
    return mask


SHAPES = {
    "box": {"region": BOX},
    "oval": {"region": BOX, "oval": True, "grow": 10},
    "cut by the frame": {"region": (-9, 20, 50, 50)},
    "comb": {"mask": comb()},
    "specks": {"mask": noise(50, 60) < 12},
}


def hidden_by(**where):
    return redact(np.ones((50, 60)), style="solid", **where) == 0


@pytest.mark.parametrize("where", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize(("style", "most"), [("blur", 16), ("pixelate", 16), ("fill", 0), ("solid", 0)])
def test_the_hidden_pixels_show_through_so_many_numbers(random, where, style, most):
    image, hidden = random.random((50, 60)), hidden_by(**where)
    first = redact(image, style=style, **where)
    changes = [
        (redact(np.where(hidden, random.random(image.shape), image), style=style, **where) - first).ravel()
        for _ in range(40)
    ]
    assert min(most, 1) <= np.linalg.matrix_rank(changes, tol=1e-9 if most else 0) <= most
    assert np.array_equal(first[~hidden], image[~hidden])


def test_pixelate_shows_the_means_of_its_cells():
    image = noise(50, 60, 3, dtype="float64")
    means = image[4:36, 8:56].reshape(4, 8, 4, 12, 3).mean(axis=(1, 3))
    result = redact(image, region="48x32+8+4", style="pixelate", channel_axis=-1)
    assert np.allclose(result[4:36, 8:56], means.repeat(8, axis=0).repeat(12, axis=1))


@pytest.mark.parametrize("style", ["blur", "pixelate"])
def test_a_small_box_is_one_cell(style):
    image = noise(20, 20, dtype="float64")
    assert np.allclose(redact(image, region=(2, 3, 4, 15), style=style)[3:18, 2:6], image[3:18, 2:6].mean())


def test_blur_is_smooth():
    image = np.kron(noise(4, 4) > 127, np.full((50, 50), 255.0))
    assert np.abs(np.diff(redact(image, region=(0, 0, 200, 200)))).max() < 5


def test_fill_continues_a_ramp_and_sees_no_neighbouring_box():
    ramp = np.add.outer(np.arange(50.0), 2 * np.arange(60.0))
    boxes, marked = [(5, 5, 20, 20), (25, 10, 20, 30)], ramp.copy()
    marked[hidden_by(region=boxes)] = 1e9
    assert np.allclose(redact(marked, region=boxes, style="fill"), ramp, atol=1e-4)


@pytest.mark.parametrize("style", ["blur", "pixelate", "fill", "solid"])
def test_writing_in_missing_pixels_is_hidden_too(style):
    image = np.ones((50, 60))
    image[10:30, 10:20] = image[4, 7] = np.nan
    assert np.allclose(redact(image, region=BOX, style=style, colour="white" if style == "solid" else None)[INSIDE], 1)


def test_an_oval_covers_its_whole_ellipse_and_little_more():
    rows, columns = np.mgrid[:50, :60] + 0.5
    ellipse = ((columns - 27.5) / 20.5) ** 2 + ((rows - 23.5) / 18.5) ** 2 <= 1
    hidden = hidden_by(region=BOX, oval=True)
    assert hidden[ellipse].all() and not hidden[~ndimage.binary_dilation(ellipse, np.ones((3, 3)))].any()


def test_growing_keeps_the_centre():
    assert np.array_equal(hidden_by(region=(20, 20, 20, 10), grow=40), hidden_by(region=(16, 18, 28, 14)))


def test_each_part_of_a_mask_has_its_own_cells():
    image, boxes = noise(50, 60), [(2, 2, 20, 40), (30, 5, 25, 33)]
    result = redact(image, mask=hidden_by(region=boxes) * 0.01)
    assert result.dtype == image.dtype and np.array_equal(result, redact(image, region=boxes))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing is named"),
        ({"region": (60, 0, 5, 5)}, "outside the picture"),
        ({"mask": np.ones((60, 50))}, "mask is 50x60"),
        ({"mask": np.ones((50, 60)), "oval": True}, "shape boxes"),
        ({"region": BOX, "colour": "red"}, "has no colour"),
        ({"region": BOX, "style": "solid", "colour": "#00000080"}, "translucent"),
        ({"region": BOX, "style": "solid", "colour": "reddish"}, "is no colour"),
        ({"region": BOX, "grow": -5}, "grow"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        redact(noise(50, 60), **arguments)
