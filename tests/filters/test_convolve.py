import definitions
import numpy as np
import pytest
from definitions import EXTENSIONS
from samples import noise
from scipy import ndimage, signal

from scalespace_cli import InputError, blur, convolve
from scalespace_cli.filters.convolve import Convolution
from scalespace_cli.filters.engines import dense, dense_fft
from scalespace_cli.filters.extension import Extension
from scalespace_cli.filters.kernel_notation import disk, motion
from scalespace_cli.native import backend as backends


def response(kernel, size=61, **options):
    return convolve(np.pad(np.ones((1, 1)), size // 2), kernel, "zero", **options)


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 4), (5, 1), (3, 3), (4, 7), (31, 28)], ids=str)
@pytest.mark.parametrize("separable", [False, True])
def test_every_route_gives_the_definition(backend, random, extension, shape, separable):
    kernel = np.outer(*(random.normal(size=size) for size in shape)) if separable else random.normal(size=shape)
    image, odd = noise(13, 18, 2).astype(float), np.pad(kernel, [(0, 1 - size % 2) for size in shape])
    for correlate in (False, True):
        expected = [
            definitions.convolve(plane, np.flip(odd) if correlate else odd, extension)
            for plane in image.transpose(2, 0, 1)
        ]
        result = convolve(image, kernel, extension, 2, correlate=correlate, normalize=False)
        np.testing.assert_allclose(result, np.dstack(expected), atol=1e-8)


@pytest.mark.parametrize("shape", [(3, 3), (4, 2), (1, 6)])
def test_centres_and_valid_agree_with_scipy(random, shape):
    image, kernel = noise().astype(float), random.random(shape)
    kernel /= kernel.sum()
    np.testing.assert_allclose(convolve(image, kernel), ndimage.convolve(image, kernel))
    np.testing.assert_allclose(convolve(image, kernel, correlate=True), ndimage.correlate(image, kernel))
    np.testing.assert_allclose(convolve(image, kernel, "valid"), signal.convolve(image, kernel, "valid"))
    np.testing.assert_allclose(
        convolve(image, kernel, "valid", correlate=True), signal.correlate(image, kernel, "valid")
    )


@pytest.mark.parametrize("shape", [(2, 2), (5, 5), (40, 40)])
def test_integer_kernels_are_exact(random, shape):
    image, kernel = noise(50, 60, dtype="uint16"), random.integers(0, 9, shape)
    sums = signal.convolve2d(image.astype(np.int64), kernel, "valid")
    assert np.array_equal(convolve(image, kernel, "valid"), (sums / kernel.sum()).astype(np.float32))


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("text", ["geometric:0.8", "geometric:-0.5", "geometric:0", "cosine:0.9,0.7", "sine:0.85,1/3"])
def test_one_sided_kernels(backend, extension, text):
    n = np.arange(300)
    half = {
        "geometric:0.8": 0.8**n,
        "geometric:-0.5": (-0.5) ** n,
        "geometric:0": 0.0**n,
        "cosine:0.9,0.7": 0.9**n * np.cos(0.7 * n),
        "sine:0.85,1/3": 0.85 ** (n + 1) * np.sin((n + 1) / 3),
    }[text]
    image, row = noise().astype(float), np.pad(half, (299, 0))[None]
    for options, kernel in [
        ({}, row / row.sum()),
        ({"axis": "y", "correlate": True}, row.T[::-1] / row.sum()),
        ({"axis": "both", "normalize": False}, row.T * row),
    ]:
        expected = definitions.convolve(image, kernel, extension)
        np.testing.assert_allclose(convolve(image, text, extension, **options), expected, atol=1e-8)


@pytest.mark.parametrize(
    "text",
    [
        "motion:11",
        "motion:8",
        "motion:17.5,33",
        "motion:9,90",
        "box:5",
        "binomial:7",
        "gaussian:2",
        "disk:4.2",
        "turbulence:20",
    ],
)
def test_named_kernels_sum_to_one_and_do_not_move_the_picture(text):
    kernel = convolve(np.pad(np.ones((1, 1)), 30), text, "periodic")
    assert kernel.sum() == pytest.approx(1)
    np.testing.assert_allclose(kernel, kernel[::-1, ::-1], atol=1e-12)


def test_motion():
    np.testing.assert_allclose(motion(5), [[0.2] * 5])
    np.testing.assert_allclose(motion(4), [[1 / 8, 1 / 4, 1 / 4, 1 / 4, 1 / 8]])
    np.testing.assert_allclose(motion(5, 90), motion(5).T)
    for angle in (10, 45, 120, -30):
        kernel = response(f"motion:31,{angle}")
        y, x = np.mgrid[-30:31, -30:31]
        moment = (kernel * (x - 1j * y) ** 2).sum()  # Upwards is -y.
        assert (np.degrees(np.angle(moment)) / 2 - angle + 90) % 180 - 90 == pytest.approx(0, abs=0.1)
        assert (12 * abs(moment) + 1) ** 0.5 == pytest.approx(31, abs=0.05)


def test_disk_is_the_area_covered():
    y, x = (np.mgrid[:900, :900] - 449.5) / 100
    covered = (np.hypot(y, x) < 3.7).reshape(9, 100, 9, 100).sum(axis=(1, 3))
    np.testing.assert_allclose(disk(3.7), covered / covered.sum(), atol=3e-5)


def test_the_other_named_kernels():
    assert np.array_equal(response("binomial:5", 5, normalize=False), np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1]))
    assert np.array_equal(response("laplacian", 3), [[0, 1, 0], [1, -4, 1], [0, 1, 0]])
    assert np.array_equal(response("box:4x1", 5)[2], [0.25, 0.25, 0.25, 0.25, 0])
    assert np.array_equal(response("1,2;3,4", 3, normalize=False), [[1, 2, 0], [3, 4, 0], [0, 0, 0]])
    assert np.array_equal(response("1,2,1", 3, axis="both"), response("binomial:3", 3))
    assert np.array_equal(response("binomial:3", 3, axis="y"), response("1;2;1", 3))
    image = noise(20, 33, dtype="float64")
    np.testing.assert_allclose(convolve(image, "gaussian:2"), blur(image, 4), atol=1e-9)
    transfer = np.exp(-9 * (np.fft.fftfreq(20)[:, None] ** 2 + np.fft.fftfreq(33) ** 2) ** (5 / 6))
    np.testing.assert_allclose(
        convolve(image, "turbulence:9", "periodic"), np.fft.ifft2(np.fft.fft2(image) * transfer).real
    )


@pytest.mark.parametrize(("kernel", "value"), [("disk:2", 5), ("disk:14", 5), ("laplacian", 0)])
def test_missing_pixels_do_not_spread(kernel, value):
    image = np.where(noise() > 20, 5.0, np.nan)
    np.testing.assert_allclose(convolve(image, kernel), image * value / 5, atol=1e-9)


@pytest.mark.parametrize(
    "text", ["", "1,2;3", "motion", "motion:-3", "binomial:4", "geometric:1", "disc:3", "1,x", "box:0"]
)
def test_bad_notation(text):
    with pytest.raises(InputError):
        convolve(noise(), text)


@pytest.mark.parametrize("scale", [1e-50, 1e50])
def test_only_the_proportions_of_the_weights_matter(scale):
    for kernel in np.array([[[1, 2], [3, 1]], [[1, 2], [2, 4]]]):
        np.testing.assert_allclose(convolve(noise(), kernel * scale), convolve(noise(), kernel), atol=1e-3)


def exact_sums(image, kernel, mode):
    """In whole numbers, by adding shifted copies."""
    widths = [((size - 1) // 2, size // 2) for size in kernel.shape]
    padded = np.pad(image.astype(np.int64), [*widths, (0, 0)], mode)
    sums = np.zeros(image.shape, np.int64)
    for corner, weight in np.ndenumerate(np.flip(kernel)):
        sums += weight * padded[tuple(map(slice, corner, np.add(corner, image.shape[:-1])))]
    return sums


def rounded_quotient(sums, total):
    quotient, rest = np.divmod(sums, total)
    return quotient + (2 * rest + quotient % 2 > total)


WHOLE_KERNELS = {
    "small box": np.ones((2, 3), int),
    "even box": np.ones((10, 14), int),
    "flat box": np.ones((1, 32), int),
    "tall box": np.ones((31, 1), int),
    "box wider than the image": np.ones((3, 100), int),
    "binomial": np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1]),
    "separable": np.outer([1, 1, 3], [2, 7, 0, 1]),
    "table": np.array([[1, 0, 2], [0, 0, 0], [3, 4, 0], [0, 0, 2]]),
    "heavy table": np.array([[40001, 3], [7, 39989]]),
    "large table": np.arange(19 * 22).reshape(19, 22) % 7,
    "large heavy table": np.arange(19 * 22).reshape(19, 22) % 7 * 1_000_003 + 1,
    "diagonal": np.eye(30, dtype=int),
}


@pytest.mark.parametrize("name", WHOLE_KERNELS)
@pytest.mark.parametrize(("dtype", "channels"), [("uint8", 3), ("uint8", 6), ("uint16", 1), ("int16", 2)])
def test_whole_kernels_round_to_even_in_the_images_own_type(backend, random, name, dtype, channels):
    kernel, limits = WHOLE_KERNELS[name], np.iinfo(dtype)
    image = random.integers(limits.min, limits.max, (35, 47, channels), dtype, endpoint=True)
    for extension, mode in {"reflect": "symmetric", "zero": "constant", "periodic": "wrap"}.items():
        result = Convolution.of(kernel).apply(image, Extension(extension), image.dtype)
        assert result.dtype == dtype
        assert np.array_equal(result, rounded_quotient(exact_sums(image, kernel, mode), kernel.sum()))


@pytest.mark.parametrize("kernel", ["box:41", "disk:7", "disk:13", "motion:40,20", "binomial:7"])
def test_every_back_end_and_thread_count_gives_the_same_bits(monkeypatch, kernel):
    image, results = noise(300, 401, 3), set()
    for jobs, backend in enumerate(backends.available(), 1):
        monkeypatch.setenv("SCALESPACE_BACKEND", backend)
        results.add(convolve(image, kernel, "constant:9", 2, jobs=jobs).tobytes())
    assert len(results) == 1


def test_many_equal_weights_do_not_drift(random):
    image = np.repeat(random.uniform(0.5, 1, 200), 50).astype(np.float32)[None]
    np.testing.assert_allclose(convolve(image, "disk:20")[0, 25::50], image[0, 25::50], rtol=3e-6)


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_the_transform_in_tiles(monkeypatch, random, extension):
    monkeypatch.setattr(dense_fft, "_TILE_SAMPLES", 12**2)
    monkeypatch.setattr(dense_fft, "_LONGEST_SIDE", 0)
    monkeypatch.setattr(dense, "_TALLEST", 0)
    for shape in ((41, 37), (2, 50), (1, 1)):
        image, kernel = random.random(shape), random.normal(size=(5, 3))
        expected = definitions.convolve(image, kernel, extension)
        np.testing.assert_allclose(convolve(image, kernel, extension, normalize=False), expected, atol=1e-12)


@pytest.mark.parametrize("size", [(21, 19), (3, 127), (127, 5), (43, 43)], ids=str)
@pytest.mark.parametrize(("dtype", "bound"), [("float32", 2e-6), ("float64", 1e-14)])
def test_large_tables_across_bands_and_tiles(backend, random, size, dtype, bound):
    kernel = random.random(size)
    for shape in ((450, 9, 2), (7, 1300, 3), (1, 1, 1)):
        image = random.random(shape).astype(dtype)
        padded = np.pad(image.astype(float), [(side // 2, side // 2) for side in (*size, 1)], "symmetric")
        expected = signal.fftconvolve(padded, kernel[..., None] / kernel.sum(), "valid")
        np.testing.assert_allclose(convolve(image, kernel, channel_axis=2), expected, rtol=0, atol=bound)


@pytest.mark.parametrize("fill", [1e20, -3.4e38])
def test_an_unmarked_fill_value_spreads_no_further_than_a_large_table_reaches(backend, random, fill):
    image, kernel = random.random((120, 90), np.float32), random.random((31, 31))
    expected = ndimage.convolve(image, kernel / kernel.sum())
    image[:10] = fill
    np.testing.assert_allclose(convolve(image, kernel)[25:], expected[25:], atol=2e-6)


@pytest.mark.parametrize("lowest", [0, -0.1])
def test_an_overflow_in_a_vast_table_is_an_error(random, lowest):
    with pytest.raises(InputError, match="overflow"):
        convolve(np.full((40, 40), 3e38, np.float32), random.uniform(lowest, 1, (131, 131)))


def test_volumes(random):
    image, table = noise(7, 9, 11), random.integers(0, 9, (3, 2, 4))
    for kernel, weights in [(table, table), ("box:4", np.ones((4, 4, 4), int))]:
        expected = exact_sums(image[..., None], weights, "symmetric")[..., 0] / weights.sum()
        assert np.array_equal(convolve(image, kernel, volume=True), expected.astype(np.float32))
    valid = signal.convolve(image, table, "valid") / table.sum()
    np.testing.assert_allclose(convolve(image, table, "valid", volume=True), valid, rtol=1e-6)
    np.testing.assert_allclose(convolve(image, "gaussian:2", volume=True), blur(image, sigma=2), atol=3e-3)
    with pytest.raises(InputError, match="is flat"):
        convolve(image, "disk:2", volume=True)
