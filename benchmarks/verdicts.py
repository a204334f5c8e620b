"""Judges a simulated harvest: its touches, and why the robot left each true fruit."""

import numpy as np

from orchard.geometry import apply
from orchard.harvest.planning.harvester import NO_PATH
from orchard.harvest.running.cycle import PickCycle
from orchard.sim.simulation import Simulation

_SAME_FRUIT_M = 0.05
_GUARDED_STATES = "approach", "retreat", "stopping", "grip", "release"


def touches_unguarded(cycle: PickCycle, simulation: Simulation) -> bool:
    """Whether the tool has just begun to touch something outside a guarded move, which counts as a contact."""
    touches = simulation.picker.touches
    return bool(touches) and touches[-1][0] == simulation.time and cycle.state not in _GUARDED_STATES


class Verdicts:
    """The verdict of the stop that got furthest with a fruit stands."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[int, str]] = {}

    def __getitem__(self, fruit: int) -> str:
        return self._known[fruit][1] if fruit in self._known else "not seen at a stop"

    def note(self, cycle: PickCycle, simulation: Simulation) -> None:
        """At the end of a stop."""
        centres = simulation.world.canopy.fruit[:, :3]
        for number, outcome in cycle.outcomes.items():
            gaps = np.linalg.norm(centres - apply(simulation.pose, cycle.seen[number][:3]), axis=1)
            fruit, progress = int(gaps.argmin()), outcome.status.progress
            if gaps[fruit] < _SAME_FRUIT_M and progress >= self._known.get(fruit, (0, ""))[0]:
                reason = {"unreachable": "out of reach of every stop", "picked": "lost on the way"}.get(outcome.status)
                self._known[fruit] = progress, reason or outcome.reason.split(":")[0].replace(NO_PATH, "no path")
