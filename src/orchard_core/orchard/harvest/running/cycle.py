"""The pick cycle of a robot that is told the fruit and every obstacle."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from orchard.arm import Arm
from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array
from orchard.harvest.outcomes import LegKind
from orchard.harvest.planning.harvester import Harvester
from orchard.harvest.planning.picks import PathFinder, Pick
from orchard.harvest.running.base_cycle import BaseCycle, Request
from orchard.harvest.running.executor import Fault, SceneChanged, Steps
from orchard.harvest.running.recovery import back_out, fruit_at_the_tool, move_clear, rest_of, thinned, what_changed
from orchard.harvest.running.sightings import SceneBuilder
from orchard.harvest.running.states import CycleState
from orchard.harvest.settings import HarvestSettings
from orchard.io.journal import Journal

__all__ = ["PickCycle", "Request"]


class PickCycle(BaseCycle):
    def __init__(
        self,
        arm: Arm,
        settings: HarvestSettings,
        journal: Journal,
        worker: Executor | None = None,
        find_path: PathFinder | None = None,
    ) -> None:
        super().__init__(arm, settings, journal, SceneBuilder(arm, settings, journal.next_id), worker, find_path)

    def _new_harvester(self) -> Harvester:
        scene = self.sightings.scene().without(self._ledger.gone)
        self._ledger.note_places(scene)
        return Harvester(self.arm, scene, self.settings, self._ledger.given_up, self._find_path)

    def _pick_all(self) -> Steps[bool]:
        executor = self._executor
        self.state = CycleState.PLANNING
        harvester = self._new_harvester()
        yield from self._regain_margin(harvester)
        upcoming = executor.submit(harvester.next_pick, executor.positions) if self._may_pick else None
        while upcoming:
            self.state = CycleState.PLANNING
            pick = yield from executor.result(upcoming)
            self._ledger.take_verdicts(harvester.outcomes)
            self.tour = harvester.tour()
            if pick is None or not self._may_pick:
                break
            if self._bin_is_full:
                yield from self._wait_for_empty_bin(harvester)
                return False

            self.target = number = harvester.scene.ids[pick.fruit]
            self.reason = ""
            target = number, harvester.scene.tree.fruit[pick.fruit]
            yield from self._move(LegKind.TRANSIT, pick.transit, target=target)
            yield from self._move(LegKind.APPROACH, pick.approach, target=target)
            # Once the grip has held or missed, the scene is settled, and the next pick is planned during this one.
            if (yield from self._grip(number)):
                harvester.picked(pick)
                upcoming = executor.submit(harvester.next_pick, pick.end)
                yield from self._bring_out(number, pick)
            else:
                if number in self._ledger.given_up:
                    harvester.give_up(pick)
                upcoming = executor.submit(harvester.next_pick, pick.approach.positions[0])
                yield from self._move(LegKind.RETREAT, pick.approach.reversed(), target=target)
        yield from self._go_home(harvester)
        return True

    def _bring_out(self, number: int, pick: Pick) -> Steps[None]:
        yield from self._move(LegKind.RETREAT, pick.retreat)
        if not self._executor.joints.holding:
            self._ledger.slipped(number)
            yield from self._release()
            raise SceneChanged(f"fruit {number} may still be on the tree")
        self._count(number)
        if pick.drop:
            yield from self._move(LegKind.DROP, pick.drop, held_radius=self._ledger.radius(number))
            yield from self._let_go(number)
        else:
            yield from self._release()

    def _go_home(self, harvester: Harvester, held_radius: float | None = None) -> Steps[None]:
        executor = self._executor
        if self._at_home:
            return
        yield from self._regain_margin(harvester, held_radius)
        trajectory = yield from executor.compute(harvester.way_home, executor.positions, held_radius)
        if trajectory is None:
            why = harvester.checker.explain(executor.positions) or harvester.checker.explain(self.arm.home)
            raise Fault(f"the arm cannot be stowed: {why or 'no path was found'}")
        kind = LegKind.TRANSIT if held_radius is None else LegKind.DROP
        yield from self._move(kind, trajectory, held_radius=held_radius)

    def _move(
        self,
        kind: LegKind,
        trajectory: Trajectory,
        target: tuple[int, Array] | None = None,
        held_radius: float | None = None,
    ) -> Steps[None]:
        """One leg. It is stopped if the `target`, a fruit's id and place, moves, or if something gets in the way."""
        self.state = CycleState(kind)
        if not trajectory.duration:
            return
        # A straight leg is backed out of wholly, and any other only until the arm has its margin.
        way_out = trajectory.positions if kind is LegKind.RETREAT else trajectory.positions[::-1]
        self.journal.remember("way_out", {"path": thinned(way_out).tolist(), "whole": kind.is_straight})
        gone = self._ledger.gone
        watch = partial(what_changed, self.arm, self.settings, gone=gone, target=target, held_radius=held_radius)
        yield from self._executor.follow(trajectory, watch)

    def _back_out(self) -> Steps[None]:
        way = self.journal.recall("way_out")
        path = rest_of(np.array(way["path"]), self._executor.positions) if way else None
        if path is None:
            return
        trajectory = back_out(self.arm, self.settings, self.sightings.scene(), path, way["whole"])
        if trajectory is None:
            raise Fault("the way that the arm came in is blocked, so it cannot back out")
        if trajectory.duration:
            yield from self._retreat_inside_margin(trajectory)

    def _regain_margin(self, harvester: Harvester, held_radius: float | None = None) -> Steps[None]:
        """Steps clear, if the arm is nearer to something than the margin."""
        scene, state = harvester.scene.without(self._ledger.gone), self._executor.positions
        sidestep = yield from self._executor.compute(move_clear, self.arm, self.settings, scene, state, held_radius)
        if sidestep:
            self.journal.remember("way_out", None)
            yield from self._retreat_inside_margin(sidestep)

    def _retreat_inside_margin(self, trajectory: Trajectory) -> Steps[None]:
        """It may begin nearer to things than the margin, so it is stopped only by a touch, or for straying."""
        self.state = CycleState.RETREAT
        scene = self.sightings.scene()
        at_tool = {scene.ids[index] for index in fruit_at_the_tool(self.arm, scene, trajectory.positions[0])}
        watch = partial(what_changed, self.arm, self.settings, gone=self._ledger.gone | at_tool, margin=0.0)
        yield from self._executor.follow(trajectory, watch)
