"""The cameras' latest survey, as the source of a scene's fruit and of its map of space."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array
from orchard.harvest.running.sightings import SceneBuilder, Sighting
from orchard.harvest.scene import Scene
from orchard.harvest.settings import HarvestSettings, LookingSettings
from orchard.harvest.surveyed import surveyed_scene
from orchard.health import Health
from orchard.perception.survey import Survey, SurveyedFruit
from orchard.planning import Obstacles

_TELLS_STILL_WITHIN_S = 1.0
_STALE_S = 2.0
_AGREE_WITHIN_S = 0.5  # two nodes do not find the base still at quite the same time


def _only_lacks_fruit(newer: Survey, older: Survey) -> bool:
    """As after a pick. The older one's scene then still holds, and need not be built again."""
    sightings = {(fruit.id, fruit.seen_at, *fruit.centre) for fruit in older.fruit}
    return (
        all((fruit.id, fruit.seen_at, *fruit.centre) in sightings for fruit in newer.fruit)
        and np.array_equal(newer.solids, older.solids)
        and np.array_equal(newer.trellis.capsules, older.trellis.capsules)
        and np.array_equal(newer.cells.kinds, older.cells.kinds)
    )


class Surveys(SceneBuilder):
    """Shapes and clouds that are given to it are further obstacles. Fruit comes from the survey alone."""

    def __init__(self, arm: Arm, settings: HarvestSettings, looking: LookingSettings) -> None:
        super().__init__(arm, settings, looking)
        self._moved_at = -math.inf
        self._first_heard = math.inf
        self._postponed: list[Survey] | None = None
        self._perception = Health("perception", _STALE_S, "no recent word from perception")

    def on_base(self, stamp: float, still: bool) -> None:
        """A survey may come just before this node finds the base still, or be older than this node."""
        survey, was_seen_still = self.survey, self._still_since < math.inf
        super().on_base(stamp, still)
        self._first_heard = min(self._first_heard, stamp)
        if not still and (was_seen_still or stamp > self._first_heard + _TELLS_STILL_WITHIN_S):
            self._moved_at = stamp
        if survey and not was_seen_still:
            self.on_survey(survey)

    def _forget(self) -> None:
        super()._forget()
        self.survey: Survey | None = None

    def on_survey(self, survey: Survey) -> None:
        if self._postponed is not None:
            self._postponed = [survey]
        elif survey is not self.survey and survey.since >= self._moved_at - _AGREE_WITHIN_S:
            if not (self.survey and _only_lacks_fruit(survey, self.survey)):
                self.rebuild_scene()
            self.survey = survey

    @contextmanager
    def postponing(self) -> Iterator[None]:
        """For a guarded move. Checking it against a new survey would hold up the force stop.

        No frame is mapped while the arm moves, so a survey that comes meanwhile only lacks the fruit that was taken.
        """
        self._postponed = []
        try:
            yield
        finally:
            postponed, self._postponed = self._postponed, None
            for survey in postponed:
                self.on_survey(survey)

    @property
    def is_being_surveyed(self) -> bool:
        return self.survey is None and self._perception.heard and not self._perception.doubted

    def on_cameras(self, stamp: float, problem: str) -> None:
        self._perception.arrives(stamp)
        self._perception.doubt("cameras", problem)

    def on_fruit(self, stamp: float, sightings: Sequence[Sighting]) -> None:
        """That list is rougher than the survey."""

    def toggle(self, point: Array, radius: float) -> str:
        return "fruit cannot be marked by hand while it comes from the cameras"

    def fault(self, now: float) -> str:
        if fault := self._perception.fault(now) or self._lost_input(now):
            return fault
        return "" if self.survey else "no recent survey of this stop"

    def _fruit_among(self, solids: Obstacles) -> Scene:
        assert self.survey, "no survey has arrived"
        return replace(
            surveyed_scene(self.survey, np.eye(4), solids),
            guarded_margin=self._looking.guarded_margin_m,
            contact_speed=self._looking.contact_speed_m_s * self._braking_share(),
        )

    def _braking_share(self) -> float:
        """An arm with weaker brakes than usual goes in more slowly, and so stops within the same distance."""
        weakest = self._settings.deceleration(self._arm)[self._arm.carriage.count :].min()
        return math.sqrt(min(weakest / HarvestSettings().acceleration_rad_s2, 1))

    def fruit(self, number: int) -> SurveyedFruit | None:
        """The one with this id, if the latest survey has it."""
        return next((fruit for fruit in self.survey.fruit if fruit.id == number), None) if self.survey else None

    def _spheres(self) -> Array:
        return np.reshape([(*each.centre, each.radius) for each in self.survey.fruit] if self.survey else [], (-1, 4))
