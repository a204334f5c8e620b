"""A cup seals on a fruit that is square before it, and holds until it is pulled, peeled or slid off."""

import math

import mujoco
import numpy as np

from orchard.errors import InputError
from orchard.geometry import Array, apply, invert
from orchard.harvest.end_effectors.base import Stroke
from orchard.sim.physics.contacts import Contacts
from orchard.sim.physics.mechanism import Mechanism
from orchard.sim.physics.parts import TOOL_GROUP, Part, placed
from orchard.sim.physics.robot import SEAL
from orchard.sim.physics.stop import Stop

_LIP_RADIUS_M, _VACUUM_PA, _FRICTION = 0.019, 60e3, 0.8
_SUCTION_N = _VACUUM_PA * math.pi * _LIP_RADIUS_M**2
_BRIDGES_M, _MAX_ASKEW_RAD = 0.004, math.radians(20)  # what a soft lip makes up for
_EVACUATES_S, _CENTRES_S = 0.15, 0.08


class Cup(Mechanism):
    def __init__(self) -> None:
        super().__init__()
        self._on_for_s = 0.0

    def fit(self, stop: Stop) -> None:
        super().fit(stop)
        self._seal, tool = self._model.equality(SEAL).id, stop.tool
        only_the_tool = (np.arange(mujoco.mjNGROUP) == TOOL_GROUP).astype(np.uint8)
        # How far the cup's mouth is behind the tool's tip.
        self._mouth_m = mujoco.mj_ray(
            self._model, self._data, tool[:3, 3].copy(), -tool[:3, 2], only_the_tool, 1, -1, None
        )
        if self._mouth_m < 0:
            raise InputError("the simulator needs the cup's shape on the tool's axis, behind its tip")
        if self.held is not None:
            self._take(stop.fruit.row_of(self.held))

    def step(self, gripping: bool, stroke: Stroke | None, contacts: Contacts, seconds: float) -> None:
        self._on_for_s = (self._on_for_s + seconds) * gripping
        if self.held is not None and not (gripping and self._bears_its_load()):
            self._let_go(self.held)
        if self.held is None and self._on_for_s > _EVACUATES_S and len(rows := self._square_before_it()):
            self._take(rows[0])
        if self.held is not None:
            radius, place = (
                self._stop.fruit.radii[self._stop.fruit.row_of(self.held)],
                self._model.eq_data[self._seal, 3:6],
            )
            place += ((0, 0, radius - self._mouth_m) - place) * min(seconds / _CENTRES_S, 1)
        self.holding = self.held is not None

    def _square_before_it(self) -> Array:
        fruit = self._stop.fruit
        x, y, z = apply(invert(self._stop.tool), fruit.centres).T + [[0], [0], [self._mouth_m]]
        is_square = np.arctan2(np.hypot(x, y), z) < _MAX_ASKEW_RAD
        is_there = self._model.geom_contype[fruit.geoms] > 0
        return np.flatnonzero(is_there & is_square & (z - fruit.radii < _BRIDGES_M))

    def _take(self, row: int) -> None:
        fruit, model = self._stop.fruit, self._model
        in_tool = placed(invert(self._stop.tool) @ self._stop.pose_of(fruit.bodies[row]))
        model.eq_obj2id[self._seal] = fruit.bodies[row]
        model.eq_data[self._seal, :10] = np.r_[0, 0, 0, in_tool["pos"], in_tool["quat"]]
        model.geom_contype[fruit.geoms[row]], self._data.eq_active[self._seal] = int(Part.SEALED), True
        self.held = int(fruit.numbers[row])

    def _let_go(self, number: int) -> None:
        fruit = self._stop.fruit
        self._model.geom_contype[fruit.geoms[fruit.row_of(number)]] = int(Part.FRUIT)
        self._data.eq_active[self._seal], self.held, self._on_for_s = False, None, 0.0

    def _bears_its_load(self) -> bool:
        """What a pull leaves of the suction presses the lip on, against peeling and sliding."""
        force, torque = (-self._data.sensor(f"{SEAL} {kind}").data for kind in ("force", "torque"))
        at_the_lip = (torque + np.cross((0, 0, self._mouth_m), force)) / _LIP_RADIUS_M
        left = _SUCTION_N - force[2]
        return bool(math.hypot(*at_the_lip[:2]) < left and math.hypot(*force[:2], at_the_lip[2]) < _FRICTION * left)
