"""A robot's running perception: it chooses which frames to use, and turns them into fruit and a survey of each stop."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orchard.arm import Arm
from orchard.arm.outline import Outline, outline_of
from orchard.geometry import Array, Pose2, apply
from orchard.navigation.status import DriveState, NavigationStatus
from orchard.odometry.odometer import Odometer, Odometry
from orchard.odometry.stillness import Stillness
from orchard.perception.bodies import beside_the_robot, bodies
from orchard.perception.camera import Frame
from orchard.perception.camera_watch import JOINTS_LATE_S, CameraWatch
from orchard.perception.corridor import Corridor
from orchard.perception.depth_view import DepthView
from orchard.perception.detector import Detector
from orchard.perception.fruit import Detection, measure_fruit
from orchard.perception.fruit_memory import FruitMemory, Remembered
from orchard.perception.own_view import robot_pixels
from orchard.perception.people_memory import WATCHED_FRAMES_PER_S, People, PeopleMemory
from orchard.perception.settings import LiveSettings, PerceptionSettings
from orchard.perception.space import working_bounds
from orchard.perception.surroundings import Look, Surroundings
from orchard.perception.survey import Survey
from orchard.perception.tracks import Track, crop_sized
from orchard.perception.trellis import along_the_trunks, round_the_wires, wires_anywhere, wires_beside
from orchard.planning import Obstacles
from orchard.planning.obstacles import join

CLOSE_UPS = 3  # frames that are taken from the wrist wherever the arm rests
_BODY_FRAMES = 2  # from each of the other cameras, at each stop
_APART_S = 0.2  # between the frames of one camera, so that they catch a swaying fruit in different places
_AT_REST = 1e-3  # radians or metres, by which no joint may move
_RESTED_S = 0.1  # before a frame is used, in case its stamp is later than its exposure
_STOWED = 0.05  # radians or metres, from home
_SCAN_LATE_S = 0.25
_DRIVEN_A_FRAME_M = 0.3  # while driving, between the frames that are searched for fruit
_LONGEST_UNSEEN_S = 2.0  # or this long, to notice a camera that has been covered
_NEAREST_ROWS_M = 2.5  # fruit that is farther from a camera is in another alley
_IN_THE_TOOL_M = 0.05
_FALLS_FOR_S = 0.4  # a fruit that the tool has let go may be in view this long
_ROWS_HOLD = 0.6  # m or rad, for which odometry stands in once the navigator has left the rows
_POSES_KEPT = 500
_UNNOTICED_S = 3.0  # someone may have been in view this long before they were found


@dataclass(frozen=True, eq=False)
class Glimpse:
    """What was made of one frame."""

    frame: Frame
    detections: list[Detection]
    look: Look | None = None  # if it went into the map
    people: Array = field(default_factory=lambda: np.empty((0, 5)))  # their boxes and scores


class _Used(NamedTuple):
    """When a camera's last frame was used, and where the base then was."""

    stamp: float
    pose: Pose2


class _CloseUp(NamedTuple):
    stamp: float
    blind: bool


class Perceiver:
    """A map is made only while the base stands, and only from frames that were taken while the arm was at rest.

    So no pose depends on odometry, or on how well a camera's clock agrees with the arm's.
    """

    def __init__(
        self,
        arm: Arm,
        settings: PerceptionSettings,
        live: LiveSettings,
        wrist: str,
        body: Sequence[str],
        model: str | Path | None = None,
        first_id: int = 0,
        watched_frames_per_s: float = WATCHED_FRAMES_PER_S,
        worker: Executor | None = None,
    ) -> None:
        """`wrist` and `body` name the cameras. The last two are as for a `PeopleMemory`."""
        self._arm, self._settings, self._live, self._wrist, self._body = arm, settings, live, wrist, body
        self._clear = self._may_be_clear = np.array(live.clear_m or outline_of(arm).bounds)
        self._detector, self._memory = Detector(settings, model), FruitMemory(first_id)
        self._detector.require_second_look()
        self._people = PeopleMemory(self._detector, wrist, body, watched_frames_per_s, worker)
        self.cameras = CameraWatch(wrist, body, live.mount_error_deg)
        self._stillness, self._poses = Stillness(), deque[Odometry](maxlen=_POSES_KEPT)
        self._odometer, self._corridor = Odometer(), Corridor()
        self._rows: NavigationStatus | None = None
        self._rows_at, self._along = Pose2(), 0.0  # odometry's pose and distance when the rows were last told
        self._turning = False
        self._positions, self._joints_stamp = arm.home, -math.inf
        self._rested_since = math.inf
        self._joints = deque([(-math.inf, arm.home)], maxlen=_POSES_KEPT)
        self._holding, self._held_at = False, -math.inf
        self._last_used = {name: _Used(-math.inf, Pose2()) for name in (wrist, *body)}
        self._leave_stop()

    def _leave_stop(self) -> None:
        self._still_since = math.inf
        self.cameras.leave_stop()
        self._people.leave_stop()
        self._maps_afresh = False
        self._forget_map()

    def _forget_map(self) -> None:
        self._surroundings: Surroundings | None = None
        self._mapped_at, self._mapped_someone = -math.inf, False
        self._ids: dict[Track, int] = {}
        self._body_frames = Counter[str]()
        self._close_ups: list[_CloseUp] = []
        self._survey: Survey | None = None
        self._rows_at_the_stop: tuple[Pose2, float] | None = None  # the robot's pose among them, and their spacing

    def on_odometry(self, odometry: Odometry) -> None:
        self._stillness.add(odometry)
        if odometry.finite:
            self._poses.append(odometry)
            self._odometer.add(odometry)
        if not self._stillness.still:
            self._leave_stop()
        elif self._still_since == math.inf:
            self._still_since = odometry.stamp

    def on_rows(self, navigation: NavigationStatus) -> None:
        self._turning = navigation.state == DriveState.TURNING
        if navigation.state == DriveState.FOLLOWING and navigation.spacing:
            self._rows, self._rows_at, self._along = navigation, self._pose_now(), self._driven()
        elif self._rows and math.dist(self._rows_at, self._pose_now()) > _ROWS_HOLD:
            self._rows, self._corridor = None, Corridor()

    def on_outline(self, kept_clear: Outline) -> None:
        """The navigator's. Nothing outside that is free without having been seen."""
        outwards = np.array([-1, 1, -1, 1, 1])
        clear = outwards * np.minimum(outwards * self._may_be_clear, outwards * kept_clear.bounds)
        if not np.array_equal(clear, self._clear):
            self._clear = clear
            self._forget_map()

    def wants_scan(self, stamp: float) -> bool:
        """A scan is placed where the robot is now, so a late one is of no use."""
        if not self._poses or abs(self._poses[-1].stamp - stamp) > _SCAN_LATE_S:
            return False
        if stamp >= self._still_since and self.cameras.wants_scan:
            return True
        robot = self._in_the_rows()
        return robot is not None and self._corridor.wants(robot)

    def on_scan(self, points: Array, mount: Array) -> None:
        """The lidar's, in its own frame."""
        places = apply(mount, points[np.isfinite(points).all(axis=1) & points.any(axis=1)])
        back, front, right, left, _ = self._may_be_clear
        places = places[~((places[:, :2] > (back, right)) & (places[:, :2] < (front, left))).all(axis=1)]
        if self._stillness.still:
            self.cameras.on_scan(places)
        robot = self._in_the_rows()
        if robot and self._corridor.wants(robot):
            self._corridor.add_scan(robot, places, mount[:3, 3])

    def _in_the_rows(self) -> Pose2 | None:
        if self._rows is None:
            return None
        when_told = Pose2(self._along, self._rows.lateral, self._rows.heading)
        return when_told.then(self._rows_at.step_to(self._pose_now()))

    def _driven(self) -> float:
        return self._odometer.totals()[0] if self._odometer.latest else 0.0

    def _wires(self) -> Obstacles:
        """Once they have been placed, they stay there until the base moves."""
        live = self._live
        if self._rows_at_the_stop is None and (robot := self._in_the_rows()) and self._rows:
            self._rows_at_the_stop = robot, self._rows.spacing
        if self._rows_at_the_stop:
            return wires_beside(*self._rows_at_the_stop, live.row_wires_m, live.row_wire_radius_m)
        return wires_anywhere(*self._clear[2:4]) if live.row_wires_m else Obstacles()

    def on_joints(self, stamp: float, positions: Array) -> None:
        has_rested = self._joints_stamp > self._rested_since + _RESTED_S
        if has_rested and not self._arm.can_move(positions - self._positions, stamp - self._joints_stamp):
            self._forget_map()  # one of the two readings is wrong, and frames may have been placed by the first
        if not np.isfinite(positions).all():
            return
        if not self._rested_since <= stamp or np.abs(positions - self._positions).max() > _AT_REST:
            self._positions, self._rested_since, self._close_ups = positions, stamp, []
        self._joints_stamp = stamp
        self._joints.append((stamp, positions))

    def joints_at(self, stamp: float) -> Array:
        return min(self._joints, key=lambda state: abs(state[0] - stamp))[1]

    def on_holding(self, holding: bool) -> None:
        """The fruit that is at the tool when it takes hold has been picked."""
        takes_hold = holding and not self._holding
        self._holding = holding
        if holding:
            self._held_at = self._joints_stamp
        if not takes_hold or not self._surroundings:
            return
        if track := self._surroundings.take(self._arm.pose(self._positions)[:3, 3], _IN_THE_TOOL_M):
            self._memory.forget(self._ids.pop(track))
            self._survey = None

    def wants(self, camera: str, stamp: float) -> bool:
        """To be asked of every frame that arrives. Only those that are wanted need be decoded."""
        self.cameras.on_arrival(camera, stamp)
        self.cameras.on_lead(camera, stamp - self._joints_stamp)
        return self._wants_for_fruit(camera, stamp) or (
            stamp >= self._still_since and self._people.wants(camera, stamp)
        )

    def _wants_for_fruit(self, camera: str, stamp: float) -> bool:
        if not self._poses or 0 <= stamp - self._last_used[camera].stamp < _APART_S:
            return False
        if self._for_the_map(camera, stamp) or self.cameras.doubt(camera):
            return True
        if camera == self._wrist or self._stillness.still:
            return camera != self._wrist and self.cameras.wants_body_frames
        last = self._last_used[camera]
        driven = math.dist(last.pose[:2], self._pose_at(stamp)[:2])
        return (driven > _DRIVEN_A_FRAME_M and not self._turning) or abs(stamp - last.stamp) > _LONGEST_UNSEEN_S

    def on_frame(self, camera: str, stamp: float, frame: Frame) -> Glimpse:
        """The frame has depth and a calibration, and its pose is in the robot's root frame."""
        base, for_fruit = self._pose_at(stamp), self._wants_for_fruit(camera, stamp)
        if for_fruit:
            self._last_used[camera] = _Used(stamp, base)
        assert frame.camera
        hidden = robot_pixels(self._arm, self.joints_at(stamp), frame.camera, frame.pose)
        if not self.cameras.shows_something(camera, frame) or (
            for_fruit and not self._fits(camera, stamp, frame, hidden)
        ):
            # A frozen camera's first frame looks like any other, so what it has shown of this stop goes too.
            if self._close_ups if camera == self._wrist else self._body_frames[camera]:
                self._forget_map()
            return Glimpse(frame, [])
        if for_fruit and self._for_the_map(camera, stamp):
            look = self._map(camera, stamp, frame, hidden, base)
            glimpse, spheres = Glimpse(frame, look.detections, look, look.people), look.bodies
        else:
            glimpse = self._glance(frame, hidden, base)
            spheres = bodies(frame, glimpse.people, hidden)
        self._people.add(camera, stamp, base, spheres)
        if stamp >= self._still_since:
            self._people.look_closely(camera, stamp, base, frame, hidden)
        return glimpse

    def _glance(self, frame: Frame, hidden: Array, base: Pose2) -> Glimpse:
        """At a frame that is not for the map: for people, and while the base moves for fruit too."""
        found = beside_the_robot(self._detector, frame.colour, hidden)
        if self._stillness.still:
            return Glimpse(frame, [], people=found.people)
        detections = measure_fruit(frame, found.fruit, self._settings)
        rows: list[Any] = [
            (*apply(frame.pose, fruit.centre), fruit.radius, fruit.ripeness)
            for fruit in detections
            if fruit.centre is not None and fruit.centre[2] < _NEAREST_ROWS_M and crop_sized(fruit, self._settings)
        ]
        self._memory.note(base, np.reshape(rows, (-1, 5)))
        return Glimpse(frame, detections, people=found.people)

    def people(self, now: float) -> People:
        """A map that has someone in it is made afresh once they have gone, so that they leave nothing solid behind."""
        people, carriage = self._people.people(now, self._pose_now()), self._arm.carriage
        if (carriage.distances(people.spheres[:, :3]) < carriage.reach + people.spheres[:, 3]).any():
            self._mapped_someone |= now - self._mapped_at < _UNNOTICED_S
        elif self._mapped_someone:
            self._forget_map()
            self._maps_afresh = True
        self._maps_afresh &= self._survey is None
        return people._replace(problem="someone has left, and the cameras look again") if self._maps_afresh else people

    def fruit(self) -> list[Remembered]:
        """All that is known round the robot, in its root frame, to a few centimetres."""
        return self._memory.around(self._poses[-1].pose) if self._poses else []

    def survey(self) -> Survey | None:
        """None until every camera on the body has seen this stop. The same object until something more is seen."""
        if self._still_since == math.inf or any(self._body_frames[name] < _BODY_FRAMES for name in self._body):
            return None
        if self._survey is None:
            surroundings = self._surveyed()
            ids = [self._ids[track] for track in surroundings.fruit.tracks]
            ripe = [fruit for fruit in self.fruit() if fruit.ripeness >= self._settings.least_ripeness]
            survey = surroundings.survey(ids)
            cells, wires = round_the_wires(survey.cells, self._wires())
            if not self._live.row_wires_m and self._rows_at_the_stop:
                cells = along_the_trunks(cells, *self._rows_at_the_stop, self._live.row_wire_radius_m)
            self._survey = replace(
                survey,
                cells=cells,
                trellis=join([wires, survey.trellis]),
                since=self._still_since,
                remembered=np.reshape([fruit.centre for fruit in ripe if fruit.id not in ids], (-1, 3)),
                close_ups=tuple(each.stamp for each in self._close_ups),
                close_ups_blind=all(each.blind for each in self._close_ups),
            )
        return self._survey

    def _is_placed(self, stamp: float) -> bool:
        """Whether the base and the arm were both at rest."""
        return max(self._still_since, self._rested_since + _RESTED_S) <= stamp <= self._joints_stamp + JOINTS_LATE_S

    def _for_the_map(self, camera: str, stamp: float) -> bool:
        if not self._is_placed(stamp):
            return False
        if camera != self._wrist:
            return self._body_frames[camera] < _BODY_FRAMES
        stowed = np.abs(self._positions - self._arm.home).max() < _STOWED
        shows_picked_fruit = self._holding or abs(stamp - self._held_at) < _FALLS_FOR_S
        return len(self._close_ups) < CLOSE_UPS and not (stowed or shows_picked_fruit or self._at_a_fruit())

    def _at_a_fruit(self) -> bool:
        """From so near, the cup hides too much of a fruit for it to be known, and its skin would be mapped as solid."""
        centres = self._surroundings.fruit_spheres()[:, :3] if self._surroundings else np.empty((0, 3))
        return bool((np.linalg.norm(centres - self._arm.pose(self._positions)[:3, 3], axis=1) < _IN_THE_TOOL_M).any())

    def _fits(self, camera: str, stamp: float, frame: Frame, hidden: Array) -> bool:
        is_later_close_up = camera == self._wrist and self._close_ups  # the first speaks for those
        if is_later_close_up or not self._is_placed(stamp):
            return True
        assert frame.camera
        assert frame.depth is not None
        view = DepthView(frame.colour, frame.depth, frame.camera, frame.pose, self._settings, hidden)
        if not self.cameras.fits(camera, view):
            return False
        if camera != self._wrist:
            self.cameras.on_body_view(camera, view)
        return True

    def _map(self, camera: str, stamp: float, frame: Frame, hidden: Array, base: Pose2) -> Look:
        surroundings = self._surveyed()
        look, self._mapped_at = surroundings.add(frame, hidden, stamp), stamp
        tracks = surroundings.fruit.tracks
        for gone in [track for track in self._ids if track not in tracks]:
            self._memory.forget(self._ids.pop(gone))
        new = [track for track in tracks if track not in self._ids]
        rows = np.reshape([(*track.centre, track.radius, track.ripeness) for track in new], (-1, 5))
        self._ids |= zip(new, self._memory.note(base, rows, frozenset(self._ids.values())), strict=True)
        if camera == self._wrist:
            self._close_ups.append(_CloseUp(stamp, look.blind))
        else:
            self._body_frames[camera] += 1
        # A survey takes time to make and to use, so none is made of a part of the close-ups.
        if camera != self._wrist or len(self._close_ups) == CLOSE_UPS:
            self._survey = None
        return look

    def _surveyed(self) -> Surroundings:
        if self._surroundings is None:
            low, high = working_bounds(self._arm, np.eye(4))
            low[2] = max(low[2], 0)  # the root is on the ground
            self._surroundings = Surroundings(low, high, self._settings, self._detector, self._live.pose_error)
            back, front, right, left, top = self._clear
            middle, sizes = ((back + front) / 2, (right + left) / 2, top / 2), (front - back, left - right, top)
            self._surroundings.space.declare_clear(np.r_[middle, 0, 0, 0, 1, np.divide(sizes, 2)][None])
            if robot := self._in_the_rows():
                # The navigator drives through thin shoots, so even the robot's own space may hold one.
                self._surroundings.space.distrust_where(partial(self._corridor.met_something, robot))
                self._surroundings.space.declare_clear_where(partial(self._corridor.holds, robot))
        return self._surroundings

    def _pose_now(self) -> Pose2:
        return self._poses[-1].pose if self._poses else Pose2()

    def _pose_at(self, stamp: float) -> Pose2:
        return min(self._poses, key=lambda odometry: abs(odometry.stamp - stamp)).pose
