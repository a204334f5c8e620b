"""The parts that the launch files are put together from."""

import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import launch.logging
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, SetEnvironmentVariable
from launch.substitutions import EnvironmentVariable
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from orchard.arm import Arm, builtin_arm, load_arm
from orchard.arm.outline import Outline
from orchard.arm.robot_folder import require_tool, robot_files, xacro_arguments
from orchard.errors import InputError
from orchard.mission.outline import navigator_values, perception_values
from orchard.sim.scenario import load_scenario
from orchard_bringup.arguments import (
    ALSO_PARAMETERS,
    SWITCH,
    Arguments,
    Cameras,
    Common,
    Harvest,
    Navigation,
    OwnArm,
    Simulated,
    Values,
    table_of,
)
from orchard_bringup.configuration import SHARE, write_for_moveit_py
from orchard_bringup.parameter_file import ParameterFile
from orchard_bringup.recording import camera_topics, record_command
from orchard_bringup.robot import Robot, choose_robot, expand

COMMON, NAVIGATION, HARVEST = table_of(Common), table_of(Navigation), table_of(Harvest)
OWN_ARM, CAMERAS = table_of(OwnArm), table_of(Cameras)
SIMULATED = table_of(Simulated) | {"use_sim_time": ("true", "The simulator owns /clock.", *SWITCH)}
_PROFILE = "FASTRTPS_DEFAULT_PROFILES_FILE"


class Launch(Values):
    """One launch. Each method makes some of its nodes."""

    def __init__(self, **given: str | bool) -> None:
        """Leave out any of `ALSO_PARAMETERS` that the user has not given."""
        self._given = given
        params_file = Path(str(given.get("params_file", self.params_file)))
        if given.get("robot") and params_file == Path(self.params_file):
            params_file = robot_files(str(given["robot"])).parameters or params_file
        self.parameter_file = file = ParameterFile(params_file)
        stated = file.changed("harvest_sequencer") | file.shared()
        super().__init__(**{name: stated[name] for name in ALSO_PARAMETERS if name in stated} | given)
        self.params_file = str(params_file)
        self.journal = self.journal or stated.get("journal", "")
        self.robot = self.robot or stated.get("robot", "")
        if self.robot:
            files = robot_files(self.robot)
            self.urdf, self.srdf = self.urdf or str(files.urdf), self.srdf or str(files.srdf)
            self.joint_limits = self.joint_limits or str(files.joint_limits or "")

    def node(self, package: str, executable: str, *parameters: Any, uses_tf: bool = True, **options: Any) -> Node:
        """Any node, in the launch's namespace and on its clock. TF goes into the namespace too."""
        remappings = ({"/tf": "tf", "/tf_static": "tf_static"} if uses_tf else {}) | options.pop("remappings", {})
        return Node(
            package=package,
            executable=executable,
            namespace=self.namespace,
            parameters=[*map(_as_typed, parameters), {"use_sim_time": self.use_sim_time}],
            remappings=list(remappings.items()),
            output="screen",
            **options,
        )

    def own_node(self, executable: str, remappings: dict[str, str] | None = None, **parameters: Any) -> Node:
        """One of ours. The parameters outrank those in params_file, except that an empty one leaves it to the file."""
        return self.node(
            "orchard_nodes",
            executable,
            self.params_file,
            {name: value for name, value in parameters.items() if value != ""},
            remappings={"odom": self.odom_topic} | (remappings or {}),
        )

    def _unless_stated(self, node: str, **values: Any) -> dict[str, Any]:
        stated = self.parameter_file.changed(node)
        return {name: value for name, value in values.items() if name not in stated}

    def heartbeat(self, node: str) -> dict[str, Any]:
        """For a node on hardware."""
        if "estop_heartbeat" in self._given:
            return {"estop_heartbeat": self.estop_heartbeat}
        if self.parameter_file.of(node).get("estop_heartbeat") == "never":
            raise InputError(
                f"{self.params_file}: with estop_heartbeat: never, {node} would take a dead button for one that is not "
                "pressed; delete that line, or confirm it with the argument estop_heartbeat:=never"
            )
        return {}

    def interlock(self, node: str) -> dict[str, Any]:
        """A launch that starts an arm knows that there is one."""
        return {} if self.parameter_file.of(node).get("arm_interlock") == "never" else {"arm_interlock": "required"}

    def state_publisher(self, urdf: str | Path, **arguments: str) -> Node:
        return self.publisher_of(ElementTree.tostring(expand(str(urdf), self._built_in | arguments), "unicode"))

    @property
    def _built_in(self) -> dict[str, str]:
        """The xacro arguments of the built-in robot."""
        return xacro_arguments(self.arm, self.cameras, self.lift, self.end_effector)

    def publisher_of(self, robot_description: str) -> Node:
        return self.node("robot_state_publisher", "robot_state_publisher", {"robot_description": robot_description})

    def chosen_robot(self, our_urdf: str = "orchard_robot.urdf.xacro", **arguments: str) -> Robot:
        given = {name: getattr(self, name) for name in OWN_ARM}
        robot = choose_robot(given, self.parameter_file, our_urdf, self._built_in | arguments)
        require_tool(self.end_effector, [joint.attrib["name"] for joint in robot.urdf.findall("joint")])
        return robot

    def spawner(self, *controllers: str, remappings: dict[str, str] | None = None) -> Node:
        rules = " ".join(f"-r {name}:={other}" for name, other in (remappings or {}).items())
        # Gazebo's physics, and with it the controllers, stands still while its renderer starts.
        words = [*controllers, "--controller-manager-timeout=60", "--switch-timeout=60", "--service-call-timeout=70"]
        if rules:
            words.append(f"--controller-ros-args={rules}")
        return Node(package="controller_manager", executable="spawner", namespace=self.namespace, arguments=words)

    def base_controller(self, cmd_vel: str) -> Node:
        return self.spawner(
            "base_controller", remappings={"~/odom": self.odom_topic, "~/cmd_vel": cmd_vel, "/tf": "tf"}
        )

    def navigator(self, robot: Robot | None = None, **parameters: Any) -> Node:
        """With a robot, its outline and its lidar's mount are those in its description."""
        if robot:
            parameters |= self._outline(robot) | self.interlock("row_navigator")
            if self.parameter_file.of("row_navigator").get("mount_from") != "urdf":
                parameters["mount_from"] = "tf"
        elif self.lift or self.robot or self.parameter_file.shared().get("urdf"):
            parameters |= self._outline(self.chosen_robot())
        return self.own_node("row_navigator", self.base_topics, **parameters)

    def _outline(self, robot: Robot) -> dict[str, Any]:
        """The file may ask for more room than the robot takes, but not for less."""
        described, stated = navigator_values(self._loaded(robot)), self.parameter_file.changed("row_navigator")
        for name in Outline._fields:
            size = stated.get(name)
            if isinstance(size, int | float) and size < described[name]:
                raise InputError(
                    f"{self.params_file}: {name} is {size:g}, but the robot's description needs {described[name]:g}; "
                    "delete that line, and give your own robot's shape in its URDF"
                )
        return self._unless_stated("row_navigator", **described)

    def _loaded(self, robot: Robot) -> Arm:
        files = robot.for_pickers(self.scratch("robot"))
        return load_arm(files["urdf"], files["srdf"], tool=files["tool"], joint_limits=files.get("joint_limits"))

    def harvester(
        self, robot: Robot, hardware: dict[str, Any] | None = None, crop: dict[str, Any] | None = None, **route: Any
    ) -> Iterable[Node]:
        """The sequencer, with MoveIt, RViz and perception as far as they are asked for.

        `hardware` is for the sequencer, and `route` for RViz's goals. `crop` tells perception of a simulated block.
        """
        moveit, for_moveit_py = robot.for_moveit(), ""
        if self._starts_move_group:
            yield self.node("moveit_ros_move_group", "move_group", moveit)
        yield from self.viewer("orchard.rviz", moveit, **route)
        if self.arm_backend == "moveit_py":
            write_for_moveit_py(moveit, path := self.scratch("moveit_py.yaml"))
            for_moveit_py = str(path)
        files = robot.for_pickers(self.scratch("robot"))
        yield self.own_node(
            "harvest_sequencer",
            {"velodyne_points": self.scan_topic},
            arm=self.arm,
            journal=self.journal,
            arm_backend=self.arm_backend,
            planner_id=self.planner_id,
            moveit_parameters=for_moveit_py,
            moveit_group=robot.group,
            controller=robot.controller,
            cameras=self.cameras,
            **self._unless_stated("harvest_sequencer", execute_through="action"),
            **(hardware or {}),
            **files,
        )
        if self.cameras:
            yield self.own_node(
                "perception",
                {"velodyne_points": self.scan_topic},
                arm=self.arm,
                journal=self.journal,
                **self._unless_stated("perception", **self._lifted_perception | (crop or {})),
                **files,
            )

    @property
    def _starts_move_group(self) -> bool:
        if self.move_group == "auto":
            return self.arm_backend == "move_group" or self.rviz
        return self.move_group == "true"

    @property
    def _lifted_perception(self) -> dict[str, Any]:
        return perception_values(builtin_arm(self.arm, vehicle=True, cameras=True, lift=True)) if self.lift else {}

    def recorder(self) -> Action:
        topics = [self.scan_topic, self.odom_topic, self.cmd_vel_topic]
        if self.cameras:
            cameras = self._unless_stated("perception", **self._lifted_perception)
            topics += camera_topics(self.parameter_file, cameras.get("body_cameras", ""))
        folder = Path(self.bag_folder) / time.strftime("orchard_%Y-%m-%d_%H-%M-%S")
        return ExecuteProcess(cmd=record_command(folder, self.namespace, topics, self.use_sim_time), output="screen")

    def mission(self, robot: Robot | None = None) -> Node:
        files = (robot or self.chosen_robot()).for_pickers(self.scratch("robot"))
        return self.own_node(
            "mission",
            {"velodyne_points": self.scan_topic},
            arm=self.arm,
            journal=self.journal,
            cameras=self.cameras,
            **files,
        )

    def viewer(self, configuration: str, *parameters: Any, **route: Any) -> Iterable[Node]:
        if self.rviz:
            # MoveIt's panel does not take the node's namespace by itself.
            text, key = (SHARE / "config" / configuration).read_text(), "Move Group Namespace: "
            (file := self.scratch(configuration)).write_text(
                text.replace(f'{key}""', f"{key}/{self.namespace.strip('/')}")
            )
            scans = {"velodyne_points": self.scan_topic}
            yield self.node("rviz2", "rviz2", *parameters, arguments=["-d", str(file)], remappings=scans)
            yield self.own_node("rviz_goals", **route)

    @property
    def base_topics(self) -> dict[str, str]:
        return {"odom": self.odom_topic, "velodyne_points": self.scan_topic, "cmd_vel": self.cmd_vel_topic}

    @property
    def world(self) -> dict[str, Any]:
        return {"scenario": self.scenario, "arm": self.arm, "seed": int(self.seed)}

    @property
    def optional_parts(self) -> dict[str, Any]:
        return {"cameras": self.cameras, "lift": self.lift, "end_effector": self.end_effector, "robot": self.robot}

    def simulated_robot(self, pace: str) -> Iterable[Node]:
        """The same nodes as on the real one. `pace` is the slowest that the simulator is expected to run."""
        from orchard.sim.demo import crop_values  # slow to import

        scenario, robot = load_scenario(self.scenario), self.chosen_robot()
        self.journal = self.journal or str(self.scratch("journal.db"))  # each run has a block of its own
        yield self.navigator(robot)
        yield from self.harvester(
            robot,
            crop=crop_values(scenario) | perception_values(self._loaded(robot)),
            alleys=scenario.alleys,
            first_turn=scenario.first_turn,
            speed_m_s=scenario.speed_m_s,
        )
        yield self.mission(robot)
        if self.start:
            words = [
                f"--{name}={value}" for name, value in (self.world | {"pace": pace, "report": self.report}).items()
            ]
            if self.cameras:
                words.append("--perception=cameras")
            if self.lift:
                words.append("--lift")
            words.append(f"--end-effector={self.end_effector}")
            if self.robot:
                words.append(f"--robot={self.robot}")
            yield self.node("orchard_nodes", "demo", arguments=["--attach", *words], emulate_tty=True)

    def scratch(self, name: str) -> Path:
        """For a file that is made for this run, beside its logs."""
        return Path(launch.logging.launch_config.log_dir) / name


def describe(arguments: Arguments, build: Callable[[Launch], Iterable[Action]]) -> LaunchDescription:
    """Declares the arguments, and calls `build` once their values are known. If it raises, nothing is started."""

    left_to_the_file: set[str] = set()

    def note_what_is_given(context: LaunchContext) -> None:
        """Before the declarations, after which a default looks like a given value."""
        left_to_the_file.clear()
        left_to_the_file.update(name for name in ALSO_PARAMETERS if name not in context.launch_configurations)

    def actions(context: LaunchContext) -> list[Action]:
        given = {}
        for name, (_, _, *choices) in arguments.items():
            if name not in left_to_the_file:
                text = context.launch_configurations[name]
                given[name] = text == "true" if tuple(choices) == SWITCH else text
        run = Launch(**given)
        run.parameter_file.check(run.namespace)
        nodes = list(build(run))
        return [run.recorder(), *nodes] if run.record else nodes

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=meaning, choices=choices or None)
        for name, (default, meaning, *choices) in arguments.items()
    ]
    # Without this profile, Fast DDS loses most of the lidar's scans.
    profile = EnvironmentVariable(_PROFILE, default_value=str(SHARE / "config" / "fastdds.xml"))
    return LaunchDescription(
        [
            OpaqueFunction(function=note_what_is_given),
            *declarations,
            SetEnvironmentVariable(_PROFILE, profile),
            OpaqueFunction(function=actions),
        ]
    )


def _as_typed(parameters: Any) -> Any:
    """Text stays text; launch would read it as YAML."""
    if not isinstance(parameters, dict):
        return parameters
    return {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else _as_typed(value)
        for name, value in parameters.items()
    }
