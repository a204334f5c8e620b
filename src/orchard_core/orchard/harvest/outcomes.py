"""The names of a pick's legs, and of what can become of a fruit."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import auto

from orchard.names import Name


class LegKind(Name):
    TRANSIT = auto()  # through free space, with an empty tool
    APPROACH = auto()  # straight to the fruit
    RETREAT = auto()  # straight back out
    DROP = auto()  # to the bin or a funnel, with the fruit

    @property
    def is_straight(self) -> bool:
        return self in (LegKind.APPROACH, LegKind.RETREAT)


class Status(Name):
    """In the order of how far the robot got."""

    SKIPPED = auto()  # it is unripe, or was not tried
    UNREACHABLE = auto()  # no state of the arm puts the tool there
    BLOCKED = auto()  # something is in the way of every grasp
    FAILED = auto()  # it has a grasp, but no path was found, or the grip did not hold
    PICKED = auto()

    @property
    def progress(self) -> int:
        return list(Status).index(self)

    @property
    def was_thwarted(self) -> bool:
        """Whether the fruit is in reach and was tried in vain. A change in the scene may then help."""
        return self in (Status.BLOCKED, Status.FAILED)


class Cause(Name):
    """Those that the robot acts on. A reason begins with these words."""

    NOT_TRIED = "not tried"
    BEHIND_SOLID = "behind something solid"
    UNCONFIRMED = "too uncertain: the wrist camera could not see it"
    PASSED = "it was passed, and no stop has had it within reach"


@dataclass(frozen=True)
class Outcome:
    id: int
    status: Status
    reason: str = ""
    cause: Cause | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "status", Status(self.status))  # it may have come as text

    def as_dict(self) -> dict[str, object]:
        return {"id": self.id, "status": self.status, "reason": self.reason}


def merge_outcomes(known: dict[int, Outcome], newer: Iterable[Outcome]) -> None:
    """Keeps, for each fruit, the verdict of the stop that got furthest with it."""
    for outcome in newer:
        if outcome.id not in known or outcome.status.progress > known[outcome.id].status.progress:
            known[outcome.id] = outcome
