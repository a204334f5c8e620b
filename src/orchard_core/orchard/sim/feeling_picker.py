"""The arm as a robot with cameras meets the tree: with MuJoCo's physics, in which all that it touches pushes back."""

import math

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from orchard.arm import Arm
from orchard.geometry import Array, apply, invert, move_rows
from orchard.harvest.end_effectors import cutter, fingers, kind_of
from orchard.harvest.running.motion import ArmState
from orchard.sim.force_sensor import ForceSensor
from orchard.sim.physics.contacts import Contacts
from orchard.sim.physics.crop import GRAVITY_M_S2, Crop
from orchard.sim.physics.cup import Cup
from orchard.sim.physics.cutter import Cutter
from orchard.sim.physics.fingers import Fingers
from orchard.sim.physics.mechanism import Mechanism
from orchard.sim.physics.parts import Part
from orchard.sim.physics.robot import tool_kilograms
from orchard.sim.physics.stop import Stop, Surroundings
from orchard.sim.picker import Picker
from orchard.sim.windfall import Windfall
from orchard.sim.world import World
from orchard.trees import Tree

GUARDED_M_S = 0.26
_LEAF_N, _LEAF_REACH_M, _MOST_LEAVES = 0.15, 0.04, 12  # each leaf at the tool's tip drags on it this much
_SAMPLES_A_STEP = 2  # of the force
_SAME_TOUCH_S = 0.3
_SAME_PLACE = 0.002  # m or rad, of the base
_SETTLED = 2e-5  # m or rad in a step
_MECHANISMS: dict[str, type[Mechanism]] = {fingers.Fingers.joint: Fingers, cutter.Cutter.joint: Cutter}


class FeelingPicker(Picker):
    def __init__(self, arm: Arm, world: World, random: Generator) -> None:
        super().__init__(arm, world.canopy, world.scenario.missed_grips, random)
        self._scenario, self._leaves = world.scenario, KDTree(np.vstack(world.leaves).mean(axis=1))
        self.crop, self.sensor = Crop(world.canopy.fruit[:, 3], world.scenario, random), ForceSensor(random)
        self._mechanism = _MECHANISMS.get(kind_of(arm).joint, Cup)()
        self._windfall = Windfall(self)
        self._stop: Stop | None = None  # there is none from when the base sets off until the arm next moves
        self._base = self._stop_base = np.eye(4)
        self._outdated = self._settling = self._grip_fails = False
        self._commanded = self._reached = self.positions
        self._time, self._touched_at, self._struck_at = 0.0, -math.inf, -math.inf
        self._velocity, self._gripped_as = np.zeros(3), np.eye(3)  # the tool's, and its rotation at the grip
        self.load = np.array([0, 0, -GRAVITY_M_S2 * tool_kilograms(arm)])  # the true force on the flange
        self.forces: list[tuple[float, Array]] = []  # what its sensor read in the last step, and when

    def set_canopy(self, canopy: Tree) -> None:
        if not np.array_equal(canopy.fruit[:, 3], self.crop.radii):
            self.crop = Crop(canopy.fruit[:, 3], self._scenario, self._random)
        super().set_canopy(canopy)

    def _scene_changed(self) -> None:
        self._outdated = True

    @property
    def moving(self) -> bool:
        return self.following or self._settling

    @property
    def visible(self) -> Array:
        """A mask of the fruit that hangs, is held, or is falling."""
        visible = self.hanging.copy()
        visible[self._stirred] = True
        return visible

    def fruit_at(self, now: float) -> Array:
        centres = self.canopy.fruit[:, :3] + self.crop.sway(now)
        if self._stop:
            fruit = self._stop.fruit
            places = fruit.swayed(now, self._stop_base[:3, :3].T)
            on_the_tree, with_the_robot = apply(self._stop_base, places), apply(self._base, places)
            centres[fruit.numbers] = np.where(fruit.attached[:, None], on_the_tree, with_the_robot)
        return centres

    def force(self) -> Array:
        """The sensor's latest reading, in the robot's root frame."""
        return self.forces[-1][1]

    def state(self, now: float) -> ArmState:
        jaw = float(self._stop.data.joint(self.jaw.name).qpos[0]) if self._stop and self.jaw else self._ideal_jaw()
        return ArmState(now, self.positions, self._mechanism.holding, jaw=jaw)

    def step(self, now: float, base: Array) -> None:
        began, self._time, self._base, self.forces = self._time, now, base, []
        if self._grip_unnoted:
            self._note_grip(now, base)
            self._grip_fails = self._random.random() < self._missed_grips
        self._keep_stop()
        times = np.linspace(began, now, _SAMPLES_A_STEP + 1)
        if not self._stop:
            for time in times[1:]:
                self._read_force(time)
            return
        before, tip = self.positions, self._stop.tool[:3, 3]
        self._set_loads(self._stop, now, now - began)
        for time in times[1:]:
            self._advance(self._stop, time, times[1] - began)
        self._velocity = (self._stop.tool[:3, 3] - tip) / (now - began)
        self._settling = bool(np.abs(self.positions - before).max() > _SETTLED)
        self._windfall.step(now, self._stop)

    @property
    def _stirred(self) -> list[int]:
        return sorted({*self._windfall.loose, *([] if self.held is None else [self.held])})

    def _keep_stop(self) -> None:
        """Building a model is slow, so that waits until the robot does something."""
        was_put_elsewhere = self.positions is not self._reached
        self._outdated |= was_put_elsewhere or bool(np.abs(self._base - self._stop_base).max() > _SAME_PLACE)
        is_busy = self.following or self.gripping != self._mechanism.holding or self._stroke_is_new
        self._stroke_is_new = False
        if (is_busy or was_put_elsewhere) and (self._outdated or not self._stop):
            self._build_stop(None if was_put_elsewhere else self._stop)
        elif self._outdated and not (self._stirred or self._settling or self.gripping):
            self._stop = None

    def _build_stop(self, before: Stop | None) -> None:
        to_root, stirred = invert(self._base), self._stirred
        around = Surroundings(
            branches=move_rows(to_root, self.canopy.branches, 2),
            structures=move_rows(to_root, self.structures, 2),
            people=move_rows(to_root, self._people, 2),
            centres=apply(to_root, self.canopy.fruit[:, :3]),
            hanging=self.hanging,
            stirred=stirred,
            up=to_root[:3, 2],
        )
        self._stop = Stop(self.arm, self._scenario.servo_lag_s, self.crop, around, self.positions)
        if before:
            self._stop.carry_on_from(before, stirred)
        else:
            self._commanded = self._reached = self.positions
        self._mechanism.fit(self._stop)
        self._stop_base, self._outdated = self._base, False

    def _set_loads(self, stop: Stop, now: float, seconds: float) -> None:
        fruit, tip = stop.fruit, stop.tool[:3, 3]
        fruit.blow(now, seconds, tip, self._stop_base[:3, :3].T)
        leaves = self._leaves.query_ball_point(apply(self._base, tip), _LEAF_REACH_M, return_length=True)
        speed = float(np.linalg.norm(self._velocity))
        stop.drag(-_LEAF_N * min(leaves, _MOST_LEAVES) * self._velocity / max(speed, 0.05))
        turns = np.zeros(len(fruit.numbers))
        if self.held is not None:
            cosine = (np.trace(self._gripped_as.T @ stop.tool[:3, :3]) - 1) / 2
            turns[fruit.row_of(self.held)] = np.arccos(np.clip(cosine, -1, 1))
        fruit.weaken(turns)

    def _advance(self, stop: Stop, now: float, seconds: float) -> None:
        first, self._commanded = self._commanded, self._setpoint(now, self._commanded)
        contacts = stop.advance(first, self._commanded, seconds)
        self.positions = self._reached = stop.positions
        self.load = stop.load()
        self._read_force(now)
        self._mechanism.step(self.gripping and not self._grip_fails, self._stroke, contacts, seconds)
        if self._mechanism.held not in (None, self.held):
            self._gripped_as = stop.tool[:3, :3]
        self.held = self._mechanism.held
        self._judge(stop, contacts)

    def _read_force(self, now: float) -> None:
        self.forces.append((now, self.sensor.read(now, self.load, self.arm.pose(self.positions)[:3, :3])))

    def _judge(self, stop: Stop, contacts: Contacts) -> None:
        """A slow tool may touch wood, and is noted with its force. Any other touch of the robot's is a contact."""
        fruit, robot, now = stop.fruit, Part.ARM | Part.TOOL, self._time
        hardest = contacts.hardest(fruit.geoms)
        for number, newtons in zip(fruit.numbers[hardest > 0].tolist(), hardest[hardest > 0].tolist(), strict=True):
            self.bruises[number] = max(self.bruises.get(number, 0.0), newtons)
        pressing = contacts.between(Part.TOOL, Part.WOOD)
        striking = contacts.between(robot, robot | Part.VEHICLE | Part.WOOD) & ~pressing
        if np.linalg.norm(self._velocity) > GUARDED_M_S:
            on_the_tree = fruit.geoms[fruit.attached & (fruit.numbers != self.held)]
            striking |= pressing | (contacts.between(robot, Part.FRUIT) & contacts.on(on_the_tree))
        elif newtons := max(contacts.peak(pressing), self._mechanism.pinch_n):
            if now - self._touched_at > _SAME_TOUCH_S:
                self.touches.append([now, 0.0])
            self.touches[-1][1], self._touched_at = max(self.touches[-1][1], newtons), now
        if striking.any():
            self.contacts += now - self._struck_at > _SAME_TOUCH_S
            self._struck_at = now
