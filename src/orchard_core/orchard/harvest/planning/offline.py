"""Sets an arm down beside a tree from a file, where there is no robot to say how it stands."""

import copy

import numpy as np

from orchard.arm import Arm
from orchard.arm.energy import energy
from orchard.geometry import Array
from orchard.harvest.scene import Scene
from orchard.harvest.settings import HarvestSettings

_HOME_CLEARANCE_M = 0.05


def clear_home(arm: Arm, scene: Scene, settings: HarvestSettings) -> Arm:
    """The same arm if its home is free, or if no state is. Otherwise one whose home is a free state near it."""

    def free(states: Array, margin: float) -> Array:
        checker = scene.checker(arm, settings.soft_below_m, margin)
        return states[(checker.holding(0.055) if settings.mode == "bin" else checker).states_free(states)]

    if len(free(arm.home[None], settings.margin_m)):
        return arm
    states = arm.home + np.random.default_rng(0).normal(0, 1, (5000, len(arm.home)))
    for margin in (settings.margin_m + _HOME_CLEARANCE_M, settings.margin_m):
        if len(candidates := free(states, margin)):
            moved = copy.copy(arm)
            moved.home = candidates[energy(candidates, arm.home).argmin()]
            return moved
    return arm
