"""A force sensor at the flange."""

import math

import numpy as np
from numpy.random import Generator

from orchard.geometry import Array

_NOISE_N, _OFFSET_N = 0.3, 1.0
_DRIFT_N = 0.5  # in a minute, as a random walk


class ForceSensor:
    def __init__(self, random: Generator) -> None:
        self._random, self._read_at = random, 0.0
        self.offset = random.normal(0, _OFFSET_N, 3)  # in its own frame

    def read(self, now: float, load: Array, rotation: Array) -> Array:
        """The load and the reading are in the robot's root frame, and `rotation` is the sensor's."""
        elapsed, self._read_at = abs(now - self._read_at), now
        self.offset = self.offset + self._random.normal(0, _DRIFT_N * math.sqrt(elapsed / 60), 3)
        return np.add(load + rotation @ self.offset, self._random.normal(0, _NOISE_N, 3))
