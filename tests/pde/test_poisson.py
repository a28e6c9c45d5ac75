import numpy as np
import pytest
from samples import noise
from scipy import sparse
from scipy.sparse.linalg import spsolve

from scalespace_cli import InputError, poisson


def laplacian_matrix(shape, periodic=False):
    """Of the grid as a graph, so that its border is a Neumann one unless it wraps."""
    matrix = sparse.lil_array((np.prod(shape),) * 2)
    for y, x in np.ndindex(shape):
        for near in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
            if periodic or (0 <= near[0] < shape[0] and 0 <= near[1] < shape[1]):
                matrix[y * shape[1] + x, np.ravel_multi_index(near, shape, "wrap")] += 1
                matrix[y * shape[1] + x, y * shape[1] + x] -= 1
    return matrix.tocsr()


def solve_directly(source, known, free, periodic=False):
    matrix, result = laplacian_matrix(source.shape, periodic), np.where(free, 0.0, known)
    unknown = np.flatnonzero(free)
    result[free] = spsolve(matrix[unknown][:, unknown].tocsc(), (source.ravel() - matrix @ result.ravel())[unknown])
    return result


@pytest.mark.parametrize(
    ("solution", "factor"),
    [(lambda x, y: np.sin(np.pi * x) * np.sin(np.pi * y), -2 * np.pi**2), (lambda x, y: np.exp(x + 2 * y), 5)],
)
def test_the_error_falls_fourfold_as_the_step_halves(solution, factor):
    errors = []
    for points in (17, 33, 65, 129):
        exact = solution(*np.meshgrid(*[np.linspace(0, 1, points)] * 2))
        errors.append(np.abs(poisson(factor * exact, values=exact, spacing="unit") - exact).max())
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize("shape", [(3, 3), (3, 8), (11, 4), (9, 150), (200, 3)], ids=str)
def test_against_a_sparse_solver(backend, random, shape):
    source, values = random.normal(size=(2, *shape))
    inside = np.pad(np.ones(np.subtract(shape, 2), bool), 1)
    np.testing.assert_allclose(
        poisson(source, values=values, spacing=0.5), solve_directly(source / 4, values, inside), rtol=0, atol=1e-10
    )
    all_but_one = np.arange(source.size).reshape(shape) > 0
    for boundary in ("neumann", "periodic"):
        expected = solve_directly((source - source.mean()) / 4, 0, all_but_one, boundary == "periodic")
        np.testing.assert_allclose(
            poisson(source, boundary, 7, 0.5), expected - expected.mean() + 7, rtol=0, atol=1e-10
        )


@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-10), ("float32", 1e-5)])
def test_fill(dtype, tolerance):
    image, mask = noise(40, 50, 2, dtype=dtype), noise(40, 50, seed=1) > 30
    image[mask] = np.nan
    result = poisson(image, fill=mask, channel_axis=2)
    for channel in range(2):
        np.testing.assert_allclose(
            result[..., channel], solve_directly(0 * mask, image[..., channel], mask), rtol=0, atol=tolerance
        )
    assert np.array_equal(result[~mask], image[~mask])


@pytest.mark.parametrize(
    "at", [(8, 5), (-7, -3), (25, 20)], ids=["inside", "over the top left", "over the bottom right"]
)
@pytest.mark.parametrize("mixed", [False, True])
def test_clone(at, mixed):
    target, patch = noise(40, 45, dtype="float64"), noise(31, 31, dtype="float64", seed=1)
    mask = np.abs(np.hypot(*np.mgrid[-15:16, -15:16]) - 9) < 5

    def placed(array):
        return np.roll(np.pad(array, (0, 60)), at[::-1], (0, 1))[:40, :45]

    divergence = 0
    for axis in (0, 1):
        slope, own = np.diff(placed(patch), axis=axis), np.diff(target, axis=axis)
        divergence += np.diff(np.where(mixed & (abs(own) > abs(slope)), own, slope), axis=axis, prepend=0, append=0)
    result = poisson(target, clone=patch, mask=mask, at=at, mixed=mixed)
    np.testing.assert_allclose(result, solve_directly(divergence, target, placed(mask)), rtol=0, atol=1e-9)
    assert np.array_equal(result[~placed(mask)], target[~placed(mask)])


@pytest.mark.parametrize(
    ("image", "options", "words"),
    [
        (np.zeros((2, 9)), {}, "at least 3x3"),
        (np.full((4, 4), np.nan), {}, "NaN"),
        (np.zeros((4, 4)), {"values": np.zeros((4, 5))}, "one shape"),
        (np.zeros((4, 4)), {"fill": np.zeros((4, 4))}, "empty"),
        (np.zeros((4, 4)), {"fill": np.ones((4, 4))}, "covers everything"),
        (np.zeros((4, 4)), {"fill": np.eye(5)}, "one size"),
        (np.zeros((4, 4)), {"clone": np.eye(2), "at": (9, 9)}, "wholly outside"),
        (np.zeros((4, 4)), {"clone": np.full((2, 2), np.nan)}, "NaN"),
        (np.zeros((4, 4)), {"mixed": True}, "belongs to cloning"),
        (np.zeros((4, 4)), {"fill": np.eye(4), "boundary": "neumann"}, "does not go with fill"),
    ],
)
def test_bad_arguments(image, options, words):
    with pytest.raises(InputError, match=words):
        poisson(image, **options)
