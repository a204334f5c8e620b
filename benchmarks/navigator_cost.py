"""The time that one scan takes, and the node's memory over 10 km."""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry as OdometryMessage
from orchard_msgs.action import DriveBlock
from rclpy.executors import SingleThreadedExecutor
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool

from benchmarks import FIRST_SEED
from benchmarks.output import publish, table
from orchard.geometry import Pose2
from orchard.navigation.navigator import Navigator
from orchard.navigation.scan import Scan
from orchard.navigation.settings import NavigatorSettings
from orchard.odometry.odometer import Odometry
from orchard.sim.drive import step_together
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import Simulation
from orchard_nodes import messages
from orchard_nodes.goal_client import GoalClient
from orchard_nodes.messages import write_cloud
from orchard_nodes.support.processes import NodeProcesses

_SPEED_M_S = 1.4


def scan_times(points: int) -> list[object]:
    """Through a drive with a turn. Real returns are repeated, with fresh noise, to make up the count."""
    scenario = replace(load_scenario("gaps"), alleys=2)
    simulation, navigator, timed = Simulation(scenario, FIRST_SEED), *(Navigator(NavigatorSettings()) for _ in range(2))
    random, times = np.random.default_rng(0), []
    navigator.start(scenario)
    while navigator.active and simulation.time < 60:
        cloud = step_together(simulation, navigator)
        timed.on_odometry(simulation.base.odometry)
        if cloud is not None:
            scan = simulation.as_scan(np.resize(cloud, points))
            scan.points[len(cloud) :] += random.normal(0, 0.03, (points - len(cloud), 3))
            began = time.perf_counter()
            timed.on_scan(Scan(scan.stamp, scan.points, scan.times))
            times.append(1000 * (time.perf_counter() - began))
    return [points, len(times), *(f"{value:.1f}" for value in np.percentile(times, (50, 99)))]


def node_memory(kilometres: float) -> list[list[object]]:
    """The real node over DDS, in an endless alley: a few metres of scans again and again, as fast as it answers."""
    simulation = Simulation(replace(load_scenario("paper"), row_length_m=60, start_m=20, dropped_scans=0), FIRST_SEED)
    navigator = Navigator(NavigatorSettings())
    navigator.start(replace(simulation.world.scenario, speed_m_s=_SPEED_M_S))
    scans = [step_together(simulation, navigator) for _ in range(400)]
    clouds = [write_cloud(points, 0) for points in scans if points is not None][-40:]  # by then it is at full speed
    rclpy.init()
    node, executor = rclpy.create_node("endless_alley"), SingleThreadedExecutor()
    executor.add_node(node)
    clock, odometry = node.create_publisher(Clock, "/clock", 5), node.create_publisher(OdometryMessage, "odom", 5)
    lidar, drive = node.create_publisher(PointCloud2, "velodyne_points", 1), GoalClient(node, DriveBlock, "drive_block")
    estop = node.create_publisher(Bool, "estop", 1)
    commands: list[TwistStamped] = []
    node.create_subscription(TwistStamped, "cmd_vel", commands.append, 5)
    rows: list[list[object]] = []
    with NodeProcesses() as nodes:
        nodes.start("row_navigator", use_sim_time=True, lidar_qos="reliable")
        while not (drive.ready and lidar.get_subscription_count()):
            executor.spin_once(0.1)
        drive.send(DriveBlock.Goal(speed_m_s=_SPEED_M_S))
        status, steps, moving = Path(f"/proc/{nodes.running['row_navigator'].pid}/status"), 0, 0
        total = int(kilometres * 1000 / _SPEED_M_S * 10)
        for steps in range(1, total + 1):
            now, cloud = steps / 10, clouds[steps % len(clouds)]
            cloud.header = messages.header(now, "velodyne")
            odometry.publish(messages.write_odometry(Odometry(now, Pose2(_SPEED_M_S * now), _SPEED_M_S, 0.0)))
            lidar.publish(cloud)
            estop.publish(Bool())
            clock.publish(Clock(clock=cloud.header.stamp))
            deadline = time.monotonic() + 0.2
            while not commands and time.monotonic() < deadline:
                executor.spin_once(0.01)
            moving += bool(commands) and commands[-1].twist.linear.x > 0
            commands.clear()
            if steps % (total // 5) == 0 or steps == total // 100:
                resident = int(status.read_text().split("VmRSS:")[1].split()[0]) / 1024
                rows.append([f"{_SPEED_M_S * now / 1000:.1f}", steps, f"{moving / steps:.0%}", f"{resident:.1f}"])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--km", type=float, default=10.0, help="0 leaves the memory run out")
    kilometres = parser.parse_args().km
    sections = [
        table("One scan", ("points", "scans", "median (ms)", "p99 (ms)"), [scan_times(29_000), scan_times(290_000)])
    ]
    if kilometres:
        sections.append(
            table("The node", ("km", "scans", "commanded to move", "resident (MB)"), node_memory(kilometres))
        )
    publish("navigator_cost", sections)


if __name__ == "__main__":
    main()
