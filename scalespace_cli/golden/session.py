"""What pytest does with the golden checks of a whole run: one report, and a list of golden images that no test used."""

import base64
import pickle
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from ..files import formats
from ..files.atomic import write_text
from .reporting.html_report import html_report
from .reporting.verdict import Verdict


def packed(verdict: Verdict) -> str:
    """As text, which xdist can bring from its workers."""
    return base64.b64encode(pickle.dumps(verdict)).decode()


def write_report(path: str, verdicts: Iterable[str]) -> None:
    unpacked = sorted((pickle.loads(base64.b64decode(each)) for each in verdicts), key=lambda verdict: verdict.name)
    write_text(path, html_report(unpacked, "pytest", path))


def unused_goldens(modules: Collection[Path], used: Collection[str], unfinished: Collection[str]) -> Iterator[Path]:
    """Those of the test `modules`, and of modules beside them that are gone.

    `unfinished` are the starts of the paths that belong to tests which were skipped or failed, and so may be needed.
    """
    for root in sorted({module.parent / "golden" for module in modules}):
        for folder in sorted(filter(Path.is_dir, root.glob("*"))):
            module = root.parent / f"{folder.name}.py"
            if module in modules or (folder.name.startswith("test") and not module.exists()):
                images = (path for path in sorted(folder.iterdir()) if formats.by_suffix(path.name))
                yield from (
                    path for path in images if str(path) not in used and not str(path).startswith(tuple(unfinished))
                )
