"""The part of the alley that the lidar swept on the way here, and found empty. Cameras see mostly sky through it."""

import math

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter1d

from orchard.geometry import Array, Pose2

_CELL_M = np.array([0.1, 0.04, 0.1])  # along the rows, across them and up
_BEHIND_M, _AHEAD_M, _ASIDE_M, _TOP_M = 3.0, 6.0, 1.2, 2.4
_SHAPE = tuple(np.rint(np.array([_BEHIND_M + _AHEAD_M, 2 * _ASIDE_M, _TOP_M]) / _CELL_M).astype(int).tolist())
_DOUBT_CELLS = (3, 2, 1)  # by which each return is spread, for the errors in odometry, the rows' fit and the tilt
_FAN_SLOPE = math.tan(math.radians(13))  # a VLP-16's, less a little for the rocking of the vehicle
_LEAST_RETURNS = 2  # for a cell to be blocked; one may be dust
_LEAST_SWEEPS = 4  # for it to be empty, since the rings of one scan leave gaps
_A_SWEEP_EVERY_M = 0.08
_FEWEST_POINTS = 1000  # a scan with fewer shows a lidar at fault, not an empty alley


class Corridor:
    """It is kept in the rows' frame, which does not drift: the distance driven, left of the centreline, and up."""

    def __init__(self) -> None:
        self._returns = np.zeros(_SHAPE, np.int32)
        self._sweeps = np.zeros((_SHAPE[0], _SHAPE[2]), np.int32)  # along and up; a sweep covers the whole width
        self._first: int | None = None  # the number, along the rows, of the grid's first cell
        self._swept_at = -math.inf

    def wants(self, robot: Pose2) -> bool:
        return abs(robot.x - self._swept_at) >= _A_SWEEP_EVERY_M

    def add_scan(self, robot: Pose2, points: Array, lidar: Array) -> None:
        """`points`, without those on the robot itself, and the lidar's place are in the robot's root frame."""
        if len(points) < _FEWEST_POINTS:
            return
        self._swept_at = robot.x
        self._move_to(robot.x)
        along, across = self._columns(robot.place(points[:, :2]))
        cells = np.array([along, across, np.floor(points[:, 2] / _CELL_M[2])], int)
        in_grid = ((cells.T >= 0) & (cells.T < _SHAPE)).all(axis=1)
        np.add.at(self._returns, tuple(cells[:, in_grid]), 1)
        # A place was swept if all its height was within the lidar's fan.
        ahead = (np.arange(_SHAPE[0]) - self._columns(robot.place(lidar[None, :2]))[0]) * _CELL_M[0]
        above = np.abs((np.arange(_SHAPE[2]) + 0.5) * _CELL_M[2] - lidar[2]) + _CELL_M[2] / 2
        self._sweeps += above < _FAN_SLOPE * ahead[:, None]

    def holds(self, robot: Pose2, x: Array, y: Array, z: Array) -> Array:
        """For the grid of these coordinates in the robot's root frame, whether each place is in the corridor."""
        return self._look_up(self._empty(), robot, x, y, z)

    def met_something(self, robot: Pose2, x: Array, y: Array, z: Array) -> Array:
        """The same for whether the lidar had returns near each place."""
        return self._look_up(self._blocked(), robot, x, y, z)

    def _look_up(self, grid: Array, robot: Pose2, x: Array, y: Array, z: Array) -> Array:
        if self._first is None:
            return np.zeros((len(x), len(y), len(z)), bool)
        along, across = self._columns(robot.place(np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)))
        up = np.floor(z / _CELL_M[2]).astype(int)
        # Beyond the grid, indices fall on a border that is false.
        columns = np.pad(grid, 1)[(along + 1).clip(0, _SHAPE[0] + 1), (across + 1).clip(0, _SHAPE[1] + 1)]
        return columns[..., (up + 1).clip(0, _SHAPE[2] + 1)]

    def _blocked(self) -> Array:
        return maximum_filter(self._returns >= _LEAST_RETURNS, 2 * np.array(_DOUBT_CELLS) + 1)

    def _empty(self) -> Array:
        """From the middle outwards, as far as the first thing that was seen."""
        blocked = self._blocked()
        blocked[1:] |= blocked[:-1].copy()  # what is just beyond a return may be hidden by it
        swept = minimum_filter1d(self._sweeps, 2 * _DOUBT_CELLS[0] + 1, axis=0, mode="constant") >= _LEAST_SWEEPS
        right, left = np.split(~blocked & swept[:, None], 2, axis=1)
        outwards = np.logical_and.accumulate
        return np.hstack([outwards(right[:, ::-1], axis=1)[:, ::-1], outwards(left, axis=1)])

    def _columns(self, places: Array) -> tuple[Array, Array]:
        along, across = np.moveaxis(np.floor((places + (0, _ASIDE_M)) / _CELL_M[:2]).astype(int), -1, 0)
        return along - (self._first or 0), across

    def _move_to(self, along: float) -> None:
        first = math.floor((along - _BEHIND_M) / _CELL_M[0])
        shift = 0 if self._first is None else first - self._first
        for grid in (self._returns, self._sweeps):
            grid[:] = np.roll(grid, -shift, axis=0)
            # What has rolled round to the other end is new ground.
            if shift >= 0:
                grid[max(len(grid) - shift, 0) :] = 0
            else:
                grid[:-shift] = 0
        self._first = first
