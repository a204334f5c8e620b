"""Follows the arm along one trajectory, by where it is rather than by the clock: a controller may run it slowly."""

from dataclasses import dataclass

import numpy as np

from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array

BRAKING_S = 0.3
_OFF_PATH = 0.1  # rad or m; farther than this is a fault even in open space
_ARRIVED, _EXACTLY = 0.003, 1e-5
_SETTLED_S = 0.1
_STALLED_S = 1.5
_LEAD_S = 0.1  # how much further than the time allows the arm is looked for
_SEARCH_STEP_S = 0.005
_STILL, _STILL_FOR_S = 1e-3, 0.2


@dataclass(frozen=True, eq=False)
class ArmState:
    stamp: float
    positions: Array
    holding: bool | None = None  # None if the gripper has not said


class Motion:
    def __init__(self, trajectory: Trajectory, now: float) -> None:
        self.trajectory, self._began = trajectory, now
        self.progress = 0.0  # the time on the trajectory that the arm has reached
        self.on_path = trajectory.positions[0]  # and the state there
        self._arm = ArmState(now, self.on_path)
        self._standstill, self._still_for = Standstill(), 0.0
        self._pace = 1.0

    def observe(self, arm: ArmState) -> None:
        if (elapsed := arm.stamp - self._arm.stamp) <= 0:
            return
        reached = locate(self.trajectory, arm.positions, self.progress, self.progress + elapsed + _LEAD_S)
        self._pace += (min((reached - self.progress) / elapsed, 1) - self._pace) * min(elapsed / _LEAD_S, 1)
        self.progress, self.on_path, self._arm = reached, self.trajectory.at(reached), arm
        self._still_for = self._standstill.lasted(arm)

    @property
    def arrived(self) -> bool:
        error = np.abs(self._arm.positions - self.trajectory.positions[-1]).max()
        settled = error < _EXACTLY or (error < _ARRIVED and self._still_for >= _SETTLED_S)
        return bool(settled) and self._arm.stamp >= self._began + self.trajectory.duration

    @property
    def fault(self) -> str:
        """Catches a controller that aborted, never started, or stopped short."""
        if self._error > _OFF_PATH:
            return f"the arm is not following its trajectory: it is {self._error:.2f} rad away"
        if self._still_for > _STALLED_S:
            return "the arm is not following its trajectory: it has stopped, as after a protective stop or an abort"
        return ""

    def stop(self, now: float, braking_s: float = BRAKING_S) -> Trajectory:
        """Brakes along the checked path if the arm is moving on it, and otherwise holds it where it is."""
        if self._error > _OFF_PATH / 2 or self._still_for >= _SETTLED_S:
            return Trajectory.at_rest(self._arm.positions)
        return self.trajectory.braked(self.progress + self._pace * max(now - self._arm.stamp, 0), braking_s)

    @property
    def _error(self) -> float:
        return float(np.abs(self._arm.positions - self.on_path).max())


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
