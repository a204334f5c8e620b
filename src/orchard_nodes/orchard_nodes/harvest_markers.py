"""What the sequencer sees and means to do, drawn for RViz in the robot's root frame."""

from collections.abc import Iterable

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from orchard.geometry import Array
from orchard.harvest.outcomes import Status
from orchard.harvest.running.cycle import PickCycle

_COLOURS = {
    "ripe": (0.85, 0.19, 0.12),
    "target": (1.0, 1.0, 1.0),
    Status.PICKED: (0.1, 0.75, 0.3),
    Status.BLOCKED: (0.94, 0.64, 0.0),
    Status.FAILED: (0.48, 0.2, 0.58),
    Status.UNREACHABLE: (0.51, 0.59, 0.66),
    "unripe": (0.65, 0.79, 0.42),
    "branches": (0.6, 0.43, 0.27),
    "obstacles": (0.6, 0.43, 0.27),
    "tour": (0.08, 0.5, 1.0),
}
_MOST_POINTS = 5000


def harvest_markers(cycle: PickCycle, header: Header) -> MarkerArray:
    scene = cycle.sightings.scene()
    tree, shoulder = scene.tree, cycle.arm.origins[0][:3, 3]
    places = dict(zip(scene.ids, tree.fruit, strict=True))
    kinds = {number: "ripe" if ripe else "unripe" for number, ripe in zip(scene.ids, tree.ripe, strict=True)}
    if len(tree.branches) + len(scene.ids):  # else the base has moved, and the last harvest's places no longer hold
        places = cycle.seen | places if cycle.active else places
        kinds |= {n: o.status for n, o in cycle.outcomes.items() if n in places and o.status != Status.SKIPPED}
    kinds |= {} if cycle.activity.target not in places else {cycle.activity.target: "target"}

    def marker(name: str, kind: int, points: Iterable[Array], size: float) -> Marker:
        made = Marker(
            header=header, ns=name, type=kind, color=ColorRGBA(**dict(zip("rgba", (*_COLOURS[name], 1.0), strict=True)))
        )
        made.scale.x = made.scale.y = made.scale.z = size
        made.points = [Point(x=x, y=y, z=z) for x, y, z, *_ in np.reshape(list(points), (-1, 3)).tolist()]
        return made

    markers = []
    for name in dict.fromkeys(kinds.values()):
        fruit = np.array([places[number] for number, kind in kinds.items() if kind == name])
        markers.append(marker(name, Marker.SPHERE_LIST, fruit[:, :3], 2 * float(fruit[:, 3].mean())))
    near = tree.branches[np.argsort(np.linalg.norm(tree.branches[:, :3] - shoulder, axis=1))[: _MOST_POINTS // 2]]
    markers.append(marker("branches", Marker.LINE_LIST, near[:, :6].reshape(-1, 3), 0.012))
    spheres = scene.others.spheres
    markers.append(marker("obstacles", Marker.POINTS, spheres[:: len(spheres) // _MOST_POINTS + 1, :3], 0.02))
    if tour := [places[number][:3] for number in cycle.activity.tour if number in places]:
        markers.append(marker("tour", Marker.LINE_STRIP, [cycle.arm.pose(cycle.arm.home)[:3, 3], *tour], 0.01))
    return MarkerArray(markers=[Marker(header=header, action=Marker.DELETEALL), *(m for m in markers if m.points)])
