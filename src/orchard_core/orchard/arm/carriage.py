"""The sliding joints that an arm stands on, such as a lift, and where they can put its shoulder."""

from itertools import product

import numpy as np

from orchard.geometry import Array, transform

# Good places for the shoulder: how far back from the wrist and how far below it, as shares of the arm's reach.
_STANCES = np.array([(0.28, 0.14), (0.4, 0.14), (0.5, 0.07), (0.38, 0.0), (0.3, 0.3)])
_FROM_END_STOP_M = 0.01  # servos overshoot


class Carriage:
    """The shoulder is the first joint that turns. An arm that is bolted down has a carriage of no joints."""

    def __init__(self, origins: Array, prismatic: Array, lower: Array, upper: Array, tool: Array) -> None:
        self.count = count = 0 if prismatic.all() else int(prismatic.argmin())
        self._lower, self._upper = lower[:count], upper[:count]
        pose, axes = transform(), []
        for origin in origins[:count]:
            pose = pose @ origin
            axes.append(pose[:3, 2])
        self._axes = np.reshape(axes, (count, 3))
        self.shoulder_pose = pose @ origins[count]  # with every sliding joint at zero
        corners = self.shoulder(np.array(list(product(*zip(self._lower, self._upper, strict=True)))))
        self.low, self.high = corners.min(axis=0), corners.max(axis=0)  # of a box that the shoulder stays in
        later_slides = np.maximum(np.abs(lower), np.abs(upper))[count:][prismatic[count:]]
        links = sum(np.linalg.norm(offset[:3, 3]) for offset in (*origins[count + 1 :], tool))
        self.reach = float(links + later_slides.sum())  # no state puts the tool farther from the shoulder

    def shift(self, positions: Array) -> Array:
        """How far the carriage has moved the arm, for states of shape (..., joints)."""
        return positions[..., : self.count] @ self._axes

    def shoulder(self, positions: Array) -> Array:
        return self.shoulder_pose[:3, 3] + self.shift(positions)

    def offsets(self, places: Array) -> Array:
        """To each place, from the nearest that the shoulder can come to it."""
        return places - places.clip(self.low, self.high)

    def distances(self, places: Array) -> Array:
        return np.linalg.norm(self.offsets(places), axis=-1)

    def stances(self, places: Array) -> Array:
        """For each of N places of the wrist, a few positions of the carriage that suit it: (N, stances, count)."""
        outwards = (places - (self.low + self.high) / 2) * (1, 1, 0)
        outwards /= np.linalg.norm(outwards, axis=1, keepdims=True) + 1e-9
        back, below = self.reach * _STANCES.T
        # Where the shoulder cannot come to that height, it comes nearer instead.
        heights = (places[:, 2:] - below).clip(self.low[2], self.high[2])
        back = np.sqrt((back**2 + below**2 - (places[:, 2:] - heights) ** 2).clip(0))
        shoulders = places[:, None] - back[..., None] * outwards[:, None]
        shoulders[..., 2] = heights
        positions = (shoulders - self.shoulder_pose[:3, 3]) @ np.linalg.pinv(self._axes)
        spare = np.minimum(_FROM_END_STOP_M, (self._upper - self._lower) / 2)
        return positions.clip(self._lower + spare, self._upper - spare)
