"""An extended Kalman filter on the alley. Odometry predicts, row fits update, and a gate rejects bad fits.

It also learns how odometry errs on tracks, which is what carries the robot through gaps and turns.
"""

import math

import numpy as np

from orchard.geometry import Array, Pose2, wrap
from orchard.navigation.rows.alley import Alley
from orchard.navigation.rows.fit import RowFit

# TURN_GAIN is true over measured rotation. VEER (rad) and CRAB (m) are what odometry misses in each metre.
HEADING, LEFT, RIGHT, CURVATURE, TURN_GAIN, VEER, CRAB = range(7)

_FIRST_DEVIATION = np.array([0.03, 0.2, 0.2, 0.01, 0.3, 0.03, 0.02])
_DRIFT_PER_ROOT_M = np.array([0.008, 0.012, 0.012, 0.001, 0.005, 0.035, 0.004])
_DRIFT_PER_ROOT_RAD = np.array([0.04, 0.15, 0.15, 0.0, 0.03, 0.0, 0.0])
_LEAST_FIT_DEVIATION = np.array([0.004, 0.03, 0.03, 0.002])
_GATE = {3: 16.3, 4: 18.5}  # chi-squared at 99.9%, by the number of values measured
_NEXT_WIDTH_DEVIATION_M = 0.6
_WIDTH_MEMORY_SCANS, _LEAN_MEMORY_SCANS = 40, 80
_THICKNESS_GAIN = 0.05  # of the error, for each scan
_ROWS_CORRELATION = 0.97
_SLIGHT_LEAN = 0.05
_STANDING_M = 0.002  # counted as driven at each scan, so that a robot at rest does not grow ever surer
_DOUBT_A_REJECTION = 0.15  # of the first deviations
_TURNING_RAD = 0.02  # from one scan to the next; steering within an alley is gentler
_CHANGE_OF_GRIP = 0.3  # of the turn gain, when the ground changes in mid-turn
_TURN_GAINS = (0.3, 2)  # the least and the most that tracks are believed to have
_DRIFT_IN_AN_ALLEY = 0.05  # of that in a turn, for the same angle
_MEASURED = slice(TURN_GAIN)  # the part of the state that a fit gives


def _mostly_together(variances: Array) -> Array:
    """The robot's own errors move both rows alike, so a row that is out of sight follows the other."""
    covariance = np.diag(variances)
    covariance[LEFT, RIGHT] = covariance[RIGHT, LEFT] = _ROWS_CORRELATION * variances[LEFT]
    return covariance


class RowTracker:
    def __init__(self, fit: RowFit) -> None:
        alley = fit.alley
        self._state = np.array([alley.heading, alley.left, alley.right, alley.curvature, 1, 0, 0])
        self._covariance = _mostly_together(_FIRST_DEVIATION**2)
        self.spacing, self._thickness = fit.spacing, fit.spacing - alley.width
        self._mean_lean, self._updates = fit.lean, 1
        self._last_turn = 0.0  # as odometry measured it
        self._width_guesses = 0 if all(fit.seen) else 1  # zero once the width has been measured

    @property
    def turn_gain(self) -> float:
        return float(self._state[TURN_GAIN])

    @property
    def lean(self) -> float:
        """A slight one is more likely the shape of the nearest trees than a slope, and is shrunk."""
        return self._mean_lean**3 / (self._mean_lean**2 + _SLIGHT_LEAN**2)

    @property
    def crab(self) -> float:
        return float(self._state[CRAB])

    def true_turn(self, distance: float, turn: float) -> float:
        """How far the robot really turned, for a step that odometry measured."""
        return float(self._state[TURN_GAIN] * turn + self._state[VEER] * distance)

    def alley(self, after: Pose2 = Pose2()) -> Alley:  # noqa: B008
        """The estimate, carried forward by a step of odometry."""
        state, _ = self._moved(after)
        return Alley(*state[_MEASURED].tolist())

    def advance(self, step: Pose2) -> float:
        """How far a step of odometry takes the robot along the rows."""
        return self._moved(step)[1]

    def predict(self, step: Pose2) -> None:
        self._state, along = self._moved(step)
        self._last_turn = step.yaw
        jacobian = np.eye(7)
        jacobian[HEADING, [CURVATURE, TURN_GAIN, VEER]] = along, -step.yaw, -step.x
        jacobian[[LEFT, RIGHT], HEADING] = along
        jacobian[[LEFT, RIGHT], CRAB] = -along
        from_driving = _DRIFT_PER_ROOT_M**2 * (abs(step.x) + _STANDING_M)
        from_turning = _DRIFT_PER_ROOT_RAD**2 * abs(step.yaw) * self._off_axis()
        self._covariance = jacobian @ self._covariance @ jacobian.T + _mostly_together(from_driving + from_turning)

    def update(self, fit: RowFit) -> bool:
        """False if the gate rejects the fit."""
        measured = np.flatnonzero([True, *fit.seen, True])
        alley = fit.alley
        innovation = np.array([alley.heading, alley.left, alley.right, alley.curvature]) - self._state[_MEASURED]
        innovation[HEADING] = wrap(innovation[HEADING])
        innovation, block = innovation[measured], np.ix_(measured, measured)
        noise = (fit.covariance + np.diag(_LEAST_FIT_DEVIATION**2))[block]
        inverse = np.linalg.inv(self._covariance[block] + noise)
        if innovation @ inverse @ innovation > _GATE[len(measured)]:
            self._doubt_estimate()
            return False
        gain = self._covariance[:, measured] @ inverse
        if not all(fit.seen):  # one row says nothing about the width, so the other moves with it
            seen, unseen = (LEFT, RIGHT) if fit.seen[0] else (RIGHT, LEFT)
            gain[unseen] = gain[seen]
        self._state = self._state + gain @ innovation
        self._state[TURN_GAIN] = np.clip(self._state[TURN_GAIN], *_TURN_GAINS)
        kept = np.eye(7) - gain @ np.eye(7)[measured]
        self._covariance = kept @ self._covariance @ kept.T + gain @ noise @ gain.T  # Joseph's, true for any gain
        self._covariance = (self._covariance + self._covariance.T) / 2
        self._update_averages(fit)
        return True

    def _doubt_estimate(self) -> None:
        """After a rejection, so that fits which keep agreeing with each other get in.

        In a turn, the likely cause is that the tracks grip better or worse than they did. The heading's error then
        grows with every scan, and a doubt that grew slowly would never catch up with it.
        """
        self._covariance[_MEASURED, _MEASURED] += np.diag((_DOUBT_A_REJECTION * _FIRST_DEVIATION[_MEASURED]) ** 2)
        if abs(self._last_turn) > _TURNING_RAD:
            change = np.zeros(len(self._state))
            change[TURN_GAIN], change[HEADING] = _CHANGE_OF_GRIP, -_CHANGE_OF_GRIP * self._last_turn
            self._covariance += np.outer(change, change)

    def _update_averages(self, fit: RowFit) -> None:
        """Of what changes too slowly to need a place in the filter."""
        self._updates += 1
        self._mean_lean += (fit.lean - self._mean_lean) / min(self._updates, _LEAN_MEMORY_SCANS)
        self._refine_guessed_width(fit)
        width = self._state[LEFT] - self._state[RIGHT]
        if all(fit.seen):
            self._thickness += _THICKNESS_GAIN * (fit.spacing - fit.alley.width - self._thickness)
        self.spacing = float(width + self._thickness)

    def switch_to_next_alley(self, side: int) -> None:
        """Takes up the alley on the left (+1) or right (-1), looking back along it. The shared row stays."""
        shared, far = (LEFT, RIGHT) if side > 0 else (RIGHT, LEFT)
        change = np.eye(7)
        change[shared, shared] = change[far, shared] = change[CURVATURE, CURVATURE] = -1
        change[far, far] = 0
        width = self._state[LEFT] - self._state[RIGHT]
        self._state[shared] += side * self._thickness  # its other face is the one that will be seen
        self._state = change @ self._state
        self._state[HEADING] = wrap(self._state[HEADING] + math.pi)
        self._state[far] -= side * width
        self._covariance = change @ self._covariance @ change.T
        self._covariance[far, far] += _NEXT_WIDTH_DEVIATION_M**2
        self._covariance[CRAB, CRAB] += _FIRST_DEVIATION[CRAB] ** 2
        self._mean_lean, self._width_guesses = -self._mean_lean, 0

    def _refine_guessed_width(self, fit: RowFit) -> None:
        """An outer alley is as wide as its neighbour, which the first scan alone shows poorly."""
        if all(fit.seen):
            self._width_guesses = 0
        elif self._width_guesses and fit.next_width is not None:
            self._width_guesses += 1
            width = self._state[LEFT] - self._state[RIGHT]
            wider = (fit.next_width - width) / min(self._width_guesses, _WIDTH_MEMORY_SCANS)
            if fit.seen[0]:
                self._state[RIGHT] -= wider
            else:
                self._state[LEFT] += wider

    def _off_axis(self) -> float:
        """Steering within an alley disturbs little; a turn skids, and shows the rows from new sides."""
        return _DRIFT_IN_AN_ALLEY + abs(math.sin(self._state[HEADING]))

    def _moved(self, step: Pose2) -> tuple[Array, float]:
        """The state after a step of odometry, and how far along the rows that step goes."""
        state = self._state.copy()
        turn = self.true_turn(step.x, step.yaw)
        course = turn / 2 + state[CRAB] - state[HEADING]
        along, across = step.x * math.cos(course), step.x * math.sin(course)
        state[HEADING] = wrap(state[HEADING] - turn + state[CURVATURE] * along)
        state[[LEFT, RIGHT]] -= across
        return state, along
