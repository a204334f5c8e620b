"""Chooses a turn that fits the headland, and another from wherever that one is blocked. All is in the turn's frame."""

import math
from collections.abc import Iterator

import numpy as np

from orchard.geometry import Array, Pose2, wrap
from orchard.navigation.cells import thinned, widened
from orchard.navigation.obstacles.footprint import Footprint
from orchard.navigation.obstacles.hazards import LEGS_M, Hazards, Kind
from orchard.navigation.obstacles.trail import carried
from orchard.navigation.pursuit import foresee, min_radius
from orchard.navigation.settings import NavigatorSettings
from orchard.navigation.turning.headland import Phase, Turn

_MARGINS_M = (0.4, 0.22)  # the first that can be kept
_NEAREST_OUT_M, _FARTHEST_OUT_M = 0.3, 3.5  # how far on the first corner may begin
_STAYS_UNSEEN_M = 3.0  # nearer ground is in the lidar's blind zone, which the turn will not bring into view
_MATTERS_WITHIN_M = 2  # behind the robot, and to either side of the turn
_LAST_TREE_SHARE = 0.7  # of the way from the row to the robot's line; what is nearer the row is that tree
_TIGHTER_RADII_M = (2.5, 1.2)  # tried after the half circle, and before the tightest
_STEERING_ROOM_M = 0.15  # on top of the least radius, so that the robot can still correct its course
_TIGHTER_BY_M = 0.3  # a radius that is nearer the half circle's is not worth a try
_STEP_M = 0.2
_BACK_STEPS = 5  # along the way back, between the places that a new turn is tried from
_INTO_ALLEY_M = 0.6
_NEW_RADIUS_M = 1.0  # between the half circle and the tightest, for a turn that is planned anew
_FURTHER_OUT_M = (0, 0.25, -0.25, 0.5, -0.5, 0.8, -0.8, 1.2, 1.6)  # than the robot, for the line across
_HEADING_OUT_RAD = 0.3  # a robot that has turned less than this can still drive further out
_TRIAL_SPEED_M_S = 0.5
_LINED_UP = 0.2  # metres and radians, with the new alley


def to_plan_round(hazards: Hazards, foliage: Array) -> Array:
    """Places (N, 2) in the base frame. Distant unseen ground is left out, since the turn will bring it into view."""
    unseen = hazards.of(Kind.UNSEEN_GROUND)
    stays_unseen = unseen[np.hypot(*unseen.T) < _STAYS_UNSEEN_M]
    return np.vstack([hazards.of(Kind.THING, Kind.HOLE), stays_unseen, foliage, widened(hazards.low_things(), LEGS_M)])


def plan_turn(
    pose: Pose2,
    start_y: float,
    goal_y: float,
    obstacles: Array,
    settings: NavigatorSettings,
    wire_ends_x: float = -math.inf,
) -> Turn | None:
    """The widest turn, and the least far out, that keeps the whole footprint clear of the obstacles.

    It may begin later if it has to go round a wire, which is among the obstacles too.
    """
    footprint = Footprint(settings)
    farthest = max(wire_ends_x - pose.x, 0) + _FARTHEST_OUT_M
    obstacles = thinned(obstacles[obstacles[:, 0] > pose.x - _MATTERS_WITHIN_M])
    # The far side of the last tree is hidden, so take it to be like the near side.
    tree = obstacles[(obstacles[:, 1] < 0) & (obstacles[:, 1] > _LAST_TREE_SHARE * start_y)]
    obstacles = np.vstack([obstacles, tree * (1, -1)])
    obstacles = obstacles[
        (obstacles[:, 1] > start_y - _MATTERS_WITHIN_M) & (obstacles[:, 1] < goal_y + _MATTERS_WITHIN_M)
    ]

    half_circle = (goal_y - start_y) / 2
    radii = [radius for radius in _TIGHTER_RADII_M if radius < half_circle - _TIGHTER_BY_M]
    for margin in _MARGINS_M:
        for radius in (half_circle, *radii, _tightest(settings)):
            for further in np.arange(_NEAREST_OUT_M, farthest, _STEP_M):
                turn = Turn(start_y, goal_y, pose.x + further + radius, radius)
                if footprint.points_hit(np.array([(pose.x + further, start_y, 0.0)]), obstacles, 0.0).any():
                    break  # something stands in the way out, so there is no turning beyond it
                corners = turn.poses(pose.x + further)
                if not footprint.points_hit(corners, obstacles, margin).any():
                    return turn
    return None


def replan_turn(old: Turn, way_back: Array, obstacles: Array, settings: NavigatorSettings) -> tuple[int, Turn] | None:
    """How many poses to go along the way back, and the turn to drive from there. The least reversing wins."""
    obstacles, footprint = thinned(obstacles), Footprint(settings)
    for steps in range(0, len(way_back), _BACK_STEPS):
        start, best, best_margin = Pose2(*way_back[steps].tolist()), None, 0.0
        # What is already this near cannot be kept further off, so it is only kept from being touched.
        near = footprint.covered(way_back[steps : steps + 1], obstacles, max(_MARGINS_M))[0]
        for turn in _ways_on(old, start, _tightest(settings)):
            path = _driven(turn, start, settings, footprint)
            if path is None or footprint.points_hit(path[1:], obstacles[near], min(_MARGINS_M) / 2).any():
                continue
            others = obstacles[~near]
            others = others[footprint.within_reach(path, others, max(_MARGINS_M))]
            margin = next((m for m in _MARGINS_M if not footprint.points_hit(path, others, m).any()), 0.0)
            if margin > best_margin:
                best, best_margin = turn, margin
        if best:
            return steps, best
    return None


def _tightest(settings: NavigatorSettings) -> float:
    return min_radius(settings) + _STEERING_ROOM_M


def _ways_on(old: Turn, start: Pose2, tightest: float) -> Iterator[Turn]:
    """Going further out first, or making straight for a line across; the widest first."""
    for radius in ((old.goal_y - old.start_y) / 2, _NEW_RADIUS_M, tightest):
        for further in _FURTHER_OUT_M:
            if start.yaw < _HEADING_OUT_RAD and further >= 0:
                yield Turn(start.y, old.goal_y, start.x + radius + further, radius)
            yield Turn(old.start_y, old.goal_y, start.x + further, radius, Phase.ACROSS)


def _driven(turn: Turn, start: Pose2, settings: NavigatorSettings, footprint: Footprint) -> Array | None:
    """The poses that the turn's steering leads through, to just inside the alley. None if it does not get there."""
    length = abs(turn.goal_y - start.y) + max(turn.out_x, 0) + 2 * _FARTHEST_OUT_M + math.pi * footprint.radius
    steering = turn.steering(start, 1, _TRIAL_SPEED_M_S, settings)
    path = carried(start, foresee(steering, length, _STEP_M))
    lined_up = (np.abs(path[:, 1] - turn.goal_y) < _LINED_UP) & (np.abs(wrap(path[:, 2] - math.pi)) < _LINED_UP)
    arrived = np.flatnonzero(lined_up & (path[:, 0] < _INTO_ALLEY_M))
    return path[: arrived[0] + 2] if len(arrived) else None
