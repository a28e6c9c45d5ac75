"""Alternating estimation of the latent (sharp) image and the kernel, under an L0 prior on the image's gradient.

The latent image is the one with the fewest edges that, blurred by the kernel, matches the photograph. The right kernel
needs few edges, so the latent image both scores a kernel and gives a better one (Xu, Zheng and Jia, 2013).
"""

import numpy as np
from scipy import fft, ndimage

from ...filters.kernel_notation import wrapped
from ...support.arrays import Array
from ..padded_grid import fast_length, gradient_power, pad_smoothly
from ..total_variation import gradient, gradient_adjoint

_REAL = np.dtype(np.float32)
# Half-quadratic splitting: the penalty is multiplied by this factor at each iteration.
_PENALTY_GROWTH, _ITERATIONS = 3, 9
# Weights on the squared norms of the kernel and of its gradient, tuned for the contrast that `Pyramid` sets.
_RIDGE, _SMOOTHNESS = 4, 8
_KERNEL_STEPS = 40


class Patch:
    """A part of the photograph on a periodic grid, padded for kernels of up to `extent`."""

    def __init__(self, image: Array, clipped: Array, extent: tuple[int, ...]) -> None:
        self.size, self.clipped = image.shape, clipped
        self.shape = tuple(fast_length(length + extra + 8) for length, extra in zip(self.size, extent, strict=True))
        self.window = tuple(map(slice, self.size))
        self.image, self.values = image, pad_smoothly(image, self.shape)
        self.gradient_power = gradient_power(self.shape, _REAL)

        self.reliable = np.zeros(self.shape, _REAL)
        """1 where the latent image is well determined: away from the borders and from clipped highlights."""
        margins = [extra // 4 + 1 for extra in extent]
        self.reliable[tuple(slice(gap, length - gap) for gap, length in zip(margins, self.size, strict=True))] = 1
        near_highlight = ndimage.maximum_filter(clipped, [2 * margin + 1 for margin in margins])
        if near_highlight.mean() < 0.6:
            self.reliable[self.window][near_highlight] = 0

    def solve_latent(self, kernel: Array, edge_cost: float) -> tuple[Array, float]:
        """The latent image and its cost: the squared residual plus `edge_cost` for each edge pixel.

        It also updates the unobserved pixels of `values`, by blurring the latent image.
        """
        response = fft.rfft2(wrapped(kernel, self.shape, _REAL))
        power, matched = np.abs(response) ** 2, response.conj() * fft.rfft2(self.values)
        latent = self.values
        for iteration in range(_ITERATIONS):
            penalty = 2 * edge_cost * _PENALTY_GROWTH**iteration
            gradients = gradient(latent)
            edges = gradients[0] ** 2 + gradients[1] ** 2 >= edge_cost / penalty
            gradients *= edges
            spectrum = (matched + penalty * fft.rfft2(gradient_adjoint(gradients))) * (
                1 / (power + penalty * self.gradient_power)
            )
            latent = fft.irfft2(spectrum, self.shape)
        self.values = fft.irfft2(spectrum * response, self.shape)
        blurred = self.values[self.window]
        observed = np.where(self.clipped, np.maximum(blurred, self.image), self.image)
        costs = (blurred - observed) ** 2 + edge_cost * edges[self.window]
        blurred[...] = observed
        return latent, float((costs * self.reliable[self.window]).sum())

    def cost(self, kernel: Array, edge_cost: float) -> float:
        """The cost of this kernel's latent image, independent of earlier calls. It is always positive."""
        self.values = pad_smoothly(self.image, self.shape)
        self.solve_latent(kernel, edge_cost)  # The first solve only estimates the padding.
        return self.solve_latent(kernel, edge_cost)[1] + edge_cost

    def update_kernel(self, kernel: Array, edge_cost: float, *, trusted: bool) -> Array:
        """The non-negative kernel that best maps the latent image's gradient to the photograph's.

        It is found by accelerated projected gradient descent. If `kernel` is `trusted`, the contribution of unreliable
        edges is predicted with it and subtracted. Doing that with a poor kernel would bias the result towards it.
        """
        edges = gradient(self.solve_latent(kernel, edge_cost)[0])
        edge_spectra, blurred_spectra = fft.rfft2(edges * self.reliable), fft.rfft2(gradient(self.values))
        if trusted:
            blurred_spectra -= fft.rfft2(edges * (1 - self.reliable)) * fft.rfft2(wrapped(kernel, self.shape, _REAL))
        autocorrelation = fft.irfft2((np.abs(edge_spectra) ** 2).sum(axis=0), self.shape)
        cross_correlation = fft.irfft2((edge_spectra.conj() * blurred_spectra).sum(axis=0), self.shape)
        # The normal equations need only the correlations within twice the kernel's size.
        lags = tuple(2 * length - 1 for length in kernel.shape)
        grid, window = tuple(map(fast_length, lags)), tuple(map(slice, kernel.shape))
        normal = fft.rfft2(wrapped(around_origin(autocorrelation, lags), grid, _REAL)).real
        normal += _RIDGE + _SMOOTHNESS * gradient_power(grid, _REAL)
        right_side, step_size = around_origin(cross_correlation, kernel.shape), 1 / normal.max()
        extrapolated = kernel = kernel.astype(_REAL)
        for step in range(_KERNEL_STEPS):
            residual = right_side - fft.irfft2(normal * fft.rfft2(extrapolated, grid), grid)[window]
            previous, kernel = kernel, np.maximum(extrapolated + step_size * residual, 0)
            extrapolated = kernel + step / (step + 3) * (kernel - previous)
        return kernel


def around_origin(grid: Array, shape: tuple[int, ...]) -> Array:
    """The part of a periodic array that is centred on its origin."""
    indices = [(np.arange(part) - part // 2) % whole for part, whole in zip(shape, grid.shape, strict=True)]
    return np.asarray(grid[np.ix_(*indices)])
