"""The robot's RGB-D cameras in a simulated block."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from orchard import meshes
from orchard.arm import Arm
from orchard.geometry import Array, apply, transform
from orchard.mission.outline import WRIST_CAMERA, body_cameras_of
from orchard.perception.camera import Camera, Frame
from orchard.sim import scenery
from orchard.sim.camera import DepthFaults, Light, Picture, Renderer, sensed_colour, sensed_depth
from orchard.sim.feeling_picker import FeelingPicker
from orchard.sim.scenario import Scenario
from orchard.sim.scenery import Surface
from orchard.sim.visitors import Visitor
from orchard.sim.world import World

WRIST_LENS, BODY_LENS = Camera(480, 300, 300.0, 300.0, 239.5, 149.5), Camera(640, 400, 330.0, 330.0, 319.5, 199.5)
_FRUIT_DRAWN_WITHIN_M = 3.0
_SAME_POSE = 1e-4  # m or rad, which is a thirtieth of a pixel
_CLOUDS_PASS_S, _SAME_LIGHT_S = 47.0, 5.0
_GRASS, _CONCRETE, _STEEL = (0.4, 0.45, 0.25), (0.62, 0.6, 0.56), (0.6, 0.62, 0.65)
_LEAST_NOISE = 0.1  # of the usual. No sensor has none, and a robot takes two frames that are the same for a fault
_UNDER_A_COVER = 12  # of 255


def cameras_of(arm: Arm) -> dict[str, Camera]:
    """By name, with the wrist's first."""
    return {WRIST_CAMERA: WRIST_LENS} | dict.fromkeys(body_cameras_of(arm), BODY_LENS)


@dataclass(frozen=True)
class Shot:
    """Drawing a frame is slow, so that waits until someone asks for it. The frame has no pose."""

    camera: str
    stamp: float
    develop: Callable[[], Frame]


@dataclass(frozen=True, eq=False)
class _Moment:
    time: float
    base: Array
    positions: Array
    centres: Array  # of the fruit
    visible: Array
    visitors: list[tuple[Visitor, Array]]  # each with its offset


class _Drawn(NamedTuple):
    """All that does not move, as one camera last saw it."""

    time: float
    pose: Array
    picture: Picture


class Rig:
    def __init__(self, world: World, picker: FeelingPicker, random: Generator) -> None:
        self._scenario, self._picker, self._random = world.scenario, picker, random
        self._still_life = Renderer(still_life(world, random))
        self._fruit = fruit_surfaces(world, random)
        metres, degrees = self._scenario.camera_mount_error
        self._cameras = cameras_of(picker.arm)
        self._mount_errors = {name: _mount_error(metres, degrees, random) for name in self._cameras}
        self._towards_sun = random.normal(0, 0.6, 3) + (0, 0, 1)
        self._faults = depth_faults(self._scenario)
        self._drawn: dict[str, _Drawn] = {}
        self.fault, self.faulty = "", ""  # "covered" or "unplugged", and a camera's name

    def shoot(self, now: float, base: Array, visitors: Sequence[Visitor]) -> list[Shot]:
        picker = self._picker
        people = [(each, each.offset) for each in visitors]
        moment = _Moment(now, base, picker.positions, picker.fruit_at(now), picker.visible, people)
        faults = {name: self.fault if name == self.faulty else "" for name in self._cameras}
        return [
            Shot(name, now, partial(self._covered, name) if fault else partial(self._develop, name, moment))
            for name, fault in faults.items()
            if fault != "unplugged"
        ]

    def _develop(self, name: str, moment: _Moment) -> Frame:
        arm, camera = self._picker.arm, self._cameras[name]
        pose = moment.base @ arm.pose(moment.positions, f"{name}_optical") @ self._mount_errors[name]
        cloud = math.sin(math.tau * moment.time / _CLOUDS_PASS_S)
        light = Light(self._towards_sun, sun=0.5 + 0.45 * cloud, ambient=0.6 + 0.1 * cloud)
        moving = Renderer([*self._fruit_in(moment, pose), self._robot_in(moment, name), *self._people_in(moment)])
        drawn = self._drawn.get(name)
        if not (
            drawn and np.abs(drawn.pose - pose).max() < _SAME_POSE and abs(moment.time - drawn.time) < _SAME_LIGHT_S
        ):
            drawn = self._drawn[name] = _Drawn(moment.time, pose, self._still_life.picture(camera, pose, light))
        picture = self._still_life.picture(camera, pose, light, moving, drawn.picture)
        colour = sensed_colour(picture.colour, self._random, camera_noise(self._scenario))
        return Frame(name, colour, sensed_depth(picture.depth, self._faults, self._random), camera)

    def _covered(self, name: str) -> Frame:
        camera = self._cameras[name]
        dark = np.full((camera.height, camera.width, 3), _UNDER_A_COVER, np.uint8)
        return Frame(name, sensed_colour(dark, self._random), np.zeros(dark.shape[:2], np.float32), camera)

    def _fruit_in(self, moment: _Moment, pose: Array) -> list[Surface]:
        centres, offsets = moment.centres, moment.centres - pose[:3, 3]
        shown = moment.visible & (offsets @ pose[:3, 2] > 0) & (np.linalg.norm(offsets, axis=1) < _FRUIT_DRAWN_WITHIN_M)
        return [self._fruit[number].shifted(centres[number]) for number in np.flatnonzero(shown)]

    def _robot_in(self, moment: _Moment, camera: str) -> Surface:
        arm = self._picker.arm
        own_housing = arm.spheres[:, 5] == (arm.links.index(camera) if camera in arm.links else -1)
        body = scenery.robot_mesh(arm, arm.placed_spheres(moment.positions)[~own_housing])
        return scenery.painted(body._replace(vertices=apply(moment.base, body.vertices)), _STEEL)

    @staticmethod
    def _people_in(moment: _Moment) -> Sequence[Surface]:
        return [surface.shifted(offset) for visitor, offset in moment.visitors for surface in visitor.surfaces]


def camera_noise(scenario: Scenario) -> float:
    return max(scenario.camera_noise, _LEAST_NOISE)


def depth_faults(scenario: Scenario) -> DepthFaults:
    usual, noise = DepthFaults(), camera_noise(scenario)
    return replace(usual, noise_m=noise * usual.noise_m, hole_share=min(noise * usual.hole_share, 1))


def fruit_surfaces(world: World, random: Generator) -> list[Surface]:
    """Each at the origin."""
    skins = scenery.skins_for(world.canopy.ripe, random)
    at_origin = world.canopy.fruit * (0, 0, 0, 1)
    return [scenery.fruit(row[None], skin[None], random) for row, skin in zip(at_origin, skins, strict=True)]


def still_life(world: World, random: Generator) -> list[Surface]:
    """Each leaf that the lidar sees as a triangle gets a leaf's shape. Wires are too thin to show."""
    trees = len(world.trees)
    leaves, undergrowth = np.vstack(world.leaves[:trees]), meshes.triangles(np.vstack(world.leaves[trees:]))
    return [
        scenery.painted(world.ground(), _GRASS),
        scenery.wood(world.canopy.branches),
        scenery.leaves_at(leaves.mean(axis=1), random),
        *([scenery.wood(world.structures, _CONCRETE)] if len(world.structures) else []),
        *([scenery.painted(undergrowth, scenery.LEAF_GREEN, scenery.LEAF)] if len(undergrowth.faces) else []),
    ]


def _mount_error(metres: float, degrees: float, random: Generator) -> Array:
    """Of just that size, in a random direction."""
    shift, turn = (each / np.linalg.norm(each) for each in random.normal(size=(2, 3)))
    return transform(metres * shift, math.radians(degrees) * turn)
