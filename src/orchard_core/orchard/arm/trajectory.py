"""A timed path in joint space."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from orchard.geometry import Array

SAMPLE_PERIOD_S = 0.02
# In radians, over all joints. It moves an arm of 2 m by half of the 20 µm that the kernel keeps from everything.
_OFF_CHORD = 3e-6
_JOINS_WITHIN_S = 1.0
_BRAKING_SHARE = 0.95  # of the limit; the rest is for what happens between the samples


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Starts at time zero. Between samples the arm follows the cubic that fits their positions and velocities."""

    times: Array
    positions: Array
    velocities: Array

    @classmethod
    def at_rest(cls, positions: Array) -> "Trajectory":
        return cls(np.zeros(1), positions[None], np.zeros((1, len(positions))))

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    def at(self, time: float | Array, derivative: int = 0) -> Array:
        """Before the start and after the end, it is as at those."""
        if len(self.times) == 1:
            return np.tile(self.positions[0] * (derivative == 0), (*np.shape(time), 1))
        return self._cubic(np.clip(time, 0, self.duration), derivative)

    def swept(self, after: float = 0.0, before: float = math.inf) -> Array:
        """States so close together that a proof of the straight moves between them is a proof of the cubic."""
        counts = self._pieces
        steps = np.interp(np.arange(counts.sum() + 1), np.r_[0, np.cumsum(counts)], self.times)
        states = self.at(np.r_[after, steps[(steps > after) & (steps < before)], min(before, self.duration)])
        # Rounding must not put a joint that only reaches its limit past it.
        low, high = self.positions.min(axis=0), self.positions.max(axis=0)
        return np.where((states > low - 1e-12) & (states < high + 1e-12), states.clip(low, high), states)

    def reversed(self) -> "Trajectory":
        return Trajectory(self.duration - self.times[::-1], self.positions[::-1], -self.velocities[::-1])

    def braked(self, time: float, deceleration: Array) -> "Trajectory":
        """Goes on from a time, and comes to rest without leaving the path, as soon as each joint's limit allows."""
        reached, paces = [time], [1.0]
        while paces[-1] > 0 and reached[-1] < self.duration:
            pace = paces[-1]
            ahead = reached[-1] + pace * SAMPLE_PERIOD_S * np.linspace(0, 1, 3)
            speeds = self.at(ahead, 1)
            gains, next_pace = np.sign(speeds) * self.at(ahead, 2), pace
            # A joint gains speed as the path does, times the pace squared, and loses it as the pace falls.
            for _ in range(2):  # the second time, for the pace at the end of the step too
                spare = _BRAKING_SHARE * deceleration + np.minimum(gains * pace**2, gains * next_pace**2)
                slowing = (spare.clip(min=0) / np.maximum(np.abs(speeds), 1e-9)).min()
                next_pace = max(pace - slowing * SAMPLE_PERIOD_S, 0.0)
            paces.append(next_pace)
            reached.append(reached[-1] + (pace + paces[-1]) / 2 * SAMPLE_PERIOD_S)
        return self._retimed(np.arange(len(paces)) * SAMPLE_PERIOD_S, np.array(reached), np.array(paces))

    def resumed(self, time: float, pace: float, ramp_s: float) -> "Trajectory":
        """Sets off from rest at a time, and goes on to the end at a share of the usual pace."""
        duration = max((self.duration - time) / pace + ramp_s / 2, ramp_s)
        times = np.arange(math.ceil(duration / SAMPLE_PERIOD_S) + 1) * SAMPLE_PERIOD_S
        ramping = np.minimum(times, ramp_s)
        share = ramping / ramp_s
        # The pace rises by a smooth step, whose integral this is.
        reached = time + pace * (ramp_s * (share**3 - share**4 / 2) + times - ramping)
        return self._retimed(times, reached, pace * share**2 * (3 - 2 * share))

    def starting_at(self, positions: Array) -> "Trajectory":
        """Begins beside its path, and joins that within a second. The result needs a proof of its own."""
        joined_at = self.times[self.times <= _JOINS_WITHIN_S][-1]
        share, offset = np.minimum(self.times / joined_at, 1)[:, None], positions - self.positions[0]
        left, rate = 1 - share**2 * (3 - 2 * share), 6 * share * (share - 1) / joined_at
        return Trajectory(self.times, self.positions + left * offset, self.velocities + rate * offset)

    def thinned(self, most: int) -> "Trajectory":
        """The same motion, as nearly as this many of its samples give it. The result needs a proof of its own."""
        if len(self.times) <= most:
            return self
        kept = np.linspace(0, len(self.times) - 1, most // 2).round().astype(int)
        while True:
            thin = Trajectory(self.times[kept], self.positions[kept], self.velocities[kept])
            if len(kept) == most:
                return thin
            errors = np.abs(thin.at(self.times) - self.positions).max(axis=1)
            errors[kept] = -1
            kept = np.union1d(kept, errors.argmax())

    def _retimed(self, times: Array, reached: Array, pace: Array) -> "Trajectory":
        velocities = self.at(reached, 1) * pace[:, None]
        velocities[-1] = 0  # exactly, or a controller may refuse it
        return Trajectory(times, self.at(reached), velocities)

    @cached_property
    def _cubic(self) -> CubicHermiteSpline:
        return CubicHermiteSpline(self.times, self.positions, self.velocities)

    @cached_property
    def _pieces(self) -> Array:
        """For each step, into how many it must be cut. Over a time t, a curve stays within a t²/8 of its chord."""
        period, chord = np.diff(self.times)[:, None], np.diff(self.positions, axis=0)
        # The step's two inner Bézier points, from its start. If both lie on the chord, so does all of the cubic.
        first, second = self.velocities[:-1] * period / 3, chord - self.velocities[1:] * period / 3
        inner = np.array([first, second])
        along = (inner * chord).sum(axis=2) / np.maximum((chord**2).sum(axis=1), 1e-30)
        straight = np.linalg.norm(inner - along.clip(0, 1)[..., None] * chord, axis=2).max(axis=0) < _OFF_CHORD
        bend = 6 * np.linalg.norm([second - 2 * first, chord - 2 * second + first], axis=2).max(axis=0)  # a t²
        return np.where(straight, 1, np.ceil(np.sqrt(bend / (8 * _OFF_CHORD)))).astype(int)


def concatenate(parts: Sequence[Trajectory]) -> Trajectory:
    first, rest = parts[0], parts[1:]
    starts = np.cumsum([part.duration for part in parts])
    return Trajectory(
        np.concatenate([first.times, *(part.times[1:] + start for part, start in zip(rest, starts, strict=False))]),
        np.vstack([first.positions, *(part.positions[1:] for part in rest)]),
        np.vstack([first.velocities, *(part.velocities[1:] for part in rest)]),
    )
