"""One self-contained page about a golden-image check, failures first."""

import base64
import io
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template

from ..files.formats import pillow
from ..image.model import Image
from ..words import printable
from .display import for_display
from .table import figure
from .verdict import STATUSES, Verdict, summary

_LONGEST_SIDE = 2048


def preview(picture: Image) -> str:
    image = pillow.to_pillow(for_display(picture))
    image.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    stream = io.BytesIO()
    image.save(stream, "PNG", compress_level=3)
    return "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()


def _text(words: str) -> str:
    return escape(printable(words))


def html_report(verdicts: Sequence[Verdict]) -> str:
    ordered = sorted(verdicts, key=lambda verdict: STATUSES.index(verdict.check.status))
    page = Template(files(__package__).joinpath("report.html").read_text("utf-8"))
    return page.substitute(summary=_text(summary(verdicts)), sections="\n".join(map(_section, ordered)))


def _section(verdict: Verdict) -> str:
    check = verdict.check
    parts = [f'<h2><span class="status">{check.status}</span> {_text(verdict.name)}</h2>']
    parts += [f"<p>{_text(words)}</p>" for words in (check.reason, verdict.figures()) if words]
    if verdict.scales():
        rows = {
            "Blurred by sigma": [scale.sigma for scale in check.scales],
            "Largest error": [scale.max_error for scale in check.scales],
            "MSE": [scale.mse for scale in check.scales],
        }
        cells = (
            "<tr><th>{}</th>{}</tr>".format(name, "".join(f"<td>{figure(value)}</td>" for value in row))
            for name, row in rows.items()
        )
        parts.append(f"<table>{''.join(cells)}</table>")
    figures = [
        f'<figure><img class="{name}" alt="{name}" src="{verdict.previews[name]}">'
        f"<figcaption>{name}</figcaption></figure>"
        for name in ("expected", "actual", "difference")
        if name in verdict.previews
    ]
    if "difference" in verdict.previews:  # The page's script lends the slider the pictures above.
        figures.append(
            '<figure class="slider"><div><img alt="actual"><img alt="expected"></div>'
            '<input type="range" aria-label="Expected on the left, actual on the right">'
            "<figcaption>expected | actual</figcaption></figure>"
        )
    parts += [f'<div class="pictures">{"".join(figures)}</div>'] if figures else []
    return f'<section class="{check.status}">{"".join(parts)}</section>'
