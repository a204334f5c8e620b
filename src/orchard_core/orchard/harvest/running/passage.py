"""Several legs that the arm makes as one move, and which of them it is on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from orchard.arm.blending import blend
from orchard.arm.corners import PathCheck
from orchard.arm.limits import Limits
from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array
from orchard.harvest.outcomes import LegKind
from orchard.harvest.running.motion import locate

_LOOKS_AHEAD_S = 0.5  # for the arm, from where it last was
_GUARD_LEAD_S = 0.06  # joint states come late, so an approach is taken to begin this much early
_PASSES_WITHIN = 0.02  # rad or m


@dataclass(frozen=True, eq=False)
class Stage:
    kind: LegKind
    trajectory: Trajectory
    fruit: int | None = None  # an id
    held_radius: float | None = None
    aim: Array | None = None  # where the fruit was, if the leg is of no use once it has moved
    then: Callable[[], None] = lambda: None  # once the arm has passed its end

    @property
    def guarded(self) -> bool:
        return self.kind.is_straight


class Passage:
    """Where two stages overlap, the whole arm is in free space, so the overlap counts as the unguarded one's."""

    def __init__(self, stages: Sequence[Stage], limits: Limits, is_free: PathCheck) -> None:
        """`is_free` is the proof for unguarded moves."""
        self.stages, self.trajectory = stages, stages[0].trajectory
        self._starts = [0.0]
        for stage in stages[1:]:
            overlap_ends = self.trajectory.duration
            self.trajectory = blend(self.trajectory, stage.trajectory, limits, is_free)
            overlap_begins = self.trajectory.duration - stage.trajectory.duration
            start = overlap_ends - _GUARD_LEAD_S if stage.guarded else overlap_begins
            self._starts.append(max(start, self._starts[-1]))
        self._index, self._progress = 0, 0.0

    @property
    def stage(self) -> Stage:
        return self.stages[self._index]

    @property
    def has_guarded_stage(self) -> bool:
        return any(stage.guarded for stage in self.stages)

    @property
    def approach(self) -> Trajectory | None:
        """The one that it ends with."""
        return self.stages[-1].trajectory if self.stages[-1].kind is LegKind.APPROACH else None

    @property
    def rest(self) -> Array:
        """The states from the start of this stage to the end of the last."""
        return self.trajectory.positions[self.trajectory.times >= self._starts[self._index] - 1e-9]

    def advance(self, positions: Array) -> bool:
        """Follows the arm. True if it has gone on into the next stage."""
        if self._index + 1 == len(self.stages):
            return False
        self._progress = locate(self.trajectory, positions, self._progress, self._progress + _LOOKS_AHEAD_S)
        if self._progress < self._starts[self._index + 1]:
            return False
        self.stage.then()
        self._index += 1
        return True

    def finish(self) -> None:
        for stage in self.stages[self._index :]:
            stage.then()

    def split(self, path: Array) -> Iterator[tuple[Stage, Array]]:
        """A path that goes on along the passage from where the arm is, cut into the parts of each stage."""
        index = self._index
        for start in self._starts[index + 1 :]:
            apart = np.abs(path - self.trajectory.at(start)).max(axis=1)
            if apart.min() > _PASSES_WITHIN:
                break
            yield self.stages[index], path[: apart.argmin() + 1]
            index, path = index + 1, path[apart.argmin() :]
        yield self.stages[index], path
