"""When the wrist camera must look at a fruit, and where it may look for more."""

from itertools import islice

import numpy as np

from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array
from orchard.harvest.outcomes import Cause, Outcome
from orchard.harvest.planning.harvester import Harvester
from orchard.harvest.planning.looks import WORKING_SHARE, Looks
from orchard.harvest.running.claim import Claim
from orchard.harvest.running.executor import ArmExecutor
from orchard.harvest.running.surveys import Surveys
from orchard.harvest.settings import LookingSettings
from orchard.harvest.steps import Fault, Steps
from orchard.perception.survey import Survey, SurveyedFruit

FIRST_UNCERTAINTY_M = 0.03  # the wrist camera corrects this much

_CLOSE_UPS_WITHIN_S = 5.0  # they take under a second unless perception has stalled
_UNCORRECTED_M = 0.016  # a fruit that the wrist camera cannot see must be known this well
_CLOSE_UP_M = 0.65  # only the wrist camera comes this near to a fruit
_LOOKS_PLANNED, _LOOK_ITERATIONS = 4, 2000  # a look is optional, so little is spent on planning it
_LONGEST_LOOK_S = 3.0  # a longer move to a look costs more than it is likely to find


def is_doubted(fruit: SurveyedFruit | None, outcome: Outcome) -> bool:
    """Whether later looks took back its ripeness or the fruit itself, or it was only ever glimpsed."""
    if fruit is None or not fruit.ripe:
        return True
    return len(fruit.eyes) == 1 and (fruit.uncertainty > FIRST_UNCERTAINTY_M or outcome.cause is Cause.UNCONFIRMED)


class Lookout:
    """The wrist camera's looks at one stop: before an approach, and for more once nothing can be picked."""

    def __init__(self, looks: Looks, settings: LookingSettings, surveys: Surveys, executor: ArmExecutor) -> None:
        self.looks, self.surveys, self._settings, self._executor = looks, surveys, settings, executor
        self._looks_left = settings.most_looks
        self._picked_at_last_look: int | None = None

    def is_needed(self, number: int, has_failed: bool) -> bool:
        """Not if the wrist camera has placed the fruit already, as it often does while it looks at a neighbour."""
        fruit = self.surveys.fruit(number)
        if not self._settings.correct_approach:
            return False
        if has_failed or fruit is None or len(fruit.eyes) < 2:
            return True
        nearest_eye = np.linalg.norm(fruit.eyes - fruit.centre, axis=1).min()
        return bool(nearest_eye > _CLOSE_UP_M or fruit.uncertainty > self._settings.sure_within_m)

    def is_unconfirmed(self, number: int, has_missed: bool) -> bool:
        """Whether the last look missed it, and it is not sure enough without. A single sighting is often false."""
        fruit = self.surveys.fruit(number)
        if fruit is None:
            return True
        if fruit.seen_at >= self._executor.set_off_at:
            return False
        return has_missed or len(fruit.eyes) == 1 or fruit.uncertainty > _UNCORRECTED_M

    def close_ups(self) -> Steps[Survey]:
        """Waits for a survey that has the wrist camera's frames from where the arm now is."""
        deadline = self._executor.now + _CLOSE_UPS_WITHIN_S
        while True:
            survey = self.surveys.survey
            if survey and survey.close_ups and survey.close_ups[0] > self._executor.set_off_at:
                return survey
            if self._executor.now > deadline:
                raise Fault("no recent survey has the wrist camera's view")
            yield from self._executor.tick()

    def may_look(self, picked: int) -> bool:
        """Not after a look that led to no pick."""
        return bool(self.surveys.survey) and self._looks_left > 0 and picked != self._picked_at_last_look

    def next_look(
        self, harvester: Harvester, wanted: list[Array], claim: Claim, picked: int
    ) -> Steps[Trajectory | None]:
        """The move to the best look, if one is worth its time. `wanted` are places of fruit that cannot yet be had."""
        scene, checker, carriage = self.surveys.scene(), harvester.checker, harvester.arm.carriage
        for place in self.surveys.survey.remembered if self.surveys.survey else ():
            if carriage.distances(place) < WORKING_SHARE * carriage.reach and not claim.why_not(place):
                wanted = [*wanted, place]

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
