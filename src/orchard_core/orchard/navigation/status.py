"""What passes between the navigator and whoever supervises it."""

from dataclasses import dataclass, field
from enum import auto
from typing import NamedTuple

from orchard.geometry import Pose2
from orchard.names import Name

_NEAR_END_M = 2.5  # about what the base needs to get back to the centreline before a turn


class DriveState(Name):
    IDLE = auto()  # it has no route, or the route was cancelled
    FOLLOWING = auto()  # it drives along an alley
    TURNING = auto()  # from one alley into the next
    DONE = auto()
    FAILED = auto()

    @property
    def active(self) -> bool:
        return self in (DriveState.FOLLOWING, DriveState.TURNING)


class Reason(Name):
    """The everyday reasons for standing still. Any other is a sentence for the user, which no code reads."""

    NO_ROUTE = "no route"
    HELD = auto()  # by the mission, for a stop
    PAUSED = auto()
    OBSTACLE = auto()
    CANCELLED = auto()
    COMPLETE = "the route is complete"


class Permit(NamedTuple):
    """Leave to move. A supervised route stops unless it keeps getting these."""

    max_speed: float
    offset: float = 0.0  # to the left, on top of the route's own


class Obstacle(NamedTuple):
    """What keeps the robot from going on, and where that is in the base frame."""

    kind: str
    x: float
    y: float
    in_view: bool

    def __str__(self) -> str:
        along = f"{abs(self.x):.1f} m {'ahead of' if self.x >= 0 else 'behind'} the base's origin"
        aside = f"{abs(self.y):.1f} m to the {'left' if self.y >= 0 else 'right'}"
        return f"{self.kind} {along} and {aside}{'' if self.in_view else ', out of view'}"


@dataclass(frozen=True)
class NavigationStatus:
    state: DriveState
    reason: str  # why the robot is not moving
    alleys_done: int = 0
    turns_done: int = 0
    lateral: float = 0.0  # of the robot, to the left of the route's line
    heading: float = 0.0  # of the robot, counter-clockwise from the rows
    spacing: float = 0.0
    row_end: float | None = None
    confidence: float = 0.0
    place: Pose2 = field(default_factory=Pose2)  # in the block: x along the first alley's centreline, from the start
    paused: bool = False

    @property
    def near_end(self) -> bool:
        return self.row_end is not None and self.row_end < _NEAR_END_M
