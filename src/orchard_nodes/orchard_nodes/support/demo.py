"""Starts the nodes, asks for a mission, shows its progress and writes the report."""

import argparse
import json
import math
import signal
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import rclpy
from orchard_msgs.action import DriveBlock, Harvest, RunMission
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args
from sensor_msgs.msg import Image
from std_srvs.srv import Trigger

from orchard.arm import Arm
from orchard.arm.robot_folder import load_robot, robot_files
from orchard.cli.demo import Commentary
from orchard.cli.drive import run_result
from orchard.errors import InputError
from orchard.harvest.outcomes import Outcome
from orchard.io.images.messages import decode_image
from orchard.io.ros_messages import seconds
from orchard.mission.outline import navigator_values, perception_values
from orchard.resources import ARMS, END_EFFECTORS
from orchard.sim.demo import crop_values
from orchard.sim.drive import time_limit
from orchard.sim.record import Record
from orchard.sim.reel import Reel
from orchard.sim.scenario import load_scenario
from orchard.sim.world import World
from orchard_nodes.camera_streams import NEWEST_FEW
from orchard_nodes.goal_client import GoalClient
from orchard_nodes.support.processes import NodeProcesses

_PATIENCE_S = 120.0  # without any sign of progress


class DemoError(Exception):
    pass


def _run_mission(
    options: argparse.Namespace, world: World, nodes: NodeProcesses, reel: Reel
) -> tuple[RunMission.Result, Record]:
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node, executor = rclpy.create_node("demo"), SingleThreadedExecutor()
    executor.add_node(node)
    mission, recorder = (
        GoalClient(node, RunMission, "run_mission"),
        node.create_client(Trigger, "simulator/get_record"),
    )
    others = [GoalClient(node, DriveBlock, "drive_block"), GoalClient(node, Harvest, "harvest")]

    def keep(image: Image) -> None:
        reel.add(image.header.frame_id.removesuffix("_optical"), seconds(image.header.stamp), decode_image(image))

    node.create_subscription(Image, "perception/annotated", keep, NEWEST_FEW)
    say, scenario = Commentary(), world.scenario

    limit_s = time_limit(scenario, world.canopy.ripe.sum())

    def wait(what: str, done: Callable[[], bool]) -> None:
        """For as long as the simulated time goes on, however slowly."""
        simulated, began, heard_at = 0.0, math.inf, time.monotonic()
        while not done():
            executor.spin_once(0.1)
            if feedback := mission.feedback:
                status = feedback.navigation
                if (stamp := seconds(status.header.stamp)) > simulated:
                    simulated, began, heard_at = stamp, min(began, stamp), time.monotonic()
                say(simulated, feedback.state, status.state, status.turns_done + 1, feedback.picked)
            is_stuck = time.monotonic() - heard_at > _PATIENCE_S or simulated - began > limit_s
            if problem := nodes.ended() or (is_stuck and f"gave up waiting for {what}"):
                raise DemoError(problem)

    try:
        wait("the nodes", lambda: recorder.service_is_ready() and all(c.ready for c in (mission, *others)))
        mission.send(
            RunMission.Goal(alleys=scenario.alleys, first_turn=scenario.first_turn, speed_m_s=scenario.speed_m_s)
        )
        wait("the mission", lambda: not mission.pending)
        answer = recorder.call_async(Trigger.Request())
        wait("the simulator's record", answer.done)
        return mission.result, Record(**json.loads(answer.result().message))
    finally:
        node.destroy_node()
        rclpy.shutdown()


def _start(options: argparse.Namespace, world: World, arm: Arm, nodes: NodeProcesses) -> None:
    cameras = options.perception == "cameras"
    print(
        f"Starting simulator, row_navigator, {'perception, ' if cameras else ''}harvest_sequencer and mission",
        file=sys.stderr,
    )
    robot: dict[str, Any] = {"robot": options.robot, "arm": options.arm, "lift": options.lift}
    robot["end_effector"] = options.end_effector
    file = robot_files(options.robot).parameters if options.robot else None
    start = partial(nodes.start, use_sim_time=True)
    own = ["--params-file", str(file)] if file else []
    nodes.start(
        "simulation.simulator",
        scenario=options.scenario,
        seed=options.seed,
        real_time_factor=options.pace,
        cameras=cameras,
        **robot,
    )
    start("row_navigator", *own, **navigator_values(arm))
    if cameras:
        start("perception", *own, **perception_values(arm), **robot, **crop_values(world.scenario))
    start("harvest_sequencer", *own, seed=options.seed, cameras=cameras, **robot)
    start("mission", *own, cameras=cameras, **robot)


def _demo(options: argparse.Namespace) -> bool:
    world = World(load_scenario(options.scenario), options.seed)
    cameras, reel = options.perception == "cameras", Reel()
    arm = load_robot(options.robot, options.arm, cameras, options.lift, options.end_effector)
    with NodeProcesses() as nodes:
        if not options.attach:
            _start(options, world, arm, nodes)
        mission, record = _run_mission(options, world, nodes, reel)
    outcomes = {fruit.id: Outcome(fruit.id, fruit.status, fruit.reason) for fruit in mission.fruit}
    result = run_result(
        "Orchard demo over ROS 2, simulated", world, record, arm, outcomes, mission.reason, reel if cameras else None
    )
    print("\n".join(result.lines))
    result.report(options.report)
    print(f"Report: {options.report}")
    return result.succeeded


def main() -> int:
    parser = argparse.ArgumentParser(prog="demo", description=__doc__)
    parser.add_argument("--robot", default="", metavar="FOLDER", help="your own, in place of the built-in one")
    parser.add_argument("--arm", choices=ARMS, default="ur5e")
    parser.add_argument("--lift", action="store_true", help="the arm stands on a lift and a slide")
    parser.add_argument("--end-effector", choices=END_EFFECTORS, default="cup")
    parser.add_argument("--scenario", default="demo")
    parser.add_argument("--perception", choices=("cameras", "oracle"), help="the default is cameras, unless --attach")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--pace", type=float, default=2.5, help="the most simulated seconds in a real one")
    parser.add_argument("--report", default="out/demo.html")
    parser.add_argument("--attach", action="store_true", help="the nodes are running already, with these settings")
    options = parser.parse_args(remove_ros_args()[1:])
    options.perception = options.perception or ("oracle" if options.attach else "cameras")
    if options.seed < 0 or not 0.01 <= options.pace <= 20:
        parser.error("--seed must not be negative, and --pace must be from 0.01 to 20")
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        return 0 if _demo(options) else 1
    except (DemoError, InputError) as error:
        print(f"orchard: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        if options.attach:  # Ctrl-C is how a launch is meant to end
            return 0
        print("\nStopped; the nodes have ended.", file=sys.stderr)
        return 130


if __name__ == "__main__":
    raise SystemExit(main())
