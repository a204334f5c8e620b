"""The report of `orchard rows`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from orchard.navigation.replay import Moment
from orchard.navigation.rows.fit import RowFit
from orchard.navigation.scan import Surroundings
from orchard.report.page import COLOURS, Section, flat_figure, write_report


def write_rows_report(
    path: str | Path,
    name: str,
    facts: dict[str, int],
    first: tuple[Surroundings | None, RowFit | None],
    moments: Sequence[Moment],
    sentences: Sequence[str],
) -> None:
    table = Section("All scans", columns=("scan", "result"), rows=list(enumerate(sentences)))
    write_report(path, f"Rows in {name}", facts, [_from_above(*first), *(_replay(moments) if moments else ()), table])


def _from_above(seen: Surroundings | None, fit: RowFit | None) -> Section:
    figure = flat_figure("x (m)", "y (m)", 600, to_scale=True)
    if seen:
        x, y, height = seen.cells
        marker = {"size": 3, "color": height, "colorscale": "Greens_r", "cmax": 2.6}
        figure.add_scatter(x=x, y=y, mode="markers", marker=marker, name="above the ground")
    if fit:
        alley, along = fit.alley, np.linspace(-10, fit.extent.alley_end or 15, 30)
        for label, across in (("left row", alley.left), ("centreline", alley.centre), ("right row", alley.right)):
            x, y = alley.line(across, along).T
            line = {"color": COLOURS["path"], "dash": "dash" if label == "centreline" else "solid"}
            figure.add_scatter(x=x, y=y, mode="lines", line=line, name=label)
    figure.add_scatter(x=[0], y=[0], mode="markers", marker={"color": COLOURS["picked"], "size": 11}, name="robot")
    return Section("The first scan, from above", figure=figure)


def _replay(moments: Sequence[Moment]) -> list[Section]:
    times, sections = [moment.time_s for moment in moments], []
    for title, unit, lines in (
        ("The tracked alley", "m, rad", {"centreline, to the left (m)": "offset_m", "heading (rad)": "heading_rad"}),
        ("Speed", "m/s", {"the navigator's": "speed_m_s", "as driven": "driven_speed_m_s"}),
        ("Turn rate", "rad/s", {"the navigator's": "turn_rate_rad_s", "as driven": "driven_turn_rate_rad_s"}),
    ):
        figure = flat_figure("time (s)", unit, 240)
        for label, key in lines.items():
            figure.add_scatter(x=times, y=[getattr(moment, key) for moment in moments], mode="lines", name=label)
        sections.append(Section(title, figure=figure))
    changes = [
        (f"{m.time_s:.1f}", m.reason or "drives")
        for i, m in enumerate(moments)
        if not i or m.reason != moments[i - 1].reason
    ]
    return [*sections, Section("When the navigator would have stopped", columns=("from (s)", "why"), rows=changes)]
