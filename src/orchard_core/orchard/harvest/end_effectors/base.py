"""What the planner and the pick cycle ask of a tool. Its shape is in the robot's description."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from orchard.arm import Arm
from orchard.arm.limits import Limits
from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array, rotation_about
from orchard.harvest.settings import HarvestSettings
from orchard.harvest.stalk import Stalk
from orchard.harvest.steps import Steps
from orchard.names import Name


class Miss(Name):
    """Why a tool did not take a fruit."""

    NO_GRIP = "the grip missed"
    SNAGGED = "the tool closed on something that did not give"
    NO_STALK = "the blades found no stalk"
    NOT_CLEAR = "something solid was seen at the blades"
    NEAR_WIRE = "a wire may be at the blades"
    TOO_THICK = "the blades felt something thicker than a stalk"
    TOO_HARD = "the blades felt something harder than a stalk"
    NOT_CUT = "the blades did not cut through"
    HELD_UP = "the cut was broken off for a person or a pause"


class Missed(Exception):
    def __init__(self, miss: Miss, solid: Array | None = None) -> None:
        """`solid` is the place of something that the tool has felt, in the tool's frame."""
        super().__init__(miss)
        self.miss, self.solid = miss, solid


class Stroke(NamedTuple):
    """The blades go towards this gap, with no more than this force."""

    gap_m: float
    force_n: float


class Actuator(Protocol):
    def grip(self, on: bool, max_n: float = math.inf) -> Steps[bool]:
        """Whether the tool's sensor agreed in time. Raises `Missed` if the force on the tool changes by `max_n`."""

    def close_blades(self, stroke: Stroke) -> Steps[float]:
        """The gap at which they come to rest. Raises `Missed` if it is not safe to close them."""

    def open_blades(self, stroke: Stroke) -> Steps[bool]:
        """Whether they opened in time."""

    def abandon(self, stroke: Stroke) -> None:
        """Lets go and opens the blades, without waiting."""


class EndEffector(ABC):
    joint = ""  # a description that has a joint of this name has this tool
    seat_m = 0.0  # over this last part of an approach, the tool may press on its own fruit
    seat_n = 0.0  # this hard
    grip_n = math.inf  # as it grips, no hanging fruit pushes on it this hard
    pulls = False  # whether it takes a fruit off by force
    rolls: tuple[float, ...] = ()  # radians from facing the stalk, at which it works. With none, any roll will do
    stalk_side = 0.0  # it faces the stalk when that lies at this angle from its x, towards its y

    def __init__(self, arm: Arm, settings: HarvestSettings) -> None:
        self.arm, self.settings = arm, settings

    @property
    def carries_fruit(self) -> bool:
        """To a drop, as a part of the arm. Otherwise the fruit leaves through the tool."""
        return self.settings.mode == "bin"

    def suits(self, directions: Array, stalk: Stalk) -> Array:
        """Whether it can take a fruit along each of these rows of unit vectors, in the root frame."""
        return np.ones(len(directions), bool)

    def facing(self, poses: Array, stalk: Stalk) -> Array:
        """The tool's poses, each turned about its own z to face the stalk."""
        x, y, _ = (stalk.direction @ poses[:, :3, :3]).T
        return poses @ rotation_about(2, np.arctan2(y, x) - self.stalk_side)

    @abstractmethod
    def detaching(self, back: Trajectory, limits: Limits, stalk: Stalk) -> Iterator[Trajectory]:
        """Moves that take the fruit off, best first, given the way straight back. The planner checks them."""

    def make_ready(self, actuator: Actuator) -> Steps[None]:
        """Before the arm first moves, whatever an interruption has left."""
        yield from ()

    def take(self, actuator: Actuator) -> Steps[None]:
        """At the end of an approach. Raises `Missed` unless it has the fruit."""
        if not (yield from actuator.grip(True, self.grip_n)):
            raise Missed(Miss.NO_GRIP)

    def release(self, actuator: Actuator) -> Steps[bool]:
        """Whether it is empty, and ready for the next approach."""
        return actuator.grip(False)
