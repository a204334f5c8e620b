"""What becomes of the fruit that has come off its stalk."""

import math
from typing import TYPE_CHECKING

import numpy as np

from orchard.sim.physics.stop import Stop

if TYPE_CHECKING:
    from orchard.sim.picker import Picker

_LANDS_IN_S = 0.2  # it stays in the model this long once it is caught, so that its landing is felt
_LOST_AFTER_S = 1.5


class Windfall:
    """It keeps the picker's record. A fruit counts only if the tool took it, and it then lands in a receiver."""

    def __init__(self, picker: "Picker") -> None:
        self._picker = picker
        self.loose: dict[int, float] = {}  # by number, when each is taken out of the model
        self._unsettled: set[int] = set()  # taken by the tool, and not yet caught

    def step(self, now: float, stop: Stop) -> None:
        picker, fruit = self._picker, stop.fruit
        for number in fruit.numbers[picker.hanging[fruit.numbers] & ~fruit.attached].tolist():
            picker.hanging[number], self.loose[number] = False, math.inf
            if number == picker.held:
                picker.taken.append([now, number])
                self._unsettled.add(number)
            else:
                picker.knocked_off.append(number)
        for number in list(self.loose):
            self._follow(now, stop, number)

    def _follow(self, now: float, stop: Stop, number: int) -> None:
        picker, row = self._picker, stop.fruit.row_of(number)
        if number == picker.held:
            self.loose[number] = math.inf
            return
        self.loose[number] = min(self.loose[number], now + _LOST_AFTER_S)
        if number in self._unsettled:
            by_tube = picker.through_tool and not picker.gripping
            if by_tube or picker.receivers.hold(
                np.r_[stop.fruit.centres[row], stop.fruit.radii[row]], picker.positions
            ):
                picker.binned.append(number)
                self._unsettled.remove(number)
                self.loose[number] = now if by_tube else now + _LANDS_IN_S
        if now >= self.loose[number]:
            del self.loose[number]
            stop.fruit.take_out(row)
            if number in self._unsettled:
                self._unsettled.remove(number)
                picker.dropped.append(number)
