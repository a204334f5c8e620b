"""All that the robot knows of what is round it, from every cloud so far, in the odometry frame."""

import math
from dataclasses import replace

import numpy as np

from orchard.geometry import Array, Pose2, wrap
from orchard.navigation.cells import widened
from orchard.navigation.obstacles.footprint import Footprint
from orchard.navigation.obstacles.guard import hard_stop_m
from orchard.navigation.obstacles.hazards import Hazards, Kind, low
from orchard.navigation.obstacles.headroom import Headroom
from orchard.navigation.obstacles.limbs import Limbs
from orchard.navigation.obstacles.memory import HEIGHT, SEEN_AT, ObstacleMemory
from orchard.navigation.obstacles.rear_view import RearView
from orchard.navigation.obstacles.seen_ground import SeenGround
from orchard.navigation.obstacles.sightings import FOOT_HEIGHT_M, SIGHT_M, sightings
from orchard.navigation.range_image import RangeImage
from orchard.navigation.settings import NavigatorSettings

_IN_VIEW_S = 0.5
_MOVED = 0.05  # metres or radians
_MOST_BLIND_M = 8.0
_GROUND_SEEN_TO_M = 6.0
_GROUND_SEEN_TO_RADII = 1.5  # of the blind zone, for a high lidar whose rings begin further out
_BRINK_M = 0.25  # the edge of a hole is known less well than a face, and may crumble
_PITCHING = 1.2  # how much further the lowest ring may reach on rough ground
_AT_HAND_M = 1.5  # whoever starts the robot does not look up
_TOUCHING_M = 0.3
_SPARE_M = 0.5
_SHADOW_SCANS = 3  # a leaf that brushes past the lidar is gone sooner
_NARROWEST_SHADOW_RAD = math.radians(8)  # a leg, at the edge of the stock least range
_SHADOWS_WITHIN_RAD = math.radians(70)  # of straight ahead; further round, the robot shadows itself
_SHADOW_STEP_M = 0.1  # between the points that stand for a shadow's cause, and from those to the robot
_JUST_OUT_OF_RANGE_M = 0.2


class LocalMap:
    def __init__(self, settings: NavigatorSettings) -> None:
        self.settings, self._footprint = settings, Footprint(settings)
        self._memory, self._ground, self._limbs = ObstacleMemory(), SeenGround(), Limbs()
        self._headroom, self._rear = Headroom(settings.height_m), RearView(settings)
        self._hazards = Hazards(np.empty((0, 2)), np.empty(0, int), np.empty(0), np.empty(0, bool))
        self.foliage = np.empty((0, 2))  # of the last scan: too sparse to stop for, but not to be planned through
        self._stamp = self._stood_since = -math.inf
        self._stands_at, self._in_grass, self._shadowed_scans = Pose2(math.inf), False, 0
        self._lidar: Array | None = None  # its place in the base frame, once a scan has come
        self._blind_m = 0.0  # the radius of the blind zone round it

    def hazards(self, pose: Pose2) -> Hazards:
        """In the frame of the robot, which is at this pose."""
        return self._hazards.seen_from(pose).plus(self._rear.unseen(self._stamp), Kind.UNSEEN_REAR)

    def add(self, image: RangeImage, pose: Pose2, stamp: float, from_lidar: bool, least_range: float = 0.0) -> None:
        """`least_range` is for another sensor than the lidar, if some of its rays met nothing."""
        settings = self.settings
        seen = sightings(image, settings)
        if image.ringed:
            hidden = self._too_near(image, pose)
            self._shadowed_scans = self._shadowed_scans + 1 if hidden.size else 0
            if self._shadowed_scans >= _SHADOW_SCANS:
                seen = replace(seen, things=np.hstack([seen.things, hidden]), plain=np.r_[seen.plain, hidden[2] > 0])
        self._memory.update(pose, stamp, image, seen, settings.least_range_m if from_lidar else least_range)
        # Odometry slips on the way to distant ground, which would shift it over the edge of whatever is not there.
        trusted = max(_GROUND_SEEN_TO_M, _GROUND_SEEN_TO_RADII * image.blind_radius)
        self._ground.mark(pose, _within(seen.ground, image.origin, trusted))
        if image.ringed:  # nearer ground slips too, so the last look counts
            self._ground.mark(pose, _within(image.swallowed(), image.origin, trusted), seen=False)
        self._headroom.look(pose, image)
        self._rear.look(image, stamp)
        if from_lidar:
            first = self._lidar is None
            self.foliage, self._in_grass = pose.place(seen.foliage[:2].T), seen.in_grass
            self._lidar, self._blind_m = image.origin[:2], min(_PITCHING * image.blind_radius, _MOST_BLIND_M)
            if first:
                self._vouch_for_the_start(pose, image)
        if math.dist(pose[:2], self._stands_at[:2]) > _MOVED or abs(wrap(pose.yaw - self._stands_at.yaw)) > _MOVED:
            self._stands_at, self._stood_since = pose, stamp
        self._stamp = max(self._stamp, stamp)
        self._list_hazards(pose, None if seen.in_grass else seen.ground)

    def vouch(self, pose: Pose2, kind: Kind) -> None:
        """Takes the operator's word that nothing is overhead, or else in the blind zone. What is in view stays."""
        if self._lidar is None:
            return
        centre, radius = self._lidar, self._blind_m
        if kind is Kind.UNSEEN_HEADROOM:
            self._headroom.vouch_for(pose.place(centre), SIGHT_M)
        else:
            self._memory.forget(pose.then(Pose2(*centre)), radius, self._stamp - _IN_VIEW_S)
            self._ground.vouch_for(pose.place(centre), radius)
        self._list_hazards(pose)

    def forget_arm(self, pose: Pose2) -> None:
        """The lidar sees the robot's own arm at work, much of it where it cannot later see that nothing is there."""
        self._memory.forget(pose, self.settings.arm_reach_m, self._stamp, seen_after=self._stood_since + _IN_VIEW_S)
        self._list_hazards(pose)

    def _vouch_for_the_start(self, pose: Pose2, image: RangeImage) -> None:
        """Whoever put the robot here has seen what it cannot: what is on the ground near it, and what touches it."""
        centre = pose.place(image.origin[:2])
        self._ground.vouch_for(centre, self._blind_m)
        self._headroom.vouch_for(centre, max(self._blind_m, _PITCHING * image.first_sees(_AT_HAND_M)), _AT_HAND_M)
        self._headroom.vouch_for(np.array(pose[:2]), self._footprint.radius + _TOUCHING_M)

    def _list_hazards(self, pose: Pose2, new_ground: Array | None = None) -> None:
        marks, size = self._memory.believed(), self.settings.unseen_ground_m
        places, in_view = marks[:2].T, marks[SEEN_AT] > self._stamp - _IN_VIEW_S
        lying = low(places - pose[:2], marks[HEIGHT])
        limbs, owners = self._limbs.beside(places[lying], pose, new_ground)
        heights = np.r_[marks[HEIGHT], np.full(len(limbs), FOOT_HEIGHT_M)]
        hazards = Hazards(
            places=np.vstack([places, limbs]),
            kinds=np.where(heights > 0, Kind.THING, Kind.HOLE),
            heights=heights,
            in_view=np.r_[in_view, in_view[lying][owners]],
            in_grass=self._in_grass,
            blind_m=0.0 if self._lidar is None else float(self._lidar[0]) + self._blind_m - self.settings.front_m,
        )
        hazards = hazards.plus(widened(places[marks[HEIGHT] == 0], _BRINK_M), Kind.HOLE)
        if size:
            hazards = hazards.plus(self._ground.unseen(pose, size), Kind.UNSEEN_GROUND)
        # Far off, the rings have yet to sweep every height. That is no reason to slow down.
        near = self._footprint.radius + hard_stop_m(self.settings) + _SPARE_M
        self._hazards = hazards.plus(self._headroom.unseen(pose, near), Kind.UNSEEN_HEADROOM)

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
        origin, least_range = image.origin[:2], self.settings.least_range_m
        known = self._hazards.seen_from(pose).places[self._hazards.heights > FOOT_HEIGHT_M] - origin
        known = known[np.hypot(*known.T) < least_range + _JUST_OUT_OF_RANGE_M]
        in_line = known @ directions > np.hypot(*known.T)[:, None] * math.cos(_NARROWEST_SHADOW_RAD)
        directions = directions[:, ~in_line.any(axis=0)]

        ranges = np.arange(_SHADOW_STEP_M, least_range, _SHADOW_STEP_M)
        x, y = origin[:, None] + (directions[:, :, None] * ranges).reshape(2, -1)
        points = np.array([x, y, np.full(len(x), FOOT_HEIGHT_M)], np.float32)
        return points[:, ~self._footprint.covers(x, y, _SHADOW_STEP_M)]


def _within(places: Array, origin: Array, distance: float) -> Array:
    return places.compress((places[0] - origin[0]) ** 2 + (places[1] - origin[1]) ** 2 < distance**2, axis=1)
