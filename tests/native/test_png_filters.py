"""Undoing PNG's row filters, against the filters as the standard defines them."""

import numpy as np
import pytest

from scalespace_cli.native import backend


def filtered(rows, kinds, size):
    padded = np.pad(rows.astype(int), [(1, 0), (size, 0)])
    left, above, corner = padded[1:, :-size], padded[:-1, size:], padded[:-1, :-size]
    candidates = np.array([left, above, corner])
    paeth = np.choose(np.abs(left + above - corner - candidates).argmin(axis=0), candidates)
    guesses = np.choose(kinds[:, None], [0, left, above, (left + above) // 2, paeth])
    return np.column_stack([kinds, (rows - guesses) % 256]).astype(np.uint8)


@pytest.mark.skipif("baseline" not in backend.available(), reason="no C core")
@pytest.mark.parametrize("size", [1, 2, 3, 4, 6, 8])
def test_every_filter_after_every_other(random, size):
    from scalespace_cli.native._core import unfilter_png

    for width in (*range(1, 23), 40):
        kinds = random.choice([0, 1, 2, 3, 4, 4, 4, 4, 4], 60)
        rows = random.choice(np.uint8([0, 1, 2, 3, 128, 254, 255]), (len(kinds), width * size))
        result = np.empty_like(rows)
        assert unfilter_png(result, filtered(rows, kinds, size), np.zeros_like(rows[0]), size, 1)
        assert np.array_equal(result, rows)
