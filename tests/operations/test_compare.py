"""The function gives the command's answer, whatever form its images have."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from samples import load, noise, save

from scalespace_cli import InputError, compare


def forms(path):
    return [path, Path(path), Path(path).read_bytes(), Image.open(path), load(path)]


@pytest.mark.parametrize(
    ("actual", "expected"),
    [
        (noise(9, 8, 3), noise(9, 8, 3, seed=1)),
        (noise(9, 8, 3), np.dstack([noise(9, 8, 3), np.full((9, 8), 255, np.uint8)])),
        (noise(9, 8, 4), noise(9, 8, 3)),
        (noise(9, 8, dtype="uint16"), noise(9, 8)),
        (noise(9, 8), noise(10, 8)),
    ],
)
def test_every_form_gives_the_commands_answer(cli, actual, expected):
    save("actual.png", actual)
    save("expected.png", expected)
    (pair,) = cli("compare actual.png expected.png --json", status=None).json["pairs"]
    for sources in product(forms("actual.png"), forms("expected.png")):
        check = compare(*sources)
        assert (check.status, check.mse, check.differing_pixels) == (
            pair["status"],
            pair["mse"],
            pair["differing_pixels"],
        )


def test_a_palette_image_is_its_colours():
    red, blue = (Image.new("P", (4, 4), colour) for colour in ("red", "blue"))
    assert np.array_equal(red, blue) and compare(red, blue).max_error == 255
    assert compare(red, Image.new("RGBA", (4, 4), "red"))


def test_four_bands_against_four_stay_numbers():
    bands = np.zeros((3, 3, 4), np.uint8)
    other = bands + np.uint8([9, 0, 0, 0])
    assert not compare(other, bands) and compare(other, bands, alpha=True)


def test_a_pillow_image_is_upright_and_has_all_its_frames(here):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(noise()).save("turned.png", exif=exif)
    assert compare(Image.open("turned.png"), np.rot90(noise(), -1)) and compare("turned.png", Image.open("turned.png"))
    for name, seed in (("a.gif", 1), ("b.gif", 2)):
        Image.fromarray(noise()).save(name, append_images=[Image.fromarray(noise(seed=seed))])
    with Image.open("a.gif") as first, Image.open("b.gif") as second:
        assert compare(first, second).regions[0].page == 2
        assert compare(first, "a.gif") and compare(first, first) and compare(first, noise())


def test_a_mask_and_a_single_image_may_be_files(here):
    save("mask.png", np.uint8([[255, 0]]))
    assert compare([[1, 5]], [[9, 5]], mask="mask.png") and not compare([[5, 1]], [[5, 9]], mask=Image.open("mask.png"))
    image = save("in.png")
    assert compare("in.png") == compare(image)


def test_what_cannot_be_read_is_named(here):
    with pytest.raises(InputError, match=r"absent\.png: no such file"):
        compare("absent.png", noise())
    with pytest.raises(InputError, match="the expected image: it is not an image"):
        compare(noise(), b"words")
