"""The headland as the localiser sees it, brought into the turn's frame for the turn planner."""

import math

import numpy as np

from orchard.geometry import Array, Pose2, wrap
from orchard.navigation.localiser import Localiser
from orchard.navigation.obstacles.hazards import Hazards, Kind
from orchard.navigation.obstacles.trail import carried
from orchard.navigation.settings import NavigatorSettings
from orchard.navigation.turning.headland import Turn
from orchard.navigation.turning.planner import plan_turn, replan_turn, to_plan_round

_LIMIT_OVERLAP_M = 3.0  # how far the headland's limit is drawn to either side of the turn
_WIRE_STRAYS_M = (-0.15, 0.0, 0.15)  # from the line of its row
_HIDDEN_POST_M = 0.5  # beyond the last trunk


class TurnSite:
    def __init__(self, localiser: Localiser, settings: NavigatorSettings, side: int, block_ends_x: float) -> None:
        """`side` is +1 for a left turn. `block_ends_x` is where the longer row of the old alley ends."""
        self._localiser, self._settings, self._side, self._block_ends_x = localiser, settings, side, block_ends_x
        self.wires = np.empty((0, 2))  # places where an anchor wire may be

    def plan(self, row_end: float, offset: float) -> Turn | None:
        """From the old alley, in which the row to be rounded ends `row_end` ahead. `offset` is the route's."""
        assert self._localiser.tracker, "no rows are tracked"
        alley, side = self._localiser.alley(), self._side
        row = side * (alley.left if side > 0 else alley.right)
        pose = Pose2(-row_end, -row, -side * alley.heading)
        start_y = side * (alley.centre + offset) - row
        goal_y = self._localiser.tracker.spacing - alley.width / 2 - side * offset
        self.wires = self._wires(row_end, alley.width)
        obstacles = self._obstacles(pose, start_y, goal_y)
        return plan_turn(pose, start_y, goal_y, obstacles, self._settings, self.wires[:, 0].max(initial=-math.inf))

    def replan(self, turn: Turn, way_back: Array) -> tuple[int, Turn] | None:
        """As `replan_turn`, with the way back in the base frame."""
        pose = self.pose()
        way_back = carried(pose, way_back * (1, self._side, self._side))
        return replan_turn(turn, way_back, self._obstacles(pose, turn.start_y, turn.goal_y), self._settings)

    def pose(self) -> Pose2:
        """Of the robot, once the localiser has taken up the alley that it is turning into."""
        alley, side = self._localiser.alley(), self._side
        row = alley.left if side > 0 else alley.right
        return Pose2(self._localiser.out_of_block(), side * row, wrap(math.pi - side * alley.heading))

    def hazards(self, turn: Turn) -> Hazards:
        """In the base frame, with the headland's limit and the wires, if there are any."""
        hazards, to_base = self._localiser.hazards(), self.pose().step_to(Pose2())
        for places, kind in ((self._limit(turn.start_y, turn.goal_y), Kind.LIMIT), (self.wires, Kind.ANCHOR_WIRE)):
            hazards = hazards.plus(to_base.place(places) * (1, self._side), kind, in_view=True)
        return hazards

    def _obstacles(self, pose: Pose2, start_y: float, goal_y: float) -> Array:
        localiser = self._localiser
        foliage = localiser.map_pose().step_to(Pose2()).place(localiser.map.foliage)
        obstacles = pose.place(to_plan_round(localiser.hazards(), foliage) * (1, self._side))
        return np.vstack([obstacles, self.wires, self._limit(start_y, goal_y)])

    def _wires(self, row_end: float, width: float) -> Array:
        """Points along the lines that continue the alley's rows. A post on one means that both have one."""
        localiser, settings = self._localiser, self._settings
        posts = {side: localiser.end_post(side) for side in (self._side, -self._side)}
        found = next(filter(None, posts.values()), None)
        lines = [np.empty((0, 2))]
        for side, row_y in zip(posts, (0.0, -width), strict=True):
            end = localiser.row_end(side)
            if found and settings.anchor_wires and end is not None:
                post = posts[side] or found._replace(along=end + _HIDDEN_POST_M)
                along = post.along - row_end + np.arange(settings.anchor_reach_m or post.reach, 0, -0.1)
                lines += [np.column_stack([along, np.full(len(along), row_y + aside)]) for aside in _WIRE_STRAYS_M]
        return np.vstack(lines)

    def _limit(self, start_y: float, goal_y: float) -> Array:
        """A line of points across the headland, or none."""
        depth = self._settings.headland_depth_m
        across = np.arange(start_y - _LIMIT_OVERLAP_M, goal_y + _LIMIT_OVERLAP_M, 0.1) if depth else np.empty(0)
        return np.column_stack([np.full(len(across), self._block_ends_x + depth), across])
