import csv
from pathlib import Path

import definitions
import numpy as np
import pytest
from samples import load, noise, peak_megabytes, save
from skimage import data

from scalespace_cli import blur, compare
from scalespace_cli.comparison import method_distances


def test_the_papers_table_on_the_camera(cli):
    save("camera.png", data.camera())
    rows = cli("compare camera.png --json").json["distances"]
    expected = [0.0572, 0.0010, 0.000022, 0.000026, 0.0474, 0.0973, 0.00169, 0.00106, 0.00169]
    assert [row["mse"] for row in rows] == pytest.approx(expected, rel=0.05)
    assert {"image": "camera.png", "a": "sampled", "b": "deriche", "variance": 3, "extension": "zero"}.items() <= rows[
        2
    ].items()
    printed = cli("compare camera.png --properties").out
    assert "5.074" in printed and "row 9" in printed and max(map(len, printed.splitlines())) <= 80


def test_every_pair(cli):
    image = save("in.png")
    rows = cli("compare in.png -m spline,generator -g 0,1/3 -t 1,2 -e nearest --json --csv out.csv").json["distances"]
    assert len(rows) == 6 and (rows[4]["a"], rows[4]["b"], rows[4]["variance"]) == ("spline", "generator, gamma 1/3", 2)
    difference = definitions.blur(image, 2, "spline", "nearest") - definitions.blur(
        image, 2, "generator", "nearest", gamma=1 / 3
    )
    assert rows[4]["mse"] == pytest.approx(np.mean(difference**2))
    assert [float(row["mse"]) for row in csv.DictReader(Path("out.csv").read_text().splitlines())] == [
        row["mse"] for row in rows
    ]


def test_properties_times_and_plot(cli):
    save("$in$.png")
    report = cli(
        "compare $in$.png -m crossed,sampled,spline -g 0,1/3 -t 0.25 --properties --time --plot plot.png --json"
    ).json
    crossed, isotropic, sampled, spline = report["properties"]
    weights = definitions.kernel("sampled", [0.25])
    assert sampled["true_variance"] == pytest.approx(weights @ np.arange(-3, 4) ** 2)
    assert (
        crossed["true_variance"] == pytest.approx(0.25)
        and crossed["semigroup_error"] < 1e-9 < sampled["semigroup_error"]
    )
    assert spline["maximum_violation"] == pytest.approx(-np.minimum(definitions.kernel("spline", [0.25] * 2), 0).sum())
    assert isotropic["anisotropy"] < crossed["anisotropy"] / 5
    assert [row["variance"] for row in report["times"]] == [1, 3, 27, 243] * 4
    assert load("plot.png").std() > 10


def test_holding_few_results_changes_no_distance(monkeypatch):
    image, shares = noise(20, 30, 3), []
    monkeypatch.setattr(method_distances, "_HELD_SAMPLES", 0)
    rows = method_distances.distances(image, variances=[2], progress=shares.append)
    assert len(rows) > 20 and shares == sorted(shares) and shares[-1] == 1
    for row in rows:
        a, b = (blur(image / 1, 2, method=name, extension="mirror", channel_axis=2) for name in (row.a, row.b))
        assert row.mse == pytest.approx(np.mean((a - b) ** 2), rel=1e-6, abs=1e-18)


def test_the_table_needs_little_memory(here):
    save("small.npy", noise(8, 8, 3))
    save("large.npy", noise(1200, 1600, 3))
    needed = peak_megabytes("compare", "large.npy", "-q") - peak_megabytes("compare", "small.npy", "-q")
    assert needed / 1.92 < 60


def test_a_vast_variance_is_refused(refused):
    save("in.png")
    assert "up to a variance of" in refused("compare in.png -t 1e12")
    with pytest.raises(ValueError, match="up to a variance of"):
        compare(noise(), variances=[1e12])
