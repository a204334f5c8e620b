"""Stands in for what Gazebo lacks: a suction cup, and a detector or the cameras' drivers. It also keeps the record."""

import math
from collections import deque

import numpy as np
from geometry_msgs.msg import Point, Pose, WrenchStamped
from nav_msgs.msg import Odometry
from ros_gz_interfaces.msg import Contacts, Entity, EntityFactory
from ros_gz_interfaces.srv import DeleteEntity, SetEntityPose, SpawnEntity
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool

from orchard.arm.robot_folder import load_robot
from orchard.geometry import Array, invert, transform
from orchard.io.ros_messages import decode_odometry, decode_pose
from orchard.sim.feeling_picker import GUARDED_M_S
from orchard.sim.gazebo_world import WORLD_NAME, loose_fruit
from orchard.sim.picker import Picker
from orchard.sim.record import Record
from orchard.sim.rig import cameras_of
from orchard.sim.scenario import load_scenario
from orchard.sim.world import World
from orchard_nodes.base_node import run
from orchard_nodes.settings import WorldSettings
from orchard_nodes.simulation.gazebo_cameras import GazeboCameras
from orchard_nodes.simulation.simulated_cameras import camera_topics
from orchard_nodes.simulation.world_node import WorldNode

_PERIOD_S = 0.05
_TICKS_PER_TRACK, _TICKS_PER_DETECTION = 2, 8
_SAME_CONTACT_S = 0.5
_FORCES_KEPT = 60  # about a second
_CHUTE_END_M = 0.13  # above the bin's floor


class GazeboOrchard(WorldNode):
    def __init__(self) -> None:
        super().__init__("simulator", WorldSettings)
        settings = self.settings(WorldSettings)
        world = World(load_scenario(settings.scenario), settings.seed)
        arm = load_robot(settings.robot, settings.arm, settings.cameras, settings.lift, settings.end_effector)
        random = np.random.default_rng([settings.seed, 3])
        self.picker, self.record = Picker(arm, world.canopy, world.scenario.missed_grips, random), Record()
        self.record.taken, self.record.grips = self.picker.taken, self.picker.grips
        self._has_cameras, self._scenario, self._random = settings.cameras, world.scenario, random
        self._cameras: GazeboCameras | None = None
        self._forces = deque[tuple[float, float, float]](maxlen=_FORCES_KEPT)
        self._tool_speed = 0.0
        self._truth: Odometry | None = None
        self._joints: Array | None = None
        self._touched = self._pressed = -math.inf  # the last contact, and the last guarded touch
        self._ticks = 0

        self.listen(Odometry, "~/ground_truth", self._on_truth, 1)
        self.listen(Odometry, "~/picked_fruit", self._on_picked_fruit, 100)
        self.listen(Contacts, "~/contacts", self._on_contacts)
        self.listen(JointState, "joint_states", self._on_joints, 1)
        self._create = self.create_client(SpawnEntity, f"/world/{WORLD_NAME}/create")
        self._remove = self.create_client(DeleteEntity, f"/world/{WORLD_NAME}/remove")
        self._move = self.create_client(SetEntityPose, f"/world/{WORLD_NAME}/set_pose")
        self.create_timer(_PERIOD_S, self._tick)

    def _on_truth(self, message: Odometry) -> None:
        self._truth = message

    def _on_joints(self, message: JointState) -> None:
        values = dict(zip(message.name, message.position, strict=True))
        self._joints = np.array([values[name] for name in self.picker.arm.joint_names])

    def _on_contacts(self, message: Contacts) -> None:
        """Of the wood, with anything but the fruit and the ground."""
        names = [each.name for contact in message.contacts for each in (contact.collision1, contact.collision2)]
        own, now = [name.split("::")[1] for name in names if name.startswith("orchard_robot")], self.now()
        if self._has_cameras and own and set(own) <= {"wand", "tool"} and self._tool_speed <= GUARDED_M_S:
            if now - self._pressed > _SAME_CONTACT_S:
                self.record.touches.append([now, 0.0])
            self._pressed = now
        elif own:
            if now - self._touched > _SAME_CONTACT_S:
                self.get_logger().warning(f"{own[0]} touches a tree")
                self.record.contacts += 1
            self._touched = now

    def _on_picked_fruit(self, message: Odometry) -> None:
        if self._truth is None:
            return
        place = invert(decode_pose(self._truth.pose.pose)) @ decode_pose(message.pose.pose)[:, 3]
        binned = set(self.record.binned) - {number := int(message.child_frame_id)}
        self.record.binned = sorted(binned | {number} if self.picker.receivers.over_bin(place[:3]) else binned)

    def _tick(self) -> None:
        if self._truth is None or self._joints is None:
            return
        if not self._ticks:  # only now, so that whoever waits for the record's service waits for the robot too
            self._start_sensors()
        picker, now, base = self.picker, self.now(), decode_pose(self._truth.pose.pose)
        flat = decode_odometry(self._truth).pose
        if np.abs(self._joints - picker.positions).max() > 1e-4:
            self.record.arm.append([now, *flat, *self._joints.tolist()])
        tips = picker.arm.pose([picker.positions, self._joints])[:, :3, 3]
        self._tool_speed = math.dist(*tips) / _PERIOD_S
        picker.positions, held = self._joints, picker.held
        picker.step(now, base)
        if held is not None:
            self._carry(held, base, released=picker.held is None)
        self.send("gripper/holding", Bool(data=picker.held is not None))
        if self._ticks % _TICKS_PER_TRACK == 0:
            self.record.track.append([now, *flat])
        if self._forces and now - self._pressed <= _SAME_CONTACT_S:
            # Most of the recent force is the tool's weight.
            peak = np.linalg.norm(self._forces - np.median(self._forces, axis=0), axis=1).max()
            self.record.touches[-1][1] = max(self.record.touches[-1][1], float(peak))
        if self._cameras:
            self._cameras.step(now)
        elif self._ticks % _TICKS_PER_DETECTION == 0:
            self.send_detections(base)
        self._ticks += 1

    def _start_sensors(self) -> None:
        cameras = cameras_of(self.picker.arm)
        self.advertise({}, camera_topics(cameras) if self._has_cameras else None)
        if self._has_cameras:
            self._cameras = GazeboCameras(self, self._scenario, cameras, self._random)
            self.listen(WrenchStamped, "wrench", self._on_wrench, _FORCES_KEPT)

    def _on_wrench(self, message: WrenchStamped) -> None:
        force = message.wrench.force
        self._forces.append((force.x, force.y, force.z))

    def _carry(self, number: int, base: Array, released: bool) -> None:
        picker = self.picker
        tip = base @ picker.arm.pose(picker.positions)
        if released and picker.receivers.funnels and picker.receivers.catch(picker.positions):  # Gazebo has no chute
            tip = base @ picker.arm.mount_of("bin") @ transform((0, 0, _CHUTE_END_M))
        hanging = Entity(name=f"fruit_{number}", type=Entity.MODEL)
        x, y, z = tip[:3, 3] + 0.02 * released * tip[:3, 2]  # clear of the cup
        pose = Pose(position=Point(x=x, y=y, z=z))
        if not released:
            self._move.call_async(SetEntityPose.Request(entity=hanging, pose=pose))
            return
        self._remove.call_async(DeleteEntity.Request(entity=hanging))
        falling = EntityFactory(sdf=loose_fruit(number, float(self.picker.canopy.fruit[number, 3])), pose=pose)
        self._create.call_async(SpawnEntity.Request(entity_factory=falling))


def main() -> int:
    return run(GazeboOrchard)


if __name__ == "__main__":
    raise SystemExit(main())
