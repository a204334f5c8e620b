"""All that the robot knows of what is round it, from every cloud so far, in the odometry frame."""

import math
from dataclasses import dataclass, replace

import numpy as np

from orchard.geometry import Array, Pose2, wrap
from orchard.navigation.cells import cells_of, sum_around, widened
from orchard.navigation.footprint import Footprint
from orchard.navigation.limbs import Limbs
from orchard.navigation.obstacle_memory import HEIGHT, SEEN_AT, ObstacleMemory
from orchard.navigation.range_image import RangeImage
from orchard.navigation.scan import Placed
from orchard.navigation.seen_ground import SeenGround
from orchard.navigation.settings import NavigatorSettings
from orchard.navigation.sightings import FOOT_HEIGHT_M, sightings

KNEE_M = 0.5
LEGS_M = 0.7  # how far someone lying down may reach beyond the part of them that shows

_IN_VIEW_S = 0.5
_MOVED = 0.05  # metres or radians
_MOST_BLIND_M = 8.0
_GROUND_SEEN_TO_M = 6.0
_GROUND_SEEN_TO_RADII = 1.5  # of the blind zone, for a high lidar whose rings begin further out
_BRINK_M = 0.25  # the edge of a hole is known less well than a face, and may crumble
_PITCHING = 1.2  # how much further the lowest ring may reach on rough ground
_SHADOW_SCANS = 3  # a leaf that brushes past the lidar is gone sooner
_NARROWEST_SHADOW_RAD = math.radians(8)  # a leg, at the edge of the stock least range
_SHADOWS_WITHIN_RAD = math.radians(70)  # of straight ahead; further round, the robot shadows itself
_SHADOW_STEP_M = 0.1  # between the points that stand for a shadow's cause, and from those to the robot
_JUST_OUT_OF_RANGE_M = 0.2


@dataclass(frozen=True, eq=False)
class Hazards:
    places: Array  # (N, 2)
    heights: Array  # (N,): zero for a hole, and NaN for ground that has not been seen
    in_view: Array  # (N,): whether a sensor sees it now
    in_grass: bool = False

    def seen_from(self, pose: Pose2) -> "Hazards":
        return replace(self, places=pose.step_to(Pose2()).place(self.places))

    def with_limit(self, places: Array) -> "Hazards":
        """With a line that must not be crossed, which has no top."""
        heights, in_view = np.full(len(places), np.inf), np.ones(len(places), bool)
        places, heights = np.vstack([self.places, places]), np.r_[self.heights, heights]
        return replace(self, places=places, heights=heights, in_view=np.r_[self.in_view, in_view])

    def low_things(self) -> Array:
        return self.places[_low(self.places, self.heights)]

    def hidden_reach(self, indices: Array) -> float:
        """How much nearer these may come than they show. In grass, only the trunk of someone lying down does."""
        heights = self.heights[indices]
        low = (heights > 0).any() and not (heights > KNEE_M).any()
        return LEGS_M if low and self.in_grass else 0.0

    def kind(self, index: int) -> str:
        height = self.heights[index]
        if math.isinf(height):
            return "the headland's limit"
        if math.isnan(height):
            return "unseen ground"
        return "something" if height else "a hole"


class LocalMap:
    def __init__(self, settings: NavigatorSettings) -> None:
        self._settings, self._footprint = settings, Footprint(settings)
        self._memory, self._ground, self._limbs = ObstacleMemory(), SeenGround(), Limbs()
        self.hazards = Hazards(np.empty((0, 2)), np.empty(0), np.empty(0, bool))
        self.foliage = np.empty((0, 2))  # of the last scan: too sparse to stop for, but not to be planned through
        self._stamp = self._stood_since = -math.inf
        self._stands_at, self._in_grass, self._shadowed_scans = Pose2(math.inf), False, 0
        self._blind_zone: tuple[Array, float] | None = None  # its centre in the base frame, and its radius

    def add(self, cloud: Placed, pose: Pose2, stamp: float, from_lidar: bool) -> None:
        settings, image = self._settings, RangeImage(cloud, spinning=from_lidar)
        seen = sightings(image, settings)
        if image.ringed:
            hidden = self._too_near(image, pose)
            self._shadowed_scans = self._shadowed_scans + 1 if hidden.size else 0
            if self._shadowed_scans >= _SHADOW_SCANS:
                seen = replace(seen, things=np.hstack([seen.things, hidden]), plain=np.r_[seen.plain, hidden[2] > 0])
        self._memory.update(pose, stamp, image, seen, settings.least_range_m if from_lidar else 0.0)
        # Odometry slips on the way to distant ground, which would shift it over the edge of whatever is not there.
        trusted = max(_GROUND_SEEN_TO_M, _GROUND_SEEN_TO_RADII * image.blind_radius)
        self._ground.mark(pose, _within(seen.ground, image.origin, trusted))
        if image.ringed:  # nearer ground slips too, so the last look counts
            self._ground.mark(pose, _within(image.swallowed(), image.origin, trusted), seen=False)
        if from_lidar:
            first = self._blind_zone is None
            self.foliage, self._in_grass = pose.place(seen.foliage[:2].T), seen.in_grass
            self._blind_zone = image.origin[:2], min(_PITCHING * image.blind_radius, _MOST_BLIND_M)
            if first:  # whoever put the robot here has seen what it cannot
                self._vouch_for_ground(pose)
        if math.dist(pose[:2], self._stands_at[:2]) > _MOVED or abs(wrap(pose.yaw - self._stands_at.yaw)) > _MOVED:
            self._stands_at, self._stood_since = pose, stamp
        self._stamp = max(self._stamp, stamp)
        self._list_hazards(pose, None if seen.in_grass else seen.ground)

    def vouch(self, pose: Pose2) -> None:
        """Takes the operator's word that nothing is in the blind zone. What is in view stays."""
        if self._blind_zone:
            centre, radius = self._blind_zone
            self._memory.forget(pose.then(Pose2(*centre)), radius, self._stamp - _IN_VIEW_S)
            self._vouch_for_ground(pose)
            self._list_hazards(pose)

    def forget_arm(self, pose: Pose2) -> None:
        """The lidar sees the robot's own arm at work, much of it where it cannot later see that nothing is there."""
        self._memory.forget(pose, self._settings.arm_reach_m, self._stamp, seen_after=self._stood_since + _IN_VIEW_S)
        self._list_hazards(pose)

    def _vouch_for_ground(self, pose: Pose2) -> None:
        assert self._blind_zone, "no scan has come"
        centre, radius = self._blind_zone
        self._ground.vouch_for(pose.place(centre), radius)

    def _list_hazards(self, pose: Pose2, new_ground: Array | None = None) -> None:
        marks, size = self._memory.believed(), self._settings.unseen_ground_m
        unseen = self._ground.unseen(pose, size) if size else np.empty((0, 2))
        brink = widened(marks[:2, marks[HEIGHT] == 0].T, _BRINK_M)
        places, in_view = marks[:2].T, marks[SEEN_AT] > self._stamp - _IN_VIEW_S
        low = _low(places - pose[:2], marks[HEIGHT])
        limbs, owners = self._limbs.beside(places[low], pose, new_ground)
        heights = np.full(len(limbs), FOOT_HEIGHT_M), np.zeros(len(brink)), np.full(len(unseen), np.nan)
        self.hazards = Hazards(
            places=np.vstack([places, limbs, brink, unseen]),
            heights=np.concatenate([marks[HEIGHT], *heights]),
            in_view=np.concatenate([in_view, in_view[low][owners], np.zeros(len(brink) + len(unseen), bool)]),
            in_grass=self._in_grass,
        )

    def _too_near(self, image: RangeImage, pose: Pose2) -> Array:
        """Points (3, N) for whatever is nearer than the least range, of which the lidar shows only the shadow."""
        width = max(round(_NARROWEST_SHADOW_RAD / image.column_rad), 1)
        if np.count_nonzero(image.silent) < width:
            return np.empty((3, 0), np.float32)
        shadowed = np.flatnonzero(np.convolve(image.silent, np.ones(width), "same") >= width)
        directions = image.directions(shadowed[:: max(width // 4, 1)])
        directions = directions[:, directions[0] > math.cos(_SHADOWS_WITHIN_RAD)]
        if not directions.size:
            return np.empty((3, 0), np.float32)

        # A hedge that the robot has come alongside casts such a shadow too, and its place is known.
        origin, least_range = image.origin[:2], self._settings.least_range_m
        known = self.hazards.seen_from(pose).places[self.hazards.heights > FOOT_HEIGHT_M] - origin
        known = known[np.hypot(*known.T) < least_range + _JUST_OUT_OF_RANGE_M]
        in_line = known @ directions > np.hypot(*known.T)[:, None] * math.cos(_NARROWEST_SHADOW_RAD)
        directions = directions[:, ~in_line.any(axis=0)]

        ranges = np.arange(_SHADOW_STEP_M, least_range, _SHADOW_STEP_M)
        x, y = origin[:, None] + (directions[:, :, None] * ranges).reshape(2, -1)
        points = np.array([x, y, np.full(len(x), FOOT_HEIGHT_M)], np.float32)
        return points[:, ~self._footprint.covers(x, y, _SHADOW_STEP_M)]


def _low(places: Array, heights: Array) -> Array:
    """Whether each place, relative to the robot, is no higher than a knee, and not the foot of something taller."""
    cells = cells_of(places.T)
    return (heights > 0) & (sum_around(cells, heights > KNEE_M, cells) == 0)


def _within(places: Array, origin: Array, distance: float) -> Array:
    return places.compress((places[0] - origin[0]) ** 2 + (places[1] - origin[1]) ** 2 < distance**2, axis=1)
