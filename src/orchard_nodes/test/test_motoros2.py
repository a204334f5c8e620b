"""The sequencer and its watchdog, with a controller that keeps the rules in MotoROS2's source."""

import numpy as np
import pytest
from orchard_msgs.action import Harvest

from orchard.arm.trajectory import Trajectory
from orchard.errors import InputError
from orchard.io.ros_messages import seconds
from orchard_nodes.single_goal import SingleGoalServer

FollowJointTrajectory = pytest.importorskip("control_msgs.action", reason="needs a full ROS").FollowJointTrajectory
START_WITHIN = 3e-4  # about its 30 encoder pulses
HOLD_S, SETTLES_S = 0.15, 0.2


class MotoRos2:
    def __init__(self, rig, pace=1.0):
        self.rig, self.pace, self.refused, self.sizes = rig, pace, [], []
        self.server = SingleGoalServer(rig, FollowJointTrajectory, "follow_joint_trajectory", self.start, self.refuse)
        rig.create_timer(0.01, self.step)

    def refuse(self, why):
        self.refused.append(why)
        return FollowJointTrajectory.Result(error_code=-1, error_string=why)

    def start(self, goal):
        points, picker = goal.trajectory.points, self.rig.picker
        if self.server.active:
            raise InputError("already in motion")
        if not 2 <= len(points) <= 200:
            raise InputError(f"{len(points)} points")
        positions, velocities = np.array([(p.positions, p.velocities) for p in points]).transpose(1, 0, 2)
        if np.abs(positions[0] - picker.positions).max() > START_WITHIN or np.abs(velocities[-1]).max() > 1e-6:
            raise InputError("it does not start where the arm is, or does not end at rest")
        times = np.array([p.time_from_start.sec + p.time_from_start.nanosec // 10**6 / 1000 for p in points])
        self.move, self.began = Trajectory(times / self.pace, positions, velocities * self.pace), self.rig.sim.time
        self.late = self.move.duration - times[-1] > (seconds(goal.goal_time_tolerance) or 0.5)
        self.sizes.append(len(points))
        picker.follow(self.move, self.began)

    def step(self):
        picker, now = self.rig.picker, self.rig.sim.time
        if self.server.cancelling:  # it brakes by itself, and so does not keep exactly to the path
            speed = self.move.at(now - self.began, 1)
            positions = picker.positions + np.outer((0, HOLD_S / 2), speed)
            picker.follow(Trajectory(np.array([0, HOLD_S]), positions, np.outer((1, 0), speed)), now)
            self.server.finish(False, FollowJointTrajectory.Result(error_string="cancelled"))
        elif self.server.active and now > self.began + self.move.duration + SETTLES_S:
            self.server.finish(not self.late, FollowJointTrajectory.Result(error_string="late" * bool(self.late)))


def under_way(rig, harvest):
    harvest.send(Harvest.Goal())
    rig.until(lambda: np.abs(rig.picker.positions - rig.picker.arm.home).max() > 0.2, 60)


def test_slow_moves_fit_in_its_buffer_and_it_picks(start_parked):
    rig, harvest = start_parked(controller="", controller_kind="motoros2", tool_speed_m_s=0.2)
    controller = MotoRos2(rig, pace=0.8)
    harvest.send(Harvest.Goal())
    assert rig.finish(harvest, 90).reason == ""
    assert (controller.refused, max(controller.sizes), rig.picker.binned, rig.picker.contacts) == ([], 200, [0], 0)


@pytest.mark.parametrize("kind", ["motoros2", "ros2_control"])  # the second is a mistake that a user may make
@pytest.mark.parametrize("cause", ["estop", "killed"])
def test_it_is_stopped(start_parked, kind, cause):
    rig, harvest = start_parked(
        pace=1.0, controller="", controller_kind=kind, execute_through="action", tool_speed_m_s=0.6
    )
    controller = MotoRos2(rig)
    under_way(rig, harvest)
    if cause == "estop":
        rig.press_estop()
    else:
        rig.kill("harvest_sequencer")
    rig.until(lambda: not rig.picker.moving)
    assert np.abs(rig.picker.positions - controller.move.positions[-1]).max() > 0.2
    assert set(controller.refused) == (set() if kind == "motoros2" else {"already in motion"})


def test_it_goes_on_from_where_it_stopped_for_someone(start_parked):
    rig, harvest = start_parked(lidar=True, controller="", controller_kind="motoros2", speed_share=0.15)
    controller = MotoRos2(rig)
    rig.wait(1)
    under_way(rig, harvest)
    rig.let_someone_come_near()
    rig.until(lambda: "someone" in harvest.feedback.reason)
    assert not rig.picker.moving
    rig.sim.visitors.clear()
    assert rig.finish(harvest, 120).reason == ""
    assert (controller.refused, rig.picker.binned, rig.picker.contacts) == ([], [0], 0)
