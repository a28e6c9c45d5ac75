"""What other systems lack is taken away here, so that the ways around it run."""

import subprocess
import sys

import numpy as np
import pytest
from samples import load, noise, save

from scalespace_cli import blur

LIKE_WINDOWS = """
import mmap, os, signal, sys
for module, names in [
    (os, "O_TMPFILE chown listxattr getxattr setxattr removexattr sched_getaffinity register_at_fork sysconf fork"),
    (signal, "SIGHUP"),
    (mmap, "MADV_FREE MADV_HUGEPAGE MAP_PRIVATE"),
]:
    for name in names.split():
        vars(module).pop(name, None)
sys.modules["isal"] = None
from scalespace_cli.support import cgroups
cgroups._MEMBERSHIP = cgroups._MOUNT = "absent"
import scalespace_cli.__main__
"""


def run(line, **options):
    return subprocess.run(
        [sys.executable, "-c", LIKE_WINDOWS, *line.split()], capture_output=True, check=True, **options
    )


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere they are missing already")
def test_a_batch_in_place_and_a_pipe(here):
    images = [save(f"in/{seed}.png", noise(40, 50, 3, seed=seed)) for seed in range(3)]
    piped = run("blur - -s 2 -o -", input=(here / "in/0.png").read_bytes()).stdout
    assert run("blur in -s 2 --in-place").stdout == b"3 files: 3 done\n"
    assert sorted(path.name for path in (here / "in").iterdir()) == ["0.png", "1.png", "2.png"]
    assert piped == (here / "in/0.png").read_bytes()
    for seed, image in enumerate(images):
        np.testing.assert_allclose(load(f"in/{seed}.png"), blur(image, 4, channel_axis=2), atol=0.501)
