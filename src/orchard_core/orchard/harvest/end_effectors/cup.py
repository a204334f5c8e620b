"""A suction cup, which pulls or twists a fruit off."""

import math

import numpy as np

from orchard.arm import Arm
from orchard.arm.limits import Limits
from orchard.arm.timing import time_curve
from orchard.arm.trajectory import Trajectory, concatenate
from orchard.errors import InputError
from orchard.geometry import Array
from orchard.harvest.end_effectors.base import Actuator, EndEffector
from orchard.harvest.settings import HarvestSettings
from orchard.harvest.steps import Steps


class SuctionCup(EndEffector):
    seat_m, seat_n = 0.015, 12.0  # a spur gives way at up to 740 N/m

    def __init__(self, arm: Arm, settings: HarvestSettings) -> None:
        super().__init__(arm, settings)
        if settings.detach == "twist" and not arm.tool_rolls:
            raise InputError("twisting needs an arm whose last joint turns the tool about its own z")

    def suits(self, directions: Array) -> Array:
        return np.ones(len(directions), bool)

    def detaching(self, back: Trajectory, limits: Limits) -> Trajectory | None:
        if self.settings.detach == "pull":
            return back
        lower, upper, roll = self.arm.lower[-1], self.arm.upper[-1], back.positions[:, -1]
        towards_the_middle = (lower + upper) / 2 - roll[0]
        angle = math.copysign(math.radians(self.settings.twist_deg), towards_the_middle)
        if roll.min() + angle < lower or roll.max() + angle > upper:
            return None
        twisted = back.positions.copy()
        twisted[:, -1] += angle
        turning = time_curve(np.array([back.positions[0], twisted[0]]), limits)
        return concatenate([turning, Trajectory(back.times, twisted, back.velocities)])

    def take(self, actuator: Actuator) -> Steps[bool]:
        return actuator.grip(True)

    def release(self, actuator: Actuator) -> Steps[bool]:
        return actuator.grip(False)
