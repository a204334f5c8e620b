"""Each test runs real nodes in their own processes, over DDS, against a simulator node that it can tamper with."""

import os
from contextlib import nullcontext
from dataclasses import asdict, replace

import numpy as np
import pytest
import rclpy
import yaml
from orchard_msgs.action import Harvest
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from orchard.arm.trajectory import Trajectory
from orchard.geometry import apply, transform
from orchard.sim.hazards import standing
from orchard.sim.scenario import load_scenario
from orchard.sim.visitors import Visitor
from orchard.trees import Tree
from orchard_nodes.goal_client import GoalClient
from orchard_nodes.simulation.simulator import SimulatorNode
from orchard_nodes.support.loopback import MARK
from orchard_nodes.support.processes import NodeProcesses


class Rig(SimulatorNode):
    def __init__(self, nodes):
        super().__init__()
        self.nodes, self.sim, self.picker = nodes, self.simulation, self.simulation.picker
        self.tamper = {}  # by topic: returns the message to send instead, or None
        self.deaf = False
        self.commands, self.trajectories = [], []
        self.jumps = []  # from the arm to the start of each trajectory
        self.spinner = SingleThreadedExecutor()
        self.spinner.add_node(self)

    def send(self, topic, message):
        if (message := self.tamper.get(topic, lambda same: same)(message)) is not None:
            super().send(topic, message)

    def on_twist(self, twist):
        self.commands.append((self.sim.time, twist.linear.x, twist.angular.z))
        super().on_twist(twist)

    def on_trajectory(self, message):
        self.trajectories.append(message)
        self.jumps.append(np.abs(message.points[0].positions - self.picker.positions).max())
        if not self.deaf:
            super().on_trajectory(message)

    def until(self, condition, seconds=30):
        deadline = self.sim.time + seconds
        while not condition():
            assert self.sim.time < deadline, f"still not so after {seconds} s"
            self.spinner.spin_once(0.05)

    def wait(self, seconds):
        end = self.sim.time + seconds
        self.until(lambda: self.sim.time >= end, seconds + 1)

    def launch(self, node, **parameters):
        self.nodes.start(node, use_sim_time=True, **parameters)

    def kill(self, node):
        process = self.nodes.running.pop(node)
        process.kill()
        process.wait()

    def press_estop(self, pressed=True):
        self.tamper["estop"] = lambda _: Bool(data=pressed)
        self.wait(0 if pressed else 0.6)

    def jog(self, positions):
        """By hand, as with a pendant."""
        here = self.picker.positions
        times = np.array([0, 0.1 + np.abs(positions - here).max() / 2])
        self.picker.follow(Trajectory(times, np.array([here, positions]), np.zeros((2, len(here)))), self.sim.time)
        self.until(lambda: not self.picker.moving)
        self.wait(0.1)

    def let_someone_come_near(self):
        place = transform(apply(self.sim.pose, np.array([0.6, 1.6, 0])))
        self.sim.visitors.append(Visitor(standing(1.7), place, np.inf))

    def client(self, action, name):
        client = GoalClient(self, action, name)
        self.until(lambda: client.ready, 90)
        self.wait(1)  # for the node's topics to be matched too
        return client

    def finish(self, client, seconds=60):
        self.until(lambda: not client.pending, seconds)
        return client.result

    def call(self, service):
        client = self.create_client(Trigger, service)
        self.until(client.service_is_ready)
        self.until((answer := client.call_async(Trigger.Request())).done)
        return answer.result()

    def publisher(self, kind, topic, qos=1, listeners=1):
        publisher = self.create_publisher(kind, topic, qos)
        self.until(lambda: publisher.get_subscription_count() >= listeners)
        return publisher

    def latest(self, kind, topic):
        received = []
        self.create_subscription(kind, topic, received.append, 10)
        self.until(lambda: received)
        return received


@pytest.fixture(autouse=True)
def on_loopback():
    if MARK not in os.environ:
        pytest.fail("run these with `make test`, which keeps ROS on loopback")


def pytest_generate_tests(metafunc):
    if "backend" in metafunc.fixturenames:
        names = ["direct", "move_group", "moveit_py"] if metafunc.config.getoption("full") else ["direct"]
        metafunc.parametrize("backend", names, indirect=True)


@pytest.fixture
def backend(request, tmp_path):
    """The sequencer's parameters for one of its backends, with whatever that needs running."""
    if not request.config.getoption("full"):
        yield {}
        return
    from benchmarks.move_group import running_move_group

    from orchard_bringup.configuration import moveit_parameters, write_for_moveit_py

    write_for_moveit_py(moveit := moveit_parameters("ur5e"), path := tmp_path / "moveit_py.yaml")
    with running_move_group(moveit | {"use_sim_time": True}) if request.param == "move_group" else nullcontext():
        yield {"arm_backend": request.param, "execute_through": "action", "moveit_parameters": str(path)}


@pytest.fixture
def make_rig(tmp_path):
    with NodeProcesses() as nodes:
        rigs = []

        def make(stamped=True, pace=2.0, cameras=False, end_effector="cup", **changes):
            scenario = asdict(replace(load_scenario("demo"), **{"dropped_scans": 0} | changes))
            (tmp_path / "scenario.yaml").write_text(yaml.safe_dump(scenario))
            values = {"scenario": tmp_path / "scenario.yaml", "real_time_factor": pace, "stamped_twist": stamped}
            values |= {"cameras": cameras, "end_effector": end_effector}
            rclpy.init(
                args=["--ros-args", *(word for name, value in values.items() for word in ("-p", f"{name}:={value}"))]
            )
            rigs.append(Rig(nodes))
            return rigs[0]

        yield make
    for rig in rigs:
        rig.destroy_node()
        rclpy.shutdown()


@pytest.fixture
def start_parked(make_rig):
    """A sequencer, on a robot that stands beside one fruit under a twig."""

    def started(lidar=False, pace=2.0, silent=(), **parameters):
        scenario = {"row_spacing_m": 6, "start_m": 3, "fruit_per_tree": 0, "dropped_scans": float(not lidar)}
        rig = make_rig(pace=pace, end_effector=parameters.get("end_effector", "cup"), **scenario)
        rig.tamper = dict.fromkeys(silent, lambda _: None)
        twig, fruit = np.array([(-0.2, 0.95, 1.17, 0.4, 0.95, 1.17, 0.005)]), np.array([(0.1, 0.95, 1.1, 0.04)])
        rig.picker.set_canopy(Tree(twig, fruit, np.ones(1, bool)).moved(rig.sim.pose))
        rig.launch("harvest_sequencer", **parameters, **({} if lidar else {"watch_people": "never"}))
        return rig, rig.client(Harvest, "harvest")

    return started
