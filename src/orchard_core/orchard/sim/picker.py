"""An ideal arm and tool, which follow their commands whatever is in the way, and a detector of fruit and branches."""

import numpy as np
from numpy.random import Generator

from orchard.arm import Arm
from orchard.arm.trajectory import Trajectory
from orchard.geometry import Array, apply, invert, move_rows
from orchard.harvest.end_effectors.base import Stroke
from orchard.harvest.end_effectors.cutter import Cutter
from orchard.harvest.running.motion import ArmState
from orchard.sim.physics.cutter import STALK_M, left_of
from orchard.sim.physics.robot import jaws_of
from orchard.sim.physics.solids import Solids
from orchard.sim.receivers import Receivers
from orchard.trees import Tree

DETECTOR_RANGE_M = 4.0  # from the arm's base, along the ground
FRUIT_NOISE_M, BRANCH_NOISE_M = 0.001, 0.0005
_GRIP_RANGE_M = 0.015
_GRIP_TIME_S = 0.15


class Picker:
    def __init__(self, arm: Arm, canopy: Tree, missed_grips: float, random: Generator) -> None:
        self.arm, self.positions = arm, arm.home.copy()
        self.receivers = Receivers(arm)
        self.hanging = np.ones(len(canopy.fruit), bool)
        self.binned: list[int] = []
        self.dropped: list[int] = []
        self.knocked_off: list[int] = []
        self.bruises: dict[int, float] = {}
        self.taken: list[list[float]] = []
        self.grips: list[list[float]] = []
        self.touches: list[list[float]] = []
        self.contacts = 0
        self.structures = self._people = np.empty((0, 7))  # capsules; the first are posts and wires
        self.canopy, self._missed_grips, self._random = canopy, missed_grips, random
        self._trajectory: Trajectory | None = None
        self._began = 0.0
        self._grip_due: float | None = None
        self._gripping = self._touching = self._grip_unnoted = False
        self.jaw = next(iter(jaws_of(arm)), None)  # the tool's own joint
        self._stroke: Stroke | None = None
        self._stroke_is_new = False
        self.held: int | None = None
        self.through_tool = False  # whether fruit that is let go leaves by a tube, wherever the tool is
        self._scene: tuple[Array, Solids] | None = None  # and the base pose that it holds for

    def set_canopy(self, canopy: Tree) -> None:
        """What has been picked stays picked, unless the number of fruit changes."""
        if len(canopy.fruit) != len(self.hanging):
            self.hanging = np.ones(len(canopy.fruit), bool)
        self.canopy = canopy
        self._scene_changed()

    def set_people(self, capsules: Array) -> None:
        """Only those whom the arm can reach."""
        if not np.array_equal(capsules, self._people):
            self._people = capsules
            self._scene_changed()

    def _scene_changed(self) -> None:
        self._scene = None

    @property
    def moving(self) -> bool:
        return self.following

    @property
    def following(self) -> bool:
        return self._trajectory is not None

    @property
    def gripping(self) -> bool:
        return self._gripping

    def state(self, now: float) -> ArmState:
        return ArmState(now, self.positions, self.held is not None, jaw=self._ideal_jaw())

    def follow(self, trajectory: Trajectory | None, now: float) -> None:
        """None stops the arm where it is."""
        self._trajectory, self._began = trajectory, now

    def grip(self, on: bool, now: float) -> None:
        if on and not self._gripping:
            self._grip_due, self._grip_unnoted = now + _GRIP_TIME_S, True
        self._gripping = on

    def move_blades(self, stroke: Stroke) -> None:
        self._stroke, self._stroke_is_new = stroke, stroke != self._stroke

    def step(self, now: float, base: Array) -> None:
        self._move(now, base)
        if self._grip_unnoted:
            self._note_grip(now, base)
        if self._grip_due is not None and now >= self._grip_due:
            self._grip_due = None
            self._take(now, base)
        if self.held is not None and not self._gripping:
            is_caught = self.through_tool or self.receivers.catch(self.positions)
            (self.binned if is_caught else self.dropped).append(self.held)
            self.held = None

    def detect(self, base: Array) -> tuple[Tree, Array]:
        """What is near the arm, in the base frame, and each fruit's number. Leaves hide nothing from it."""
        tree, numbers = self._nearby(base)
        tree.branches[:, :6] += self._random.normal(0, BRANCH_NOISE_M, (len(tree.branches), 6))
        tree.fruit[:, :3] += self._random.normal(0, FRUIT_NOISE_M, (len(tree.fruit), 3))
        return tree, numbers

    def fruit_at(self, now: float) -> Array:
        return self.canopy.fruit[:, :3]

    def _note_grip(self, now: float, base: Array) -> None:
        self._grip_unnoted = False
        self.grips.append([now, float(self._gaps(now, base).min(initial=1e3).clip(max=1e3))])

    def _ideal_jaw(self) -> float | None:
        if not self.jaw:
            return None
        if self.jaw.name != Cutter.joint:
            return self.jaw.upper / 2 if self._gripping else self.jaw.upper
        gap, force = self._stroke or (self.jaw.upper, 0.0)
        return max(gap, float(left_of(STALK_M, force)) * (self.held is not None))

    def _nearby(self, base: Array) -> tuple[Tree, Array]:
        canopy = Tree(np.vstack([self.canopy.branches, self.structures]), self.canopy.fruit, self.canopy.ripe)
        centre = apply(base, self.arm.origins[0][:3, 3])[:2]
        ends = np.linalg.norm(canopy.branches[:, :6].reshape(-1, 2, 3)[..., :2] - centre, axis=2)
        fruit = np.linalg.norm(canopy.fruit[:, :2] - centre, axis=1) < DETECTOR_RANGE_M
        numbers = np.flatnonzero(fruit & self.hanging)
        return canopy.subset(ends.min(axis=1) < DETECTOR_RANGE_M, numbers).moved(invert(base)), numbers

    def _move(self, now: float, base: Array) -> None:
        if self._trajectory is not None:
            self.positions = self._setpoint(now, self.positions)
            self._count_contact(self._solids(base).touched(self.positions))

    def _setpoint(self, now: float, last: Array) -> Array:
        if (trajectory := self._trajectory) is None:
            return last
        if now - self._began >= trajectory.duration:
            self._trajectory = None
        return trajectory.at(now - self._began)

    def _gaps(self, now: float, base: Array) -> Array:
        """From the tool to the centre of each fruit that still hangs."""
        tip = (base @ self.arm.pose(self.positions))[:3, 3]
        return np.where(self.hanging, np.linalg.norm(self.fruit_at(now) - tip, axis=1), np.inf)

    def _take(self, now: float, base: Array) -> None:
        within = self._gaps(now, base) < _GRIP_RANGE_M
        if self._gripping and within.any() and self._random.random() >= self._missed_grips:
            self.held = int(within.argmax())
            self.hanging[self.held] = False
            self.taken.append([now, self.held])

    def _solids(self, base: Array) -> Solids:
        """The true branches, posts, wires and people."""
        if self._scene is None or np.abs(self._scene[0] - base).max() > 1e-3:
            capsules = move_rows(invert(base), np.vstack([self.canopy.branches, self.structures, self._people]), 2)
            self._scene = base, Solids(self.arm, capsules)
        return self._scene[1]

    def _count_contact(self, touching: bool) -> None:
        self.contacts += touching and not self._touching
        self._touching = touching
