"""When the wrist camera must look at a fruit, and where it may look for more."""

from itertools import islice

import numpy as np

from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array
from orchard.harvest.planning.harvester import Harvester
from orchard.harvest.planning.looks import Looks
from orchard.harvest.running.executor import ArmExecutor, Steps
from orchard.harvest.running.surveys import Surveys
from orchard.harvest.settings import LookingSettings
from orchard.perception.survey import SurveyedFruit

FIRST_UNCERTAINTY_M = 0.03  # the wrist camera corrects this much

_UNCORRECTED_M = 0.016  # a fruit that the wrist camera cannot see must be known this well
_CLOSE_UP_M = 0.65  # only the wrist camera comes this near to a fruit
_LOOKS_PLANNED, _LOOK_ITERATIONS = 4, 2000  # a look is optional, so little is spent on planning it
_LONGEST_LOOK_S = 3.0  # a longer move to a look costs more than it is likely to find


def is_well_placed(fruit: SurveyedFruit | None, within: float) -> bool:
    """Whether the wrist camera has placed it already, as it often does while it looks at a neighbour."""
    if fruit is None or len(fruit.eyes) < 2:
        return False
    nearest_eye = np.linalg.norm(fruit.eyes - fruit.centre, axis=1).min()
    return bool(nearest_eye <= _CLOSE_UP_M and fruit.uncertainty <= within)


def is_sure_unseen(fruit: SurveyedFruit) -> bool:
    """Whether it may be approached though the last look missed it. A single sighting is often false."""
    return len(fruit.eyes) != 1 and fruit.uncertainty <= _UNCORRECTED_M


def is_doubted(fruit: SurveyedFruit | None) -> bool:
    """Whether later looks took back its ripeness or the fruit itself, or it was only ever glimpsed."""
    if fruit is None or not fruit.ripe:
        return True
    return len(fruit.eyes) == 1 and fruit.uncertainty > FIRST_UNCERTAINTY_M


class Lookout:
    """The extra looks of one stop, which are made once no more fruit can be picked."""

    def __init__(self, looks: Looks, settings: LookingSettings, surveys: Surveys, executor: ArmExecutor) -> None:
        self.looks, self._surveys, self._executor = looks, surveys, executor
        self._looks_left = settings.most_looks
        self._picked_at_last_look: int | None = None

    def may_look(self, picked: int) -> bool:
        """Not after a look that led to no pick."""
        return self._looks_left > 0 and picked != self._picked_at_last_look

    def next_look(self, harvester: Harvester, wanted: list[Array], picked: int) -> Steps[Trajectory | None]:
        """The move to the best look, if one is worth its time. `wanted` are places of fruit that cannot yet be had."""
        scene, checker = self._surveys.scene(), harvester.checker

        def plan(state: Array) -> Trajectory | None:
            best_first = self.looks.best(scene, checker, state, np.reshape(wanted, (-1, 3)), picked)
            for goal in islice(best_first, _LOOKS_PLANNED):
                move = harvester.planner.move(checker, state, goal, _LOOK_ITERATIONS)
                if move and move.duration < _LONGEST_LOOK_S:
                    return move
            return None

        move = yield from self._executor.compute(plan, self._executor.positions)
        if move:
            self._looks_left -= 1
            self._picked_at_last_look = picked
            self.looks.note(scene, move.positions[-1])
        return move
