"""What passes between the sequencer and its watchdog."""

from dataclasses import dataclass
from uuid import UUID

from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array


@dataclass(frozen=True)
class Sent:
    """What the sequencer has just sent to the controller: a move, or None for a stop."""

    now: float
    trajectory: Trajectory | None
    move_id: UUID
    deceleration: Array  # of each joint, in a stop


@dataclass(frozen=True)
class Answer:
    ready: bool  # the watchdog hears the joint states, and reaches the controller
    braked_because: str = ""
