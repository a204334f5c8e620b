"""A tree in 3D, with the tool's path and a replay of the arm."""

import html
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from orchard import meshes
from orchard.arm import Arm
from orchard.geometry import Array, apply, pose_from
from orchard.harvest.outcomes import Outcome, Status
from orchard.planning import Obstacles
from orchard.report.page import COLOURS, Section
from orchard.trees import Tree

_FRAME_S = 0.08
_MOST_POINTS = 30_000


@dataclass(frozen=True, eq=False)
class ArmMotion:
    arm: Arm
    base: Array  # the pose of its root in the tree's frame
    times: Array
    positions: Array
    labels: Sequence[str]
    picks: Sequence[tuple[float, int]]  # when each fruit was taken, and its index in the tree


def tree_view(
    title: str,
    tree: Tree,
    outcomes: Sequence[Outcome],
    motion: ArmMotion,
    leaves: Array | None = None,
    others: Obstacles | None = None,
    more: Sequence[go.Scatter3d] = (),
) -> Section:
    arm, base = motion.arm, motion.base
    joints = np.concatenate([arm.frames(motion.positions)[1:], arm.pose(motion.positions)[None]])[..., :3, 3]
    foot = np.broadcast_to(arm.placed_spheres(arm.home)[0, :3], joints[:1].shape)
    skeletons = apply(base, np.concatenate([foot, joints]).transpose(1, 0, 2)).round(3)

    order = [index for _, index in motion.picks]
    picked = meshes.balls(tree.fruit[order], bands=6)
    traces = [line_trace(skeletons[0], "arm", "#37474f", 16), _solid(picked, Status.PICKED, COLOURS[Status.PICKED])]
    for status in (Status.BLOCKED, Status.FAILED, Status.UNREACHABLE, Status.SKIPPED):
        if chosen := [i for i, outcome in enumerate(outcomes) if outcome.status == status and i not in order]:
            traces.append(_solid(meshes.balls(tree.fruit[chosen], bands=5), status, COLOURS[status]))
    hover = [html.escape(f"fruit {o.id}: {o.status}" + (f", {o.reason}" if o.reason else "")) for o in outcomes]
    x, y, z = tree.fruit[:, :3].T
    traces += [
        go.Scatter3d(x=x, y=y, z=z, mode="markers", marker_size=1, hovertext=hover, hoverinfo="text", showlegend=False),
        _solid(meshes.tubes(tree.branches), "branches", COLOURS["wood"]),
        line_trace(skeletons[:, -1], "tool path", COLOURS["path"], 3),
        *more,
    ]
    if boxes := [meshes.box(np.array(s.size), base @ s.pose) for s in arm.fixtures if s.kind == "box"]:
        traces.append(_solid(meshes.join(boxes), "vehicle", "#b0bec5").update(flatshading=True))
    if others is not None and len(others.spheres):
        x, y, z = others.spheres[:: len(others.spheres) // _MOST_POINTS + 1, :3].T.astype(np.float32)
        marker = {"size": 2, "color": COLOURS["wood"]}
        traces.append(go.Scatter3d(x=x, y=y, z=z, mode="markers", marker=marker, name="obstacles", hoverinfo="skip"))
    if others is not None and len(small := others.boxes[others.boxes[:, 7:].max(axis=1) < 10]):
        boxes = [meshes.box(2 * row[7:], pose_from(row[:3], row[3:7])) for row in small]
        traces.append(_solid(meshes.join(boxes), "boxes", "#b0bec5").update(flatshading=True))
    if leaves is not None:
        traces.append(_solid(meshes.triangles(leaves), "leaves", COLOURS["tree"]).update(opacity=0.25))

    # From behind the arm's root and a little aside, which on the vehicle is along the alley.
    angle = np.arctan2(base[1, 0], base[0, 0]) + np.pi + (0.3 if arm.fixtures else 0.9)
    camera = {"eye": {"x": 1.7 * np.cos(angle), "y": 1.7 * np.sin(angle), "z": 0.45}}
    layout = {
        "template": "plotly_white",
        "height": 620,
        "margin": {"l": 0, "r": 0, "t": 30, "b": 0},
        "uirevision": "kept",
    }
    figure = go.Figure(traces, layout).update_scenes(aspectmode="data", camera=camera)

    shown = np.r_[np.unique(motion.times // _FRAME_S, return_index=True)[1], len(motion.times) - 1]
    taken = np.searchsorted([time for time, _ in motion.picks], motion.times)
    frames = [
        {
            "time": float(motion.times[i]),
            "label": motion.labels[i],
            "arm": skeletons[i].tolist(),
            "taken": int(taken[i]),
        }
        for i in shown
    ]
    faces = [part.tolist() for part in np.split(picked.faces, len(order))] if order else []
    note = "Drag to turn, scroll to zoom, and point at a fruit for its outcome."
    return Section(title, note, figure, {"frames": frames, "faces": faces})


def line_trace(points: Array, name: str, colour: str, width: int) -> go.Scatter3d:
    x, y, z = points.T
    return go.Scatter3d(
        x=x, y=y, z=z, mode="lines", name=name, line={"color": colour, "width": width}, hoverinfo="skip"
    )


def _solid(mesh: meshes.Mesh, name: str, colour: str) -> go.Mesh3d:
    (x, y, z), (i, j, k) = mesh.vertices.T.astype(np.float32), mesh.faces.T.astype(np.int32)
    return go.Mesh3d(x=x, y=y, z=z, i=i, j=j, k=k, name=name, color=colour, showlegend=True, hoverinfo="skip")
