"""What the planner and the pick cycle ask of a tool. Its shape is in the robot's description."""

from abc import ABC, abstractmethod
from typing import Protocol

from orchard.arm import Arm
from orchard.arm.limits import Limits
from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array
from orchard.harvest.settings import HarvestSettings
from orchard.harvest.steps import Steps


class Actuator(Protocol):
    def grip(self, on: bool) -> Steps[bool]:
        """Whether the tool's sensor agreed in time."""


class EndEffector(ABC):
    seat_m = 0.0  # over this last part of an approach, the tool may press on its own fruit
    seat_n = 0.0  # this hard

    def __init__(self, arm: Arm, settings: HarvestSettings) -> None:
        self.arm, self.settings = arm, settings

    @property
    def carries_fruit(self) -> bool:
        """To a drop, as a part of the arm. Otherwise the fruit leaves through the tool."""
        return self.settings.mode == "bin"

    @abstractmethod
    def suits(self, directions: Array) -> Array:
        """Whether it can take a fruit along each of these rows of unit vectors, in the root frame."""

    @abstractmethod
    def detaching(self, back: Trajectory, limits: Limits) -> Trajectory | None:
        """The move that takes the fruit off, given the way straight back. The planner checks it."""

    @abstractmethod
    def take(self, actuator: Actuator) -> Steps[bool]:
        """At the end of an approach. Whether it has the fruit."""

    @abstractmethod
    def release(self, actuator: Actuator) -> Steps[bool]:
        """Whether it is empty, and ready for the next approach."""
