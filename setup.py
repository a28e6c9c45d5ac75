"""The C core. Everything else about the package is in pyproject.toml."""

import sysconfig
from glob import glob

from setuptools import Extension, setup

# One wheel serves every Python from 3.11 on, except the free-threaded builds, which have no limited API.
limited_api = not sysconfig.get_config_var("Py_GIL_DISABLED")

core = Extension(
    "scalespace_cli.native._core",
    sources=sorted(glob("scalespace_cli/native/c/*.c")),
    depends=sorted(glob("scalespace_cli/native/c/*.h")),
    define_macros=[("Py_LIMITED_API", "0x030B0000")] if limited_api else [],
    py_limited_api=limited_api,
    # Without fused multiply-adds every vector width gives the same bits. Giving up floating-point
    # traps and errno changes no value, and lets the compiler vectorise clamping and square roots.
    extra_compile_args=[
        "-O3",
        "-g0",
        "-ffp-contract=off",
        "-fno-trapping-math",
        "-fno-math-errno",
        "-fvisibility=hidden",
    ],
    optional=True,  # Without a compiler the NumPy twins take over.
)

setup(ext_modules=[core], options={"bdist_wheel": {"py_limited_api": "cp311"}} if limited_api else {})
