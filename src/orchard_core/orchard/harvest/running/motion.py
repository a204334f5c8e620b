"""Follows the arm along one trajectory, by where it is rather than by the clock: a controller may run it slowly.

Joint states may be wrong, so a stop never starts from one that does not fit the move. It starts from the last one that
did, carried on along the path for the time since.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array

# Lengths are in radians or metres, of whichever joint has most.
_OFF_PATH = 0.1  # farther than this is a fault even in open space
_LEAVES_PATH = 0.03  # at once, beyond what its speed explains
_ARRIVED, _EXACTLY = 0.003, 1e-5
_SETTLED_S = 0.1
_STALLED_S = 1.5
_LEAD_S = 0.1  # how much further than the time allows the arm is looked for
_SEARCH_STEP_S = 0.005
_STILL, _STILL_FOR_S = 1e-3, 0.2
_AHEAD_OF_CLOCK_S = 0.3
_SENT_WITHIN_S = 0.025  # of the first look at the arm. Checking a move may take long before it is sent
_REPEATS_FOR_S = 0.12  # a driver may repeat a reading this long, if its hardware reports at 10 Hz
_FROZEN = 0.01  # how far a joint should have gone meanwhile
_NEVER_STARTED = 0.15  # the same at the start of a move, where a controller takes time to begin
_TELLING_SHARE = 0.05  # of the largest motion; a joint with less may be between two counts of its encoder
_SLOWING = 0.5  # of the pace so far. An arm that really stops is first seen to slow to this

NOT_FOLLOWING = "the arm is not following its trajectory"
FROZEN = f"{NOT_FOLLOWING}: the joint states are frozen, or it has stopped, as after a protective stop or an abort"


@dataclass(frozen=True, eq=False)
class ArmState:
    stamp: float
    positions: Array
    holding: bool | None = None  # None if the gripper has not said
    gripper_is_busy: bool = False  # it has a goal, and has not yet said how that ended
    jaw: float | None = None  # the position of the tool's own joint, if it has one and that is known


class _Fix(NamedTuple):
    """A reading that fitted the move."""

    stamp: float
    positions: Array
    progress: float
    pace: float
    slowing: bool = False

    def reckoned(self, now: float) -> float:
        return self.progress + self.pace * max(now - self.stamp, 0)


class Motion:
    def __init__(self, trajectory: Trajectory, now: float, positions: Array, starts_within_s: float = 0.0) -> None:
        """`positions` are the joints' last reading. `starts_within_s` is for a controller that is slow to begin."""
        self.trajectory, self._began, self._starts_within_s = trajectory, now, starts_within_s
        self.on_path = trajectory.positions[0]  # the state at `progress`
        self.frozen = np.zeros(len(positions), bool)  # the joints whose readings have stopped, though they should not
        self._latest = _Fix(now, self.on_path, 0.0, 1.0)
        self._live = _Fix(now, positions, 0.0, 1.0)  # the last at which every joint was seen to move
        self._overdue = 0.0  # how far a joint whose reading has not changed since then should have gone
        self._astray = 0.0  # how far from the path a reading was that did not fit
        self._standstill, self._still_for = Standstill(), 0.0
        self._observed = False

    @property
    def progress(self) -> float:
        """The time on the trajectory that the arm has reached."""
        return self._latest.progress

    def observe(self, arm: ArmState, now: float) -> None:
        if not self._observed:
            self._observed = True
            self._live = self._live._replace(stamp=max(self._began, now - _SENT_WITHIN_S))
        latest, elapsed = self._latest, arm.stamp - self._latest.stamp
        if not latest.stamp < arm.stamp < now + _AHEAD_OF_CLOCK_S or not np.isfinite(arm.positions).all():
            return
        is_live = self._look_for_frozen_joints(arm)
        reached = locate(self.trajectory, arm.positions, latest.progress, latest.progress + elapsed + _LEAD_S)
        on_path, speed = self.trajectory.at(reached), np.abs(self.trajectory.at(reached, 1)).max()
        error = float(np.abs(arm.positions - on_path).max())
        if error > min(_OFF_PATH, self._error + _LEAVES_PATH + speed * elapsed):
            self._astray = error
            return
        pace = (reached - latest.progress) / elapsed
        mean_pace = min(latest.pace + (pace - latest.pace) * min(elapsed / _LEAD_S, 1), 1)
        self._latest = _Fix(arm.stamp, arm.positions, reached, mean_pace, pace < _SLOWING * latest.pace)
        self.on_path, self._astray, self._still_for = on_path, 0.0, self._standstill.lasted(arm)
        if is_live:
            self._live = self._latest if self._under_way(reached) else _Fix(arm.stamp, arm.positions, reached, 1.0)

    def _look_for_frozen_joints(self, arm: ArmState) -> bool:
        """True if the reading has changed, and so has that of every joint that should have moved."""
        live, at = self._live, self.trajectory.at
        moved, expected = arm.positions - live.positions, at(live.reckoned(arm.stamp)) - at(live.progress)
        changed = moved != 0
        stuck = ~changed & (np.abs(expected) > _TELLING_SHARE * np.abs(expected).max())
        others_lag = np.abs(moved - expected)[changed].max(initial=0) > np.abs(moved).max() + _ARRIVED
        if live.slowing or others_lag:
            stuck[:] = False
        self._overdue, waited = float(np.abs(expected)[stuck].max(initial=0)), arm.stamp - live.stamp
        if self._under_way(live.progress):
            is_frozen = self._overdue > _FROZEN and waited > _REPEATS_FOR_S
        else:
            far = _FROZEN if waited > _STALLED_S else _NEVER_STARTED
            is_frozen = self._overdue > far and waited > max(_REPEATS_FOR_S, self._starts_within_s)
            # The other joints may show that the move has begun.
            left_behind = np.abs(self.on_path - at(live.progress))[stuck].max(initial=0)
            is_frozen |= left_behind > _FROZEN and waited > _REPEATS_FOR_S
        self.frozen = stuck & is_frozen
        return bool(changed.any() and not stuck.any())

    def _under_way(self, progress: float) -> bool:
        return bool(np.abs(self.trajectory.at(progress) - self.trajectory.positions[0]).max() > _ARRIVED)

    @property
    def arrived(self) -> bool:
        error = np.abs(self._latest.positions - self.trajectory.positions[-1]).max()
        settled = error < _EXACTLY or (error < _ARRIVED and self._still_for >= _SETTLED_S)
        return bool(settled) and self._latest.stamp >= self._began + self.trajectory.duration

    @property
    def fault(self) -> str:
        """Catches a controller that aborted, never started, or stopped short, and readings that have stuck."""
        if self.frozen.any():
            return FROZEN
        if self._astray:
            return f"{NOT_FOLLOWING}: it is {self._astray:.2f} rad away"
        if self._still_for > _STALLED_S:
            return f"{NOT_FOLLOWING}: it has stopped, as after a protective stop or an abort"
        return ""

    def whereabouts(self, now: float) -> Array:
        """The part of the path on which the arm can be."""
        return self.trajectory.at(np.linspace(self.progress, self._basis.reckoned(now) + _LEAD_S, 50))

    def stop(self, now: float, deceleration: Array) -> Trajectory:
        """Brakes along the checked path, or holds an arm that is seen to stand."""
        if self._basis is self._latest and self._still_for >= _SETTLED_S:
            return Trajectory.at_rest(self._held())
        return self.trajectory.braked(self._basis.reckoned(now), deceleration)

    @property
    def _basis(self) -> _Fix:
        return self._live if self._overdue > _ARRIVED else self._latest

    def _held(self) -> Array:
        """The reading, unless that is outside the range that the move covers, and so perhaps past a limit."""
        return self._latest.positions.clip(self.trajectory.positions.min(axis=0), self.trajectory.positions.max(axis=0))

    @property
    def _error(self) -> float:
        return float(np.abs(self._latest.positions - self.on_path).max())


def locate(trajectory: Trajectory, positions: Array, earliest: float, latest: float) -> float:
    """The time within a span at which the trajectory comes nearest to these positions."""
    latest = min(latest, trajectory.duration)
    times = np.linspace(earliest, latest, int((latest - earliest) / _SEARCH_STEP_S) + 2)
    states = trajectory.at(times)
    steps, offsets = np.diff(states, axis=0), positions - states[:-1]
    shares = ((offsets * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-24)).clip(0, 1)
    best = np.linalg.norm(offsets - shares[:, None] * steps, axis=1).argmin()
    return float(times[best] + shares[best] * (times[1] - times[0]))


class Standstill:
    """Tells from joint states that the arm has stopped."""

    def __init__(self) -> None:
        self._since: ArmState | None = None

    def lasted(self, arm: ArmState) -> float:
        if self._since is None or np.abs(arm.positions - self._since.positions).max() > _STILL:
            self._since = arm
        return arm.stamp - self._since.stamp

    def reached(self, arm: ArmState) -> bool:
        return self.lasted(arm) >= _STILL_FOR_S
