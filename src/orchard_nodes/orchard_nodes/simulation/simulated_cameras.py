"""The simulator's cameras and force sensor, on the topics of real ones."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from geometry_msgs.msg import Vector3, Wrench, WrenchStamped
from sensor_msgs.msg import CameraInfo, Image

from orchard.mission.outline import WRIST_CAMERA
from orchard.perception.camera import Frame
from orchard.sim.feeling_picker import FeelingPicker
from orchard.sim.rig import Shot, cameras_of
from orchard_nodes import messages
from orchard_nodes.camera_streams import DRIVERS, write_image
from orchard_nodes.simulation.world_node import WorldNode

if TYPE_CHECKING:
    from orchard_nodes.simulation.simulator import SimulatorNode

_topics_of = DRIVERS["realsense"].under
# Drawing takes most of the simulator's time, so each camera is quick only when the robot could use its frames.
_CLOSE_UP_S, _WHILE_DRIVING_S, _IDLE_S = 0.2, 0.8, 1.3
_WATCHING_S, _VISITED_WITHIN_M = 0.8, 5.0
_LOOKS_FOR_S = 1.0  # after the arm or the base has come to rest


def camera_topics(cameras: Iterable[str]) -> dict[str, type]:
    kinds = Image, Image, CameraInfo
    return {topic: kind for name in cameras for topic, kind in zip(_topics_of(name), kinds, strict=True)}


class SimulatedCameras:
    def __init__(self, node: "SimulatorNode") -> None:
        self._node, self._simulation = node, node.simulation
        self._sent_at = dict.fromkeys(cameras_of(node.picker.arm), -math.inf)
        self._last: dict[str, tuple[float, Frame]] = {}  # and when each was drawn
        self._arm_moved_at = self._base_moved_at = 0.0
        self._visited_at = -math.inf  # when someone was last near
        self._random = np.random.default_rng(0)

    def step(self) -> None:
        simulation = self._simulation
        picker, now = simulation.picker, simulation.time
        assert isinstance(picker, FeelingPicker)
        flange = picker.arm.pose(picker.positions, picker.arm.last_link)[:3, :3]
        for stamp, force in picker.forces:
            x, y, z = (flange.T @ force).tolist()
            wrench = Wrench(force=Vector3(x=x, y=y, z=z))
            self._node.send("wrench", WrenchStamped(header=messages.header(stamp, picker.arm.last_link), wrench=wrench))
        self._arm_moved_at = now if picker.following else self._arm_moved_at
        self._base_moved_at = self._base_moved_at if simulation.base.odometry.still else now
        if any(
            math.dist(each.place + each.offset, simulation.pose[:3, 3]) < _VISITED_WITHIN_M
            for each in simulation.visitors
        ):
            self._visited_at = now
        for shot in simulation.shots():
            if shot.stamp - self._sent_at[shot.camera] > self._period(shot) - 1e-6:
                self._sent_at[shot.camera] = shot.stamp
                send_frame(self._node, shot.stamp, self._frame(shot))

    def _period(self, shot: Shot) -> float:
        picker = self._simulation.picker
        idle_s = _WATCHING_S if shot.stamp - self._visited_at < _LOOKS_FOR_S else _IDLE_S
        if shot.camera != WRIST_CAMERA:
            still_for = shot.stamp - self._base_moved_at
            return _WHILE_DRIVING_S if still_for < 0.5 else _CLOSE_UP_S if still_for < _LOOKS_FOR_S else idle_s
        rested = shot.stamp - self._arm_moved_at
        out = np.abs(picker.positions - picker.arm.home).max() > 0.02 and not picker.gripping
        return _CLOSE_UP_S if out and 0.15 < rested < _LOOKS_FOR_S else idle_s

    def _frame(self, shot: Shot) -> Frame:
        """While the robot keeps still, with nobody near, a camera gives its last picture with new noise."""
        moved_at = max(self._arm_moved_at, self._base_moved_at, self._visited_at)
        drawn_at, frame = self._last.get(shot.camera, (-math.inf, None))
        rig = self._simulation.rig
        if frame is None or drawn_at < moved_at + _LOOKS_FOR_S or (rig and rig.faulty == shot.camera):
            frame = shot.develop()
            self._last[shot.camera] = shot.stamp, frame
            return frame
        assert frame.depth is not None
        flicker = self._random.integers(0, 2, frame.depth.shape, np.uint8)
        depth = frame.depth + np.float32(0.001) * (flicker & (frame.depth > 0))
        return replace(frame, colour=frame.colour ^ flicker[..., None], depth=depth)


def send_frame(node: WorldNode, stamp: float, frame: Frame) -> None:
    assert frame.camera
    assert frame.depth is not None
    header, topics, camera = messages.header(stamp, f"{frame.name}_optical"), _topics_of(frame.name), frame.camera
    matrix = camera.matrix.ravel().tolist()
    node.send(topics.info, CameraInfo(header=header, width=camera.width, height=camera.height, k=matrix))
    node.send(topics.colour, write_image(header, frame.colour, "rgb8"))
    node.send(topics.depth, write_image(header, np.rint(1000 * frame.depth).astype("<u2"), "16UC1"))
