"""A force signal from joint efforts, for an arm that has no sensor at its flange."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from orchard.arm import Arm
from orchard.arm.dynamics import Dynamics
from orchard.errors import InputError
from orchard.geometry import Array

_WINDOW_S = 0.045  # a longer one has less noise, but feels a touch later
_PERIOD_S = 0.02
_LONGEST_WINDOW_S = 0.2
_MOVED = 3e-4  # rad or m
_MIN_LOAD_NM = 5.0  # with less, friction hides the weight
_WEIGHT_SHARES = 0.6, 1.6


class EffortForce:
    def __init__(self, arm: Arm, effort_scales: Sequence[float] = ()) -> None:
        """The scales turn what a driver reports for each joint, such as a current, into N m."""
        if len(effort_scales) not in (0, len(arm.joint_names)):
            raise InputError(f"effort_scales needs a number for each of the {len(arm.joint_names)} joints")
        self._dynamics, self._scales = Dynamics(arm), np.array(effort_scales or 1.0)
        self._samples = deque[tuple[float, Array, Array]]()
        self._given_at = -np.inf
        self._turning = ~arm.prismatic
        self.doubt = "the joints' efforts have not yet shown the arm's weight"  # empty once they have

    def add(self, stamp: float, positions: Array, efforts: Array) -> Array | None:
        """The force on the tool in the root frame, when a new estimate is due."""
        samples = self._samples
        # Drivers that measure no effort report NaN or zeros.
        measured = np.isfinite(efforts).all() and efforts.any()
        if not measured or (samples and not 0 < stamp - samples[-1][0] < _LONGEST_WINDOW_S):
            samples.clear()
        if measured:
            samples.append((stamp, positions, efforts * self._scales))
        while len(samples) > 3 and stamp - samples[1][0] >= _WINDOW_S:
            samples.popleft()
        if len(samples) < 3 or stamp - samples[0][0] < _WINDOW_S or 0 <= stamp - self._given_at < _PERIOD_S:
            return None
        self._given_at = stamp
        return self._estimate()

    def _weigh(self, needed: Array, reported: Array) -> None:
        """Many drivers report currents, which would make every force seem about a tenth of what it is."""
        needed = needed * self._turning
        if np.linalg.norm(needed) >= _MIN_LOAD_NM:
            share = reported @ needed / (needed @ needed)
            problem = f"the joints' efforts are {share:.1f} of what the arm's weight needs in N m; set effort_scales"
            self.doubt = "" if _WEIGHT_SHARES[0] < share < _WEIGHT_SHARES[1] else problem

    @property
    def frozen(self) -> bool:
        """Whether the last estimate's efforts stayed the same while the arm moved. At rest, they may."""
        _, positions, efforts = (np.array(column) for column in zip(*self._samples, strict=True))
        return bool(np.ptp(positions, axis=0).max() > _MOVED and not np.ptp(efforts, axis=0).any())

    def _estimate(self) -> Array | None:
        times, positions, efforts = (np.array(column) for column in zip(*self._samples, strict=True))
        middle = len(times) // 2
        corners = [0, middle, -1]
        before, after = np.diff(positions[corners], axis=0) / np.diff(times[corners])[:, None]
        accelerations = 2 * (after - before) / (times[-1] - times[0])
        # That difference is the mean acceleration under a triangle, so the efforts are averaged under the same one.
        weights = np.interp(times, times[corners], (0, 1, 0))
        reported = np.average(efforts, 0, weights)
        if self.doubt:
            self._weigh(self._dynamics.own_efforts(positions[middle], accelerations), reported)
        return None if self.doubt else self._dynamics.force_on_tool(positions[middle], accelerations, reported)
