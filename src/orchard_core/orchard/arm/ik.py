"""Inverse kinematics for any arm: closed form where its geometry is known, otherwise numeric."""

import math

import numpy as np

from orchard.arm.analytic_ik import SV3X, UR5E, Geometry
from orchard.arm.model import Arm
from orchard.geometry import Array, invert, wrap

_TOLERANCE = 1e-6  # m, and rad
_CALIBRATION = 0.02  # the most that a calibrated arm may differ from its table, in m and in rad
_NUMERIC_SEEDS = 4
_REFINEMENTS = 4


class InverseKinematics:
    def __init__(self, arm: Arm) -> None:
        self._arm = arm
        self.geometry: Geometry | None = None  # None means numeric
        self._calibrated = False  # it fits the table only nearly, so the closed form is only a first guess
        self._carriage = carriage = arm.carriage
        self._from_root = invert(carriage.shoulder_pose)
        if len(arm.lower) - carriage.count != 6:
            return
        # A table fits the arm if one fixed offset takes its last frame to the tool in every state.
        probes = np.random.default_rng(0).uniform(-3, 3, (8, 6))
        poses = arm.pose(np.pad(probes, ((0, 0), (carriage.count, 0))))
        for geometry in (UR5E, SV3X):
            offsets = invert(self._from_root @ poses) @ geometry.forward(probes)
            if (misfit := np.abs(offsets - offsets[0]).max()) < _CALIBRATION:
                self.geometry, self._tool_to_last, self._calibrated = geometry, offsets[0], misfit >= _TOLERANCE

    def solve(self, poses: Array, near: Array | None = None) -> Array:
        """States (N, branches, joints) that put the tool at each pose, or NaN. Limits are not applied.

        An arm on a carriage has its branches for each of a few stances, of which one is that of the state `near`.
        """
        if self.geometry is None:
            arm = self._arm
            shape = (len(poses), _NUMERIC_SEEDS, len(arm.lower))
            seeds = np.random.default_rng(0).uniform(arm.lower, arm.upper, shape)
            return converge(arm, seeds, poses[:, None], iterations=30)
        if not self._carriage.count:
            return self._refined(self._closed_form(poses), poses[:, None])
        stances = [*self._carriage.stances((poses @ self._tool_to_last)[:, :3, 3]).transpose(1, 0, 2)]
        if near is not None:
            stances.insert(0, np.tile(near[: self._carriage.count], (len(poses), 1)))
        return self._refined(np.hstack([self._from_stance(poses, stance) for stance in stances]), poses[:, None])

    def _from_stance(self, poses: Array, stances: Array) -> Array:
        """The eight branches for each pose, with the carriage held where that row of `stances` has it."""
        shifted = poses.copy()
        shifted[:, :3, 3] -= self._carriage.shift(stances)
        angles = self._closed_form(shifted)
        held = stances[:, None, : self._carriage.count] + 0 * angles[..., :1]  # NaN where there is no such branch
        return np.concatenate([held, angles], axis=2)

    def _refined(self, states: Array, poses: Array) -> Array:
        return converge(self._arm, states, poses, _REFINEMENTS, self._carriage.count) if self._calibrated else states

    def _closed_form(self, poses: Array) -> Array:
        assert self.geometry, "IK is numeric"
        poses = self._from_root @ poses @ self._tool_to_last
        near, states = self.geometry.may_reach(poses), np.full((len(poses), 8, 6), np.nan)
        if near.any():
            with np.errstate(invalid="ignore", divide="ignore"):
                angles = self.geometry.solve(self.geometry, poses[near])
            missing = 0 * (angles @ np.ones((6, 1)))  # NaN in one joint spreads to all
            states[near] = angles - math.tau * np.rint(angles / math.tau) + missing
        return states

    def track(self, states: Array, poses: Array) -> Array:
        """From each state through its run of nearby poses (N, K, 4, 4), without a jump: (N, K + 1, joints)."""
        path = [states]
        if self.geometry is None:
            for step in range(poses.shape[1]):
                path.append(converge(self._arm, path[-1], poses[:, step], iterations=8))
            return np.stack(path, axis=1)
        stances = np.repeat(states, poses.shape[1], axis=0)
        branches = self._from_stance(poses.reshape(-1, 4, 4), stances).reshape(*poses.shape[:2], 8, states.shape[1])
        for step in range(poses.shape[1]):
            changes = wrap(branches[:, step] - path[-1][:, None])
            nearest = np.nan_to_num(np.abs(changes).max(axis=2), nan=np.inf).argmin(axis=1)
            path.append(self._refined(path[-1] + changes[np.arange(len(states)), nearest], poses[:, step]))
        return np.stack(path, axis=1)


def converge(arm: Arm, states: Array, poses: Array, iterations: int, held: int = 0) -> Array:
    """Damped least squares from each state to its pose, or NaN. The first `held` joints stay put."""
    shape = states.shape
    poses = np.broadcast_to(poses, (*shape[:-1], 4, 4)).reshape(-1, 4, 4)
    states = states.reshape(-1, shape[-1])
    solved = np.full(states.shape, np.nan)
    active = np.flatnonzero(np.isfinite(states).all(axis=1))
    states = states[active]
    for _ in range(iterations + 1):
        frames = arm.frames(states)[1:]
        tool, target = frames[-1] @ arm.mount_of(arm.tool), poses[active]
        done = np.abs(tool - target).max(axis=(1, 2), initial=0) < _TOLERANCE
        solved[active[done]] = states[done]
        if done.all():
            break
        active, states, frames, tool, target = (
            active[~done],
            states[~done],
            frames[:, ~done],
            tool[~done],
            target[~done],
        )
        turn = np.cross(tool[:, :3, :3], target[:, :3, :3], axis=1).sum(axis=2) / 2
        error = np.hstack([target[:, :3, 3] - tool[:, :3, 3], turn])[..., None]
        jacobian = np.concatenate(arm.jacobians(frames, tool[:, :3, 3]), axis=-1).transpose(1, 2, 0)
        jacobian[..., :held] = 0
        damping = (1e-9 + 0.05 * np.sum(error**2, axis=1, keepdims=True)) * np.eye(6)
        transposed = jacobian.transpose(0, 2, 1)
        states = states + (transposed @ np.linalg.solve(jacobian @ transposed + damping, error))[..., 0]
    return solved.reshape(shape)


def nearest_turn(arm: Arm, paths: Array, reference: Array) -> Array:
    """Adds whole turns to each path (N, waypoints, joints), to start as near the reference as the limits
    allow. A path that no number of turns brings within the limits becomes NaN."""
    turn = np.where(arm.prismatic, 1e6, math.tau)
    fewest, most = (np.ceil((arm.lower - paths.min(axis=1)) / turn), np.floor((arm.upper - paths.max(axis=1)) / turn))
    turns = np.clip(np.round((reference - paths[:, 0]) / turn), fewest, most)
    turns[~(fewest <= most).all(axis=1)] = np.nan
    return paths + (turns * turn)[:, None]
