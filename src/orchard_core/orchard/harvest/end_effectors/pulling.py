"""What the tools that break a stalk have in common: they pull, twist or bend it."""

import math
from collections.abc import Iterator

import numpy as np

from orchard.arm import Arm
from orchard.arm.ik import InverseKinematics
from orchard.arm.limits import Limits
from orchard.arm.timing import time_curve
from orchard.arm.trajectory import Trajectory, concatenate
from orchard.errors import InputError
from orchard.geometry import Array, frames_along, rotation_about
from orchard.harvest.end_effectors.base import EndEffector
from orchard.harvest.settings import HarvestSettings
from orchard.harvest.stalk import Stalk

_BEND_WAYPOINTS = 13
_SAME_STATE = 0.01


class PullingTool(EndEffector):
    pulls = True

    def __init__(self, arm: Arm, settings: HarvestSettings) -> None:
        super().__init__(arm, settings)
        if settings.detach == "twist" and not arm.tool_rolls:
            raise InputError("twisting needs an arm whose last joint turns the tool about its own z")

    def detaching(self, back: Trajectory, limits: Limits, stalk: Stalk) -> Iterator[Trajectory]:
        detach = self.settings.detach
        tries_all = detach == "auto" and stalk.is_tough
        if detach == "twist" or (tries_all and self.arm.tool_rolls):
            yield from self._twists(back, limits)
        if detach == "bend" or tries_all:
            yield from self._bends(back, limits)
        if detach in ("auto", "pull"):
            yield back

    def _twists(self, back: Trajectory, limits: Limits) -> Iterator[Trajectory]:
        """It turns on the spot, and then pulls."""
        lower, upper, roll = self.arm.lower[-1], self.arm.upper[-1], back.positions[:, -1]
        towards_the_middle = math.copysign(math.radians(self.settings.twist_deg), (lower + upper) / 2 - roll[0])
        for angle in towards_the_middle, -towards_the_middle:
            if lower <= roll.min() + angle and roll.max() + angle <= upper:
                twisted = back.positions.copy()
                twisted[:, -1] += angle
                turning = time_curve(np.array([back.positions[0], twisted[0]]), limits)
                yield concatenate([turning, Trajectory(back.times, twisted, back.velocities)])

    def _bends(self, back: Trajectory, limits: Limits) -> Iterator[Trajectory]:
        """It tilts the fruit as it pulls, up or else down, and is level again by the end."""
        first, last = self.arm.pose(back.positions[[0, -1]])
        shares = np.linspace(0, 1, _BEND_WAYPOINTS)
        places = first[:3, 3] + shares[:, None] * (last[:3, 3] - first[:3, 3])
        level = frames_along(first[:3, 2])[:3, :3]  # its y is horizontal
        for angle in math.radians(self.settings.bend_deg) * np.array([1, -1]):
            poses = rotation_about(1, angle * np.sin(np.pi * shares))
            poses[:, :3, :3] = level @ poses[:, :3, :3] @ level.T @ first[:3, :3]
            poses[:, :3, 3] = places
            states = InverseKinematics(self.arm).track(back.positions[:1], poses[None, 1:])[0]
            if np.abs(states[-1] - back.positions[-1]).max() < _SAME_STATE:
                states[-1] = back.positions[-1]
                # The wand swings through the leaves, and its far end goes no faster than on the straight way.
                swing = _length(self.arm.pose(states, self.arm.last_link)[:, :3, 3]) / _length(places)
                yield time_curve(states, limits, swing * back.duration)


def _length(places: Array) -> float:
    return float(np.linalg.norm(np.diff(places, axis=0), axis=1).sum())
