"""A cup that holds the fruit, and blades beside it that cut its stalk.

The blades first close lightly, and then harder by steps. Only what is as thin and as soft as a stalk is cut.
"""

import math
from collections.abc import Iterator

import numpy as np

from orchard.arm import Arm
from orchard.arm.limits import Limits
from orchard.arm.trajectory import Trajectory
from orchard.errors import InputError
from orchard.geometry import Array, invert
from orchard.harvest.end_effectors.base import Actuator, EndEffector, Miss, Missed, Stroke
from orchard.harvest.end_effectors.cup import SuctionCup
from orchard.harvest.settings import HarvestSettings
from orchard.harvest.stalk import Stalk
from orchard.harvest.steps import Fault, Steps
from orchard.resources import TOOL_JOINTS

MOUTH = "blades"  # the link that is midway between them
MOUTH_DEPTH_M = 0.06  # along the tool
_FEEL_N, _OPENING_N = 8.0, 30.0
_PRESSES_N = 24.0, 48.0, 80.0  # several, since a wire may lie beside the stalk and be thinner
_SHUT_M = 0.0005
_MIN_DENT_M = 0.0002  # a wire takes none


class Cutter(EndEffector):
    joint = TOOL_JOINTS["cutter"]
    seat_m, seat_n = SuctionCup.seat_m, SuctionCup.seat_n
    rolls = (0.0,)

    def __init__(self, arm: Arm, settings: HarvestSettings) -> None:
        super().__init__(arm, settings)
        if settings.detach != HarvestSettings.detach:
            raise InputError(f"detach: {settings.detach} is for a cup or fingers, and this tool cuts; leave it out")
        blade = arm.description.joint_named(self.joint)
        if not (blade and blade.kind == "prismatic" and arm.has_link(MOUTH)):
            raise InputError(f"a cutter needs a prismatic {self.joint}, and a link {MOUTH!r} midway between its blades")
        self._open = Stroke(blade.upper, _OPENING_N)
        self._mouth = (invert(arm.mount_of(arm.tool)) @ arm.mount_of(MOUTH))[:3, 3]
        self.stalk_side = math.atan2(self._mouth[1], self._mouth[0])

    def suits(self, directions: Array, stalk: Stalk) -> Array:
        """Those so nearly square to the stalk that it passes between the blades."""
        max_tilt = math.atan2(MOUTH_DEPTH_M / 2, math.hypot(*self._mouth[:2])) - stalk.doubt_rad
        return np.abs(directions @ stalk.direction) < math.sin(max_tilt)

    def detaching(self, back: Trajectory, limits: Limits, stalk: Stalk) -> Iterator[Trajectory]:
        yield back

    def make_ready(self, actuator: Actuator) -> Steps[None]:
        if not (yield from actuator.open_blades(self._open)):
            raise Fault("the blades did not open")

    def take(self, actuator: Actuator) -> Steps[None]:
        yield from super().take(actuator)
        try:
            yield from self._cut(actuator)
        except Missed:
            yield from self.make_ready(actuator)
            raise
        except Exception:  # a fruit that may be uncut must not be left in the cup, to be taken for picked
            actuator.abandon(self._open)
            raise
        yield from self.make_ready(actuator)

    def _cut(self, actuator: Actuator) -> Steps[None]:
        gap = yield from actuator.close_blades(Stroke(0.0, _FEEL_N))
        if gap < _SHUT_M:
            raise Missed(Miss.NO_STALK)
        if gap > self.settings.thickest_stalk_m:
            raise Missed(Miss.TOO_THICK, self._mouth)
        for force in _PRESSES_N:
            if force >= self.settings.cut_n or gap < _SHUT_M:
                break
            before = gap
            gap = yield from actuator.close_blades(Stroke(0.0, force))
            if gap >= _SHUT_M and before - gap < _MIN_DENT_M:
                raise Missed(Miss.TOO_HARD, self._mouth)
        if (yield from actuator.close_blades(Stroke(0.0, self.settings.cut_n))) >= _SHUT_M:
            raise Missed(Miss.NOT_CUT)
