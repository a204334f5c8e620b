"""Stops a guarded move when something pushes on the tool, or holds it back."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from orchard.geometry import Array
from orchard.harvest.steps import Fault
from orchard.health import Health

_STALE_S = 0.1
_HEARD_WITHIN_S = 1.0
_TARE_S = 0.1
_BEYOND_NOISE_N = 50.0  # one sample that is so far over a limit needs no second
_RISE_N, _RISE_SHARE = 3.0, 2 / 3  # the sample before a true touch is within the lesser of these of the limit


class Touched(Exception):
    def __init__(self, force: Array) -> None:
        super().__init__(f"the tool met {np.linalg.norm(force):.0f} N")
        self.force = force


class ForceSense:
    """Forces are in the robot's root frame. They may include the tool's weight and the sensor's drift."""

    def __init__(self) -> None:
        self.health = Health("force signal", _STALE_S, "no recent force signal")
        self._recent = deque([(-math.inf, np.zeros(3))])
        self._last = deque([np.zeros(3)] * 3, maxlen=3)
        self._before_touch: Array | None = None  # the tare of a move that ended against something

    def on_force(self, stamp: float, force: Array, repeated: bool | None = None) -> None:
        """A force that has been turned or derived no longer shows a frozen sensor, so say if that `repeated` itself."""
        if repeated is None:
            repeated = self.health.repeats(force)
        if np.isfinite(force).all() and self.health.arrives(stamp, repeated=repeated):
            is_first = self._recent[-1][0] == -math.inf
            self._last.extend([force] * (3 if is_first else 1))
            self._recent.append((stamp, force))
        while not 0 <= self._recent[-1][0] - self._recent[0][0] <= _TARE_S and len(self._recent) > 1:
            self._recent.popleft()

    @property
    def latest(self) -> Array:
        return self._recent[-1][1]

    @property
    def resting(self) -> Array:
        return np.median([force for _, force in self._recent], axis=0)

    @property
    def steady(self) -> Array:
        """The latest, without a lone spike."""
        return np.median(self._last, axis=0)

    def forget_touch(self) -> None:
        """For any move but the one that backs away from it."""
        self._before_touch = None

    def heard(self, now: float) -> bool:
        return self.health.age(now) < _HEARD_WITHIN_S

    def guard(self, limit: Callable[[], float], unloaded: Callable[[], Array] | None = None) -> Callable[[float], None]:
        """For a move that starts now. Given the time, it raises once the force has changed by the limit.

        That is from what it is now, unless `unloaded` gives what the sensor would read with nothing on the tool.
        A lone sample over the limit is noise, unless the one before had already risen towards it.
        After a touch the tool may still be pressed against something. Then only a harder press counts, not its relief.
        """
        resting, late = self.resting, 0
        tare = resting if self._before_touch is None else self._before_touch
        pressed, self._before_touch = float(np.linalg.norm(resting - tare)), None

        def check(now: float) -> None:
            nonlocal late, pressed
            fault = self.health.fault(now)
            # After a pause of this process, the clock and the sensor catch up one after the other.
            late = late + 1 if fault else 0
            if late > 1:
                raise Fault(f"{fault}, on a guarded move")
            zero = unloaded() if unloaded else tare
            allowed = limit()
            _, previous, change = np.linalg.norm(np.array(self._last) - zero, axis=1)
            pressed = min(pressed, float(max(previous, change)))
            over, previous_over = change - pressed - allowed, previous - pressed - allowed
            if over > _BEYOND_NOISE_N or (over > 0 and previous_over > -min(_RISE_N, _RISE_SHARE * allowed)):
                self._before_touch = zero
                raise Touched(self.latest - zero)

        return check
