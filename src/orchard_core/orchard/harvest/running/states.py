"""What the pick cycle can be doing."""

from collections import Counter
from dataclasses import dataclass, field
from enum import auto

from orchard.names import Name


class CycleState(Name):
    IDLE = auto()  # no harvest has been asked for yet
    PLANNING = auto()  # the arm waits for a plan
    LOOK = auto()  # it waits for the wrist camera's frames
    TRANSIT = auto()  # this and the next three are the legs of the same names
    APPROACH = auto()
    RETREAT = auto()
    DROP = auto()
    GRIP = auto()
    RELEASE = auto()
    BIN_FULL = auto()  # it waits at home for the bin to be emptied
    STOPPING = auto()  # it brakes, for a fault or a touch
    DONE = auto()
    CANCELLED = auto()
    FAILED = auto()


@dataclass
class Activity:
    state: CycleState = CycleState.IDLE
    reason: str = ""
    target: int | None = None  # the id of the fruit that the arm is going for
    tour: list[int] = field(default_factory=list)  # the ids of the fruit that is planned for, in order
    tally: Counter[str] = field(default_factory=Counter)  # of all touches and retraces so far
