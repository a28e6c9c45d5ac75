import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from definitions import spots
from distributed import LocalCluster
from PIL import Image
from samples import load, save

from scalespace_cli import blur, detect
from scalespace_cli.windows import planning


@pytest.fixture
def picture(here):
    save("in.png", pixels := np.rint(20 + spots((60, 90), [(20, 30.5, 3, 200), (40, 65, 4, 100)])).astype(np.uint8))
    return pixels


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def features(finished):
    return finished.json["results"][0]["features"]


def test_the_terminal_json_and_csv_agree(cli, picture):
    first, second = features(cli("detect in.png --json"))
    assert first == pytest.approx({"x": 30.5, "y": 20, "sigma": 3, "strength": 100}, rel=0.01)
    lines = cli("detect in.png").out.splitlines()
    assert lines[0] == "in.png: 2 blobs" and lines[2].split()[:2] == ["30.50", "20.00"]
    cli("detect in.png -o out.json")
    assert json.loads(Path("out.json").read_text())["results"][0]["features"] == [first, second]
    cli("detect in.png -o out.csv")
    row = rows("out.csv")[0]
    assert {key: float(row[key]) for key in first} == first
    assert (row["axis-0"], row["axis-1"]) == (row["y"], row["x"])
    assert cli("detect in.png -o -").out.splitlines() == Path("out.csv").read_text().splitlines()


def test_a_batch_goes_to_one_table_or_to_a_folder(cli, picture):
    shutil.copy("in.png", "=1+1.png")
    save("empty.png", 0 * picture)
    Path("bad.png").write_text("no picture")
    assert "bad.png" in cli("detect in.png =1+1.png empty.png bad.png -o all.csv", status=2).err
    assert [row["input"] for row in rows("all.csv")] == ["in.png", "in.png", "'=1+1.png", "'=1+1.png"]
    assert not cli("detect in.png empty.png -o tables/").err
    assert len(rows("tables/in.csv")) == 2
    assert Path("tables/empty.csv").read_text().startswith("x,y,sigma,strength")
    assert cli("detect in.png -o tables/ --skip-existing --json").json["results"][0]["status"] == "skipped"


def test_each_channel_and_time_of_a_hyperstack_in_its_own_units(cli):
    stack = np.zeros((2, 16, 2, 40, 50), np.float32)
    stack[1, :, 0] = spots((16, 40, 50), [(7.5, 20, 30, 1, 100)], (0.6, 0.25, 0.25))
    stack[0, :, 1] = spots((16, 40, 50), [(8, 22, 18, 0.8, 100)], (0.6, 0.25, 0.25))
    metadata = {"axes": "TZCYX", "unit": "um", "spacing": 0.6}
    tifffile.imwrite("in.tif", stack, imagej=True, resolution=(4, 4), metadata=metadata)
    (result,) = cli("detect in.tif --volume --spacing file -s 0.5..2 --json -o out.csv").json["results"]
    found = [
        [blob[key] for key in ("t", "c", "z", "x", "x_physical", "z_physical", "sigma")] for blob in result["features"]
    ]
    np.testing.assert_allclose(found, [[0, 1, 8, 18, 4.5, 4.8, 0.8], [1, 0, 7.5, 30, 7.5, 4.5, 1]], atol=0.03)
    assert result["unit"] == "µm"
    assert [round(float(rows("out.csv")[0][f"axis-{n}"])) for n in range(5)] == [0, 8, 1, 22, 18]
    assert "--spacing file" in cli("detect in.tif --volume").err
    planes = features(cli("detect in.tif --threshold 49 --json"))
    assert [(blob["z"], round(blob["sigma"], 1), round(blob["sigma_physical"], 1)) for blob in planes] == [
        (8, 3.2, 0.8)
    ]


@pytest.mark.parametrize(("quality", "deviation"), [(30, 3), (50, 3), (75, 1), (75, 2), (85, 1)])
def test_the_rounding_of_a_jpeg_makes_no_blobs(cli, here, random, quality, deviation):
    values = random.normal(100, deviation, (200, 200)) + spots((200, 200), [(60, 90, 3, 40)])
    Image.fromarray(values.astype(np.uint8)).save("in.jpg", quality=quality)
    (blob,) = features(cli("detect in.jpg --json"))
    assert (blob["y"], blob["x"]) == pytest.approx((60, 90), abs=0.7)


def test_one_table_places_blobs_along_the_axes_of_every_input(cli, picture):
    for axis in "TZ":
        tifffile.imwrite(f"{axis}.tif", np.stack([0 * picture, picture]), imagej=True, metadata={"axes": f"{axis}YX"})
    cli("detect T.tif Z.tif --max 1 -o out.csv")
    assert [(row["axis-0"], row["axis-1"]) for row in rows("out.csv")] == [("0", "1"), ("1", "0")]


def test_colour_is_searched_by_brightness_and_named_channels_apart(cli, picture):
    np.save("in.npy", np.dstack([picture, picture, 0 * picture]))
    assert len(features(cli("detect in.npy --json"))) == 2
    assert [blob["c"] for blob in features(cli("detect in.npy --axes YXC --json"))] == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("shape", "chunks", "sigmas"), [((500, 600), (50, 70), (1, 7)), ((70, 150, 150), (20, 50, 50), (1.5, 4))]
)
def test_blocks_find_exactly_what_the_whole_does(cli, monkeypatch, random, shape, chunks, sigmas):
    monkeypatch.setattr(planning, "WINDOW_SAMPLES", 100)
    impulses = (random.random(shape) < 0.002 / 4 ** (len(shape) - 2)).astype(np.float32)
    light = sum(blur(np.roll(impulses, 17 * n, -1), sigma=s) * 300 * s ** len(shape) for n, s in enumerate(sigmas))
    np.save("in.npy", image := random.poisson(light + np.linspace(5, 50, shape[-1])).astype(np.uint16))
    zarr.create_array("in.zarr", data=image, chunks=chunks)
    options = f"-s {sigmas[0]}..{sigmas[1]} --polarity both --json" + " --volume" * (len(shape) == 3)
    whole = features(cli(f"detect in.npy {options}"))
    assert len(whole) > 100 and features(cli(f"detect in.zarr {options}")) == whole


@pytest.mark.parametrize("kind", ["edges", "ridges"])
def test_lines_in_blocks_and_in_pictures(cli, monkeypatch, random, kind):
    monkeypatch.setattr(planning, "WINDOW_SAMPLES", 100)
    image = blur(random.normal(size=(260, 300)), sigma=4) * 300 + random.normal(size=(260, 300))
    zarr.create_array("in.zarr", data=image.astype(np.float32), chunks=(70, 70))
    expected = detect(image.astype(np.float32), (1, 5), kind=kind)
    cli(f"detect in.zarr --kind {kind} -s 1..5 -o out.zarr")
    assert expected.any() and np.array_equal(zarr.open_array("out.zarr")[:], expected)
    cli(f"detect in.zarr --kind {kind} -s 1..5 -o out.png")
    assert np.abs(load("out.png") - expected * 255 / expected.max()).max() < 0.51


def test_a_cluster_finds_what_one_process_does(cli, monkeypatch, random):
    monkeypatch.setattr(planning, "WINDOW_SAMPLES", 100)
    placed = [(*random.uniform(10, 190, 2), 2, 100) for _ in range(20)]
    np.save("in.npy", image := random.poisson(10 + spots((200, 200), placed)))
    zarr.create_array("in.zarr", data=image, chunks=(64, 64))
    expected = features(cli("detect in.npy -s 1..3 --json"))
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None, silence_logs=50) as cluster:
        results = cli(f"detect in.npy in.zarr -s 1..3 --json --scheduler {cluster.scheduler_address}").json["results"]
    assert len(expected) > 15 and [result["features"] for result in results] == [expected] * 2


def test_the_overlay_rings_each_blob(cli, picture):
    cli("detect in.png --max 1 --overlay found.png")
    y, x = np.nonzero(np.ptp(load("found.png"), axis=-1))
    assert len(y) > 20 and np.abs(np.hypot(y - 20, x - 30.5) - (3 * 2**0.5 + 1)).max() < 1
    cli("detect in.png --kind edges --overlay found.png")
    assert np.array_equal(np.ptp(load("found.png"), axis=-1) > 0, detect(picture, kind="edges") > 0)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("-o out.png", "--overlay"),
        ("--overlay in.png", "also an input"),
        ("--in-place", "leave out --in-place"),
        ("--keep-mtime --tile 0", "leave out --tile and --keep-mtime"),
        ("--kind edges", "no output"),
        ("--kind edges -o out.csv", "not a table"),
        ("--kind corners", "unknown kind"),
        ("-s 8..2", "smallest"),
        ("--volume", "too thin"),
        ("--spacing file", "does not state"),
    ],
)
def test_refusals(refused, picture, line, words):
    assert words in refused(f"detect in.png {line}")
