"""How noisy a picture is.

JPEG and demosaicing remove the finest noise and leave the rest, which is what a restoration amplifies. So the
level that counts is read from the middle frequencies, and the finest only set a floor under it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..filters.blur import blur
from ..support.arrays import Array
from .model import Belief, Model, fit
from .observation import Observation
from .periodogram import Periodogram

_MIDDLE_BAND = (0.025, 0.21)  # In cycles per pixel.
_WHITE = 1.25  # Noise that is less than this much stronger in that band counts as white.
_UNEVEN = 1.6  # Noise that differs by less between shadows and highlights counts as even.
_QUARTILE = 0.87  # Of the blocks of `_block_noise`, for pure noise of level 1.


def fit_channels(seen: Observation, psf: Array, noise: float | None, *, doubting: bool) -> list[Model]:
    """A model of each mixed plane. `noise`, if it is given, is in the image's units."""
    weight = away_from(seen.clipped)
    # Patched pixels are smooth, and hide their share of the noise.
    share = 1 if seen.known is None else max(float(seen.known.mean()), 0.25)
    side = max(256 if psf.ndim == 2 else 64, 4 * max(psf.shape))
    models = []
    for channel in range(len(seen.planes)):
        plane, least = seen.mixed(channel), seen.least_noise(channel)
        spectrum, visible = cleanest_spectrum(plane, side, weight), visible_noise(plane) / math.sqrt(share)
        doubts = doubting and channel == 0  # Brightness shows the kernel best.
        if noise is not None:
            given = Belief.exactly(max(noise / seen.unit, 1e-6))
            coarse = given.likeliest > _WHITE * visible
            model = fit(spectrum, psf, given, _MIDDLE_BAND, doubting=doubts) if coarse else fit(spectrum, psf, given)
        elif psf.size == 1:  # Without a blur, the spectrum cannot tell noise from texture.
            model = fit(spectrum, psf, Belief.exactly(max(visible, least)))
        else:
            model = _fit_fine(spectrum, psf, least, max(1.1 * visible, least))
            if share > 0.99:  # Patches would pass for coarse noise.
                model = _refit_coarse(spectrum, psf, model, compressed=seen.is_jpeg, doubting=doubts)
        models.append(model)
    return models


def _fit_fine(spectrum: Periodogram, psf: Array, least: float, visible: float) -> Model:
    fine = fit(spectrum, psf, Belief(least, visible, visible))
    # The quiet parts that `visible` measures may be far quieter than the rest.
    return fit(spectrum, psf, Belief(least, math.inf, visible)) if fine.rises else fine


def _refit_coarse(spectrum: Periodogram, psf: Array, fine: Model, *, compressed: bool, doubting: bool) -> Model:
    at_least_fine = Belief(fine.noise, math.inf, fine.noise, spread=0.8)
    middle = fit(spectrum, psf, at_least_fine, _MIDDLE_BAND)
    if middle.noise < _WHITE * fine.noise and not compressed:
        return fine
    if not doubting:
        return middle
    # Noise and a wrong kernel both fill the zeros of H, and the spectrum tells them apart only roughly.
    doubter = fit(spectrum, psf, at_least_fine, _MIDDLE_BAND, doubting=True)
    return replace(middle, noise=middle.noise**0.6 * doubter.noise**0.4, doubt=doubter.doubt)


def away_from(highlights: Array) -> Array | None:
    """A smooth weight that is 0 on clipped highlights. None if there are none, or if little else would be left."""
    if not highlights.any():
        return None
    clear = blur(highlights.view(np.uint8), sigma=3) < 0.003
    return blur(clear.view(np.uint8), sigma=2.5) if clear.mean() > 0.15 else None


def cleanest_spectrum(plane: Array, side: int, weight: Array | None) -> Periodogram:
    """The edges of clipped highlights fill the zeros of H. So does leaving them out, so that must clearly pay."""
    whole = Periodogram.of(plane, side)
    band = whole.between(*_MIDDLE_BAND)
    if weight is None or not band.any():
        return whole
    rest = Periodogram.of(plane, side, weight)
    return rest if np.mean(np.log((rest.power[band] + 1e-30) / (whole.power[band] + 1e-30))) < -0.2 else whole


def visible_noise(plane: Array) -> float:
    """The noise that the finest detail shows. Texture adds to it, so it errs upwards."""
    _, noises = _block_noise(plane)
    return float(np.quantile(noises, 0.25)) / _QUARTILE if noises.size else 0.0


def _block_noise(plane: Array) -> tuple[Array, Array]:
    """The mean and the finest detail of small blocks. Clipped and synthetic ones have no noise, and are left out."""
    detail = plane = plane.reshape(-1, plane.shape[-1])
    for axis in np.flatnonzero(np.array(plane.shape) > 2):
        detail = np.diff(detail, 2, axis) / math.sqrt(6)
    height = min(len(detail), 8)
    width = min(detail.shape[1], 64 // height)
    rows, columns = len(detail) // height, detail.shape[1] // width
    values, details = (
        array[: rows * height, : columns * width].reshape(rows, height, columns, width) for array in (plane, detail)
    )
    noises = np.sqrt(np.einsum("ijkl,ijkl->ik", details, details) / (height * width)) * (detail is not plane)
    return np.einsum("ijkl->ik", values)[noises > 0] / (height * width), noises[noises > 0]


@dataclass(frozen=True, eq=False)
class NoiseCurve:
    """How the noise depends on the brightness, as it does for photons and in linear light."""

    brightness: Array
    shares: Array
    """Of the noise of the whole picture."""

    @staticmethod
    def of(seen: Observation) -> "NoiseCurve | None":
        """None if the noise is about even, or if the picture does not show it."""
        if seen.is_jpeg and not seen.recording.decoded:  # Its finest detail is all texture.
            return None
        means, noises = _block_noise(seen.mixed(0))
        if means.size < 200:
            return None
        bins = np.array_split(np.argsort(means), min(means.size // 50, 10))
        levels = np.array([np.quantile(noises[blocks], 0.25) for blocks in bins])
        if levels.max() < _UNEVEN * levels.min():
            return None
        shares = np.maximum(levels / np.sqrt(np.mean(levels**2)), 0.15)
        return NoiseCurve(np.array([np.median(means[blocks]) for blocks in bins]), shares)

    def over(self, plane: Array) -> Array:
        return np.asarray(np.interp(blur(plane, sigma=2), self.brightness, self.shares), np.float32)
