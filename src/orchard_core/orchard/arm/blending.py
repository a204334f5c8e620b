"""Runs one move into the next, so that the arm does not stop between them."""

import numpy as np

from orchard.arm.corners import PathCheck
from orchard.arm.limits import Limits
from orchard.arm.trajectory import SAMPLE_PERIOD_S, Trajectory, concatenate
from orchard.geometry import Array

_LONGEST_OVERLAP = 16  # samples
_ROUNDING = 1 + 1e-6


def blend(first: Trajectory, second: Trajectory, limits: Limits, is_free: PathCheck) -> Trajectory:
    """The second move begins while the first is still ending, and for that while the arm makes the sum of the two.

    Both go from rest to rest, and are sampled alike. The overlap is the longest that keeps the limits and passes
    `is_free`, and may be none. Outside it the arm is on one of the two moves, whose own proofs still hold.
    """
    longest = min(_LONGEST_OVERLAP, len(first.times) // 2, len(second.times) // 2)
    for overlap in range(longest, 0, -1):
        positions, velocities = _sum(first, second, overlap)
        summed = Trajectory(np.arange(len(positions)) * SAMPLE_PERIOD_S, positions, velocities)
        if _within(limits, summed) and is_free(summed.swept()):
            before, after = slice(-overlap - 1), slice(overlap + 1, None)
            positions = np.vstack([first.positions[before], positions, second.positions[after]])
            velocities = np.vstack([first.velocities[before], velocities, second.velocities[after]])
            return Trajectory(np.arange(len(positions)) * SAMPLE_PERIOD_S, positions, velocities)
    return concatenate([first, second])


def _sum(first: Trajectory, second: Trajectory, overlap: int) -> tuple[Array, Array]:
    ending, beginning = slice(-overlap - 1, None), slice(overlap + 1)
    positions = first.positions[ending] + second.positions[beginning] - second.positions[0]
    return positions, first.velocities[ending] + second.velocities[beginning]


def _within(limits: Limits, trajectory: Trajectory) -> bool:
    """Each piece is a cubic, so its jerk is constant, and its acceleration is greatest at an end."""
    period, speeds = SAMPLE_PERIOD_S, trajectory.velocities
    chords = np.diff(trajectory.positions, axis=0) / period
    at_start = (6 * chords - 4 * speeds[:-1] - 2 * speeds[1:]) / period
    at_end = (2 * speeds[:-1] + 4 * speeds[1:] - 6 * chords) / period
    return bool(
        (np.abs([*speeds, *chords]) <= _ROUNDING * limits.speed).all()
        and (np.abs([at_start, at_end]) <= _ROUNDING * limits.acceleration).all()
        and np.abs(at_end - at_start).max() <= _ROUNDING * limits.jerk * period
        and limits.tool_share(trajectory.positions, speeds).max() <= 1
    )
