"""One HTML file that needs no network. Everything from a user's file is escaped."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import plotly.graph_objects as go
import plotly.offline

from orchard.files.access import write_text

COLOURS = {
    "picked": "#d7301f",
    "blocked": "#f0a202",
    "failed": "#7b3294",
    "unreachable": "#8296a8",
    "skipped": "#a6c96a",
    "path": "#1565c0",
    "guarded": "#00b8d4",
    "tree": "#4f8a3c",
    "wood": "#7a5a3a",
}


@dataclass(frozen=True)
class Mark:
    box: Sequence[float]  # x1, y1, x2, y2
    colour: str
    label: str
    hint: str


@dataclass(frozen=True)
class Photo:
    uri: str
    width: int  # of the original, in whose pixels the marks are
    height: int
    marks: Sequence[Mark] = ()
    legend: Mapping[str, str] = field(default_factory=dict)  # a colour for each meaning


@dataclass(frozen=True)
class Section:
    title: str
    note: str = ""
    figure: go.Figure | None = None
    replay: Mapping[str, Any] | None = None  # for replay.js
    photo: Photo | None = None
    columns: Sequence[str] = ()
    rows: Iterable[Sequence[object]] = field(default_factory=list)


def flat_figure(x_title: str, y_title: str, height: int = 300, to_scale: bool = False) -> go.Figure:
    figure = go.Figure(layout={"template": "simple_white", "height": height, "margin": dict.fromkeys("lrtb", 30)})
    figure.update_xaxes(title=x_title)
    return figure.update_yaxes(title=y_title, scaleanchor="x" if to_scale else None)


def write_report(path: str | Path, title: str, facts: Mapping[str, object], sections: Sequence[Section]) -> None:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("page.html")
    write_text(path, template.render(title=title, facts=facts, sections=sections, plotly=plotly.offline.get_plotlyjs()))
