"""Pages are drawn at four times their size and reduced, which gives anti-aliasing and moves by quarters of a pixel."""

import io
from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from skimage import data

from scalespace_cli import compare

THEMES = {"light": ("#ffffff", "#222222", "#e6e6e6"), "dark": ("#16191e", "#d5dae0", "#30353d")}
CHANGES = {
    "digit": ({"total": "Total 18.50"}, (52, 106)),
    "full stop": ({"total": "Total 13 50"}, (58, 112)),
    "line": ({"line": False}, (100, 130)),
    "moved": ({"button_left": 15}, (13, 160)),
    "colour": ({"button": "#2a6fe0"}, (20, 160)),
}


@cache
def page(theme, offset=0, total="Total 13.50", line=True, button_left=12, button="#2563eb", lcd=False):
    paper, ink, faint = THEMES[theme]
    large = Image.new("RGB", (1280, 800), paper)
    draw, font = ImageDraw.Draw(large), ImageFont.load_default(56)
    rows = [
        "The tide turns at noon, and the",
        "ferry leaves soon after it does.",
        "Tickets are sold on board,",
        "or at the kiosk by the gate.",
    ]
    for number, text in enumerate([*rows, total]):
        draw.text((48, 80 + 80 * number), text, ink, font)
    draw.rectangle((48, 520, 1200, 523), faint if line else paper)
    draw.rounded_rectangle((4 * button_left, 580, 4 * button_left + 320, 700), 20, button)
    large.paste(Image.fromarray(data.coffee()[:360, 120:480]), (880, 80))
    moves = [(offset, offset + side * lcd) for side in (1, 0, -1)]
    channels = [np.roll(channel, move, (0, 1)) for channel, move in zip(large.split(), moves, strict=True)]
    return np.asarray(Image.fromarray(np.dstack(channels)).reduce(4))


def jpeg(pixels):
    Image.fromarray(pixels).save(stream := io.BytesIO(), "JPEG", quality=90)
    return np.asarray(Image.open(stream))


def dithered(pixels):
    return (np.floor(pixels / 8 + np.random.default_rng(0).random(pixels.shape)) * 8).clip(0, 255).astype(np.uint8)


NOISES = {
    "none": page,
    "a quarter": lambda theme, **change: page(theme, 1, **change),
    "a half": lambda theme, **change: page(theme, 2, **change),
    "lcd": lambda theme, **change: page(theme, lcd=True, **change),
    "jpeg": lambda theme, **change: jpeg(page(theme, **change)),
    "dither": lambda theme, **change: dithered(page(theme, **change)),
    "rounding": lambda theme, **change: page(theme, **change) | 1,
}


@pytest.mark.parametrize("theme", THEMES)
@pytest.mark.parametrize("noise", NOISES)
def test_noise_passes_and_a_change_within_it_is_found(theme, noise):
    assert compare(NOISES[noise](theme), page(theme), perceptual=True).regions == ()
    for name, (change, (x, y)) in CHANGES.items():
        check = compare(NOISES[noise](theme, **change), page(theme), perceptual=True)
        boxes = [region.box for region in check.regions]
        near = [
            left - 6 <= x <= left + width + 6 and top - 6 <= y <= top + height + 6 for left, top, width, height in boxes
        ]
        assert not check and any(near), (name, boxes)


def test_one_place_in_a_large_noisy_picture(backend):
    golden, actual = np.tile(page("light"), (6, 5, 1)), np.tile(page("light", 1), (6, 5, 1))
    actual[800:1000, 320:640] = page("light", 1, total="Total 13 50")
    (region,) = compare(actual, golden, perceptual=True).regions
    assert abs(region.box[0] - 378) < 12 and abs(region.box[1] - 912) < 12


FORMS = {
    "16 bits": lambda pixels: pixels * np.uint16(257),
    "12 bits in 16": lambda pixels: pixels * np.uint16(16),
    "floats": lambda pixels: pixels / 255,
    "metres": lambda pixels: pixels[..., 1] * 30.0 - 2000,
    "grey": lambda pixels: pixels[..., 1],
    "opaque": lambda pixels: np.dstack([pixels, np.full_like(pixels[..., 0], 255)]),
    "black ink in alpha": lambda pixels: np.dstack([pixels * 0, 255 - pixels[..., 1]]),
    "white ink in alpha": lambda pixels: np.dstack([pixels | 255, 255 - pixels[..., 1]]),
    "the last of five bands": lambda pixels: np.dstack([pixels * 0, pixels[..., :2] * np.uint8([0, 1])]),
    "mirrored": lambda pixels: pixels[::-1, ::-1, ::-1],
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_other_depths_and_channels(form):
    golden = form(page("light"))
    assert compare(form(page("light", 1)), golden, perceptual=True)
    assert not compare(form(page("light", 1, total="Total 18.50")), golden, perceptual=True)


def test_what_is_left_out_does_not_count():
    actual, golden = page("dark", 1, total="Total 18.50"), page("dark")
    mask = np.zeros(golden.shape[:2], bool)
    mask[98:120, 40:90] = True
    assert compare(actual, golden, perceptual=True, ignore=[(40, 98, 50, 22)])
    assert compare(actual, golden, perceptual=True, mask=mask)
    assert not compare(actual, golden, perceptual=True, mask=mask[::-1])
    assert not compare(golden[..., 1], golden, perceptual=True, mask=mask)


def test_sensitivity_and_limits():
    golden = page("dark")
    assert compare(golden | 1, golden, perceptual=True) and not compare(
        golden | 1, golden, perceptual=True, sensitivity=10
    )
    actual = page("dark", total="Total 13 50")
    assert compare(actual, golden, perceptual=True, sensitivity=0.1)
    assert compare(actual, golden, perceptual=True, max_differing=500)
    assert not compare(actual, golden, perceptual=True, max_mse=1000)
    assert not compare(page("dark", 1), golden, perceptual=True, max_mse=0.1)


@pytest.mark.parametrize("edge", [np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1]])
def test_the_outermost_pixels_count_unless_the_page_moved(edge):
    still, moved = page("light").copy(), page("light", 2).copy()
    still[edge] = moved[edge] = 150
    assert not compare(still, page("light"), perceptual=True) and compare(moved, page("light"), perceptual=True)


@pytest.mark.parametrize("move", [(2, 0), (0, 2), (5, 5)])
def test_a_whole_page_that_moved_by_pixels_fails(move):
    assert not compare(np.roll(page("light"), move, (0, 1)), page("light"), perceptual=True)


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (2, 2, 3), (3, 1, 3), (5, 6, 4)])
def test_tiny_pictures(backend, shape):
    grey = np.full(shape, 128, np.uint8)
    assert compare(grey + 1, grey, perceptual=True) and not compare(grey + 100, grey, perceptual=True)


def test_values_that_have_no_look_still_count():
    golden = np.zeros((30, 30))
    for value in (np.nan, np.inf):
        actual = golden.copy()
        actual[7, 9] = value
        assert compare(actual, golden, perceptual=True).box == (9, 7, 1, 1)
    white = np.ones((30, 30))
    assert not compare(white * 5, white, perceptual=True) and not compare(golden - 1, golden, perceptual=True)


def test_a_badge_as_light_as_its_ground():
    bar = np.full((40, 60, 3), (25, 118, 210), np.uint8)
    badged = bar.copy()
    badged[17:22, 30:35] = 225, 48, 48
    assert not compare(bar, badged, perceptual=True) and not compare(np.roll(badged, 3, 1), badged, perceptual=True)
    assert compare(jpeg(np.roll(badged, 1, 1)), badged, perceptual=True) and compare(
        jpeg(badged), badged, perceptual=True
    )


def changed(theme, *parts):
    pixels = page(theme).copy()
    for where, value in parts:
        pixels[where] = value
    return pixels


@pytest.mark.parametrize("side", [np.s_[:2], np.s_[-2], np.s_[:, 0], np.s_[:, -2:]])
def test_a_faint_sliver_at_the_border_passes_but_a_frame_does_not(side):
    assert compare(changed("light", (side, 220)), page("light"), perceptual=True)
    frame = changed("light", *((edge, 220) for edge in (np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1])))
    assert not compare(frame, page("light"), perceptual=True)


def test_a_line_that_moves_from_the_second_row_to_the_first():
    golden, actual = page("light").copy(), np.roll(page("light"), -1, 0)
    golden[1] = actual[0] = 0
    assert compare(actual, golden, perceptual=True)


@pytest.mark.parametrize("size", [1, 2])
def test_a_speck_passes_at_a_joint_but_not_in_the_open(size):
    golden = np.full((40, 40, 3), 240, np.uint8)
    golden[20 : 20 + 2 * size] = golden[:, 20 : 20 + 2 * size] = 170
    for corner, amount, passes in ((20, 25, True), (20, 100, False), (8, 40, False)):
        actual = golden.copy()
        actual[corner : corner + size, corner : corner + size] -= amount
        assert compare(actual, golden, perceptual=True).passed == passes


@pytest.mark.parametrize("theme", THEMES)
def test_a_caret_passes_and_what_only_resembles_one_does_not(theme):
    ink = 0 if theme == "light" else 255
    for caret in (np.s_[99:118, 90], np.s_[140:176, 150:152]):
        assert compare(changed(theme, (caret, ink)), page(theme), perceptual=True)
        assert compare(page(theme), changed(theme, (caret, ink)), perceptual=True)
    baseline = np.flatnonzero(np.ptp(page(theme)[100:125, 12:85, 0], axis=1) > 100)[-1] + 101
    right = np.flatnonzero(np.ptp(page(theme)[100:125, :200, 0], axis=0) > 100)[-1]
    others = {
        "two": [(np.s_[99:118, 90], ink), (np.s_[99:118, 120], ink)],
        "the letter l": [(np.s_[baseline - 11 : baseline, right + 3], ink)],
        "a rule": [(np.s_[100:190, 200], ink)],
        "with a digit": [
            (np.s_[99:118, 150], ink),
            (np.s_[98:120, :90], page(theme, total="Total 18.50")[98:120, :90]),
        ],
    }
    assert [
        name for name, parts in others.items() if compare(changed(theme, *parts), page(theme), perceptual=True)
    ] == []


@pytest.mark.parametrize("move", [(1, 0), (0, -1), (1, 1)])
def test_a_move_of_one_pixel_fails_if_nothing_else_changed(move):
    text = np.s_[98:122, 5:100]
    actual = changed("light", (text, np.roll(page("light")[text], move, (0, 1))))
    assert not compare(actual, page("light"), perceptual=True)
    assert compare(jpeg(actual), page("light"), perceptual=True)
    assert compare(np.roll(page("light"), move, (0, 1)), page("light"), perceptual=True)


def test_antialiasing_that_is_switched_off():
    large = Image.new("L", (800, 800), 255)
    for angle in np.arange(0, 2 * np.pi, 0.3):
        tips = [(400 + 390 * np.cos(angle + side), 400 + 390 * np.sin(angle + side)) for side in (0, 0.1)]
        ImageDraw.Draw(large).polygon([(400, 400), *tips], 0)
    smooth = np.asarray(large.reduce(4))
    hard = np.where(smooth < 128, 0, 255).astype(np.uint8)
    assert compare(hard, smooth, perceptual=True)
    hard[3:7, 3:7] = 0
    assert not compare(hard, smooth, perceptual=True)
