"""A blade stops on whatever is in its mouth, and sinks into that as far as its force takes it."""

import numpy as np

from orchard.geometry import Array, apply, distance_to_segments
from orchard.harvest.end_effectors.base import Stroke
from orchard.harvest.end_effectors.cutter import MOUTH, MOUTH_DEPTH_M
from orchard.sim.physics.contacts import Contacts
from orchard.sim.physics.cup import Cup
from orchard.sim.physics.robot import jaws_of, speed_of
from orchard.sim.physics.stop import Stop

STALK_M, _STALK_CUT_N = 0.0035, 100.0  # thicker wood takes more, by its cross-section
_WIRE_M = 0.003  # what is no thicker, and is no stalk, is steel
_GRAIN_M = 0.002
_TRAVEL_N = 30.0  # any more only sets how deep it goes, or it would chatter against its stop


def left_of(thickness: Array | float, force_n: float) -> Array:
    """How much of a stalk or a branch is still uncut."""
    return np.maximum(thickness * (1 - force_n / _STALK_CUT_N * (STALK_M / thickness) ** 2), 0)


class Cutter(Cup):
    def fit(self, stop: Stop) -> None:
        super().fit(stop)
        (self._blade,) = jaws_of(stop.arm)
        half_width, half_depth = self._blade.upper / 2, MOUTH_DEPTH_M / 2
        self._in_mouth = np.mgrid[-half_width:half_width:_GRAIN_M, :1, -half_depth:half_depth:_GRAIN_M].reshape(3, -1).T

    def step(self, gripping: bool, stroke: Stroke | None, contacts: Contacts, seconds: float) -> None:
        super().step(gripping, stroke, contacts, seconds)
        blade, joint = self._blade, self._model.joint(self._blade.name)
        goal, force = stroke or (blade.upper, _TRAVEL_N)
        gap, force = self._data.joint(blade.name).qpos[0], min(force, blade.effort)
        closing = goal < blade.upper and goal < gap + _GRAIN_M
        travel_n = min(force, _TRAVEL_N)
        self._data.ctrl[-1], self.pinch_n = -travel_n if closing else travel_n, 0.0
        self._model.dof_damping[joint.dofadr] = travel_n / speed_of(blade)
        if not closing:
            joint.range[:] = blade.lower, goal
            return
        fruit, wood = self._stop.fruit, self._stop.wood
        stalks = fruit.attached & self._are_in_mouth(
            np.column_stack([fruit.stalks, np.full(len(fruit.attached), STALK_M / 2)])
        )
        thicknesses = 2 * wood[self._are_in_mouth(wood), 6]
        of_wood = np.where(thicknesses > _WIRE_M, left_of(thicknesses, force), thicknesses).max(initial=0)
        of_stalks = float(left_of(STALK_M, force)) * stalks.any()
        joint.range[:] = min(max(of_wood, of_stalks, goal), gap + _GRAIN_M), blade.upper
        if gap < _GRAIN_M / 4 and not of_stalks:
            fruit.sever(stalks)
        if gap < thicknesses.max(initial=0) + _GRAIN_M / 4 and len(thicknesses):
            self.pinch_n = force

    def _are_in_mouth(self, capsules: Array) -> Array:
        pose = self._stop.pose_of(self._model.body(MOUTH).id)
        near = distance_to_segments(pose[:3, 3], capsules[:, :3], capsules[:, 3:6]) - capsules[:, 6] < MOUTH_DEPTH_M
        apart = distance_to_segments(apply(pose, self._in_mouth)[:, None], capsules[near, :3], capsules[near, 3:6])
        near[near] = (apart < capsules[near, 6] + _GRAIN_M / 2).any(axis=0)
        return near
