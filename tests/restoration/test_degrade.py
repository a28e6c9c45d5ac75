import numpy as np
import pytest
from samples import noise

from scalespace_cli import blur, degrade


def test_degrade():
    flat = np.full((300, 300), 100, np.uint8)
    assert degrade(flat, noise=3).std() == pytest.approx(3, rel=0.02)
    assert np.array_equal(degrade(flat, noise=3, seed=5), degrade(flat, noise=3, seed=5))
    assert not np.array_equal(degrade(flat, noise=3, seed=5), degrade(flat, noise=3, seed=6))
    specked = degrade(flat, salt_pepper=0.2)
    assert [(specked == value).mean() for value in (0, 100, 255)] == pytest.approx([0.1, 0.8, 0.1], abs=0.005)
    np.testing.assert_allclose(degrade(noise(), "gaussian:1"), blur(noise(), 1), atol=1e-2)
