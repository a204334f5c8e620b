"""A simulated robot that is charged for its computing. The simulator's clock would otherwise stand still meanwhile."""

import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any, TypeVar, cast

from orchard.harvest.running.executor import ArmCommand
from orchard.harvest.settings import HarvestSettings, LookingSettings
from orchard.io.journal import Journal
from orchard.perception.perceiver import Perceiver
from orchard.perception.survey import Survey
from orchard.sim.demo import SeeingRobot
from orchard.sim.simulation import Simulation

T = TypeVar("T")


class _Core:
    """Does one job after another. Each takes as long on the simulator's clock as it took this processor."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation, self.free_at, self.used = simulation, 0.0, 0.0

    def run(self, job: Callable[..., T], *arguments: Any) -> T:
        began = time.process_time()
        result = job(*arguments)
        took = time.process_time() - began
        self.free_at, self.used = max(self.free_at, self.simulation.time) + took, self.used + took
        return result


class _Due(Future[Any]):
    def __init__(self, core: _Core) -> None:
        super().__init__()
        self._simulation, self._at = core.simulation, core.free_at

    def done(self) -> bool:
        return self._simulation.time >= self._at


class _Planner(Executor):
    def __init__(self, core: _Core) -> None:
        self._core = core

    def submit(self, job: Callable[..., T], /, *arguments: Any, **_: Any) -> Future[T]:
        result = self._core.run(job, *arguments)
        future = _Due(self._core)
        future.set_result(result)
        return future


class _Perception:
    """A perceiver whose surveys come only when the frames in them have been worked through."""

    def __init__(self, perceiver: Perceiver, core: _Core) -> None:
        self._perceiver, self._core = perceiver, core

    def __getattr__(self, name: str) -> Any:
        return getattr(self._perceiver, name)

    def on_frame(self, *arguments: Any) -> Any:
        return self._core.run(self._perceiver.on_frame, *arguments)

    def survey(self) -> Survey | None:
        survey = self._core.run(self._perceiver.survey)
        return survey if self._core.free_at <= self._core.simulation.time + 0.001 else None


class ChargedRobot(SeeingRobot):
    """Planning and perception have a core each. What the pick cycle computes while the arm stands is `stalled_s`."""

    def __init__(self, simulation: Simulation, settings: HarvestSettings, looking: LookingSettings) -> None:
        planning = _Core(simulation)
        super().__init__(simulation, settings, Journal(), looking, _Planner(planning))
        self.perceiver = cast(Perceiver, _Perception(self.perceiver, _Core(simulation)))
        self._planning, self.stalled_s = planning, 0.0

    def step_cycle(self, now: float) -> ArmCommand:
        began = time.process_time() - self._planning.used
        command = super().step_cycle(now)
        if self.cycle.active and not self.simulation.picker.following:
            self.stalled_s += time.process_time() - self._planning.used - began
        return command
