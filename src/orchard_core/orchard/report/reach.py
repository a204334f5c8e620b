"""The report of orchard reach: a row of trees seen end on, with what the arm reaches from each alley."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from orchard.geometry import Array
from orchard.mission.coverage import Place
from orchard.report.page import COLOURS, Section, flat_figure, write_report

_COLOURS = {
    Place.IN_REACH: COLOURS["picked"],
    Place.TOO_HIGH: COLOURS["blocked"],
    Place.TOO_LOW: COLOURS["failed"],
    Place.TOO_DEEP: COLOURS["unreachable"],
}


def write_reach_report(
    path: str | Path,
    fruit: Array,
    places: Sequence[Place],
    outline: Array,
    row_spacing: float,
    mounts: Sequence[Sequence[str]],
) -> None:
    figure = flat_figure("across the row (m)", "height (m)", 560, to_scale=True)
    for side in (-1, 1):
        figure.add_scatter(
            x=side * (row_spacing / 2 - outline[:, 0]),
            y=outline[:, 1],
            fill="toself",
            fillcolor="rgba(21, 101, 192, 0.08)",
            line={"color": COLOURS["path"], "width": 1},
            name="the arm's reach from an alley",
            showlegend=side > 0,
        )
    for place, colour in _COLOURS.items():
        if len(chosen := fruit[np.array(places) == place]):
            marker = {"color": colour, "size": 5}
            figure.add_scatter(x=chosen[:, 1], y=chosen[:, 2], mode="markers", marker=marker, name=place.value)
    figure.update_layout(legend_orientation="h")
    facts = {place.value: f"{count / len(places):.0%}" for place, count in Counter(places).most_common()}
    sections = [
        Section("The row, end on", "Branches and leaves are left out, so less than this will be picked.", figure),
        Section("Other mounts", columns=("mount", "the shoulder's best height", "in reach"), rows=mounts),
    ]
    write_report(path, "Reach", {"ripe fruit": len(places)} | facts, sections)
