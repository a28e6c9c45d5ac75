import numpy as np
import pytest

from scalespace_cli.native import backend as backends


@pytest.fixture
def random():
    return np.random.default_rng(2001)


@pytest.fixture(params=backends.available())
def backend(request, monkeypatch):
    monkeypatch.setenv("SCALESPACE_BACKEND", request.param)
    return request.param
