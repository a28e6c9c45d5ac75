"""Prints a digest of the result of each of the core's routes, for comparing one machine with another."""

import hashlib
from itertools import product

import numpy as np

from scalespace_cli import poisson
from scalespace_cli.filters.convolve import Convolution
from scalespace_cli.filters.extension import parse_extension
from scalespace_cli.filters.gaussian import Gaussian

METHODS = [("crossed", None), ("crossed", 1 / 3), ("sampled", None), ("deriche", None), ("spline", None)]
KERNELS = ["box:31", "binomial:5", "disk:5", "disk:15", "motion:15,30", "laplacian", "geometric:0.8"]


def show(result, *labels):
    print(*labels, hashlib.sha256(result.tobytes()).hexdigest()[:16])


levels = np.random.default_rng(0).integers(0, 65536, (201, 143, 3), np.uint16)
for image, extension in product([levels.astype(np.uint8), levels], ["reflect", "fade:5"]):
    for (method, gamma), variance in product(METHODS, [0.5, 3, 27, 243, 4096]):
        blurred = Gaussian.of(method, extension, gamma=gamma).at(variance).apply(image, image.dtype)
        show(blurred, image.dtype, extension, method, gamma, variance)
    for kernel in KERNELS:
        convolved = Convolution.of(kernel).apply(image, parse_extension(extension), image.dtype)
        show(convolved, image.dtype, extension, kernel)
show(poisson(levels, fill=levels[..., 0] > 3000, channel_axis=2), "fill")
