"""Works the tool, and watches for faults meanwhile."""

import math

import numpy as np

from orchard.arm import Arm
from orchard.geometry import distance_to_segments
from orchard.harvest.end_effectors.base import Miss, Missed, Stroke
from orchard.harvest.end_effectors.cutter import MOUTH
from orchard.harvest.grasping.guarded_grasps import tool_proper
from orchard.harvest.running.executor import ArmExecutor, Guard
from orchard.harvest.running.force import ForceSense, Touched
from orchard.harvest.running.scene_watch import allow_fruit_at_the_tool
from orchard.harvest.running.sightings import SceneBuilder
from orchard.harvest.steps import Fault, Steps

_SLOWEST_GRIPPER_S = 10.0  # one that says it is still at work is given this long
_BLADES_TRAVEL_S = 3.0
_BLADES_START_S, _BLADES_REST_S = 0.15, 0.07
_STILL_M, _OPEN_M = 5e-5, 0.002
_BESIDE_THE_FRUIT_M = 0.055


class ToolActuator:
    def __init__(self, arm: Arm, executor: ArmExecutor, sightings: SceneBuilder, force: ForceSense) -> None:
        self._arm, self._executor, self._sightings, self._force = arm, executor, sightings, force

    def grip(self, on: bool, max_n: float = math.inf) -> Steps[bool]:
        executor, began = self._executor, self._executor.now
        guard = self._force.guard(lambda: max_n) if max_n < math.inf and self._force.heard(began) else None
        executor.command.grip = on
        while True:
            yield from executor.tick()
            if guard:
                self._feel(guard)
            is_busy, waited = executor.joints.gripper_is_busy, executor.now - began
            # Fingers that have lost a fruit may still have far to open.
            if executor.joints.holding == on and (on or not is_busy):
                return True
            if waited >= max(executor.settings.grip_timeout_s, _SLOWEST_GRIPPER_S * is_busy):
                return False

    def close_blades(self, stroke: Stroke) -> Steps[float]:
        executor, began = self._executor, self._executor.now
        self._require_leave()
        if not self._is_clear():
            raise Missed(Miss.NOT_CLEAR)
        if self._from_the_trellis() < executor.settings.blades_from_wire_m:
            raise Missed(Miss.NEAR_WIRE)
        gap, moved_at = self._gap, began + _BLADES_START_S
        executor.command.blades = stroke
        while executor.now < moved_at + _BLADES_REST_S:
            yield from executor.tick()
            self._require_leave()
            if abs(self._gap - gap) > _STILL_M:
                gap, moved_at = self._gap, executor.now
            if executor.now > began + _BLADES_TRAVEL_S:
                raise Fault("the blades did not come to rest")
        return self._gap

    def open_blades(self, stroke: Stroke) -> Steps[bool]:
        executor, deadline = self._executor, self._executor.now + _BLADES_TRAVEL_S
        executor.command.blades = stroke
        while self._gap < stroke.gap_m - _OPEN_M and executor.now < deadline:
            yield from executor.tick()
        return self._gap >= stroke.gap_m - _OPEN_M

    def abandon(self, stroke: Stroke) -> None:
        self._executor.command.grip, self._executor.command.blades = False, stroke

    def _feel(self, guard: Guard) -> None:
        try:
            guard(self._executor.now)
        except Touched as touch:
            # What a closing finger meets pushes it outwards, and so lies on the side that the force points to.
            side = touch.force @ self._arm.pose(self._executor.positions)[:3, :3] / np.linalg.norm(touch.force)
            raise Missed(Miss.SNAGGED, _BESIDE_THE_FRUIT_M * side) from None

    @property
    def _gap(self) -> float:
        if (gap := self._executor.joints.jaw) is None:
            raise Fault("no recent position of the blades")
        return gap

    def _require_leave(self) -> None:
        if self._executor.paused or self._executor.people_fault():
            raise Missed(Miss.HELD_UP)

    def _from_the_trellis(self) -> float:
        """Among a survey's obstacles, only its wires and posts are capsules."""
        capsules = self._sightings.scene().others.capsules
        mouth = self._arm.pose(self._executor.positions, MOUTH)[:3, 3]
        return float(distance_to_segments(mouth, capsules[:, :3], capsules[:, 3:6]).min(initial=math.inf))

    def _is_clear(self) -> bool:
        """Of even the softest twig. A blade's shape fills all the space that it sweeps."""
        scene, state = self._sightings.scene(), self._executor.positions
        checker = scene.for_guarded_moves(scene.checker(self._arm, 0.0, 0.0), tool_proper(self._arm))
        allow_fruit_at_the_tool(checker, scene, state)
        return bool(checker.states_free(state)[0])
