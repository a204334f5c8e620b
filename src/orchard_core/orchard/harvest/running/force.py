"""Stops a guarded move when something pushes on the tool."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from orchard.geometry import Array
from orchard.harvest.running.executor import Fault

_STALE_S = 0.1
_HEARD_WITHIN_S = 1.0
_TARE_S = 0.1


class Touched(Exception):
    def __init__(self, force: Array) -> None:
        super().__init__(f"the tool met {np.linalg.norm(force):.0f} N")
        self.force = force


class ForceSense:
    """Forces are in the robot's root frame. They may include the tool's weight and the sensor's drift."""

    def __init__(self) -> None:
        self._recent = deque([(-math.inf, np.zeros(3))])
        self._before_touch: Array | None = None  # the tare of a move that ended against something

    def on_force(self, stamp: float, force: Array) -> None:
        if np.isfinite(force).all():
            self._recent.append((stamp, force))
        while not 0 <= self._recent[-1][0] - self._recent[0][0] <= _TARE_S and len(self._recent) > 1:
            self._recent.popleft()

    def forget_touch(self) -> None:
        """For any move but the one that backs away from it."""
        self._before_touch = None

    def heard(self, now: float) -> bool:
        return abs(now - self._recent[-1][0]) < _HEARD_WITHIN_S

    def guard(self, limit: float) -> Callable[[float], None]:
        """For a move that starts now, from rest. Given the time, it raises once the force has changed by the limit.

        After a touch the tool may still be pressed against something. Then only a harder press counts, not its relief.
        """
        resting, late = np.mean([force for _, force in self._recent], axis=0), 0
        tare = resting if self._before_touch is None else self._before_touch
        pressed, self._before_touch = float(np.linalg.norm(resting - tare)), None

        def check(now: float) -> None:
            nonlocal late, pressed
            stamp, force = self._recent[-1]
            # After a pause of this process, the clock and the sensor catch up one after the other.
            late = 0 if abs(now - stamp) <= _STALE_S else late + 1
            if late > 1:
                raise Fault("no recent force signal, on a guarded move")
            change = float(np.linalg.norm(force - tare))
            pressed = min(pressed, change)
            if change > pressed + limit:
                self._before_touch = tare
                raise Touched(force - tare)

        return check
