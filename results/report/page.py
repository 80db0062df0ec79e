"""The parts of a report page. Every function escapes the text that it is given, and returns HTML."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from numbers import Real
from typing import Any

from ... import __version__
from ...common import palette
from ...common.figures import UNKNOWN, Figure, fixed, measure, some
from ...inputs.run import Run
from ...spec.kinds import Field, TableInput

_STYLE = """
*{box-sizing:border-box;print-color-adjust:exact;-webkit-print-color-adjust:exact}
body{font:15px/1.5 system-ui,"Segoe UI",Helvetica,Arial,sans-serif;color:INK;background:#fff;max-width:792px;
margin:2rem auto;padding:0 16px;overflow-wrap:break-word}
header{border-bottom:2px solid INK;padding-bottom:.5em;margin-bottom:1em}header p{margin:0;color:SLATE}
h1{font-size:1.9em;line-height:1.2;margin:0 0 .25em}
h2{font-size:1.25em;margin:1.7em 0 .5em;border-bottom:1px solid PALE}
h3,h4{font-size:1em;margin:1em 0 .2em}h4{font-weight:400}
p,ul{margin:.55em 0}summary{font-weight:600;cursor:pointer;margin:.3em 0}
.answer{font-size:1.25em;line-height:1.35;font-weight:600}
.warning{background:#f9f0f2;border-left:4px solid OVER;padding:.35em .8em;margin:.35em 0;font-size:.93em}
.tiles{display:flex;flex-wrap:wrap;gap:.6em;margin:1em 0}
.tile{flex:1 1 8em;max-width:16em;background:#f1f4f7;padding:.5em .8em;font-size:.9em;line-height:1.3}
.tile b{display:block;font-size:1.65em;line-height:1.3}
table{border-collapse:collapse;margin:.6em 0;font-size:.93em;min-width:60%}
th,td{padding:.18em .6em;text-align:left;border-bottom:1px solid RULE}
th{font-weight:600;vertical-align:bottom;border-bottom-color:SLATE}td{vertical-align:top}
.n{text-align:right;font-variant-numeric:tabular-nums}td.n{white-space:nowrap}
.bar{display:block;height:.8em;margin-top:.35em;background:FLOW}.above{background:GAIN}.below{background:LOSS}
figure{margin:.8em 0}figcaption{font-size:.87em;color:SLATE}
.keys{display:flex;flex-wrap:wrap;gap:0 1.1em;margin:.2em 0;color:INK}.wide{width:100%;margin:0;align-items:center}
.keys svg{vertical-align:middle;margin-right:.35em}
svg{max-width:100%;height:auto;font-size:12px}figure>svg{display:block}
.settings{font-size:.85em}footer{margin:2em 0 0;color:SLATE;font-size:.85em}
@page{size:A4;margin:15mm 15mm 17mm;@bottom-right{content:counter(page) " of " counter(pages);font:8pt sans-serif}}
@media print{body{font-size:10pt;max-width:none;margin:0;padding:0}h2,h3,h4,summary,h2+p{break-after:avoid}
figure,tr,.tiles,.warning,.short{break-inside:avoid}details:not([open]),.screen{display:none}summary{list-style:none}}
"""
_BAR = 130  # pixels
_SHORT = 22  # rows of a table that is kept on one sheet


def number(value: Any) -> str:
    """A value as people read it: 12,345 or 0.961 or 1.2e-10. One from `common.figures` keeps its own text."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Figure) or not isinstance(value, Real):
        return UNKNOWN if value is None else str(value)
    size = float(value)
    return f"{size:.3g}" if 0 < abs(size) < 100 else str(fixed(size, 0))


def stated_period(run: Run) -> str:
    """The run's PERIOD, to stand beside a figure that it decides."""
    default = run["period"] == run.spec.parameters["PERIOD"].default
    return some(measure(run["period"]), "minute") + " (the default)" * default


def paragraph(text: str, *, warning: bool = False) -> str:
    return ('<p class="warning">' if warning else "<p>") + f"{escape(text)}</p>"


def bullets(texts: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return f"<ul>{items}</ul>" if items else ""


def section(title: str, *parts: str) -> str:
    return f"<h2>{escape(title)}</h2>\n" + "\n".join(parts)


def subheading(text: str) -> str:
    return f"<h3>{escape(text)}</h3>"


def tiles(figures: Mapping[str, Any]) -> str:
    """A row of headline figures."""
    boxes = (f'<div class="tile"><b>{escape(number(v))}</b>{escape(name)}</div>' for name, v in figures.items())
    return f'<div class="tiles">{"".join(boxes)}</div>'


def figure(svg: str, caption: str = "", keys: Iterable[str] = ()) -> str:
    """A drawing, kept on one sheet with its legend and caption. ``keys`` are from `key`."""
    legend = "".join(keys)
    legend = f'<div class="keys">{legend}</div>' if legend else ""
    return f"<figure>{svg}<figcaption>{legend}{escape(caption)}</figcaption></figure>"


def key(text: str, colour: str, size: float = 6, shape: str = "line") -> str:
    """An entry of a legend: a "line" or "dashes" so many pixels wide, or a "dot" or "ring" so many across."""
    height = max(size + 3, 10)
    if shape in ("dot", "ring"):
        paint = f'fill="{colour}"' if shape == "dot" else f'fill="#fff" stroke="{colour}" stroke-width="2.5"'
        width, mark = height, f'<circle cx="{height / 2:.1f}" cy="{height / 2:.1f}" r="{size / 2:.1f}" {paint}/>'
    else:
        dashes = ' stroke-dasharray="5 3"' * (shape == "dashes")
        width, mark = 21, f'<path d="M0 {height / 2:.1f}h21" stroke="{colour}" stroke-width="{size:.1f}"{dashes}/>'
    return f'<span><svg width="{width:.0f}" height="{height:.0f}" aria-hidden="true">{mark}</svg>{escape(text)}</span>'


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], bars: int | None = None, signed: bool = False) -> str:
    """``bars`` is the position of a column that is also drawn as bars: gains and losses, if it is ``signed``."""
    rows = list(rows)
    kinds = [' class="n"' if any(isinstance(row[k], Real) for row in rows) else "" for k in range(len(header))]
    drawn = _bars([row[bars] for row in rows], signed) if bars is not None else [""] * len(rows)
    head = "".join(f"<th{kind}>{escape(name)}</th>" for kind, name in zip(kinds, header)) + "<th></th>" * any(drawn)
    lines = (
        "<tr>" + "".join(f"<td{kind}>{escape(number(value))}</td>" for kind, value in zip(kinds, row)) + f"{bar}</tr>"
        for row, bar in zip(rows, drawn)
    )
    short = ' class="short"' * (len(rows) <= _SHORT)
    return f"<table{short}><thead><tr>{head}</tr></thead>\n" + "\n".join(lines) + "\n</table>"


def _bars(column: Sequence[Any], signed: bool) -> list[str]:
    """Cells, in which a value below 0 runs to the left."""
    values = [float(value) if isinstance(value, Real) and abs(float(value)) < float("inf") else 0.0 for value in column]
    low, high = min([0.0, *values]), max([0.0, *values])
    if low == high:
        return [""] * len(values)
    scale, above = _BAR / (high - low), "bar above" if signed or low < 0 else "bar"
    return [
        f'<td><span class="{"bar below" if value < 0 else above}" '
        f'style="width:{scale * abs(value):.0f}px;margin-left:{scale * (min(value, 0) - low):.0f}px"></span></td>'
        for value in values
    ]


def page(
    run: Run,
    *parts: str,
    title: str = "",
    period: str = "",
    answer: Sequence[str] = (),
    cautions: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> str:
    """A whole report: title, date and period; the warnings; the ``answer``, headline first; ``parts``; the settings.

    ``cautions`` are further warnings. ``notes`` are those of the run's that do not bear on the headline.
    """
    title, today = run.get("title") or title or run.spec.name, datetime.date.today()
    about = (run.spec.name * (title != run.spec.name), f"{today.day} {today:%B %Y}", _period(run, period))
    warnings = [text for text in dict.fromkeys([*cautions, *run.warnings]) if text not in notes]
    body = [
        f"<header><h1>{escape(title)}</h1>{paragraph(' · '.join(filter(None, about)))}</header>",
        *(paragraph(text, warning=True) for text in warnings),
        *(f'<p class="answer">{escape(text)}</p>' for text in answer[:1]),
        *map(paragraph, answer[1:]),
        *parts,
        section("Other warnings", bullets(notes)) if notes else "",
        f'<div class="settings">{section("Settings", _settings(run))}</div>',
        f"<footer>Logitflow {__version__}. Times and costs are in minutes.</footer>",
    ]
    style = re.sub(r"\b[A-Z]{3,}\b", lambda name: getattr(palette, name[0]), _STYLE)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n<body>"
        + "\n".join(filter(None, body))
        + "</body></html>\n"
    )


def _period(run: Run, stated: str) -> str:
    """Where no figure depends on its length, the period is whatever the demand spans."""
    if not stated and run.has("start_time") and run.has("end_time"):
        stated = f"{run['start_time']} to {run['end_time']}"
    if not stated and "PERIOD" in run.spec.parameters and not stated_period(run).endswith(")"):
        stated = stated_period(run)
    if not stated and "demand" in run.summaries:
        stated = f"that of the trips in {run.table('demand').name}"
    return f"Period: {stated}" if stated else ""


def _settings(run: Run) -> str:
    rows = []
    for parameter in run.spec.parameters.values():
        value = run[parameter.keyword]
        if isinstance(parameter, TableInput):
            value = run.summaries.get(parameter.keyword)
        elif isinstance(value, list):
            value = ", ".join(map(str, value))
        if value is not None and not isinstance(parameter, Field) and (run.heeds(parameter) or run.sets(parameter)):
            rows.append((parameter.label, parameter.name, f"{value:,.10g}" if type(value) is float else number(value)))
    return table(("Setting", "Name", "Value"), rows)
