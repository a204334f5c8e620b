"""What the navigator believes, drawn for RViz in the base frame."""

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from orchard.geometry import Array, Pose2
from orchard.navigation.navigator import Navigator
from orchard.navigation.status import Reason

_GREEN, _BLUE, _RED = (0.2, 0.7, 0.2), (0.1, 0.4, 0.9), (0.9, 0.2, 0.1)


def row_markers(navigator: Navigator, header: Header) -> MarkerArray:
    settings, localiser = navigator.settings, navigator.localiser
    front, side = settings.front_m + settings.stop_distance_m, settings.width_m / 2
    zone = np.array([(front, side), (front, -side), (-settings.rear_m, -side), (-settings.rear_m, side), (front, side)])
    lines = {"safety_zone": (zone, _RED if navigator.reason is Reason.OBSTACLE else _GREEN)}
    if localiser.tracker:
        alley, along = localiser.alley(), np.linspace(-3, localiser.end() or 10, 12)
        lines["left_row"] = alley.line(alley.left, along), _GREEN
        lines["right_row"] = alley.line(alley.right, along), _GREEN
        lines["centreline"] = alley.line(alley.centre, along), _BLUE
    if navigator.turn:
        pose = navigator.turn_pose()
        path = pose.step_to(Pose2()).place(navigator.turn.poses(pose.x)[:, :2])
        lines["turn"] = path * (1, navigator.side), _BLUE
    if obstacle := navigator.obstacle:
        diamond = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 0)])
        lines["obstacle"] = 0.2 * diamond + (obstacle.x, obstacle.y), _RED
    markers = [_line(header, name, points, colour) for name, (points, colour) in lines.items()]
    return MarkerArray(markers=[Marker(header=header, action=Marker.DELETEALL), *markers])


def _line(header: Header, name: str, points: Array, colour: tuple[float, float, float]) -> Marker:
    marker = Marker(header=header, ns=name, type=Marker.LINE_STRIP)
    marker.color, marker.scale.x = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0), 0.04
    marker.points = [Point(x=x, y=y, z=0.05) for x, y in points.tolist()]
    return marker
