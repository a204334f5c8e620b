"""The whole simulated robot in its world, stepped in time."""

import numpy as np

from orchard import meshes
from orchard.arm import Arm, builtin_arm
from orchard.errors import InputError
from orchard.geometry import Array, apply, invert, move_rows
from orchard.mission.outline import WRIST_CAMERA, body_cameras_of
from orchard.navigation.scan import Scan
from orchard.odometry.odometer import Odometry
from orchard.sim.base import Base
from orchard.sim.bumper import Bumper
from orchard.sim.caster import Caster
from orchard.sim.delay import Delay
from orchard.sim.feeling_picker import FeelingPicker
from orchard.sim.headroom_cameras import Depth, HeadroomCameras
from orchard.sim.lidar import PERIOD_S, Lidar
from orchard.sim.physics.robot import in_reach
from orchard.sim.picker import Picker
from orchard.sim.record import Record
from orchard.sim.rig import Rig, Shot
from orchard.sim.scenario import Scenario
from orchard.sim.scenery import robot_mesh
from orchard.sim.visitors import visitors_of
from orchard.sim.world import World

STEP_S = 0.025
_ARM_MOVED = 0.005
_FAN_SLOPE = 0.27
_DRIVING_M_S = 0.05
_STEPS_PER_SCAN = round(PERIOD_S / STEP_S)
STEPS_PER_DETECTION = 4 * _STEPS_PER_SCAN


class Simulation:
    def __init__(
        self, scenario: Scenario, seed: int = 0, arm: str | Arm = "ur5e", cameras: bool = False, lift: bool = False
    ) -> None:
        """`arm` is a whole robot, or the name of the built-in one's arm.

        Without cameras, the robot is told the fruit and the branches, and its arm is ideal.
        """
        self.world = world = World(scenario, seed)
        base_random, lidar_random, picker_random = (np.random.default_rng([seed, k]) for k in (1, 2, 3))
        robot = arm if isinstance(arm, Arm) else builtin_arm(arm, vehicle=True, cameras=cameras, lift=lift)
        _require_parts(robot, cameras)
        start, self._random = world.start, world.chance
        self.base = Base(scenario, start, world.terrain.slope, base_random)
        self.picker = Picker(robot, world.canopy, scenario.missed_grips, picker_random)
        self.rig: Rig | None = None
        if cameras:
            self.picker = FeelingPicker(robot, world, picker_random)
            self.rig = Rig(world, self.picker, np.random.default_rng([seed, 6]))
        self.picker.receivers.require_good_drops()
        self.picker.structures = np.vstack([world.structures, world.wires, world.anchors])
        self.headroom_cameras = HeadroomCameras(robot, scenario, np.random.default_rng([seed, 8]))
        self.record = Record()
        self.steps = self._bumps = 0
        self.pose = world.terrain.rest(start)
        self._mount = robot.mount_of("velodyne")
        self._lidar = Lidar(_body_mesh(robot, robot.home, invert(self._mount)), scenario, lidar_random)
        self._rear_lidar: Lidar | None = None
        if robot.has_link("rear_lidar"):
            self._rear_mount, self._rear_random = robot.mount_of("rear_lidar"), np.random.default_rng([seed, 9])
            rear_body = _body_mesh(robot, robot.home, invert(self._rear_mount))
            self._rear_lidar = Lidar(rear_body, scenario, self._rear_random)
        self._drawn_arm = self._rear_drawn_arm = robot.home  # as each lidar sees it
        self._caster = Caster(world.mesh())
        self._bumper = Bumper(np.vstack([world.canopy.branches, world.structures, world.anchors]), robot.fixtures)
        self.visitors = visitors_of(world)
        self._sweep_start, self._touching = self.pose, False
        self.late_odometry = Delay[Odometry](scenario.odometry_latency_s)
        self.late_scans = Delay[Scan](scenario.lidar_latency_s)
        self._late_shots = Delay[list[Shot]](scenario.camera_latency_s)
        self._late_depths = Delay[Depth](scenario.camera_latency_s)

    @property
    def time(self) -> float:
        return self.steps * STEP_S

    def crop(self) -> set[int]:
        """The ripe fruit on every side of a row that the route passes, and any more that was picked."""
        world, scenario = self.world, self.world.scenario
        _, across = world.layout.from_world(*world.canopy.fruit[:, :2].T)
        alleys = np.searchsorted(world.layout.rows, across) - scenario.first_alley
        passed = (alleys >= 0) & (alleys < scenario.alleys)
        return set(np.flatnonzero(world.canopy.ripe & (passed | ~self.picker.hanging)).tolist())

    def step(self) -> Array | None:
        """Advances by STEP_S. Returns the lidar's points when a scan ends and is not lost."""
        self.steps += 1
        self.base.step(self.time, STEP_S)
        scan_ends = self.steps % _STEPS_PER_SCAN == 0
        if scan_ends or self.picker.moving:
            self.pose = self.world.terrain.rest(self.base.pose)
        self.picker.step(self.time, self.pose)
        if self.picker.moving:
            self.record.arm.append([self.time, *self.base.pose, *self.picker.positions.tolist()])
        if not scan_ends:
            return None

        for visitor in self.visitors:
            visitor.step(self.time, self.pose)
        self.visitors = [visitor for visitor in self.visitors if self.time < visitor.leaves_at]
        self.picker.set_people(self._people())
        self._note_progress()
        if np.abs(self.picker.positions - self._drawn_arm).max() > _ARM_MOVED:
            self._drawn_arm = self.picker.positions
            self._lidar.set_body(_body_mesh(self.picker.arm, self._drawn_arm, invert(self._mount)))
        first, self._sweep_start = self._sweep_start, self.pose
        if self._random.random() < self.world.scenario.dropped_scans:
            return None
        return self._lidar.sweep([self._caster, *self.visitors], first @ self._mount, self.pose @ self._mount)

    def rear_scan(self) -> Array | None:
        """The rear lidar's points, if a scan ends at this step and is not lost. To save time, not while it drives."""
        if not self._rear_lidar or self.steps % _STEPS_PER_SCAN or abs(self.base.odometry.speed) > _DRIVING_M_S:
            return None
        if self._rear_random.random() < self.world.scenario.dropped_scans:
            return None
        if self._rear_drawn_arm is not self._drawn_arm:
            self._rear_drawn_arm = self._drawn_arm
            self._rear_lidar.set_body(_body_mesh(self.picker.arm, self._drawn_arm, invert(self._rear_mount)))
        pose = self.pose @ self._rear_mount
        return self._rear_lidar.sweep([self._caster, *self.visitors], pose, pose)

    def shots(self) -> list[Shot]:
        """The cameras' frames that arrive at this step."""
        taken = (
            self.rig.shoot(self.time, self.pose, self.visitors)
            if self.rig and not self.steps % _STEPS_PER_SCAN
            else None
        )
        return [shot for shots in self._late_shots.pass_on(self.time, taken) for shot in shots]

    def depths(self) -> list[Depth]:
        """The headroom cameras' frames that arrive at this step."""
        cameras, taken = self.headroom_cameras, None
        scans, since_scan = divmod(self.steps, _STEPS_PER_SCAN)
        if not since_scan and (camera := cameras.due(scans, self.base.odometry.still)):
            taken = cameras.shoot(camera, self.time, self.pose, self.picker.positions, [self._caster, *self.visitors])
        return list(self._late_depths.pass_on(self.time, taken))

    def _people(self) -> Array:
        capsules = np.vstack([np.empty((0, 7)), *(visitor.capsules for visitor in self.visitors)])
        return capsules[in_reach(self.picker.arm, move_rows(invert(self.pose), capsules, 2))]

    def as_scan(self, points: Array) -> Scan:
        stamp = self.time + self.world.scenario.lidar_clock_s
        return Scan(stamp, np.array([points["x"], points["y"], points["z"]]).T, points["time"])

    def _note_progress(self) -> None:
        record, fixtures = self.record, self.picker.arm.fixtures
        touching = self._bumper.touches(self.pose) or any(each.touches(self.pose, fixtures) for each in self.visitors)
        touching = touching or self.world.terrain.overhangs_hole(self.base.pose)
        self._bumps += touching and not self._touching
        self._touching = touching
        record.track.append([self.time, *self.base.pose])
        record.contacts = self._bumps + self.picker.contacts
        record.binned, record.taken = self.picker.binned, self.picker.taken
        record.touches, record.grips = self.picker.touches, self.picker.grips
        record.dropped, record.knocked_off = self.picker.dropped, self.picker.knocked_off
        record.bruises = [[number, force] for number, force in self.picker.bruises.items()]


def _require_parts(robot: Arm, cameras: bool) -> None:
    for link in ["velodyne", f"{WRIST_CAMERA}_optical"] if cameras else ["velodyne"]:
        if not robot.has_link(link):
            raise InputError(f"the simulator needs a link {link!r} in the robot's description")
    if cameras and not body_cameras_of(robot):
        raise InputError("the simulator needs a camera on the robot's body: a link whose name ends in '_optical'")


def _body_mesh(robot: Arm, positions: Array, to_lidar: Array) -> meshes.Mesh:
    """The vehicle, and as much of the arm as is in the lidar's fan."""
    spheres = robot.placed_spheres(positions)
    x, y, z = apply(to_lidar, spheres[:, :3]).T
    body = robot_mesh(robot, spheres[np.abs(z) - 2 * spheres[:, 3] < _FAN_SLOPE * np.hypot(x, y)])
    return body._replace(vertices=apply(to_lidar, body.vertices))
