"""Lets through only those joint states that can be true, since each move starts from the last one."""

import math

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array, distance_to_segments
from orchard.harvest.running.motion import FROZEN, ArmState, Motion
from orchard.health import Health

_STALE_S = 0.3  # three messages from the slowest driver that is supported, at 10 Hz
_DOUBTED_FOR_S = 1.0  # after a wrong reading, so that a second publisher is named and not just skipped
_NEAR = 0.05  # rad or m, from where the arm is known to be
_A_HAIR = 0.01  # past a joint limit, in rad or m; encoders and controllers overshoot by less


class JointWatch:
    """After a jump it believes no reading, however steady, until one is back where the arm can be."""

    def __init__(self, arm: Arm) -> None:
        self._arm, self._health = arm, Health("joint states", _STALE_S)
        self.state: ArmState | None = None  # the last that was believed
        self._last_move: Motion | None = None
        self._controller_holds = False
        self._refused_at, self._refusing = -math.inf, False
        self._starting = True  # so that there is no earlier state to compare with
        self._frozen: tuple[Array, Array] | None = None  # which joints, and their readings

    def add(self, state: ArmState) -> None:
        self._health.arrives(state.stamp)
        why = self._why_impossible(state)
        self._refusing = bool(why)
        if why:
            self._refused_at = state.stamp
            self._health.doubt("impossible", f"impossible joint states: {why}")
            return
        self.state, self._starting = state, False
        if abs(state.stamp - self._refused_at) > _DOUBTED_FOR_S:
            self._health.doubt("impossible", "")
        if self._frozen and (state.positions != self._frozen[1])[self._frozen[0]].any():
            self._frozen = None
            self._health.doubt("frozen", "")

    def start_again(self) -> None:
        self._starting = True

    def expect(self, motion: Motion) -> None:
        """Of a trajectory that is being sent."""
        self._last_move, self._controller_holds = motion, False

    def on_controller_stopped(self) -> None:
        """It has refused or aborted the move, and holds the arm. Readings that stand still are then right."""
        self._frozen, self._controller_holds = None, True
        self._health.doubt("frozen", "")

    def distrust(self, frozen: Array) -> None:
        """Until the reading of one of these joints changes, the arm may be anywhere along its last move."""
        if frozen.any() and self.state and not self._controller_holds:
            self._frozen = frozen, self.state.positions
            self._health.doubt("frozen", FROZEN)

    def shows_the_arm(self, now: float) -> bool:
        return not (self._refusing or self._frozen) and self._health.age(now) <= _STALE_S

    def fault(self, now: float) -> str:
        if fault := self._health.fault(now):
            return fault
        assert self.state, "a healthy input has given a state"
        beyond = self._arm.beyond_limits(self.state.positions)
        if beyond.max() > _A_HAIR:
            return f"{self._arm.joint_names[beyond.argmax()]} is {beyond.max():.3f} past its limit"
        return ""

    def _why_impossible(self, state: ArmState) -> str:
        arm, before, positions = self._arm, self.state, state.positions
        if not np.isfinite(positions).all():
            return f"{arm.joint_names[np.isfinite(positions).argmin()]} is not a number"
        all_zero = not positions.any()  # as a driver says before it has heard from the arm
        if before is None or self._starting:
            return "every joint is exactly zero" if all_zero and arm.home.any() else ""
        jumps = np.abs(positions - before.positions)
        if jumps.max() <= _NEAR or self._on_the_last_move(state):
            return ""
        if all_zero:
            return "every joint has jumped to exactly zero"
        if self._refusing or not arm.can_move(jumps, state.stamp - before.stamp):
            return f"{arm.joint_names[jumps.argmax()]} has jumped by {jumps.max():.2f}"
        return ""

    def _on_the_last_move(self, state: ArmState) -> bool:
        if self._last_move is None:
            return False
        path = self._last_move.whereabouts(state.stamp)
        return bool(distance_to_segments(state.positions, path[:-1], path[1:]).min() <= _NEAR)
