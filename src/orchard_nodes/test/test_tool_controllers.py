"""The real sequencer, with stand-ins for the tool controllers of ros2_control, whose messages need a full ROS."""

import numpy as np
import pytest
from orchard_msgs.action import Harvest

from orchard.sim.picker import Picker
from orchard_nodes.single_goal import SingleGoalServer

actions = pytest.importorskip("control_msgs.action", reason="needs a full ROS")
messages = pytest.importorskip("control_msgs.msg", reason="needs a full ROS")


class Fingers:
    """As ros2_control's gripper controllers do by default, it aborts a goal when it has stalled for a second."""

    def __init__(self, rig, name, action, jammed):
        self.rig, self.action, self.jammed, self.positions = rig, action, jammed, []
        self.server = SingleGoalServer(rig, action, name, self.start, None)
        rig.picker.grip = lambda *_: None  # which the topic would call
        rig.create_timer(0.02, self.step)

    def start(self, goal):
        (position,) = np.atleast_1d(goal.command.position)
        self.positions.append(position)
        self.began = self.rig.sim.time
        if not (self.jammed and self.rig.picker.held is not None):
            Picker.grip(self.rig.picker, position < 0.01, self.rig.sim.time)

    def step(self):
        stalled = self.rig.picker.held is not None
        if self.server.active and self.rig.sim.time > self.began + 0.3 + stalled:
            self.server.finish(not stalled, self.action.Result(stalled=stalled, reached_goal=not stalled))


@pytest.mark.parametrize("action", ["GripperCommand", "ParallelGripperCommand"])
@pytest.mark.parametrize(("jammed", "reason"), [(False, ""), (True, "the gripper did not open")])
def test_a_gripper_action_takes_the_place_of_both_topics(start_parked, action, jammed, reason):
    name = f"{action}_{jammed}/gripper_cmd"  # an earlier test's server may linger
    rig, harvest = start_parked(silent=["gripper/holding"], gripper_action=name, gripper_open=0.06)
    fingers = Fingers(rig, name, getattr(actions, action), jammed)
    rig.wait(3)
    harvest.send(Harvest.Goal())
    assert rig.finish(harvest).reason == reason
    assert (fingers.positions, rig.picker.binned) == ([0.06, 0, 0.06], [] if jammed else [0])


@pytest.mark.parametrize("is_wired", [True, False])
def test_a_gpio_controller_works_a_cup(start_parked, is_wired):
    rig, harvest = start_parked(silent=["gripper/holding"], gripper_gpio="cup_controller")
    kind, picker = messages.DynamicInterfaceGroupValues, rig.picker
    states = rig.create_publisher(kind, "cup_controller/gpio_states", 1)

    def report():
        switch = float(picker.held is not None) if is_wired else np.nan
        values = messages.InterfaceValue(interface_names=["vacuum"], values=[switch])
        states.publish(kind(interface_groups=["cup"], interface_values=[values]))

    def switch_valve(command):
        Picker.grip(picker, command.interface_values[0].values[0] == 1, rig.sim.time)

    picker.grip = lambda *_: None  # which the topic would call
    rig.create_subscription(kind, "cup_controller/commands", switch_valve, 1)
    rig.create_timer(0.02, report)
    rig.wait(3)
    harvest.send(Harvest.Goal())
    assert ("cup/vacuum must be 0 or 1" in rig.finish(harvest).reason, picker.binned) == (not is_wired, [0] * is_wired)
