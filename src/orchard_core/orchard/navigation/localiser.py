"""Brings scans and odometry together into where the robot is now, among the rows and in its map."""

import math
from collections import deque

import numpy as np

from orchard.geometry import Array, Pose2, arc, wrap
from orchard.health import Health
from orchard.navigation.agreement import MotionAgreement
from orchard.navigation.obstacles.hazards import Hazards
from orchard.navigation.obstacles.headroom_cameras import FRAME_TIMEOUT_S, LEAST_RANGE_M, camera_mounts, headroom_cloud
from orchard.navigation.obstacles.local_map import LocalMap
from orchard.navigation.pursuit import Velocity
from orchard.navigation.range_image import RangeImage
from orchard.navigation.rows.alley import Alley
from orchard.navigation.rows.end_posts import EndPost, Post
from orchard.navigation.rows.fit import RowFit, fit_rows
from orchard.navigation.rows.mount_check import WrongMount, wrong_mount
from orchard.navigation.rows.tracker import RowTracker
from orchard.navigation.scan import Scan, Surroundings, place, survey
from orchard.navigation.settings import NavigatorSettings
from orchard.odometry.odometer import Odometer, Odometry

_VOTES = 7  # scans that must agree before an alley, or its end, is believed
_LONGEST_COAST_SCANS = 50  # for a robot that covers little distance meanwhile
_MOUNT_CHECK_S = 1.0
_AHEAD_OF_ODOMETRY_S = 0.06  # a scan that is newer than this waits for odometry to catch up
_LANDMARK_WITHIN_M = 0.7  # a row that seems to start farther from where it was left is not believed
_LANDMARK_GAIN = 0.1  # of the error, for each scan, since a single one places a row's end poorly
_LEFT_ROW, _RIGHT_ROW, _ALLEY = range(3)  # the ends that each scan gives


class Localiser:
    def __init__(self, settings: NavigatorSettings) -> None:
        self.settings = settings
        self.odometer = Odometer()
        self.fit: RowFit | None = None
        self._seen: Surroundings | None = None
        self.map = LocalMap(settings)
        self._pose_at_scan = Pose2()  # in the map: odometry without its jumps, and with its turns corrected
        self._odometry, self._lidar = (Health(name, settings.sensor_timeout_s) for name in ("odometry", "lidar"))
        self._camera_mounts = camera_mounts(settings)
        self._clouds = {name: Health(name, FRAME_TIMEOUT_S) for name in self._camera_mounts}
        self.agreement = MotionAgreement()
        self._early_scans: deque[tuple[Scan, Array | None]] = deque(maxlen=8)
        self._totals_at_scan = (0.0, 0.0)
        self._jumped = False
        self._wrong_mount: WrongMount | None = None
        self._mount_checked_at = -math.inf
        self.forget_rows()

    def forget_rows(self) -> None:
        self.tracker: RowTracker | None = None
        self.misses = self._hits = 0
        self._coasted_m = 0.0
        self.along = 0.0  # grows in the tracked alley's direction; in a turn it is zero at the row's end
        self._ends: deque[tuple[float, ...]] = deque(maxlen=_VOTES)  # left, right and alley, in terms of along
        self._posts = {side: EndPost(side) for side in (1, -1)}
        self._turn_side = 0
        self._confirmations = 0

    def on_odometry(self, odometry: Odometry, now: float) -> None:
        if odometry.finite and self._odometry.arrives(odometry.stamp, now):
            self._jumped |= not self.odometer.add(odometry)
            self._take_scans()

    def on_scan(self, scan: Scan, mount: Array | None, now: float) -> None:
        if self._lidar.arrives(scan.stamp, now, self._lidar.repeats(scan.points)):
            self._early_scans.append((scan, mount))
            self._take_scans()

    def expect_cloud(self, name: str) -> Health:
        return self._clouds.setdefault(name, Health(name, self.settings.sensor_timeout_s))

    def on_cloud(self, name: str, cloud: Scan, mount: Array, now: float, reading: Array | None = None) -> None:
        """Its heights are taken above the lidar's ground, since it may see too little ground of its own.

        `reading` is what the sensor gave, if the cloud was made from that.
        """
        if not (self._seen and np.isfinite(cloud.points).all(axis=1).any() and cloud.points.any()):
            return
        health = self.expect_cloud(name)
        repeated = health.repeats(cloud.points if reading is None else reading, self.odometer.totals()[0])
        if health.arrives(cloud.stamp, now, repeated):
            placed = place(cloud, self.settings, mount, self._velocity.speed, self.turn_rate, self._seen.placed.ground)
            assert placed, "the ground was given"
            pose = self._map_pose(self.odometer.totals(cloud.stamp))
            least_range = LEAST_RANGE_M if name in self._camera_mounts else 0.0
            self.map.add(RangeImage(placed, spinning=False), pose, cloud.stamp, False, least_range)

    def on_depth(self, camera: str, stamp: float, depth: Array, rays: Array, now: float) -> None:
        if (mount := self._camera_mounts.get(camera)) is not None:
            self.on_cloud(camera, headroom_cloud(stamp, depth, rays, mount), mount, now, depth)

    def _take_scans(self) -> None:
        latest, scans = self.odometer.latest, self._early_scans
        while latest and scans and scans[0][0].stamp < latest.stamp + _AHEAD_OF_ODOMETRY_S:
            self._take_scan(*scans.popleft())

    def _take_scan(self, scan: Scan, mount: Array | None) -> None:
        totals = self.odometer.totals(scan.stamp)
        step, pose = self._step_to(totals), self._map_pose(totals)
        self._totals_at_scan, self._jumped = totals, False
        speed, tracking = self._velocity.speed, bool(self.tracker)
        self._seen = survey(scan, self.settings, speed, self.turn_rate, mount, tracking)
        self._pose_at_scan = pose._replace(yaw=pose.yaw + self._track_rows(step))
        if not (self._seen and self.tracker):
            self._check_mount(scan, mount)
        if self._seen:
            image = RangeImage(self._seen.placed, spinning=True)
            self.map.add(image, self._pose_at_scan, scan.stamp, from_lidar=True)
            self._look_for_posts(image)
            self.agreement.on_scan(self._seen.cells, totals)
            self._lidar.doubt("agreement", self.agreement.problem)

    def _look_for_posts(self, image: RangeImage) -> None:
        if self.fit and self.tracker and not self._turn_side:
            for post, row_end in zip(self._posts.values(), self.fit.extent.ends, strict=True):
                post.look(image, self.tracker.alley(), self.along, row_end)

    def _check_mount(self, scan: Scan, mount: Array | None) -> None:
        if scan.stamp > self._mount_checked_at + _MOUNT_CHECK_S:
            self._mount_checked_at, self._wrong_mount = scan.stamp, wrong_mount(scan, self.settings, mount)

    def _track_rows(self, step: Pose2) -> float:
        """Returns how much further the rows show the robot to have turned than odometry did."""
        tracker, was_locked = self.tracker, self.locked
        if tracker:
            self.along += tracker.advance(step)
            self._coasted_m += abs(step.x)
            tracker.predict(step)
        predicted = tracker.alley().heading if tracker else 0.0

        if self._seen is None:
            self.fit = None
        elif tracker:
            self.fit = fit_rows(self._seen, self.settings, tracker.alley(), tracker.lean)
        else:
            self.fit = fit_rows(self._seen, self.settings)
        if self.fit and (tracker is None or tracker.update(self.fit)):
            self.tracker = tracker or RowTracker(self.fit)
            self._accept(self.fit)
        elif not self.locked:
            misses = self.misses
            self.forget_rows()
            self.misses = misses + 1
        else:
            self.misses += 1
        return float(wrap(predicted - tracker.alley().heading)) if tracker and was_locked else 0.0

    def _accept(self, fit: RowFit) -> None:
        self.misses, self._coasted_m = 0, 0.0
        self._hits += 1
        if not self._turn_side:
            ends = (math.inf if end is None else self.along + end for end in (*fit.extent.ends, fit.extent.alley_end))
            self._ends.append(tuple(ends))
            return
        shared = _LEFT_ROW if self._turn_side > 0 else _RIGHT_ROW
        self._confirmations += fit.seen[shared]
        # The start of the shared row is a landmark, which keeps track slip from adding up along the rows.
        start = fit.extent.starts[shared]
        if start is not None and abs(self.along + start) < _LANDMARK_WITHIN_M:
            self.along -= _LANDMARK_GAIN * (self.along + start)

    def fault(self, now: float) -> str:
        """Why the sensors cannot be trusted, or nothing."""
        if fault := self._odometry.fault(now) or self._lidar.fault(now):
            return fault
        if self._wrong_mount and not self.tracker:
            return str(self._wrong_mount)
        if self._seen is None:
            return "the lidar sees no ground"
        if self.odometer.pose_frozen:
            return "odometry's twist moves but its pose does not"
        if self._jumped:
            return "odometry jumped"
        return next(filter(None, (cloud.fault(now) for cloud in self._clouds.values())), "")

    @property
    def odometry_latency(self) -> float:
        return self._odometry.latency

    @property
    def latency(self) -> float:
        return max(health.latency for health in (self._odometry, self._lidar, *self._clouds.values()))

    @property
    def locked(self) -> bool:
        return self._hits >= _VOTES

    @property
    def lost(self) -> bool:
        coasted = self._coasted_m > self.settings.coast_m or self.misses > _LONGEST_COAST_SCANS
        return not self.locked or coasted

    @property
    def confirmed(self) -> bool:
        """Whether the lidar has seen the alley that the robot is turning into, and still does."""
        return self._confirmations >= _VOTES and self.misses < _VOTES

    @property
    def speed(self) -> float:
        return abs(self._velocity.speed)

    @property
    def _velocity(self) -> Velocity:
        latest = self.odometer.latest
        return Velocity(latest.speed, latest.turn_rate) if latest else Velocity()

    @property
    def rolling(self) -> Velocity:
        return Velocity(self._velocity.speed, self.turn_rate)

    @property
    def turn_rate(self) -> float:
        """The true one, as far as it is known."""
        return self.tracker.true_turn(*self._velocity) if self.tracker else self._velocity.turn_rate

    @property
    def turn_gain(self) -> float:
        return self.tracker.turn_gain if self.tracker else 1.0

    @property
    def crab(self) -> float:
        return self.tracker.crab if self.tracker else 0.0

    def alley(self) -> Alley:
        assert self.tracker, "no rows are tracked"
        return self.tracker.alley(self._since_scan())

    def pose(self) -> Pose2:
        """Along the tracked alley's centreline, and to the left of it."""
        alley = self.alley()
        return Pose2(-self._ahead(0.0), -alley.centre, -alley.heading)

    def forget_arm(self) -> None:
        self.map.forget_arm(self._pose_at_scan)

    def map_pose(self) -> Pose2:
        return self._map_pose(self.odometer.totals())

    def hazards(self) -> Hazards:
        """In the frame that the robot is in now."""
        return self.map.hazards(self.map_pose())

    def _map_pose(self, totals: tuple[float, float]) -> Pose2:
        step = self._step_to(totals)
        return self._pose_at_scan.then(
            arc(step.x, self.tracker.true_turn(step.x, step.yaw) if self.tracker else step.yaw)
        )

    def end(self) -> float | None:
        """How far ahead the alley ends, if the recent scans agree that it does."""
        return self._agreed_end(_ALLEY)

    def row_end(self, side: int) -> float | None:
        return self._agreed_end(_LEFT_ROW if side > 0 else _RIGHT_ROW)

    def end_post(self, side: int) -> Post | None:
        """Its place is a distance ahead."""
        row_end = self.row_end(side)
        post = None if row_end is None else self._posts[side].found(row_end - self._ahead(0.0))
        return post and post._replace(along=self._ahead(post.along))

    def _agreed_end(self, which: int) -> float | None:
        """The median, if all but at most one of the recent scans saw an end."""
        ends = sorted(ends[which] for ends in self._ends)
        return self._ahead(ends[_VOTES // 2]) if len(ends) == _VOTES and math.isfinite(ends[-2]) else None

    def begin_turn(self, side: int, out_of_block: float) -> None:
        assert self.tracker, "no rows are tracked"
        self.tracker.switch_to_next_alley(side)
        self.along = -out_of_block - self.tracker.advance(self._since_scan())
        self._turn_side, self._confirmations = side, 0
        self._ends.clear()
        self._posts = {side: EndPost(side) for side in self._posts}

    def end_turn(self) -> None:
        self._turn_side = 0

    def out_of_block(self) -> float:
        """In a turn, how far the robot is beyond the end of the row that it rounds."""
        return self._ahead(0.0)

    def _ahead(self, along: float) -> float:
        assert self.tracker, "no rows are tracked"
        return along - self.along - self.tracker.advance(self._since_scan())

    def _since_scan(self) -> Pose2:
        return self._step_to(self.odometer.totals())

    def _step_to(self, totals: tuple[float, float]) -> Pose2:
        return Pose2(totals[0] - self._totals_at_scan[0], 0.0, totals[1] - self._totals_at_scan[1])
