"""The pick cycle beside a simulated arm that strays, stalls, or ends up inside its margin."""

from dataclasses import replace

import numpy as np
import pytest

from orchard.arm.joint_merger import JointMerger
from orchard.arm.trajectory import Trajectory
from orchard.errors import InputError
from orchard.geometry import apply
from orchard.harvest.end_effectors import KINDS
from orchard.harvest.end_effectors.cup import SuctionCup
from orchard.harvest.running.cycle import Request
from orchard.harvest.settings import HarvestSettings
from orchard.io.journal import Journal
from orchard.sim.demo import Robot
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation
from orchard.trees import Tree

FRUIT = np.array([(0.1, 0.95, 1.1, 0.04)])


class Parked:
    def __init__(self, **settings):
        scenario = replace(load_scenario("demo"), row_spacing_m=6, start_m=3, fruit_per_tree=0, dropped_scans=1)
        self.sim = Simulation(scenario)
        self.robot, self.picker = Robot(self.sim, HarvestSettings(**settings), Journal()), self.sim.picker
        self.cycle = self.robot.cycle
        self.put(np.empty((0, 7)))

    def put(self, twigs):
        self.picker.set_canopy(Tree(np.array(twigs), FRUIT, np.ones(1, bool)).moved(self.sim.pose))

    def until(self, condition, seconds=60):
        ends = self.sim.time + seconds
        while not condition():
            assert self.sim.time < ends
            self.sim.step()
            self.robot.step_arm()

    def finish(self):
        self.until(lambda: not self.cycle.active)
        return self.cycle.state, self.cycle.reason

    def twig_beside_the_tool(self, state, gap):
        arm = self.picker.arm
        place = apply(arm.pose(state, "tool"), np.array([0.015 + 0.005 + gap, 0, 0.13]))
        spheres = arm.placed_spheres(state)
        radius = (np.linalg.norm(spheres[:, :3] - place, axis=1) - spheres[:, 3]).min() - gap
        return [(*place, *place, radius)]


@pytest.mark.parametrize("stow_only", [True, False])
def test_an_arm_that_finds_itself_inside_the_margin_moves_away(stow_only):
    run = Parked()
    run.picker.positions = run.picker.arm.home + (-1.5, 0, 0, 0, 0, 0)
    run.put(run.twig_beside_the_tool(run.picker.positions, 0.0025))
    run.cycle.start(Request(stow_only=stow_only))
    assert run.finish() == ("done", "")
    assert (run.cycle.stowed, run.picker.contacts, len(run.picker.binned)) == (True, 0, not stow_only)


def test_one_that_touches_something_stays_and_says_what():
    run = Parked()
    run.picker.positions = start = run.picker.arm.home + (-1.5, 0, 0, 0, 0, 0)
    run.put(run.twig_beside_the_tool(start, -0.004))
    run.cycle.start(Request(stow_only=True))
    assert run.finish() == ("failed", "the arm cannot be stowed: tool is within 5 mm of branch 0")
    assert np.array_equal(run.picker.positions, start)


@pytest.mark.parametrize(
    ("twig", "stray_rad", "picks"), [(False, 0.015, True), (True, 0.0015, True), (True, 0.015, False)]
)
def test_the_arm_may_stray_only_as_far_as_there_is_room(twig, stray_rad, picks):
    run = Parked(speed_share=0.3)
    run.cycle.start(Request())
    run.until(lambda: run.picker.moving)
    meant = run.picker._trajectory
    if twig:  # it is where the planned move keeps its margin
        place = run.picker.arm.pose(meant.at(meant.duration * 0.6))[:3, 3] + (0, 0, -0.3)
        swept = np.vstack([run.picker.arm.placed_spheres(state) for state in meant.swept()])
        radius = (np.linalg.norm(swept[:, :3] - place, axis=1) - swept[:, 3]).min() - 0.007
        run.put([(*place, *place, radius)])
    bulge = np.sin(np.pi * meant.times / meant.duration)[:, None] ** 2 * (0, 0, stray_rad, 0, 0, 0)
    run.picker.follow(Trajectory(meant.times, meant.positions + bulge, meant.velocities), run.sim.time)
    state, reason = run.finish()
    assert (state == "done", run.picker.contacts) == (picks, 0), reason
    assert picks or "mm away, and the way is blocked" in reason


@pytest.mark.parametrize(("stray_rad", "stows"), [(0.001, True), (0.03, False)])
def test_so_may_an_arm_that_moves_out_of_the_margin(stray_rad, stows):
    run = Parked(speed_share=0.05)
    run.picker.positions = run.picker.arm.home + (-1.5, 0, 0, 0, 0, 0)
    run.put(run.twig_beside_the_tool(run.picker.positions, 0.0025))
    run.cycle.start(Request(stow_only=True))
    run.until(lambda: run.picker.moving)
    meant = run.picker._trajectory
    bulge = np.sin(np.pi * meant.times / meant.duration)[:, None] ** 2 * (0, 0, stray_rad, 0, 0, 0)
    run.picker.follow(Trajectory(meant.times, meant.positions + bulge, meant.velocities), run.sim.time)
    state, reason = run.finish()
    assert (state == "done", "mm away" in reason) == (stows, not stows)


def test_an_arm_in_a_protective_stop_is_told_to_hold_where_it_is():
    run = Parked()
    run.cycle.start(Request())
    run.until(lambda: np.abs(run.picker.positions - run.picker.arm.home).max() > 0.3)
    sent, stop = [], run.picker._trajectory.braked(run.sim.time - run.picker._began, np.full(6, 12.0))
    run.picker.follow(stop, run.sim.time)
    run.picker.follow = lambda trajectory, _: sent.append(trajectory)
    assert "it has stopped, as after a protective stop" in run.finish()[1]
    assert [trajectory.positions.tolist() for trajectory in sent] == [[run.picker.positions.tolist()]]


@pytest.mark.parametrize("pace", [0.15, 0.5])
def test_a_slowed_controller_brakes_from_where_the_arm_is(pace):
    run = Parked()
    follow, jumps = run.picker.follow, []

    def slowly(trajectory, now):
        jumps.append(np.abs(trajectory.positions[0] - run.picker.positions).max())
        follow(Trajectory(trajectory.times / pace, trajectory.positions, trajectory.velocities * pace), now)

    run.picker.follow = slowly
    run.cycle.start(Request())
    run.until(lambda: np.abs(run.picker.positions - run.picker.arm.home).max() > 0.8)
    run.cycle.cancel()
    assert run.finish() == ("cancelled", "cancelled")
    assert len(jumps) == 2
    assert max(jumps) < 1e-3


def test_joints_from_two_drivers_are_brought_to_one_moment():
    merger = JointMerger(["lift", "elbow"])
    assert merger.add(0.0, ["elbow", "track"], [0.0, 9.0]) is None
    assert merger.add(0.2, ["elbow"], [2.0]) is None
    stamp, positions = merger.add(0.1, ["lift"], [5.0])
    assert (stamp, positions.tolist()) == (0.1, [5.0, 1.0])
    assert merger.add(0.4, ["elbow"], [4.0]) is None  # the lift has gone quiet, so the state grows old


def test_a_told_robot_stops_on_force_too():
    run = Parked()
    random, pushed = np.random.default_rng(0), np.zeros(3)

    def feel():
        run.cycle.force.on_force(run.sim.time, pushed + random.normal(0, 0.2, 3))
        return np.linalg.norm(run.picker.arm.pose(run.picker.positions)[:3, 3] - FRUIT[0, :3])

    run.cycle.start(Request())
    run.until(lambda: feel() < 0.07)
    pushed[1] = -8
    run.until(lambda: feel() > 0.09 or run.picker.grips)
    assert not run.picker.grips
    assert run.cycle.outcomes[0].reason.startswith("behind something solid")
    run.until(lambda: feel() and not run.cycle.active)
    assert (run.cycle.state, run.cycle.stowed) == ("done", True)


def test_a_setting_that_needs_cameras_is_refused_without_them():
    with pytest.raises(InputError, match="deepest_m is for cameras"):
        Parked(deepest_m=0.1)


def test_a_new_tool_is_one_class_and_one_line(monkeypatch):
    class FromBelow(SuctionCup):
        def suits(self, directions, stalk):
            return directions[:, 2] > 0.5

    monkeypatch.setitem(KINDS, "tool_tip_mount", FromBelow)  # a joint that the robot's description has
    run = Parked()
    run.cycle.start(Request())
    run.until(lambda: run.picker.taken)
    assert run.picker.arm.pose(run.picker.positions)[2, 2] > 0.5
    assert (run.finish(), run.picker.binned) == (("done", ""), [0])
