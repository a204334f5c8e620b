"""The whole job in one process: the nodes' logic, wired together without ROS."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import fields, replace
from typing import Any

from orchard.files.ros_parameters import RosParameters
from orchard.geometry import apply
from orchard.harvest.outcomes import Outcome
from orchard.harvest.running.cycle import PickCycle
from orchard.harvest.running.executor import ArmCommand
from orchard.harvest.running.sightings import Sighting
from orchard.harvest.running.states import CycleState
from orchard.harvest.settings import HarvestSettings, LookingSettings
from orchard.io.journal import Journal
from orchard.mission.loop import MissionLoop
from orchard.mission.mission import MissionSettings
from orchard.mission.outline import navigator_values
from orchard.navigation.navigator import Navigator
from orchard.navigation.route import Route
from orchard.navigation.scan import Scan
from orchard.navigation.settings import NavigatorSettings
from orchard.perception.people_memory import WATCHED_FRAMES_PER_S
from orchard.perception.perceiver import Glimpse, Perceiver
from orchard.perception.settings import LiveSettings, PerceptionSettings
from orchard.planning import Obstacles
from orchard.sim.drive import step_together, time_limit
from orchard.sim.feeling_picker import FeelingPicker
from orchard.sim.rig import cameras_of
from orchard.sim.scenario import Scenario
from orchard.sim.simulation import STEPS_PER_DETECTION, Simulation

RED_CROP_RIPE = 0.7  # the simulated crop is red when ripe, so a yellow fruit is not
_STEPS_PER_LIST = 8  # of the fruit, for the mission


def crop_values(scenario: Scenario) -> dict[str, Any]:
    """What a user would tell the perception node of a simulated block."""
    wires = {"row_wires_m": list(scenario.wire_heights_m)} if scenario.wire_heights_m else {}
    return {"least_ripeness": RED_CROP_RIPE, **wires}


class Robot:
    """Is told the fruit and the branches round it, through the leaves. That suits studies of planning."""

    has_cameras = False

    def __init__(
        self,
        simulation: Simulation,
        settings: HarvestSettings,
        journal: Journal,
        looking: LookingSettings | None = None,
        worker: Executor | None = None,
        parameters: RosParameters | None = None,
    ) -> None:
        """`parameters` give the settings that have no argument here."""
        parameters = parameters or RosParameters()
        self.simulation, arm = simulation, simulation.picker.arm
        self.navigator = Navigator(NavigatorSettings.among(parameters.of("row_navigator"), **navigator_values(arm)))
        self.cycle = PickCycle(arm, settings, journal, looking, self.has_cameras, worker)
        self._loop = MissionLoop(arm, MissionSettings.among(parameters.of("mission")), journal, self.has_cameras)
        self.mission = self._loop.mission
        simulation.picker.through_tool = settings.mode == "continuous"

    @property
    def outcomes(self) -> dict[int, Outcome]:
        return self._loop.outcomes

    def start(self) -> None:
        scenario = self.simulation.world.scenario
        route = Route(**{field.name: getattr(scenario, field.name) for field in fields(Route)})
        self.navigator.start(self._loop.start(route), supervised=True)

    def run(self, progress: Callable[[], None] = lambda: None) -> None:
        scenario = self.simulation.world.scenario
        limit = time_limit(scenario, self.simulation.world.canopy.ripe.sum())
        self.start()
        while self.mission.active:
            self.step()
            progress()
            if self.simulation.time > limit:
                self.mission.fail(f"out of time while {self.mission.state}: {self.mission.reason}")

    def step(self) -> None:
        simulation, cycle, mission = self.simulation, self.cycle, self.mission
        cycle.expect_scans()
        cycle.set_paused(mission.paused)
        if (points := step_together(simulation, self.navigator)) is not None:
            self._on_scan(simulation.as_scan(points))
        self._look_behind()
        self.step_arm()
        mission.on_odometry(simulation.base.odometry)
        if self._loop.harvesting and not cycle.active:
            self._loop.on_harvest_end(cycle.outcomes.values(), cycle.state is CycleState.DONE, cycle.reason)
        permit, request = self._loop.step(simulation.time, self.navigator.status(), cycle.stowed)
        self.navigator.on_permit(simulation.time, permit)
        if request:
            cycle.start(request)

    def step_parked(self) -> None:
        """A step without the navigator and the mission, which is quicker."""
        if (points := self.simulation.step()) is not None:
            self._on_scan(self.simulation.as_scan(points))
        self._look_behind()
        self.step_arm()

    def _look_behind(self) -> None:
        simulation, picker = self.simulation, self.simulation.picker
        if (points := simulation.rear_scan()) is not None:
            scan, mount = simulation.as_scan(points), picker.arm.mount_of("rear_lidar")
            self.cycle.on_scan(scan.stamp, scan.points, mount, picker.positions, "rear_lidar")

    def step_arm(self) -> None:
        """The arm's part of a step, which has no lidar in it."""
        simulation, picker, cycle = self.simulation, self.simulation.picker, self.cycle
        now = simulation.time
        cycle.on_odometry(simulation.base.odometry)
        cycle.on_arm(picker.state(now))
        self._perceive(now)
        command = self.step_cycle(now)
        if command.trajectory:
            picker.follow(command.trajectory, now)
        if command.grip is not None:
            picker.grip(command.grip, now)
        if command.blades:
            picker.move_blades(command.blades)

    def step_cycle(self, now: float) -> ArmCommand:
        return self.cycle.step(now)

    def _on_scan(self, scan: Scan) -> None:
        picker = self.simulation.picker
        self.cycle.on_scan(scan.stamp, scan.points, picker.arm.mount_of("velodyne"), picker.positions)

    def _perceive(self, now: float) -> None:
        if self.simulation.steps % STEPS_PER_DETECTION:
            return
        tree, numbers = self.simulation.picker.detect(self.simulation.pose)
        seen = zip(tree.fruit, tree.ripe.tolist(), numbers.tolist(), strict=True)
        sightings = [Sighting(row[:3], row[3], ripe, number) for row, ripe, number in seen]
        self.cycle.sightings.on_fruit(now, sightings)
        self.cycle.sightings.on_shapes(now, Obstacles(capsules=tree.branches))
        self.mission.on_branches(tree.branches)
        self._loop.on_fruit(now, sightings)


class SeeingRobot(Robot):
    """Gets nothing but images, lidar, odometry, joint states, force and the cup's signal.

    Like a real one, it is told the heights of the wires.
    """

    has_cameras = True

    def __init__(
        self,
        simulation: Simulation,
        settings: HarvestSettings,
        journal: Journal,
        looking: LookingSettings | None = None,
        worker: Executor | None = None,
        parameters: RosParameters | None = None,
        second_look: bool = True,
        watched_frames_per_s: float = WATCHED_FRAMES_PER_S,
    ) -> None:
        """Drawing frames is slow, so a study that has nobody in it may do without the last two."""
        super().__init__(simulation, settings, journal, looking, worker, parameters)
        arm, given = simulation.picker.arm, (parameters or RosParameters()).of("perception")
        live = LiveSettings.among(given, row_wires_m=simulation.world.scenario.wire_heights_m)
        wrist, *body = cameras_of(arm)
        perception = PerceptionSettings.among(given, least_ripeness=RED_CROP_RIPE, second_look=second_look)
        self.perceiver = Perceiver(arm, perception, live, wrist, body, None, journal.next_id, watched_frames_per_s)
        self.on_glimpse: Callable[[Glimpse], object] = lambda glimpse: None
        self.has_force_sensor, self.least_ripeness = True, perception.least_ripeness

    def _on_scan(self, scan: Scan) -> None:
        super()._on_scan(scan)
        mount = self.simulation.picker.arm.mount_of("velodyne")
        if self.perceiver.wants_scan(scan.stamp):
            self.perceiver.on_scan(scan.points, mount)
        if self._loop.wants_scan(scan.stamp):
            self._loop.on_scan(scan.stamp, apply(mount, scan.points))

    def _perceive(self, now: float) -> None:
        simulation, perceiver, picker = self.simulation, self.perceiver, self.simulation.picker
        assert isinstance(picker, FeelingPicker)
        assert self.cycle.surveys
        for stamp, force in picker.forces if self.has_force_sensor else ():
            self.cycle.force.on_force(stamp, force)
        joints = picker.state(now)
        perceiver.on_odometry(simulation.base.odometry)
        perceiver.on_joints(now, joints.positions)
        perceiver.on_holding(bool(joints.holding))
        perceiver.on_rows(self.navigator.status())
        for shot in simulation.shots():
            if perceiver.wants(shot.camera, shot.stamp):
                pose = picker.arm.pose(perceiver.joints_at(shot.stamp), f"{shot.camera}_optical")
                self.on_glimpse(perceiver.on_frame(shot.camera, shot.stamp, replace(shot.develop(), pose=pose)))
        self.cycle.on_people(now, perceiver.people(now))
        if survey := perceiver.survey():
            self.cycle.surveys.on_survey(survey)
        self.mission.blind = perceiver.cameras.problem(now)
        self.cycle.surveys.on_cameras(now, self.mission.blind)
        if simulation.steps % _STEPS_PER_LIST == 0:
            self._loop.on_fruit(
                now, [Sighting(f.centre, f.radius, f.ripeness >= self.least_ripeness, f.id) for f in perceiver.fruit()]
            )
