"""Turns a path into a trajectory: `corners` rounds it, `pacing` finds its speed, and `smoothing` limits its jerk."""

import math
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline

from orchard.arm.corners import SAME_PLACE, PathCheck, rounded, widest_blends
from orchard.arm.limits import Limits
from orchard.arm.pacing import TOOL_HEADROOM, quickest_along
from orchard.arm.smoothing import limit_jerk
from orchard.arm.trajectory import SAMPLE_PERIOD_S, Trajectory, concatenate
from orchard.geometry import Array

# Smoothing cuts inside a blend a little, which one that only just fits may not allow. So narrower ones are tried next.
_BLEND_SHARES = 1, 0.5, 0


def time_path(path: Array, limits: Limits, is_free: PathCheck) -> Trajectory | None:
    """Rounds each corner as far as is free, and stops at those that cannot be rounded.

    The result has passed `is_free` as a controller will follow it. None means that the path itself does not pass.
    """
    moves_on = np.abs(np.diff(path, axis=0)).max(axis=1) > SAME_PLACE
    path = path[np.r_[True, moves_on]]
    widest = widest_blends(path, is_free)
    for share in _BLEND_SHARES:
        trajectory = _time_with_blends(path, share * widest, limits)
        if is_free(trajectory.swept()):
            return trajectory
    return None


def time_curve(waypoints: Array, limits: Limits, least_duration: float = 0.0) -> Trajectory:
    """Follows a spline through evenly spaced waypoints, no faster than an even pace would in `least_duration`.

    Between waypoints a spline leaves the straight moves, so the result needs a collision check.
    """
    curve = CubicSpline(np.linspace(0, 1, len(waypoints)), waypoints)
    top_rate = 1 / least_duration if least_duration else math.inf
    trajectory = limit_jerk(quickest_along(curve, limits, top_rate), limits.jerk)
    trajectory.positions[[0, -1]] = waypoints[[0, -1]]
    return trajectory


def slowed_to(trajectory: Trajectory, limits: Limits) -> Trajectory:
    """The same curve, slowed evenly until it keeps the speeds and the accelerations."""
    times = np.union1d(trajectory.times, np.arange(0, trajectory.duration, SAMPLE_PERIOD_S / 4))
    positions, velocities = trajectory.at(times), trajectory.at(times, 1)
    accelerations = np.vstack([trajectory.at(times, 2), trajectory.at(times - 1e-9, 2)])  # they jump at each sample
    stretch = max(
        1.0,
        np.abs(velocities / limits.speed).max(),
        limits.tool_share(positions, velocities).max(),
        math.sqrt(np.abs(accelerations / limits.acceleration).max()),
    )
    return Trajectory(stretch * trajectory.times, trajectory.positions, trajectory.velocities / stretch)


def straight_time(change: Array, limits: Limits, least_cruise: float = 0.0) -> Array:
    """How long straight moves take from rest to rest. The last axis of `change` is the joints.

    With a distance d, a speed v and an acceleration a, that is d/v + v/a if v is reached, and otherwise 2 √(d/a).
    """
    change = np.abs(change)
    d_over_v = (change / limits.speed).max(axis=-1, initial=least_cruise)
    d_over_a = (change / limits.acceleration).max(axis=-1)
    v_over_a = d_over_a / np.maximum(d_over_v, 1e-12)
    return np.where(d_over_v > v_over_a, d_over_v + v_over_a, 2 * np.sqrt(d_over_a))


def _time_with_blends(path: Array, blends: Array, limits: Limits) -> Trajectory:
    """The arm stops at each state that has no blend."""
    parts = [Trajectory.at_rest(path[0])]
    for first, last in pairwise(np.flatnonzero(blends == 0)):
        run = slice(first, last + 1)
        part = limit_jerk(_time_run(path[run], blends[run], limits), limits.jerk)
        part.positions[-1] = path[last]  # exactly, whatever the rounding
        parts.append(part)
    return concatenate(parts)


def _time_run(run: Array, blends: Array, limits: Limits) -> Trajectory:
    """From rest to rest. A straight move has a closed form, unless the tool's speed limits it."""
    if len(run) == 2:
        straight = _trapezoid(run[0], run[1], limits)
        if limits.tool_share(straight.positions, straight.velocities).max() * TOOL_HEADROOM <= 1:
            return straight
    return quickest_along(rounded(run, blends), limits)


def _trapezoid(start: Array, end: Array, limits: Limits) -> Trajectory:
    """A straight move that speeds up, cruises and brakes, stretched to a whole number of samples."""
    change = end - start
    duration = float(straight_time(change, limits))
    # These two are of the progress, which goes from 0 to 1.
    acceleration = 1 / np.abs(change / limits.acceleration).max()
    top_speed = 1 / np.abs(change / limits.speed).max()
    ramp_s = min(duration / 2, top_speed / acceleration)

    steps = max(2, math.ceil(duration / SAMPLE_PERIOD_S))
    times = np.linspace(0, duration, steps + 1)
    sped_up_for, braked_for = np.minimum(times, ramp_s), np.maximum(times - (duration - ramp_s), 0)
    progress = acceleration * (sped_up_for**2 / 2 + ramp_s * (times - sped_up_for) - braked_for**2 / 2)
    speed = acceleration * (sped_up_for - braked_for) * times[1] / SAMPLE_PERIOD_S
    speed[-1] = 0
    return Trajectory(
        np.arange(steps + 1) * SAMPLE_PERIOD_S, start + np.outer(progress, change), np.outer(speed, change)
    )
