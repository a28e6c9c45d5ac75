import io
from itertools import product

import numpy as np
import pytest
from definitions import spots
from PIL import Image
from scipy import ndimage
from skimage import data

from scalespace_cli import InputError, detect

Y, X = np.mgrid[:260, :300]


def columns(blobs, names):
    return np.column_stack([blobs[name] for name in names.split()])


@pytest.mark.parametrize("sigma", np.geomspace(1, 16, 25))
def test_a_spot_of_any_size_is_found_once_where_it_is(random, sigma):
    centre = 80 + random.random(2) * 8
    (blob,) = detect(spots((170, 170), [(*centre, sigma, 100)]).astype(np.float32))
    assert np.hypot(blob["y"] - centre[0], blob["x"] - centre[1]) < 0.02 * sigma
    assert (blob["sigma"], blob["strength"]) == pytest.approx((sigma, 50), rel=0.02 if sigma > 1.3 else 0.04)


@pytest.mark.parametrize(("spacing", "sigma"), [((1, 1, 1), 3.3), ((2, 0.5, 0.5), 2.1), ((0.3, 0.1, 0.1), 0.35)])
def test_a_spot_in_a_volume_has_its_own_sigma(spacing, sigma):
    volume = spots((25, 50, 50), [(12.3, 24.6, 25.2, sigma, 100)], spacing).astype(np.float32)
    (blob,) = detect(volume, spacing=spacing)
    assert (blob["z"], blob["y"], blob["x"]) == pytest.approx((12.3, 24.6, 25.2), abs=0.1)
    assert (blob["sigma"], blob["strength"]) == pytest.approx((sigma, 100 * 1.2 * 0.6**1.5), rel=0.03)


def test_spots_in_photon_noise_on_a_slope(random, backend):
    cells = product(range(36, 400, 72), repeat=2)
    truth = np.array(
        [(*(cell + random.uniform(-9, 9, 2)), random.uniform(2, 8), random.uniform(50, 200)) for cell in cells]
    )
    found = columns(detect(random.poisson(spots((432, 432), truth) + np.linspace(10, 150, 432)), (2, 8)), "y x sigma")
    distances = np.linalg.norm(found[:, None, :2] - truth[:, :2], axis=-1)
    assert len(found) == len(truth) and distances.min(axis=0).max() < 1
    assert np.median(distances.min(axis=0)) < 0.15
    assert np.median(np.abs(found[distances.argmin(axis=0), 2] / truth[:, 2] - 1)) < 0.03


def test_crowded_spots_are_not_taken_for_noise(random):
    truth = [(*(cell + random.uniform(-1, 1, 2)), 1.1, 300) for cell in product(range(6, 96, 12), repeat=2)]
    assert len(detect(spots((96, 96), truth) + random.normal(size=(96, 96)))) == 64


def test_small_spots_are_found_wherever_they_lie_between_pixels(random):
    truth = [(*(cell + random.uniform(0.3, 0.7, 2)), 1.05, 150) for cell in product(range(10, 200, 20), repeat=2)]
    # The fit of so few pixels is noisy, and one or two may still fail it.
    assert len(detect(random.poisson(10 + spots((200, 200), truth)), (0.7, 4))) in range(97, 101)


def as_jpeg(values):
    Image.fromarray(values.astype(np.uint8)).save(stream := io.BytesIO(), "jpeg", quality=85)
    return np.array(Image.open(stream))


WITHOUT_BLOBS = {
    "white noise": lambda noise, random: noise,
    "a noisy slope": lambda noise, random: noise + X + Y / 2,
    "a clean slope through zero": lambda noise, random: (0.37 * X + 0.11 * Y - 60).astype(np.float32),
    "a banded slope": lambda noise, random: np.rint(0.037 * X + 0.011 * Y).astype(np.uint8),
    "a flat image": lambda noise, random: np.full(X.shape, 3.3),
    "few photons": lambda noise, random: random.poisson(0.1, X.shape),
    "from few photons to many": lambda noise, random: random.poisson(np.exp(X / 40)),
    "noise beside a mask": lambda noise, random: noise * ((X > 150) & (Y > 90)),
    "compressed noise": lambda noise, random: as_jpeg(128 + 5 * noise),
    "resampled noise": lambda noise, random: ndimage.gaussian_filter(noise, 0.7),
    "an edge": lambda noise, random: noise + 50 * (X + 0.3 * Y > 200),
    "a faint edge": lambda noise, random: noise + 3 * (X + 0.3 * Y > 200),
    "a faint line": lambda noise, random: noise + 3 * np.exp(-((X + 0.3 * Y - 200) ** 2) / 18),
    "corners": lambda noise, random: noise + 100 * ((abs(X - 150) < 90) & (abs(Y - 130) < 80)),
    "a hole in a slope": lambda noise, random: np.where(
        (abs(X - 150) < 60) & (abs(Y - 99) < 40), np.nan, noise + X / 3
    ),
    "scattered gaps": lambda noise, random: np.where(random.random(X.shape) < 0.4, np.inf, noise + X / 3),
    "nothing known": lambda noise, random: noise * np.nan,
    "one pixel": lambda noise, random: noise[:1, :1],
    "one row": lambda noise, random: noise[:1],
    "a noisy volume": lambda noise, random: noise.reshape(26, 50, 60),
}


@pytest.mark.parametrize("name", WITHOUT_BLOBS)
def test_nothing_is_found_in(random, name):
    assert len(detect(WITHOUT_BLOBS[name](random.normal(size=X.shape), random), polarity="both")) == 0


def test_a_spot_is_found_among_scattered_gaps(random):
    image = spots((80, 80), [(40, 41, 4, 100)]) + random.normal(size=(80, 80))
    (blob,) = detect(np.where(random.random(image.shape) < 0.3, np.nan, image))
    assert (blob["y"], blob["x"], blob["sigma"]) == pytest.approx((40, 41, 4), abs=0.2)


def test_polarity_threshold_and_max():
    image = spots((90, 200), [(45, 40, 3, 100), (45, 100, 4, -80), (45, 160, 5, 40)])
    assert detect(image)["x"].round().tolist() == [40, 160]
    assert detect(image, polarity="dark")["x"].round().tolist() == [100]
    assert detect(image, polarity="both")["polarity"].tolist() == ["bright", "dark", "bright"]
    assert [len(detect(image, threshold=threshold)) for threshold in (19.5, 20.5, 51)] == [2, 1, 0]
    assert detect(image, max=1)["x"].round().tolist() == [40]
    assert detect(image, 5)["x"].round().tolist() == [160]


def test_a_cluster_is_its_spots_but_a_speck_does_not_hide_a_large_blob():
    assert len(detect(spots((120, 120), [(60, 54, 2, 100), (60, 66, 2, 100), (70, 60, 2, 100)]))) == 3
    assert sorted(detect(spots((160, 160), [(80, 80, 14, 60), (76, 84, 1, 100)]))["sigma"].round()) == [1, 14]


def test_a_galaxy_is_found_though_it_looks_much_the_same_at_every_scale():
    galaxy = 200 / (1 + np.hypot(X - 150.2, Y - 130) ** 2 / 4) ** 0.4
    assert columns(detect(galaxy), "x y").round(1).tolist() == [[150.2, 130]]


def test_the_units_of_the_values_do_not_matter(random):
    image = spots((60, 60), [(30, 30, 3, 30)]) + random.normal(size=(60, 60))
    expected = columns(detect(image), "x y sigma")
    for other in (image * 1e-20, image * 1e20, image + 1e9):
        np.testing.assert_allclose(columns(detect(other), "x y sigma"), expected, atol=1e-3)


@pytest.mark.parametrize("smallest", [1, 8])
def test_every_coin_is_found_once(smallest):
    blobs = detect(data.coins(), (smallest, 30))
    coins = blobs[blobs["sigma"] > 10]
    rows = np.digitize(coins["y"], [90, 160, 230])
    assert np.bincount(rows).tolist() == [6, 6, 6, 6]


@pytest.mark.parametrize(
    ("shape", "arguments", "words"),
    [
        ((30, 30, 3), {}, "channel_axis"),
        ((30, 30, 5), {"channel_axis": -1}, "5 channels"),
        ((2, 30, 30), {}, "too thin"),
        ((30,), {}, "1 dimension"),
        ((30, 30), {"sigmas": (8, 2)}, "smallest and then"),
        ((30, 30), {"sigmas": (0.1, 0.3)}, "too small"),
        ((30, 30), {"sigmas": (40, 80)}, "wider than the image"),
        ((30, 30), {"spacing": (1e-300, 1)}, "one unit"),
        ((30, 30), {"extension": "zero"}, "an edge around"),
        ((30, 30), {"kind": "edges", "polarity": "dark"}, "polarity"),
        ((30, 30), {"kind": "ridges", "max": 3}, "not counted"),
    ],
)
def test_what_cannot_be_searched(shape, arguments, words):
    with pytest.raises(InputError, match=words):
        detect(np.zeros(shape), **arguments)
