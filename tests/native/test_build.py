"""What setup.py asks of setuptools."""

import runpy
import sys
import sysconfig
import types

import pytest
from samples import ROOT


@pytest.mark.parametrize("free_threaded", [False, True])
def test_the_limited_api_is_asked_for_only_where_it_exists(monkeypatch, free_threaded):
    """On a free-threaded Python, asking for it stops the whole installation."""
    asked = {}
    setuptools = types.SimpleNamespace(Extension=lambda _, **settings: settings, setup=asked.update)
    monkeypatch.setitem(sys.modules, "setuptools", setuptools)
    monkeypatch.setattr(sysconfig, "get_config_var", {"Py_GIL_DISABLED": int(free_threaded)}.get)
    runpy.run_path(ROOT / "setup.py")
    (core,) = asked["ext_modules"]
    assert bool(asked["options"]) == core["py_limited_api"] == bool(core["define_macros"]) != free_threaded
