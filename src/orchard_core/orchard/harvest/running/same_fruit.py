"""Tells from their places which entries of the journal are one fruit, seen from two stops."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from orchard.io.journal import Entry

# How far apart two sightings may be: along the rows, across them, and in height. The tracks slip between stops. From
# the next alley the base also leans another way, which moves a high fruit sideways.
_IN_ONE_ALLEY_M = 0.3, 0.15, 0.07
_FROM_TWO_ALLEYS_M = 0.35, 0.3, 0.08


def seen_again(older: list[Entry], newer: list[Entry]) -> list[Entry]:
    """Those of the older that are among the newer. Each newer one accounts for at most one."""
    if not older or not newer:
        return []
    apart = np.array([[_apart(old, new) for new in newer] for old in older])
    pairs = zip(*linear_sum_assignment(np.minimum(apart, 1)), strict=True)
    return [older[old] for old, new in pairs if apart[old, new] < 1]


def _apart(old: Entry, new: Entry) -> float:
    """Below 1, they may be the same. An id that both have settles it."""
    if old.id == new.id:
        return 0.0
    tolerance = _IN_ONE_ALLEY_M if old.alley == new.alley else _FROM_TWO_ALLEYS_M
    return math.hypot(*np.divide((old.x - new.x, old.y - new.y, old.z - new.z), tolerance))
