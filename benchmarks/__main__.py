"""Usage: python -m benchmarks [SECTION...]"""

import compileall
import os
import platform
import sys
from importlib import import_module
from pathlib import Path

import scalespace_cli
from scalespace_cli.native import backend

from .harness import THREADS

# A section is any file here with a function `run`. They are not imported to ask, since each loads its own peers.
SECTIONS = sorted(path.stem for path in Path(__file__).parent.glob("*.py") if "\ndef run(" in path.read_text("utf-8"))

if unknown := set(sys.argv[1:]) - set(SECTIONS):
    sys.exit(f"unknown section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
if hasattr(os, "sched_setaffinity"):  # Every contender, and every process that it starts, gets the same cores.
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:THREADS])

# pip compiles an ordinary installation, as it did the peers', but not an editable one.
compileall.compile_dir(Path(scalespace_cli.__file__).parent, quiet=1)

details = Path("/proc/cpuinfo").read_text().splitlines() if Path("/proc/cpuinfo").exists() else []
processor = next((line.split(": ")[1] for line in details if line.startswith("model name")), platform.machine())
print(f"{processor}, {THREADS} threads, {backend.current()}, Python {platform.python_version()}")
for section in sys.argv[1:] or SECTIONS:
    import_module(f".{section}", __package__).run()
