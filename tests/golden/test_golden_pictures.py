import io
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from samples import load, noise, save
from skimage import data

from scalespace_cli.golden.judging.check import ChangeMasks
from scalespace_cli.golden.judging.regions import Region
from scalespace_cli.golden.reporting import html_report
from scalespace_cli.golden.reporting.display_pair import DisplayPair
from scalespace_cli.golden.reporting.previews import previews


def test_one_pixel_in_a_long_page_is_outlined_and_enlarged(cli):
    golden = np.full((3000, 600, 3), 255, np.uint8)
    actual = golden.copy()
    actual[2000, 300] = 0, 200, 0
    save("actual.png", actual)
    save("golden.png", golden)
    cli("compare actual.png golden.png --diff diff.png", status=1)
    drawn = load("diff.png")
    red = np.argwhere((drawn[:, :600] == (220, 0, 40)).all(axis=2))
    assert len(red) > 300 and abs(red - (2000, 300)).max() < 60
    assert (drawn[:, 600:] == (0, 200, 0)).all(axis=2).sum() == 36


def painted(layers, shape):
    canvas = Image.new("RGB", shape[1::-1])
    for box, webp in layers:
        layer = Image.open(io.BytesIO(webp)).convert("RGBA").resize(box[2:])
        canvas.paste(layer, box[:2], layer)
    return np.asarray(canvas)


def scene_of(actual, expected, box):
    differing = np.zeros(np.minimum(actual.shape, expected.shape)[:2], bool)
    differing[box[1] : box[1] + box[3], box[0] : box[0] + box[2]] = True
    return DisplayPair(actual, expected, ChangeMasks(0, differing, differing, None, [Region(box, 1, 1)]))


@pytest.mark.parametrize("shapes", [((30, 40), (30, 40)), ((31, 39), (30, 40)), ((17000, 3), (17000, 2))])
def test_the_layers_give_back_both_pictures(shapes):
    actual, expected = (noise(17000, 40, 3)[:height, :width].copy() for height, width in shapes)
    actual[5, 1] += 9
    best = previews(scene_of(actual, expected, (1, 5, 1, 1)))[0]
    assert best.exact and np.array_equal(painted(best.actual, actual.shape), actual)
    assert np.array_equal(painted(best.expected, expected.shape), expected)


def test_an_overview_is_light_and_exact_where_it_matters():
    expected = np.tile(data.astronaut(), (2, 2, 1))
    actual = expected ^ 1
    overview = previews(scene_of(actual, expected, (700, 300, 4, 4)))[-1]
    assert not overview.exact and sum(map(len, overview.files())) < 100_000
    for layers, picture in ((overview.actual, actual), (overview.expected, expected)):
        shown = painted(layers, picture.shape)
        assert np.array_equal(shown[290:310, 690:710], picture[290:310, 690:710])
        assert abs(shown - picture.astype(int)).mean() < 10


def test_a_report_keeps_to_its_budget(cli, monkeypatch):
    for number in range(6):
        golden = save(f"golden/{number}.png", np.roll(data.astronaut()[:300, :300], 20 * number, 0))
        save(f"actual/{number}.png", golden ^ np.uint8(np.pad([[[64]]], ((9, 290), (9, 290), (0, 0)))))
    monkeypatch.setattr(html_report, "_BUDGET", 400_000)
    cli("compare actual golden --html report.html", status=1)
    report = Path("report.html").read_text()
    assert len(report) < 400_000 * 4 / 3 + 40_000 and '"exact":true' in report and '"exact":false' in report
