"""The fruit of one stop, in a compiled model."""

import mujoco
import numpy as np

from orchard.geometry import Array
from orchard.sim.physics.crop import GRAVITY_M_S2, Crop

_DRAG_N_S_M, _SPIN_DRAG_N_M_S = 0.2, 4e-4  # of the air and the leaves
_WIND_WITHIN_M, _WIND_RISES_S = 0.5, 1.0
_KEEPS_AWAKE_N_M = 1e-12  # or a fruit that has been held still would sleep in mid-air when it is let go


class Fruit:
    """A row is a fruit's place in `numbers`, and a number is its place in the block's crop."""

    def __init__(self, model: mujoco.MjModel, data: mujoco.MjData, crop: Crop, numbers: Array) -> None:
        self._model, self._data, self._crop = model, data, crop
        self.numbers, self.radii = numbers, crop.radii[numbers]
        self.bodies = np.array([model.body(f"fruit {number}").id for number in numbers], int)
        self.geoms, self._dofs = model.body_geomadr[self.bodies], model.body_dofadr[self.bodies, None] + np.arange(6)
        self.attached = np.ones(len(numbers), bool)
        self._wind = np.zeros(len(numbers))  # the share of it that is applied as a force
        self._breaking_lengths = np.full(len(numbers), np.inf)
        model.dof_damping[self._dofs] = [_DRAG_N_S_M] * 3 + [_SPIN_DRAG_N_M_S] * 3  # a spec has one for all six

    def row_of(self, number: int) -> int:
        return int(np.flatnonzero(self.numbers == number)[0])

    @property
    def centres(self) -> Array:
        return self._data.xpos[self.bodies]

    @property
    def stalks(self) -> Array:
        """Rows of their two ends."""
        sites = self._model.wrap_objid.reshape(-1, 2)
        return self._data.site_xpos[sites].reshape(-1, 6)

    def blow(self, now: float, seconds: float, tip: Array, to_root: Array) -> None:
        """Only the fruit near the tool is pushed, so that the rest may sleep. `swayed` moves that."""
        near = np.linalg.norm(self.centres - tip, axis=1) < _WIND_WITHIN_M
        self._wind = (self._wind + np.where(near, seconds, -seconds) / _WIND_RISES_S).clip(0, 1)
        crop, numbers = self._crop, self.numbers
        # The force that makes a damped pendulum follow the sway.
        place, speed, acceleration = (crop.sway(now, order)[numbers] for order in range(3))
        restoring = GRAVITY_M_S2 / (crop.stalk_m + self.radii[:, None]) * place
        force = crop.kilograms[numbers, None] * (acceleration + restoring) + _DRAG_N_S_M * speed
        self._data.xfrc_applied[self.bodies, :3] = (self._wind * self.attached)[:, None] * force @ to_root.T
        self._data.xfrc_applied[self.bodies, 3] = near * _KEEPS_AWAKE_N_M

    def swayed(self, now: float, to_root: Array) -> Array:
        """The centres, with the sway that no force has given them."""
        share = (1 - self._wind) * self.attached
        return self.centres + share[:, None] * self._crop.sway(now)[self.numbers] @ to_root.T

    def weaken(self, turns: Array) -> None:
        """Before each step. `turns` is how far each has been bent over or twisted."""
        loads, model = self._crop.breaking_loads(self.numbers, turns), self._model
        lengths = model.tendon_lengthspring[:, 1] + loads / self._crop.stiffness_n_m[self.numbers]
        self._breaking_lengths = np.where(self.attached, lengths, np.inf)

    def break_overloaded(self) -> None:
        if (overloaded := self._data.ten_length > self._breaking_lengths).any():
            self.sever(overloaded)

    def sever(self, rows: Array) -> None:
        self.attached[rows], self._breaking_lengths[rows] = False, np.inf
        self._model.tendon_stiffness[rows] = self._model.tendon_damping[rows] = 0

    def take_out(self, row: int) -> None:
        """It then floats, and meets nothing."""
        model, geom = self._model, self.geoms[row]
        model.geom_contype[geom] = model.geom_conaffinity[geom] = 0
        model.body_gravcomp[self.bodies[row]], self._data.qvel[self._dofs[row]] = 1, 0
