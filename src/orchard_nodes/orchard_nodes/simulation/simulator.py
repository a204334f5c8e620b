"""The simulator node: the project's own simulator behind the topics of a real robot. It owns /clock."""

import math
from importlib.util import find_spec

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped, WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rosgraph_msgs.msg import Clock as ClockMessage
from sensor_msgs.msg import CameraInfo, Image, JointState, PointCloud2
from std_msgs.msg import Bool, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from orchard.arm.robot_folder import load_robot
from orchard.arm.trajectory import Trajectory
from orchard.errors import InputError
from orchard.harvest.end_effectors.base import Stroke
from orchard.navigation.pursuit import Velocity
from orchard.sim.headroom_cameras import CAMERA, Depth
from orchard.sim.rig import cameras_of
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import STEP_S, STEPS_PER_DETECTION, Simulation
from orchard_nodes import blades, messages
from orchard_nodes.base_node import run
from orchard_nodes.camera_streams import write_image
from orchard_nodes.headroom_cameras import depth_topics
from orchard_nodes.settings import SimulatorSettings
from orchard_nodes.simulation.simulated_cameras import SimulatedCameras, camera_topics
from orchard_nodes.simulation.world_node import WorldNode


class SimulatorNode(WorldNode):
    def __init__(self) -> None:
        super().__init__("simulator", SimulatorSettings)
        settings = self.settings(SimulatorSettings)
        robot = load_robot(settings.robot, settings.arm, settings.cameras, settings.lift, settings.end_effector)
        self.simulation = sim = Simulation(load_scenario(settings.scenario), settings.seed, robot, settings.cameras)
        self.picker, self.record = sim.picker, sim.record
        self._cameras = SimulatedCameras(self) if settings.cameras else None
        sensors = {"/clock": ClockMessage, "odom": Odometry, "joint_states": JointState, "velodyne_points": PointCloud2}
        sensors["rear_lidar_points"] = PointCloud2
        for camera in sim.headroom_cameras.mounts:
            sensors.update(zip(depth_topics(camera), (Image, CameraInfo), strict=True))
        with_cameras = camera_topics(cameras_of(sim.picker.arm)) | {"wrench": WrenchStamped}
        self.advertise(sensors, with_cameras if self._cameras else None)
        if settings.stamped_twist:
            self.listen(TwistStamped, "cmd_vel", lambda message: self.on_twist(message.twist), 1)
        else:
            self.listen(Twist, "cmd_vel", self.on_twist, 1)
        self.listen(JointTrajectory, "arm_controller/joint_trajectory", self.on_trajectory, 1)
        self.listen(Float64MultiArray, blades.COMMANDS, self._on_stroke, 1)
        self._controllers = None
        if find_spec("control_msgs") and find_spec("tf2_msgs"):
            from orchard_nodes.simulation.simulated_controllers import SimulatedControllers

            self._controllers = SimulatedControllers(self, sim.picker, self.on_trajectory)
        self.create_timer(STEP_S / settings.real_time_factor, self.step, clock=Clock(clock_type=ClockType.STEADY_TIME))

    @property
    def time(self) -> float:
        return self.simulation.time

    def step(self) -> None:
        sim = self.simulation
        points = sim.step()
        header, state = messages.header(sim.time, "base_link"), sim.picker.state(sim.time)
        self.send("/clock", ClockMessage(clock=header.stamp))
        self.send("odom", odometry := messages.write_odometry(sim.base.odometry))
        if self._controllers:
            self._controllers.step(odometry)
        self.send("gripper/holding", Bool(data=state.holding))
        joints = dict(zip(sim.picker.arm.joint_names, state.positions.tolist(), strict=True))
        if sim.picker.jaw:
            joints[sim.picker.jaw.name] = state.jaw
        self.send("joint_states", JointState(header=header, name=list(joints), position=list(joints.values())))
        if points is not None:
            self.send("velodyne_points", messages.write_cloud(points, sim.time))
        if self._out["rear_lidar_points"].get_subscription_count() and (points := sim.rear_scan()) is not None:
            self.send("rear_lidar_points", messages.write_cloud(points, sim.time, "rear_lidar"))
        for depth in sim.depths():
            self._send_depth(depth)
        if self._cameras:
            self._cameras.step()
        elif sim.steps % STEPS_PER_DETECTION == 0:
            self.send_detections(sim.pose)

    def _send_depth(self, depth: Depth) -> None:
        header, (image, info) = messages.header(depth.stamp, f"{depth.camera}_optical"), depth_topics(depth.camera)
        matrix = CAMERA.matrix.ravel().tolist()
        self.send(info, CameraInfo(header=header, width=CAMERA.width, height=CAMERA.height, k=matrix))
        self.send(image, write_image(header, np.rint(1000 * depth.metres).astype("<u2"), "16UC1"))

    def _on_stroke(self, message: Float64MultiArray) -> None:
        if len(message.data) != 2 or not np.isfinite(message.data).all() or message.data[1] <= 0:
            raise InputError("the blades take a gap and a positive force")
        self.simulation.picker.move_blades(Stroke(*message.data))

    def on_twist(self, twist: Twist) -> None:
        if not math.isfinite(twist.linear.x + twist.angular.z):
            raise InputError("the velocity is not finite")
        self.simulation.base.command(Velocity(twist.linear.x, twist.angular.z), self.simulation.time)

    def on_trajectory(self, message: JointTrajectory) -> None:
        picker = self.simulation.picker
        sent = messages.read_trajectory(message, picker.arm.joint_names)
        times, positions, velocities = sent.times, sent.positions, sent.velocities
        if times[0] > 0:
            times, positions = np.r_[0, times], np.vstack([picker.positions, positions])
            velocities = np.vstack([np.zeros_like(picker.positions), velocities])
        picker.follow(Trajectory(times, positions, velocities), self.simulation.time)


def main() -> int:
    return run(SimulatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
