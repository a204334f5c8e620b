"""The joint efforts that an arm needs to carry itself, and what the rest says about a force on its tool."""

import numpy as np

from orchard.arm.model import Arm
from orchard.errors import InputError
from orchard.geometry import Array, apply

_GRAVITY = np.array([0, 0, -9.81])  # in the root frame, so the vehicle is taken to stand level


class Dynamics:
    """For slow moves only: it leaves out the terms that grow with the square of the speed."""

    def __init__(self, arm: Arm) -> None:
        self._arm = arm
        self._bodies = [mass for mass in arm.masses if arm.frame_of(mass.link)]
        if not self._bodies:
            raise InputError("the URDF gives no moving link an <inertial>, so joint efforts say nothing about force")

    def own_efforts(self, positions: Array, accelerations: Array) -> Array:
        """With nothing touching the arm. In N m, or in N for a joint that slides."""
        frames, efforts = self._arm.frames(positions), np.zeros(len(positions))
        for body in self._bodies:
            carrier = self._arm.frame_of(body.link)
            pose = frames[carrier] @ self._arm.mount_of(body.link) @ body.pose
            linear, angular = self._jacobians(frames, carrier, pose[:3, 3])
            inertia = pose[:3, :3] @ body.inertia @ pose[:3, :3].T
            efforts += linear.T @ (body.kilograms * (linear @ accelerations - _GRAVITY))
            efforts += angular.T @ inertia @ angular @ accelerations
        return efforts

    def force_on_tool(self, positions: Array, accelerations: Array, efforts: Array) -> Array:
        """The force at the tool, in the root frame, that best explains these efforts."""
        arm, frames = self._arm, self._arm.frames(positions)
        tip = apply(frames[-1], arm.mount_of(arm.tool)[:3, 3])
        linear, _ = self._jacobians(frames, len(positions), tip)
        return np.linalg.lstsq(linear.T, self.own_efforts(positions, accelerations) - efforts, rcond=None)[0]

    def _jacobians(self, frames: Array, carrier: int, place: Array) -> tuple[Array, Array]:
        """How each joint moves and turns what one frame carries at this place. Both are (3, joints)."""
        linear, angular = self._arm.jacobians(frames[1:], place)
        carries = np.arange(len(linear)) < carrier
        return linear.T * carries, angular.T * carries
