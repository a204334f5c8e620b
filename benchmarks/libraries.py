"""Sets two parts of our own beside the libraries that do the same: the timing, and where a link was."""

import time

import numpy as np
import toppra

from benchmarks import FIRST_SEED
from benchmarks.output import publish, table
from orchard.arm import builtin_arm
from orchard.arm.limits import Limits
from orchard.arm.timing import time_curve
from orchard.arm.trajectory import SAMPLE_PERIOD_S
from orchard.geometry import Array
from orchard.harvest.settings import HarvestSettings

_CURVES, _WAYPOINTS = 200, 5
_TF_HZ, _JOINTS_HZ = 20, (100, 500)  # robot_state_publisher's default; ros2_control's, and a UR's


def _with_toppra(waypoints: Array, limits: Limits, grid: int) -> tuple[float, Array]:
    constraints = [
        toppra.constraint.JointVelocityConstraint(limits.speed),
        toppra.constraint.JointAccelerationConstraint(limits.acceleration),
    ]
    curve = toppra.SplineInterpolator(np.linspace(0, 1, len(waypoints)), waypoints)
    algorithm = toppra.algorithm.TOPPRA(
        constraints, curve, gridpoints=np.linspace(0, 1, grid), parametrizer="ParametrizeConstAccel"
    )
    timed = algorithm.compute_trajectory()
    return timed.duration, timed(np.arange(0, timed.duration, SAMPLE_PERIOD_S))


def _with_ours(waypoints: Array, limits: Limits, grid: int) -> tuple[float, Array]:
    timed = time_curve(waypoints, limits)
    return timed.duration, timed.positions


def _timing_rows(curves: Array, limits: Limits) -> list[list[object]]:
    rows: list[list[object]] = []
    for method, grid in ((_with_ours, 0), (_with_toppra, 50), (_with_toppra, 200)):
        results = []
        for waypoints in curves:
            began = time.process_time()
            duration, positions = method(waypoints, limits, grid)
            took = time.process_time() - began
            share = np.abs(np.diff(positions, 2, axis=0) / SAMPLE_PERIOD_S**2 / limits.acceleration).max()
            results.append((1000 * took, duration, share))
        took_ms, durations, shares = np.transpose(results)
        name = f"TOPP-RA, {grid} points" if grid else "Orchard"
        rows.append([name, f"{np.median(took_ms):.1f}", f"{durations.mean():.3f}", f"{shares.max():.1%}"])
    return rows


def _place_rows(curves: Array) -> list[list[object]]:
    """The worst error in the tool's place: between two samples, and for a stamp that is newer than the last."""
    arm = builtin_arm("ur5e")
    moves = [time_curve(waypoints, HarvestSettings().limits(arm)) for waypoints in curves[:20]]
    rows: list[list[object]] = []
    for hz in (_TF_HZ, *_JOINTS_HZ):
        between, after = 0.0, 0.0
        for move in moves:
            times = np.arange(0, move.duration, 1 / hz)
            samples = move.at(times)
            true, guessed = move.at(times[:-1] + 0.5 / hz), (samples[1:] + samples[:-1]) / 2
            apart = arm.pose(true)[:, :3, 3] - arm.pose(guessed)[:, :3, 3]
            between = max(between, np.linalg.norm(apart, axis=1).max())
            after = max(after, np.linalg.norm(np.diff(arm.pose(samples)[:, :3, 3], axis=0), axis=1).max())
        rows.append([f"{hz} Hz", f"{1000 * between:.2f}", f"{1000 * after:.0f}"])
    return rows


def main() -> None:
    arm = builtin_arm("ur5e")
    steps = np.random.default_rng(FIRST_SEED).normal(0.1, 0.25, (_CURVES, _WAYPOINTS, len(arm.home)))
    curves = arm.home + np.cumsum(steps, axis=1)
    joints_only = Limits(arm.max_speed, HarvestSettings().limits(arm).acceleration)
    timing = "", "to compute, median (ms)", "mean duration (s)", "worst acceleration, of its limit"
    places = "samples", "between two (mm)", "after the last (mm)"
    publish(
        "libraries",
        [
            table("Timing", timing, _timing_rows(curves, joints_only)),
            table("The tool's place", places, _place_rows(curves)),
        ],
    )


if __name__ == "__main__":
    main()
