"""How soon the real sequencer brakes the arm: on estop under a flood of dense clouds, and when it is killed."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import rclpy
from orchard_msgs.action import Harvest
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

from benchmarks import FIRST_SEED
from benchmarks.output import publish, table
from orchard.arm import builtin_arm
from orchard.arm.timing import time_path
from orchard.arm.trajectory import Trajectory
from orchard.harvest.settings import HarvestSettings
from orchard.sim.lidar import POINT
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation
from orchard.trees import Tree
from orchard_nodes import messages
from orchard_nodes.goal_client import GoalClient
from orchard_nodes.messages import write_cloud
from orchard_nodes.simulation.simulator import SimulatorNode
from orchard_nodes.support.processes import NodeProcesses

_POINTS, _CLOUD_PERIOD_S = 640 * 480, 0.2
_PRESSES, _KILLS, _STOPS = 20, 4, 300


class Bench(SimulatorNode):
    """A parked robot with one fruit on its left, and a wall of leaves on its right."""

    def __init__(self) -> None:
        super().__init__()
        scenario = replace(load_scenario("demo"), row_spacing_m=6, start_m=3, fruit_per_tree=0)
        self.simulation = Simulation(scenario, FIRST_SEED)
        self.picker, self.random = self.simulation.picker, np.random.default_rng(FIRST_SEED)
        fruit = Tree(np.empty((0, 7)), np.array([(0.1, 0.95, 1.1, 0.04)]), np.ones(1, bool))
        self.picker.set_canopy(fruit.moved(self.simulation.pose))
        points = np.zeros(_POINTS, POINT)
        points["x"], points["y"], points["z"] = self.random.uniform((-1.6, -1.2, -0.3), (0.4, -1.1, 1), (_POINTS, 3)).T
        self._cloud, self._clouds = write_cloud(points, 0), self.create_publisher(PointCloud2, "obstacle_points", 1)
        self.create_timer(_CLOUD_PERIOD_S, self._send_cloud)
        self.estop, self.harvest = self.create_publisher(Bool, "estop", 1), GoalClient(self, Harvest, "harvest")
        self.reset = self.create_client(Trigger, "harvest_sequencer/reset_estop")
        self.arrivals: list[float] = []
        self.stowed: list[Bool] = []
        self.create_subscription(Bool, "arm_stowed", self.stowed.append, 1)
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)

    def on_trajectory(self, message: JointTrajectory) -> None:
        self.arrivals.append(time.monotonic())
        super().on_trajectory(message)

    def until(self, condition: Callable[[], object], seconds: float = 60) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f"the harvest's last result was {self.harvest.result}")
            self._spinner.spin_once(0.005)

    def wait(self, seconds: float) -> None:
        with contextlib.suppress(TimeoutError):
            self.until(lambda: False, seconds)

    def delay_after(self, act: Callable[[], object]) -> float:
        """From an act in the middle of a move to the arrival of the trajectory that brakes it, in milliseconds."""
        way_home = np.array([self.picker.positions, self.picker.arm.home])
        self.picker.follow(Trajectory(np.array([0, 0.6]), way_home, 0 * way_home), self.time)
        self.until(lambda: not self.picker.moving)
        self.wait(0.5)
        self.harvest.send(Harvest.Goal())
        self.until(lambda: np.abs(self.picker.positions - self.picker.arm.home).max() > 0.1)
        self.wait(self.random.uniform(0, 2 * _CLOUD_PERIOD_S))
        self.arrivals.clear()
        began = time.monotonic()
        act()
        self.until(lambda: self.arrivals)
        return 1000 * (self.arrivals[0] - began)

    def _send_cloud(self) -> None:
        self._cloud.header = messages.header(self.time, "velodyne")
        self._clouds.publish(self._cloud)


def braking_distances() -> list[float]:
    """How far the tool goes in a stop from a random moment of a random move, at the default speeds."""
    arm, settings, random = builtin_arm("ur5e", vehicle=True), HarvestSettings(), np.random.default_rng(FIRST_SEED)
    distances = []
    for path in arm.home + random.uniform(-1, 1, (_STOPS, 3, 6)):
        move = time_path(path, settings.limits(arm), lambda _: True)
        assert move
        stop = move.braked(random.uniform(0, move.duration), settings.deceleration(arm))
        distances.append(float(np.linalg.norm(np.diff(arm.pose(stop.positions)[:, :3, 3], axis=0), axis=1).sum()))
    return distances


def main() -> None:
    rclpy.init()
    bench, delays = Bench(), {"estop": list[float](), "kill -9": list[float]()}
    with NodeProcesses() as nodes:
        for _ in range(_KILLS):
            nodes.start("harvest_sequencer", use_sim_time=True, speed_share=0.3)
            # A killed sequencer stays in the graph for a while, so only a message shows that the new one is up.
            bench.stowed.clear()
            bench.until(lambda: bench.stowed and bench.harvest.ready)
            bench.wait(3)
            while len(delays["estop"]) < _PRESSES:
                delays["estop"].append(bench.delay_after(lambda: bench.estop.publish(Bool(data=True))))
                bench.until(lambda: not bench.harvest.pending)
                bench.wait(0.5)
                bench.until(bench.reset.call_async(Trigger.Request()).done)
            delays["kill -9"].append(bench.delay_after(nodes.running["harvest_sequencer"].kill))
            bench.wait(3)
    rows = [[name, len(each), f"{np.median(each):.0f}", f"{max(each):.0f}"] for name, each in delays.items()]
    note = f"With {_POINTS} points on obstacle_points, {1 / _CLOUD_PERIOD_S:g} times a second."
    until = table("Until the arm is told to brake", ("cause", "trials", "median (ms)", "worst (ms)"), rows, note)
    far = [_STOPS, *(f"{metres:.2f}" for metres in np.percentile(braking_distances(), (50, 100)))]
    publish("stopping", [until, table("How far the tool then goes", ("stops", "median (m)", "worst (m)"), [far])])


if __name__ == "__main__":
    main()
