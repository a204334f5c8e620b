"""Finds the quickest pace along a curve that the limits of the joints and the tool allow.

The curve is q(s). By the chain rule, with x = (ds/dt)² and u = d²s/dt², a joint has

    speed         q'(s) √x
    acceleration  q'(s) u + q''(s) x

So a speed limit is a ceiling on x, and an acceleration limit is linear in u and x. As in TOPP-RA, x is found on a
grid in two passes. The backward one lowers it to where the arm can still brake for what follows, and the forward one to
what the arm can reach from rest. In the code, q' is `slope`, q'' is `bend`, ds/dt is `rate` and x is `rate2`.
"""

import math

import numpy as np
from scipy.interpolate import PPoly

from orchard.arm.limits import Limits
from orchard.arm.trajectory import SAMPLE_PERIOD_S, Trajectory
from orchard.geometry import Array

TOOL_HEADROOM = 1.02  # the tool's speed is checked at the samples, and smoothing moves those
# The grid. A finer one gains little time, and the samples are checked afterwards in any case.
_STEPS_PER_CURVE, _STEPS_PER_PIECE = 30, 6
_LONGEST_STEP = 0.02  # rad
_TINY = 1e-12  # keeps a joint that does not move from dividing by zero


def quickest_along(curve: PPoly, limits: Limits, top_rate: float = math.inf) -> Trajectory:
    """From rest to rest, with ds/dt never above `top_rate`."""
    grid = _grid(curve)
    rates = _fastest_rates(curve, grid, limits, top_rate)
    # u is constant over a step, so the step takes its length over its mean rate.
    grid_times = np.r_[0, np.cumsum(2 * np.diff(grid) / (rates[1:] + rates[:-1]))]

    # The grid only approximates the curve, so the samples are measured, and slowed until they comply.
    steps = max(2, math.ceil(grid_times[-1] / SAMPLE_PERIOD_S))
    while True:
        trajectory = _sampled(curve, grid, rates, grid_times, steps)
        slowing = _slowing_needed(trajectory, limits)
        if slowing <= 1:
            return trajectory
        steps = max(steps + 1, math.ceil(steps * slowing))


def _grid(curve: PPoly) -> Array:
    """Values of s. They include the ends of the curve's pieces, where q'' jumps."""
    by_share = np.diff(curve.x) / curve.x[-1] * _STEPS_PER_CURVE
    by_length = np.linalg.norm(np.diff(curve(curve.x), axis=0), axis=1) / _LONGEST_STEP
    counts = np.maximum(np.maximum(by_share, by_length), _STEPS_PER_PIECE).astype(int)
    return np.interp(np.arange(counts.sum() + 1), np.r_[0, np.cumsum(counts)], curve.x)


def _fastest_rates(curve: PPoly, grid: Array, limits: Limits, top_rate: float) -> Array:
    middles, lengths = (grid[1:] + grid[:-1]) / 2, np.diff(grid)[:, None]
    slope, bend = curve(middles, 1), curve(middles, 2)  # a row for each step, and a column for each joint

    rate2 = _speed_ceiling(curve, grid, limits, top_rate)
    in_bends = _bend_ceiling(slope / limits.acceleration, bend / limits.acceleration)
    rate2[:-1] = np.minimum(rate2[:-1], in_bends)
    rate2[1:] = np.minimum(rate2[1:], in_bends)
    rate2[[0, -1]] = 0

    # Over a step of length h, u = (x1 - x0) / 2h and x = (x0 + x1) / 2. So a joint's acceleration, in the direction
    # that it moves and as a share of its limit, is  of_end * x1 - of_start * x0.  That must lie between -1 and 1.
    direction = np.where(slope < 0, -1, 1)
    of_end = direction * (slope / lengths + bend) / (2 * limits.acceleration)
    of_start = direction * (slope / lengths - bend) / (2 * limits.acceleration)
    can_brake = _sweep(rate2[::-1], of_previous=of_end[::-1], of_next=of_start[::-1])[::-1]
    return np.sqrt(_sweep(can_brake, of_previous=of_start, of_next=of_end))


def _speed_ceiling(curve: PPoly, grid: Array, limits: Limits, top_rate: float) -> Array:
    """The greatest x at each grid point that keeps the speed limits."""
    slope = curve(grid, 1)
    joint_share = np.abs(slope / limits.speed).max(axis=1)  # of the limit, at a rate of 1
    tool_share = limits.tool_share(curve(grid), slope) * TOOL_HEADROOM
    return np.minimum(1 / (np.maximum(joint_share, tool_share) + _TINY), top_rate) ** 2


def _bend_ceiling(slope: Array, bend: Array) -> Array:
    """The greatest x in each step for which some u keeps every joint's acceleration limit.

    The arguments are shares of those limits, so joint i needs |slope_i u + bend_i x| <= 1. That is an interval of u,
    and the intervals of joints i and j overlap while  x <= (|slope_i| + |slope_j|) / |slope_i bend_j - slope_j bend_i|.
    """
    slope_i, slope_j = slope[:, :, None], slope[:, None, :]
    bend_i, bend_j = bend[:, :, None], bend[:, None, :]
    room = np.abs(slope_i) + np.abs(slope_j) + _TINY
    conflict = np.abs(slope_i * bend_j - slope_j * bend_i) + 1e-6 * _TINY  # still tinier, for two joints at rest
    by_pairs = (room / conflict).min(axis=(1, 2))
    # Where a joint turns back, its slope is near zero and no u can offset its bend.
    by_turning_back = 2 / (np.abs(bend).max(axis=1) + _TINY)
    return np.minimum(by_pairs, by_turning_back)


def _sweep(ceiling: Array, of_previous: Array, of_next: Array) -> Array:
    """Lowers each x in turn, until  of_next * x - of_previous * (the x before it) <= 1  for every joint."""
    binds = (of_next > 0) & (of_previous >= 0)
    of_next = np.where(binds, of_next, 1)
    # Solved for x, each joint's bound is offset + gain * (the x before it). Lists make the loop much quicker.
    offsets = np.where(binds, 1 / of_next, np.inf).tolist()
    gains = np.where(binds, of_previous / of_next, 0).tolist()
    values = [float(ceiling[0])]
    for value, joint_offsets, joint_gains in zip(ceiling[1:].tolist(), offsets, gains, strict=True):
        previous = values[-1]
        for offset, gain in zip(joint_offsets, joint_gains):  # noqa: B905  (a strict zip is slower)
            if (bound := offset + gain * previous) < value:
                value = bound
        values.append(value)
    return np.array(values)


def _sampled(curve: PPoly, grid: Array, rates: Array, grid_times: Array, steps: int) -> Trajectory:
    """The motion, slowed evenly so that it takes this many sample periods."""
    times = np.linspace(0, grid_times[-1], steps + 1)
    cell = np.minimum(np.searchsorted(grid_times, times, "right") - 1, len(grid) - 2)
    rate = np.interp(times, grid_times, rates)
    progress = grid[cell] + (times - grid_times[cell]) * (rates[cell] + rate) / 2
    slowed_rate = rate * times[1] / SAMPLE_PERIOD_S
    return Trajectory(
        np.arange(steps + 1) * SAMPLE_PERIOD_S, curve(progress), curve(progress, 1) * slowed_rate[:, None]
    )


def _slowing_needed(trajectory: Trajectory, limits: Limits) -> float:
    """How many times as long it would have to take, to keep the limits at its samples and between them."""
    positions, velocities = trajectory.positions, trajectory.velocities
    chords = np.diff(positions, axis=0) / SAMPLE_PERIOD_S
    speeds = np.vstack([velocities, chords])
    accelerations = np.vstack([np.diff(velocities, axis=0), np.diff(chords, axis=0)]) / SAMPLE_PERIOD_S
    return max(
        (np.abs(speeds) / limits.speed).max(),
        math.sqrt((np.abs(accelerations) / limits.acceleration).max()),  # it falls with the square of the time
        limits.tool_share(positions, velocities).max() * TOOL_HEADROOM,
    )
