"""For an ideal arm, which nothing pushes back: whether it touches anything."""

import mujoco
import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array
from orchard.sim.physics.robot import arm_addresses, compiled, in_reach, robot_spec
from orchard.sim.physics.wood import add_solid


class Solids:
    def __init__(self, arm: Arm, capsules: Array) -> None:
        spec = robot_spec(arm, 0.0).copy()
        for index, capsule in enumerate(capsules[in_reach(arm, capsules)]):
            add_solid(spec, capsule, f"wood {index}")
        self._model, self._data = compiled(spec, arm)
        self._joints = arm_addresses(self._model, arm)

    def touched(self, positions: Array) -> bool:
        """One of them, the vehicle or the arm itself."""
        self._data.qpos[self._joints] = positions
        mujoco.mj_kinematics(self._model, self._data)
        mujoco.mj_collision(self._model, self._data)
        return bool(np.any(self._data.contact.dist < 0))
