import numpy as np
import pytest
from samples import noise
from scipy import ndimage

from scalespace_cli.native import comparison


@pytest.mark.parametrize("shape", [(1, 1, 1), (5, 37, 3), (3, 9000, 4)])
def test_pixel_errors(backend, shape):
    for actual, expected in [(noise(*shape), noise(*shape, seed=1)), (noise(*shape) * 0, noise(*shape) | 255)]:
        errors, squares = np.zeros(shape[:2], np.uint8), np.zeros(1, np.int64)
        comparison.pixel_errors(actual, expected, errors, squares)
        difference = actual.astype(int) - expected
        assert np.array_equal(errors, abs(difference).max(axis=2)) and squares == (difference**2).sum()


@pytest.mark.parametrize("size", [(1, 1), (7, 2), (21, 255), (9, 257), (13, 518)])
@pytest.mark.parametrize(("stored", "used"), [(1, 1), (2, 1), (3, 3), (4, 3)])
def test_measure_cells(backend, size, stored, used):
    pictures = [noise(*size, stored, seed=seed)[..., :used] for seed in (0, 1)]
    rows, columns = (-(-length // 4) for length in size)
    first = rows // 2
    cells = np.empty((comparison.PLANES, rows - first, columns), np.float32)
    comparison.measure_cells(*pictures, cells, first)

    def over_cells(reduction, values):
        return reduction(values[4:, 4:][: 4 * rows, : 4 * columns].reshape(rows, 4, columns, 4), axis=(1, 3))[first:]

    padded = [
        np.pad(picture.astype(int), ((4, 8), (4, 8), (0, 0)), "edge")[..., [0, used // 2, -1]] for picture in pictures
    ]
    lumas = [(picture @ [77, 150, 29] + 128) // 256 for picture in padded]
    a, b = (ndimage.correlate(luma, np.outer([1, 2, 1], [1, 2, 1])) for luma in lumas)
    brighter = np.maximum(a - ndimage.maximum_filter(b, 3), ndimage.minimum_filter(a, 3) - b).clip(0)
    darker = np.maximum(b - ndimage.maximum_filter(a, 3), ndimage.minimum_filter(b, 3) - a).clip(0)
    expected = [over_cells(np.max, np.maximum(brighter, darker)), over_cells(np.sum, brighter - darker)]
    expected.append(over_cells(np.max, abs(lumas[0] - lumas[1])))
    for picture, y in zip(padded, lumas, strict=True):
        u, v = picture[..., 2] - y, picture[..., 0] - y
        expected += [over_cells(np.min, y), over_cells(np.max, y)]
        expected += [over_cells(np.sum, term) for term in (y, u, v, y * y, y * u, y * v, u * u + v * v)]
    assert np.array_equal(cells, expected)


def test_measure_colours(backend):
    pictures = [noise(12, 1100, 3, seed=seed) for seed in (0, 1)]
    cells, colours = np.empty((comparison.PLANES, 3, 275), np.float32), np.empty((2, 1, 273), np.float32)
    comparison.measure_cells(*pictures, cells, 0)
    comparison.measure_colours(cells, colours)
    weights = np.kron(np.outer([1, 2, 1], [1, 2, 1]), np.ones((4, 4))).ravel()
    for cell in (0, 255, 256, 272):
        means, slopes, strays = [], [], []
        for picture in pictures:
            pixels = picture[:, 4 * cell : 4 * cell + 12].reshape(-1, 3).astype(int)
            y = (pixels @ [77, 150, 29] + 128) // 256
            values = np.array([y, pixels[:, 2] - y, pixels[:, 0] - y])
            covariance = np.cov(values, aweights=weights, ddof=0)
            means.append(np.average(values, 1, weights))
            slopes.append(covariance[0, 1:] / covariance[0, 0])
            strays.append(np.trace(covariance[1:, 1:]) - slopes[-1] @ covariance[0, 1:])
        change = means[0] - means[1]
        unexplained = min(np.sum((change[1:] - slope * change[0]) ** 2) for slope in slopes)
        assert colours[:, 0, cell] == pytest.approx([unexplained, max(strays)], rel=0.01)
