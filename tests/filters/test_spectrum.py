import numpy as np
import pytest
from samples import noise
from scipy import signal

from scalespace_cli import spectrum


@pytest.mark.parametrize("shape", [(8, 8), (7, 13), (1, 5), (130, 4), (3, 260)])
def test_spectrum(shape):
    image = noise(*shape)
    transform = np.fft.fftshift(np.fft.fft2(image))
    full = signal.correlate2d(image.astype(float), image)
    lags = full[(shape[0] - 1) // 2 :, (shape[1] - 1) // 2 :][: shape[0], : shape[1]]
    for kind, expected in {
        "magnitude": np.log1p(abs(transform)),
        "power": np.log1p(abs(transform) ** 2),
        "autocorrelation": lags,
    }.items():
        np.testing.assert_allclose(spectrum(image, kind), 255 * expected / expected.max(), atol=1e-3)
    phase = (spectrum(image, "phase") / 255 - 0.5) * 2 * np.pi
    np.testing.assert_allclose(np.exp(1j * phase), transform / abs(transform), atol=1e-5)
