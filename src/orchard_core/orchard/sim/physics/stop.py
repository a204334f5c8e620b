"""The model of the robot and of all that it can reach from one place."""

from dataclasses import dataclass

import mujoco
import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array, distance_to_segments
from orchard.sim.physics.contacts import Contacts
from orchard.sim.physics.crop import GRAVITY_M_S2, Crop
from orchard.sim.physics.fruit import Fruit
from orchard.sim.physics.parts import TIMESTEP_S
from orchard.sim.physics.robot import FLANGE, arm_addresses, compiled, in_reach, robot_spec
from orchard.sim.physics.wood import add_branch, add_solid, add_structure

_OVERLAPS_M = 0.001


@dataclass(frozen=True, eq=False)
class Surroundings:
    branches: Array  # these three are capsules
    structures: Array
    people: Array
    centres: Array  # of all the block's fruit, as it hangs at rest
    hanging: Array  # a mask of it
    stirred: list[int]  # the numbers of those that are in the tool, or falling
    up: Array


class Stop:
    def __init__(self, arm: Arm, servo_lag_s: float, crop: Crop, around: Surroundings, positions: Array) -> None:
        self.arm, spec = arm, robot_spec(arm, servo_lag_s).copy()
        spec.option.gravity = -GRAVITY_M_S2 * around.up
        kinds = (add_branch, around.branches), (add_structure, around.structures), (add_solid, around.people)
        solids = [(add, capsule) for add, capsules in kinds for capsule in capsules[in_reach(arm, capsules)]]
        wood = [add(spec, capsule, f"wood {index}") for index, (add, capsule) in enumerate(solids)]
        balls = np.column_stack([around.centres, around.centres, crop.radii])
        numbers = np.union1d(np.flatnonzero(around.hanging & in_reach(arm, balls)), around.stirred).astype(int)
        fruit = [crop.add(spec, n, around.centres[n], around.up, n in around.stirred) for n in numbers]
        _part_overlaps(spec, fruit + wood, balls[numbers], np.reshape([capsule for _, capsule in solids], (-1, 7)))

        self.model, self.data = compiled(spec, arm)
        self.fruit = Fruit(self.model, self.data, crop, numbers)
        self.fruit.sever(~around.hanging[numbers])
        self._wood = self.model.body_geomadr[[self.model.body(body.name).id for body in wood]]
        self._joints, self._tool = arm_addresses(self.model, arm), self.model.body(arm.tool).id
        self._flange = self.model.site(FLANGE).id
        self.data.qpos[self._joints] = self.data.ctrl[: len(positions)] = positions
        mujoco.mj_forward(self.model, self.data)

    def carry_on_from(self, before: "Stop", stirred: list[int]) -> None:
        """The robot and these fruit keep their places and their speeds."""
        joints = (self.model.joint(index) for index in range(self.model.njnt))
        names = [joint.name for joint in joints if joint.name and not joint.name.startswith("fruit")]
        for name in names + [f"fruit {number}" for number in stirred]:
            new, old = self.data.joint(name), before.data.joint(name)
            new.qpos, new.qvel = old.qpos, old.qvel
        self.data.ctrl = before.data.ctrl
        mujoco.mj_forward(self.model, self.data)

    @property
    def positions(self) -> Array:
        return self.data.qpos[self._joints]

    @property
    def tool(self) -> Array:
        """Its true pose, with the wand's spring."""
        return self.pose_of(self._tool)

    def pose_of(self, body: int) -> Array:
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = self.data.xmat[body].reshape(3, 3), self.data.xpos[body]
        return pose

    @property
    def wood(self) -> Array:
        """The capsules, as they are bent now."""
        radii, half_lengths = self.model.geom_size[self._wood, :2].T
        middles, halves = self.data.geom_xpos[self._wood], half_lengths[:, None] * self.data.geom_xmat[self._wood, 2::3]
        return np.column_stack([middles - halves, middles + halves, radii])

    def load(self) -> Array:
        """The true force of the tool on the flange."""
        return -self.data.site_xmat[self._flange].reshape(3, 3) @ self.data.sensor(FLANGE).data

    def drag(self, force: Array) -> None:
        """On the tool's tip, until it is set again."""
        self.data.xfrc_applied[self._tool, :3] = force

    def advance(self, first: Array, last: Array, seconds: float) -> Contacts:
        """The servos' setpoints go evenly from one state to the other."""
        model, data, contacts = self.model, self.data, Contacts(self.model)
        for moment, setpoint in enumerate(np.linspace(first, last, round(seconds / TIMESTEP_S) + 1)[1:]):
            data.ctrl[: len(setpoint)] = setpoint
            mujoco.mj_step(model, data)
            contacts.add(data, moment)
            self.fruit.break_overloaded()
        return contacts


def _part_overlaps(spec: mujoco.MjSpec, bodies: list[mujoco.MjsBody], balls: Array, capsules: Array) -> None:
    """A tree's file may have a fruit inside wood, or inside another. Such a pair would be flung apart."""
    shapes = np.vstack([balls, capsules])
    gaps = distance_to_segments(balls[:, None, :3], shapes[:, :3], shapes[:, 3:6]) - balls[:, 6:] - shapes[:, 6]
    for first, second in zip(*np.nonzero(np.triu(gaps < -_OVERLAPS_M, 1)), strict=True):
        spec.add_exclude(bodyname1=bodies[first].name, bodyname2=bodies[second].name)
