"""The one check of an input's health: it is recent, it changes, it is possible, and it agrees with the others.

A fresh stamp proves only that a driver is running. So a reading that is a copy of an earlier one counts as silence.
What is possible, and what agrees, depends on the input; whoever judges that says so with `doubt`.
"""

import math
import zlib
from collections import deque
from statistics import median

from orchard.geometry import Array

_MOST_LATENCY_S = 0.4  # 0.3 s, and the time that a busy computer takes to hand the message over
_USUAL_LATENCY_S = 0.04  # which the timeout already allows for
_REMEMBERED = 16  # readings, so that a driver which goes round its own buffer is caught too
_FEW_NUMBERS = 100  # so few may recur by chance, and are compared only with the last reading
_CHANGES_WITHIN_M = 0.1
_STILL_COMING_S = 0.8


class Health:
    def __init__(self, name: str, timeout_s: float, silence: str = "") -> None:
        """`silence` is what to say when nothing comes, if not that there is no such input or that it is stale."""
        self.name, self._timeout_s, self._silence = name, timeout_s, silence
        self._delays: deque[float] = deque(maxlen=9)
        self._last_stamp = self._fresh_stamp = self._arrived = self._asked_at = -math.inf
        self._copies: dict[int, float] = {}  # by a reading's checksum, the distance travelled when it first came
        self._frozen = False
        self._doubts: dict[str, str] = {}

    @property
    def latency(self) -> float:
        return min(max(median(self._delays or [0.0]), 0.0), _MOST_LATENCY_S)

    def arrives(self, stamp: float, now: float | None = None, repeated: bool = False) -> bool:
        """Whether the message can be used. `repeated` is the verdict of `repeats` on what it holds.

        With the time of arrival, a steady latency is allowed for, and a message that is out of order is dropped.
        """
        if not math.isfinite(stamp) or (now is not None and stamp == self._last_stamp):
            return False
        self._last_stamp, self._frozen = stamp, repeated
        usable = not repeated
        self._arrived = self._asked_at if now is None else now  # at the earliest
        if now is not None:
            self._delays.append(now - stamp)
            usable = usable and stamp > self._fresh_stamp and self._believable(now - stamp)
        if usable:
            self._fresh_stamp = stamp
        return usable

    def repeats(self, reading: Array, travelled: float | None = None) -> bool:
        """Whether this very reading has come before. No real sensor gives one twice, since each has noise.

        A source without noise may, until the robot has moved. For one of those, give the distance `travelled`.
        """
        checksum = zlib.crc32(reading.tobytes())
        if checksum in self._copies:
            return travelled is None or abs(travelled - self._copies[checksum]) > _CHANGES_WITHIN_M
        if len(self._copies) >= (_REMEMBERED if reading.size > _FEW_NUMBERS else 1):
            del self._copies[next(iter(self._copies))]
        self._copies[checksum] = travelled or 0.0
        return False

    def doubt(self, kind: str, why: str) -> None:
        """It stands until this is called again for the same kind of doubt, with no reason."""
        self._doubts[kind] = why

    @property
    def doubted(self) -> str:
        return next(filter(None, self._doubts.values()), "")

    @property
    def heard(self) -> bool:
        return math.isfinite(self._last_stamp)

    def age(self, now: float) -> float:
        """Of the last message that could be used."""
        return abs(now - self._fresh_stamp)

    def fault(self, now: float) -> str:
        """Names the input and why it cannot be trusted, or is empty."""
        self._asked_at = now
        if self.age(now) <= self._timeout_s + max(self.latency - _USUAL_LATENCY_S, 0):
            return self.doubted
        if self._is_on_another_clock(now):
            delay = self._delays[-1] if self._delays else now - self._last_stamp
            return f"{self.name} stamps are {off_the_clock(delay)}"
        if self._frozen and abs(now - self._last_stamp) <= self._timeout_s + _MOST_LATENCY_S:
            return frozen(self.name)
        return self._silence or f"{'stale' if self.heard else 'no'} {self.name}"

    def _is_on_another_clock(self, now: float) -> bool:
        """Whether messages still come, but are too old already when they do, or are from the future."""
        if now - self._arrived > max(2 * self._timeout_s, _STILL_COMING_S):
            return False
        delay = self._arrived - self._last_stamp
        if self._delays:
            return not self._believable(delay)
        return max(delay, self._last_stamp - now) > self._timeout_s

    def _believable(self, delay: float) -> bool:
        return -self._timeout_s <= delay <= max(_MOST_LATENCY_S, self._timeout_s)


def frozen(name: str) -> str:
    return f"frozen {name}: the same reading keeps coming, with new stamps"


def off_the_clock(delay: float) -> str:
    size = f"{abs(delay):.1f}" if abs(delay) < 10 else f"{abs(delay):.0f}"
    return f"{size} s {'behind' if delay > 0 else 'ahead of'} the clock"
