"""The masked solver on masks that are hard for a multigrid."""

import numpy as np
import pytest
from scipy import ndimage

from scalespace_cli import poisson
from scalespace_cli.native import backend as backends
from scalespace_cli.pde.editing import fill_masked
from scalespace_cli.pde.soft_masks import with_fringe

Y, X = np.mgrid[:151, :202]
RANDOM = np.random.default_rng(7)
MASKS = {
    "disc": np.hypot(Y - 70, X - 93) < 66,
    "thin lines": ((X + 2 * Y) % 41 < 2) | (Y == 77),
    "thin walls": (X + 2 * Y) % 41 > 1,
    "ragged": ndimage.gaussian_filter(RANDOM.normal(size=Y.shape), 3) > -0.05,
    "specks": RANDOM.random(Y.shape) < 0.02,
    "half of all pixels": RANDOM.random(Y.shape) < 0.6,
    "all but specks": RANDOM.random(Y.shape) < 0.999,
    "all but one": (Y != 3) | (X != 7),
    "chessboard": (X + Y) % 2 == 0,
    "far corners": (np.hypot(Y, X) < 9) | (np.hypot(Y - 150, X - 201) < 5),
    "one pixel": (Y == 9) & (X == 0),
    "one row": np.arange(5000)[None] % 4999 > 0,
    "one column": np.arange(3001)[:, None] > 0,
    "a strip": np.arange(3 * 2000).reshape(3, -1) != 17,
}


@pytest.mark.parametrize("name", MASKS)
@pytest.mark.parametrize(("dtype", "tolerance"), [("float32", 1e-8), ("float64", 1e-12)])
def test_the_stated_residual_is_reached_in_few_steps(name, dtype, tolerance):
    mask, shares = MASKS[name], []
    image = np.random.default_rng(1).random((*mask.shape, 1)).astype(dtype)
    result, residual = fill_masked(image, mask, shares.append)
    right_side = ndimage.laplace(np.where(mask, 0, image[..., 0].astype(float)))[mask]
    assert residual <= tolerance * np.linalg.norm(right_side)
    assert len(shares) <= 25 and shares == sorted(shares) and shares[-1] == 1
    assert np.array_equal(result[~mask], image[~mask])
    missed = ndimage.laplace(result[..., 0].astype(float))[mask]
    assert np.abs(missed).max() == pytest.approx(residual, abs=4 * float(np.finfo(dtype).eps))


@pytest.mark.parametrize("name", ["disc", "ragged", "far corners", "one row", "one column"])
def test_every_back_end_and_thread_count_gives_the_same_bits(monkeypatch, name):
    image = np.random.default_rng(1).random((*MASKS[name].shape, 2))
    results = set()
    for jobs, backend in enumerate(backends.available(), 1):
        monkeypatch.setenv("SCALESPACE_BACKEND", backend)
        results.add(poisson(image, fill=MASKS[name], channel_axis=2, jobs=jobs).tobytes())
    assert len(results) == 1


@pytest.mark.parametrize("scale", [0, 2.0**-900, 2.0**900])
def test_any_scale_of_values(scale):
    image = np.random.default_rng(1).random(Y.shape)
    assert np.array_equal(poisson(image * scale, fill=MASKS["disc"]), poisson(image, fill=MASKS["disc"]) * scale)


def test_a_fringe_runs_downhill_and_stops_at_a_plateau_or_the_background():
    coverage = np.array([[10, 40, 10, 30, 120, 255, 100, 100, 100, 10]])
    assert with_fringe(coverage > 127, coverage).tolist() == [[0, 0, 0, 1, 1, 1, 1, 0, 0, 0]]


def test_it_stops_where_float64_can_do_no_better():
    row = np.zeros((1, 400_001))
    row[0, 0], row[0, -1] = 1, 3
    np.testing.assert_allclose(poisson(row, fill=row == 0)[0], np.linspace(1, 3, row.size), rtol=0, atol=1e-7)
