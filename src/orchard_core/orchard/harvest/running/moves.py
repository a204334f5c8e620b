"""Makes the arm's moves: watched, stopped by force, and noted on its trail."""

import math
from contextlib import nullcontext
from functools import partial

from orchard.geometry import Array
from orchard.harvest.end_effectors.base import EndEffector
from orchard.harvest.outcomes import LegKind
from orchard.harvest.running.executor import ArmExecutor, Guard
from orchard.harvest.running.force import Touched
from orchard.harvest.running.passage import Passage, Stage
from orchard.harvest.running.scene_watch import SceneWatch
from orchard.harvest.running.sightings import SceneBuilder
from orchard.harvest.running.states import Activity, CycleState
from orchard.harvest.running.tool_load import ToolLoad
from orchard.harvest.running.trail import Trail, keeping, sidestep
from orchard.harvest.scene import Scene
from orchard.harvest.settings import LookingSettings
from orchard.harvest.steps import Fault, Steps
from orchard.io.journal import Journal

NOT_SEEN_TO_STOP = "the arm was told to stop, but was not seen to"
_SNAGGED_N = 25.0  # on a way out, where it cannot be a stalk that pulls


class Moves:
    def __init__(
        self,
        tool: EndEffector,
        looking: LookingSettings,
        journal: Journal,
        executor: ArmExecutor,
        sightings: SceneBuilder,
        activity: Activity,
        load: ToolLoad,
    ) -> None:
        self._tool, self._arm, self._settings, self._looking = tool, tool.arm, tool.settings, looking
        self._executor, self._sightings, self._activity = executor, sightings, activity
        self.load, self.force = load, load.force
        self._trail = Trail(tool.arm, tool.settings, journal)
        self._watch = SceneWatch(tool.arm, tool.settings)

    @property
    def is_held_back(self) -> bool:
        return self.load.is_held_back(self._looking.touch_n)

    def make(self, passage: Passage, gone: set[int], needs_force: bool) -> Steps[None]:
        """Raises `Touched` with the arm still moving. With `needs_force`, a lost force signal is a fault."""
        executor, on_force = self._executor, None

        def begin_stage() -> None:
            nonlocal on_force
            self._announce(passage.stage)
            self.force.forget_touch()
            on_force = self._force_guard(passage.stage, needs_force)

        def guard(now: float) -> None:
            if passage.advance(executor.joints.positions):
                begin_stage()
                if not passage.stage.guarded:  # writing the trail would hold up a force stop
                    self._trail.extend(passage.rest, passage.approach)
            if on_force:
                on_force(now)
            else:
                self.load.note_unloaded()

        passes_a_touch = any(map(self._passes_a_touch, passage.stages))

        def is_wary() -> bool:
            return passes_a_touch or (passage.stage.kind is LegKind.DROP and self.is_held_back)

        def watch(scene: Scene, path: Array, *, margin: float | None = None) -> str:
            faults = (self._watch.in_the_way(scene, gone, part, stage, margin) for stage, part in passage.split(path))
            return next(filter(None, faults), "")

        begin_stage()
        if passage.trajectory.duration:
            if passage.stage.kind is LegKind.RETREAT:
                self._trail.turn_off(passage.stage.trajectory)
            else:
                self._trail.extend(passage.trajectory.positions, passage.approach)
            with self._sightings.postponing() if passage.has_guarded_stage else nullcontext():
                yield from executor.follow(passage.trajectory, watch, guard, is_wary)
        passage.finish()

    def stop_for(self, touch: Touched) -> Steps[None]:
        self._activity.state, self._activity.reason = CycleState.STOPPING, str(touch)
        self._activity.tally["touches"] += 1
        if not (yield from self._executor.halt()):
            raise Fault(f"{touch}; {NOT_SEEN_TO_STOP}")

    def regain_margin(self, gone: set[int], held_radius: float | None) -> Steps[None]:
        """For an arm that was interrupted at a fruit, or that a new look finds too near to something."""
        executor, arm, settings = self._executor, self._arm, self._settings
        scene = self._sightings.scene().without(gone)
        checker = keeping(arm, settings, scene, settings.margin_m, held_radius)
        if self._trail.home_from(executor.positions).straight or not checker.states_free(executor.positions)[0]:
            yield from self.retrace(gone, until_free=True, held_radius=held_radius)
        if not checker.states_free(executor.positions)[0]:
            step = yield from executor.compute(sidestep, arm, settings, scene, executor.positions, held_radius)
            if step:
                stage = Stage(LegKind.TRANSIT, step, held_radius=held_radius)
                self._activity.state = CycleState.RETREAT
                yield from executor.follow(step, partial(self._touches, gone, stage))

    def retrace(self, gone: set[int], until_free: bool, held_radius: float | None = None) -> Steps[None]:
        """Back along the trail: to its end at home, or only until the arm is in free space. Raises as `make` does."""
        executor, scene = self._executor, self._sightings.scene().without(gone)
        way = self._trail.home_from(executor.positions)
        trajectory = yield from executor.compute(self._trail.way_back, scene, way, until_free, held_radius)
        if trajectory is None or not trajectory.duration:
            return
        self._activity.state = CycleState.RETREAT
        self._activity.tally["retraces"] += 1
        guard = self._pull_guard(is_detaching=False) if self.force.heard(executor.now) else None

        def watch(scene: Scene, path: Array, *, margin: float | None = None) -> str:
            return self._trail.blocked(scene.without(gone), path, margin=margin)

        with self._sightings.postponing():
            yield from executor.follow(trajectory, watch, guard)

    def _touches(self, gone: set[int], stage: Stage, scene: Scene, path: Array, *, margin: float | None = None) -> str:
        """A watch for a move that begins inside the margin."""
        return self._watch.in_the_way(scene, gone, path, stage, margin or 0.0)

    def _announce(self, stage: Stage) -> None:
        self._activity.state = CycleState(stage.kind)
        if stage.fruit is not None:
            self._activity.target = stage.fruit

    def _passes_a_touch(self, stage: Stage) -> bool:
        if stage.kind is not LegKind.TRANSIT:
            return False
        return self._sightings.is_near_a_touch(self._arm.pose(stage.trajectory.positions)[:, :3, 3])

    def _pull_guard(self, is_detaching: bool) -> Guard:
        may_be_a_stalk = self._tool.pulls and self._executor.joints.holding and (is_detaching or self.is_held_back)
        return self.load.guard(self._looking.pull_n if may_be_a_stalk else min(self._looking.pull_n, _SNAGGED_N))

    def _force_guard(self, stage: Stage, needs_force: bool) -> Guard | None:
        """A fruit may stay on its stalk for any distance, so the way to the drop is guarded too."""
        if stage.kind is LegKind.TRANSIT or not (needs_force or self.force.heard(self._executor.now)):
            return None
        if stage.kind is not LegKind.APPROACH:
            return self._pull_guard(is_detaching=stage.kind is LegKind.RETREAT)
        fruit = self._arm.pose(stage.trajectory.positions[-1])[:3, 3]

        def limit() -> float:
            is_seating = math.dist(self._arm.pose(self._executor.joints.positions)[:3, 3], fruit) < self._tool.seat_m
            return max(self._looking.touch_n, self._tool.seat_n * is_seating)

        return self.force.guard(limit)
