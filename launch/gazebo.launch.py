"""The whole robot in Gazebo Harmonic."""

import os
import shlex
from collections.abc import Iterator

from launch import Action, LaunchDescription
from launch.actions import ExecuteProcess, Shutdown
from scipy.spatial.transform import Rotation

from orchard.arm.robot_folder import gazebo_urdf
from orchard.errors import InputError
from orchard.sim.gazebo_world import WORLD_NAME, write_world
from orchard.sim.scenario import load_scenario
from orchard.sim.world import World
from orchard_bringup.arguments import Gazebo, table_of
from orchard_bringup.configuration import SHARE, write_arm_controller
from orchard_bringup.launching import CAMERAS, COMMON, HARVEST, NAVIGATION, SIMULATED, Launch, describe

SERVICES = {"create": "SpawnEntity", "remove": "DeleteEntity", "set_pose": "SetEntityPose"}


def build(run: Launch) -> Iterator[Action]:
    if run.end_effector != "cup":
        raise InputError(f"Gazebo has only the cup, and not the {run.end_effector}; use sim.launch.py")
    world = World(load_scenario(run.scenario), int(run.seed))
    file = write_world(world, run.scratch("world"))
    # Gazebo looks for gz_ros2_control only on a path of its own.
    plugins = os.pathsep.join(os.environ.get(name, "") for name in ("GZ_SIM_SYSTEM_PLUGIN_PATH", "LD_LIBRARY_PATH"))
    yield ExecuteProcess(
        cmd=["gz", "sim", "-r", *([] if run.gui else ["-s"]), *shlex.split(run.gz_args), str(file)],
        additional_env={"GZ_SIM_SYSTEM_PLUGIN_PATH": plugins},
        output="screen",
        on_exit=Shutdown(),
    )

    places = {"config": str(SHARE / "config"), "namespace": f"/{run.namespace.strip('/')}"}
    write_arm_controller(run.arm, run.chosen_robot().joints, controller := run.scratch("arm_controller.yaml"))
    urdf = gazebo_urdf(run.robot) if run.robot else "orchard_gazebo.urdf.xacro"
    yield run.state_publisher(urdf, drive=run.drive, arm_controller=str(controller), **places)
    start = world.terrain.rest(world.start)
    place = [*(start[:3, 3] + (0, 0, 0.03)), *Rotation.from_matrix(start[:3, :3]).as_euler("xyz")]
    pose = [f"-{axis}={value:.6f}" for axis, value in zip("xyzRPY", place, strict=True)]
    yield run.node("ros_gz_sim", "create", arguments=[f"-world={WORLD_NAME}", "-topic=robot_description", *pose])
    yield run.spawner("joint_state_broadcaster", "arm_controller")
    if run.drive == "wheels":
        yield run.base_controller(run.cmd_vel_topic)
    yield run.node(
        "ros_gz_bridge",
        "parameter_bridge",
        {"config_file": str(SHARE / "config" / "gz_bridge.yaml")},
        arguments=[f"/world/{WORLD_NAME}/{name}@ros_gz_interfaces/srv/{kind}" for name, kind in SERVICES.items()],
        remappings=run.base_topics,
    )
    yield run.node("orchard_nodes", "gazebo_orchard", run.world, run.optional_parts)
    if run.cameras:
        yield run.node("orchard_nodes", "gazebo_force")
    yield from run.simulated_robot(pace="0.05")


def generate_launch_description() -> LaunchDescription:
    return describe(COMMON | NAVIGATION | HARVEST | SIMULATED | CAMERAS | table_of(Gazebo), build)
