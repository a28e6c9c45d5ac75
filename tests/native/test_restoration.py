"""The steps of the robust restoration: each back end against the twin, and the twins against their definitions."""

import numpy as np
import pytest

from scalespace_cli.native import restoration as steps

SHAPES = [(1, 8, 8), (3, 16, 40), (1, 24, 16)]


def arguments(name, shape, random):
    def draw(*lengths):
        return random.normal(size=lengths).astype(np.float32)

    target, scale = draw(*shape), np.exp(draw(*shape[1:]) / 4)
    if name == "fit_data":
        low = np.where(draw(*shape) > 1, -np.inf, draw(*shape))
        high = np.where(np.isinf(low) | (draw(*shape) > 1), np.inf, low)
        mixing = np.ascontiguousarray(np.linalg.qr(draw(shape[0], shape[0]))[0])
        return [target, draw(*shape), scale, low, high, mixing, 1.8, 0.7, 1.0]
    own = [draw(*shape), np.exp(draw(shape[0])), np.exp(draw(shape[0])), 1.8]
    if name == "shrink_gradient":
        return [target, draw(2, *shape), scale, *own]
    return [target, draw(*shape), scale, *own, int(random.integers(16))]


@pytest.mark.parametrize("name", ["fit_data", "shrink_gradient", "shrink_blocks"])
@pytest.mark.parametrize("shape", SHAPES)
def test_each_step_is_like_its_twin(backend, name, shape):
    for seed in range(4):
        ours, twin = (arguments(name, shape, np.random.default_rng(seed)) for _ in range(2))
        getattr(steps, name)(*ours)
        getattr(steps.Twins, name)(*twin)
        for changed in (0, 1):
            np.testing.assert_allclose(ours[changed], twin[changed], atol=2e-4)


@pytest.mark.parametrize(("threshold", "kept"), [(1e-4, 1), (1e4, 0)])
def test_blocks_keep_everything_or_only_their_means(backend, random, threshold, kept):
    checks = np.indices((16, 24)).sum(axis=0) % 2 - 0.5  # Every block of it has the mean 0.
    latent = (checks[None] + 3).astype(np.float32)
    target, state, one = np.zeros_like(latent), np.zeros_like(latent), np.ones(1, np.float32)
    steps.shrink_blocks(target, state, np.ones_like(latent[0]), latent, threshold * one, one, 1, 0)
    np.testing.assert_allclose((target + latent)[0] / 2, kept * checks + 3, atol=1e-4)
