"""Fingers close with their rated force, and hold by friction alone."""

import numpy as np

from orchard.harvest.end_effectors.base import Stroke
from orchard.sim.physics.contacts import Contacts
from orchard.sim.physics.mechanism import Mechanism
from orchard.sim.physics.robot import jaws_of
from orchard.sim.physics.stop import Stop

_STALLED_M_S, _STALLS_IN_S = 0.01, 0.1
_AT_AN_END = 0.05  # of the travel
# The rubber's stiffness, with all the damping that the timestep allows. With less, a fruit creeps as the arm swings.
_PINCHING = -4400, -380


class Fingers(Mechanism):
    def __init__(self) -> None:
        super().__init__()
        self._stalled_s = 0.0

    def fit(self, stop: Stop) -> None:
        super().fit(stop)
        self._jaws = jaws_of(stop.arm)
        self._pads = [np.flatnonzero(self._model.geom_bodyid == self._model.body(jaw.child).id) for jaw in self._jaws]
        self._resting = self._model.geom_solref[self._pads[0][0]].copy()

    def step(self, gripping: bool, stroke: Stroke | None, contacts: Contacts, seconds: float) -> None:
        jaw, state = self._jaws[0], self._data.joint(self._jaws[0].name)
        self._data.ctrl[-len(self._jaws) :] = -jaw.effort if gripping else jaw.effort
        opening = (state.qpos[0] - jaw.lower) / (jaw.upper - jaw.lower)
        is_stalled = gripping and abs(state.qvel[0]) < _STALLED_M_S
        self._stalled_s = (self._stalled_s + seconds) * is_stalled
        # Like a real gripper's, its sensor knows only that something keeps it from closing.
        if opening < _AT_AN_END or (opening > 1 - _AT_AN_END and not gripping):
            self.held, self.holding = None, False
        elif self._stalled_s >= _STALLS_IN_S:
            self.held, self.holding = self._pinched(contacts), True
        self._model.geom_solref[np.concatenate(self._pads)] = _PINCHING if self.holding else self._resting

    def _pinched(self, contacts: Contacts) -> int | None:
        fruit = self._stop.fruit
        for row in np.flatnonzero(contacts.hardest(fruit.geoms)):
            if all((contacts.on(fruit.geoms[row]) & contacts.on(pads)).any() for pads in self._pads):
                return int(fruit.numbers[row])
        return None
