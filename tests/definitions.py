"""The mathematics, slowly and in float64, sharing nothing with the package: pad, convolve, crop."""

import math
from functools import cache, reduce
from itertools import pairwise

import numpy as np
from scipy import integrate, interpolate, optimize, signal, special

EXTENSIONS = ["reflect", "mirror", "periodic", "nearest", "zero", "constant:37", "mean", "fade:5"]
DERICHE = {
    2: [(0.9629, 1.942, 1.260, 0.8448)],
    3: [(1.898, 0, 1.556, 0), (-0.8929, 1.021, 1.512, 1.475)],
    4: [(1.680, 3.735, 1.783, 0.6318), (-0.6803, -0.2598, 1.723, 1.997)],
}


def pad(image, radii, extension):
    """One channel, extended by `radii`."""
    image = np.asarray(image, float)
    widths = [(radius, radius) for radius in radii]
    name, _, number = extension.partition(":")
    modes = {"reflect": "symmetric", "mirror": "reflect", "periodic": "wrap", "nearest": "edge"}
    if name in modes:
        return np.pad(image, widths, modes[name])
    if name == "fade":
        ramp = int(number)
        wide = np.pad(np.pad(image, ramp, "linear_ramp", end_values=image.mean()), widths, constant_values=image.mean())
        return wide[(slice(ramp, -ramp),) * image.ndim]
    return np.pad(image, widths, constant_values=image.mean() if name == "mean" else float(number or 0))


def convolve(image, kernel, extension):
    """One channel with a dense kernel of odd sizes."""
    return signal.convolve(pad(image, [size // 2 for size in kernel.shape], extension), kernel, "valid")


def offsets(radius):
    return np.arange(-int(radius), int(radius) + 1)


def poisson(variance):
    return special.ive(offsets(8 * math.sqrt(variance) + 14), variance)


def sampled(variance, truncate=4):
    return np.exp(-(offsets(math.floor(truncate * math.sqrt(variance)) + 1) ** 2) / (2 * variance))


def integrated(variance):
    n = offsets(8 * math.sqrt(variance) + 3)
    return special.ndtr((n + 0.5) / math.sqrt(variance)) - special.ndtr((n - 0.5) / math.sqrt(variance))


def deriche(variance, order=4):
    x = np.abs(offsets(24 * math.sqrt(variance) + 2)) / math.sqrt(variance)
    return sum(np.exp(-b * x) * (p * np.cos(w * x) + q * np.sin(w * x)) for p, q, b, w in DERICHE[order])


def exponential(variance):
    n = np.abs(offsets(18 * math.sqrt(variance) + 14))

    def weights(alpha):
        return (1 + alpha * n) * np.exp(-alpha * n)

    return weights(optimize.brentq(lambda a: np.average(n**2, weights=weights(a)) - variance, 1e-4, 80, xtol=1e-15))


@cache
def spline(variance):
    scale = math.sqrt(3 * variance)
    basis = interpolate.BSpline.basis_element(np.arange(-2, 3), extrapolate=False)

    def overlap(k):
        knots = np.unique(np.clip([*range(-2, 3), *(k + scale * np.arange(-2, 3))], -2, 2))
        return sum(
            integrate.fixed_quad(lambda x: np.nan_to_num(basis(x) * basis((k - x) / scale)), a, b, n=4)[0]
            for a, b in pairwise(knots)
        )

    samples = np.pad([overlap(k) for k in offsets(2 * scale + 2)], 30)
    size = len(samples)
    return np.linalg.solve((4 * np.eye(size) + np.eye(size, k=1) + np.eye(size, k=-1)) / 6, samples)


def crossed(variance, gamma):
    straight, diagonal = poisson((1 - gamma) * variance), np.diag(poisson(gamma * variance / 2))
    return reduce(signal.convolve, [np.outer(straight, straight), diagonal, diagonal[::-1]])


def generator(variance, axes, gamma=0, step=1 / 3):
    steps = math.ceil(round(variance / step, 9))
    stencil = np.zeros((3,) * axes)
    for index in np.ndindex(stencil.shape):
        moved = sum(position != 1 for position in index)
        stencil[index] = {0: gamma - axes, 1: (1 - gamma) / 2, 2: gamma / 4}.get(moved, 0) * variance / steps
    stencil[(1,) * axes] += 1
    return reduce(signal.convolve, [stencil] * steps)


def kernel(method, variances, **options):
    """The whole kernel, with one variance for each axis."""
    if method == "generator":
        return generator(variances[0], len(variances), **options)
    if options.get("gamma"):
        return crossed(variances[0], options["gamma"])
    along = {"crossed": poisson, "fft": poisson}.get(method) or globals()[method]
    factors = [along(variance, **options) if variance else np.ones(1) for variance in variances]
    return reduce(np.multiply.outer, [factor / factor.sum() for factor in factors])


def blur(image, variance, method="crossed", extension="reflect", **options):
    variances = np.broadcast_to(variance, np.ndim(image)).tolist()
    return convolve(image, kernel(method, variances, **options), extension)


def spots(shape, placed, spacing=1):
    """Gaussian spots, each given as its position in pixels, its sigma and its height."""
    grid, total = np.moveaxis(np.indices(shape), 0, -1), np.zeros(shape)
    for *centre, sigma, height in placed:
        total += height * np.exp(-(((grid - centre) * spacing) ** 2).sum(axis=-1) / (2 * sigma**2))
    return total
