"""A cartoon of the scene: the picture with the fewest edges that, blurred by a kernel, looks like the photograph.

Under the right kernel few edges are enough, so the cartoon both judges a kernel and suggests a better one
(Xu, Zheng and Jia, 2013).
"""

import numpy as np
from scipy import fft, ndimage

from ...filters.kernel_notation import wrapped
from ...support.arrays import Array
from ..padded_grid import bridged, fast_length, roughness
from ..total_variation import gradient, gradient_adjoint

_REAL = np.dtype(np.float32)
_HARDENING, _TURNS = 3, 9  # The cartoon is tied to its edges so much more firmly at each turn.
_RIDGE, _SMOOTHNESS = 4, 8  # Costs on the kernel's power and on its gradient's, for the contrast of `Pyramid`.
_KERNEL_STEPS = 40


class Canvas:
    """A part of the photograph on a periodic grid, with room for kernels up to `extent`."""

    def __init__(self, picture: Array, clipped: Array, extent: tuple[int, ...]) -> None:
        self.size, self.clipped = picture.shape, clipped
        self.shape = tuple(fast_length(length + more + 8) for length, more in zip(self.size, extent, strict=True))
        self.window = tuple(map(slice, self.size))
        self.picture, self.values = picture, bridged(picture, self.shape)
        self.roughness = roughness(self.shape, _REAL)

        self.reliable = np.zeros(self.shape, _REAL)
        """Away from the borders and from clipped highlights, where the cartoon is a guess."""
        margins = [more // 4 + 1 for more in extent]
        self.reliable[tuple(slice(gap, length - gap) for gap, length in zip(margins, self.size, strict=True))] = 1
        near_highlight = ndimage.maximum_filter(clipped, [2 * margin + 1 for margin in margins])
        if near_highlight.mean() < 0.6:
            self.reliable[self.window][near_highlight] = 0

    def draw(self, kernel: Array, edge_cost: float) -> tuple[Array, float]:
        """The cartoon, and what its edges and its misfit cost. What was not observed is filled in from it."""
        response = fft.rfft2(wrapped(kernel, self.shape, _REAL))
        power, matched = np.abs(response) ** 2, response.conj() * fft.rfft2(self.values)
        cartoon = self.values
        for turn in range(_TURNS):
            tie = 2 * edge_cost * _HARDENING**turn
            slopes = gradient(cartoon)
            edges = slopes[0] ** 2 + slopes[1] ** 2 >= edge_cost / tie
            slopes *= edges
            spectrum = (matched + tie * fft.rfft2(gradient_adjoint(slopes))) * (1 / (power + tie * self.roughness))
            cartoon = fft.irfft2(spectrum, self.shape)
        self.values = fft.irfft2(spectrum * response, self.shape)
        blurred = self.values[self.window]
        observed = np.where(self.clipped, np.maximum(blurred, self.picture), self.picture)
        costs = (blurred - observed) ** 2 + edge_cost * edges[self.window]
        blurred[...] = observed
        return cartoon, float((costs * self.reliable[self.window]).sum())

    def cost(self, kernel: Array, edge_cost: float) -> float:
        """Of a kernel's cartoon, from a fresh start. It is never 0."""
        self.values = bridged(self.picture, self.shape)
        self.draw(kernel, edge_cost)  # This only settles the borders.
        return self.draw(kernel, edge_cost)[1] + edge_cost

    def better_kernel(self, kernel: Array, edge_cost: float, *, trusted: bool) -> Array:
        """The weights, none negative, that best turn the gradient of this kernel's cartoon into the photograph's.

        A `trusted` kernel accounts for the unreliable edges. One that is not would thereby hold itself in place.
        """
        edges = gradient(self.draw(kernel, edge_cost)[0])
        slopes, seen = fft.rfft2(edges * self.reliable), fft.rfft2(gradient(self.values))
        if trusted:
            seen -= fft.rfft2(edges * (1 - self.reliable)) * fft.rfft2(wrapped(kernel, self.shape, _REAL))
        own = fft.irfft2((np.abs(slopes) ** 2).sum(axis=0), self.shape)
        shared = fft.irfft2((slopes.conj() * seen).sum(axis=0), self.shape)
        # The normal equations need only the correlations within twice the kernel's size.
        lags = tuple(2 * length - 1 for length in kernel.shape)
        grid, window = tuple(map(fast_length, lags)), tuple(map(slice, kernel.shape))
        normal = fft.rfft2(wrapped(around_origin(own, lags), grid, _REAL)).real
        normal += _RIDGE + _SMOOTHNESS * roughness(grid, _REAL)
        wanted, pace = around_origin(shared, kernel.shape), 1 / normal.max()
        ahead = kernel = kernel.astype(_REAL)
        for step in range(_KERNEL_STEPS):
            shortfall = wanted - fft.irfft2(normal * fft.rfft2(ahead, grid), grid)[window]
            previous, kernel = kernel, np.maximum(ahead + pace * shortfall, 0)
            ahead = kernel + step / (step + 3) * (kernel - previous)
        return kernel


def around_origin(grid: Array, shape: tuple[int, ...]) -> Array:
    """A part of a periodic grid, with the origin at its centre."""
    places = [(np.arange(part) - part // 2) % whole for part, whole in zip(shape, grid.shape, strict=True)]
    return np.asarray(grid[np.ix_(*places)])
