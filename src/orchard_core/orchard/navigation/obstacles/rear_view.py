"""What the sensors see now of the space beside and behind the robot's rear, where someone can come up unseen."""

import math

import numpy as np

from orchard.geometry import Array
from orchard.navigation.obstacles.footprint import Footprint
from orchard.navigation.range_image import RangeImage
from orchard.navigation.settings import NavigatorSettings

_STEP_M = 0.1
_FROM_THE_BODY_M = 0.15  # anyone who is nearer sticks out beyond this
_BESIDE_M, _BEHIND_M = 0.6, 0.8  # the second is on top of stop_distance_m
_PERSON_M = 0.2, 1.5  # a ray between these heights would meet someone who stands there
_NOW_S = 0.35


class RearView:
    """Its places are fixed to the robot, as its own shadow is."""

    def __init__(self, settings: NavigatorSettings) -> None:
        aside = np.arange(settings.width_m / 2 + _BESIDE_M, 0, -_STEP_M)
        back = -np.arange(0, settings.rear_m + settings.stop_distance_m + _BEHIND_M, _STEP_M)
        x, y = (each.ravel() for each in np.meshgrid(back, np.r_[aside, -aside]))
        self._places = np.array([x, y])[:, ~Footprint(settings).covers(x, y, _FROM_THE_BODY_M)]
        self._seen_at = np.full(self._places.shape[1], -math.inf)

    def look(self, image: RangeImage, stamp: float) -> None:
        heights = image.heights_passed(self._places, sum(_PERSON_M) / 2)
        self._seen_at[((heights > _PERSON_M[0]) & (heights < _PERSON_M[1])).any(axis=0)] = stamp

    def unseen(self, stamp: float) -> Array:
        """Places (N, 2) in the base frame."""
        return self._places[:, self._seen_at < stamp - _NOW_S].T
