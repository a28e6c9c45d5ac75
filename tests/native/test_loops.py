"""The C core with awkward memory. `make sanitize` runs these under AddressSanitizer and UBSan."""

import os

import numpy as np
import pytest
from samples import noise

from scalespace_cli import InputError, blur, convolve
from scalespace_cli.native import backend as backends
from scalespace_cli.native import loops, multigrid


def test_the_core_was_built():
    """An optional extension fails to build in silence."""
    assert ("baseline" in backends.available()) != bool(os.environ.get("SCALESPACE_TEST_WITHOUT_CORE"))


def test_a_bad_backend_is_refused(monkeypatch):
    monkeypatch.setenv("SCALESPACE_BACKEND", "avx")
    with pytest.raises(InputError, match="did you mean 'avx2'"):
        blur(noise())


def awkward(image):
    wide = np.zeros((2 * len(image), 3 * image.shape[1], image.shape[2]), image.dtype)
    wide[::-2, ::3] = image
    frozen = image.copy()
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"\0" + image.tobytes(), image.dtype, offset=1).reshape(image.shape)
    spelled_out = image.astype(image.dtype.newbyteorder().newbyteorder())
    return (
        spelled_out,
        wide[::-2, ::3],
        frozen,
        unaligned,
        np.asfortranarray(image),
        image.astype(image.dtype.newbyteorder()),
    )


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32", "float64"])
@pytest.mark.parametrize("options", [{}, {"gamma": 0.4}, {"method": "deriche"}, {"method": "generator"}], ids=str)
def test_strided_read_only_unaligned_and_byte_swapped(backend, dtype, options):
    for shape, variance in [((1, 1, 1), 1), ((131, 43, 3), 20), ((3, 129, 1), 2), ((33, 1, 5), 4)]:
        image = noise(*shape, dtype=dtype)
        expected = blur(image, variance, extension="fade:3", channel_axis=2, **options)
        for view in awkward(image):
            np.testing.assert_allclose(
                blur(view, variance, extension="fade:3", channel_axis=2, **options), expected, rtol=1e-6
            )
            assert np.array_equal(view, image)


def test_every_width_around_a_vector(backend):
    for width in (*range(1, 20), 63, 64, 65, 127, 128, 129, 255, 256, 257):
        image = noise(3, width, dtype="float32")
        expected = np.pad(image, ((0, 0), (1, 0)))[:, :-1] + 2 * image
        np.testing.assert_array_equal(convolve(image, "0,2,1", "zero", normalize=False), expected)


@pytest.mark.skipif("baseline" not in backends.available(), reason="no C core")
def test_the_binding_refuses_tables_that_point_outside(monkeypatch):
    monkeypatch.setenv("SCALESPACE_BACKEND", "baseline")
    image, one = np.zeros((1, 2, 4), np.float32), np.ones(2)
    for rows in (
        loops.extended_samples(np.array([0, 2]), one, one),
        loops.extended_samples(np.array([0]), one[:1], one[:1]),
    ):
        with pytest.raises(ValueError, match="do not fit"):
            loops.correlate(
                image, image.copy(), one[:1], rows, np.ones((1, 1, 1)), np.ones((1, 1)), rows[:0], 0, 1, 0, 128, False
            )


@pytest.mark.skipif("baseline" not in backends.available(), reason="no C core")
def test_the_bindings_refuse_margins_and_grids_of_the_wrong_size(monkeypatch):
    monkeypatch.setenv("SCALESPACE_BACKEND", "baseline")
    image, level = np.zeros((1, 1, 4), np.float32), np.zeros(1)
    rows = loops.extended_samples(np.zeros(3, int), np.ones(3), np.zeros(3))
    cells = np.zeros((4, 2, multigrid.BLOCK), np.float32)
    grid = (cells[None], np.ones((1, 1), bool), np.zeros((2, multigrid.BLOCK)))
    for loop, arguments in [
        (loops.correlate_dense, (image, image.copy(), level, rows, np.ones((5, 3)), rows[:2], 128, False, 1)),
        (
            loops.correlate_dense_fft,
            (image, image.copy(), level, rows, np.ones((3, 1), complex), level, rows[:0], 3, 128, False, 1),
        ),
        (loops.sum_box, (image, image.copy(), level, rows, rows[:2], 3, 3, 3, 1)),
        (multigrid.descend, (*grid, cells, cells.copy(), cells[:1])),
        (multigrid.update_direction, (*grid, cells[:3], cells, 0)),
        (multigrid.update_solution, (*grid, cells, cells, cells, cells, 0)),
    ]:
        with pytest.raises(ValueError, match="do not fit"):
            loop(*arguments)
