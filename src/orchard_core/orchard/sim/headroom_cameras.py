"""The depth cameras that look ahead from the top of the mast, for the navigator."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from orchard import meshes
from orchard.arm import Arm
from orchard.geometry import Array
from orchard.mission.outline import headroom_cameras_of
from orchard.perception.camera import Camera
from orchard.sim.camera import sensed_depth
from orchard.sim.caster import Caster
from orchard.sim.lidar import Target
from orchard.sim.rig import _mount_error, depth_faults
from orchard.sim.scenario import Scenario

CAMERA = Camera(128, 80, 66.0, 66.0, 63.5, 39.5)


class Depth(NamedTuple):
    camera: str
    stamp: float
    metres: Array


class HeadroomCameras:
    """They take turns, one with each scan. To save time, they skip every other turn while the base stands."""

    def __init__(self, robot: Arm, scenario: Scenario, random: Generator) -> None:
        self._robot, self._faults, self._random = robot, depth_faults(scenario), random
        metres, degrees = scenario.camera_mount_error
        self.mounts = {
            name: mount @ _mount_error(metres, degrees, random) for name, mount in headroom_cameras_of(robot).items()
        }

    def due(self, scans: int, standing: bool) -> str | None:
        """The camera whose turn it is."""
        if not self.mounts:
            return None
        rounds, turn = divmod(scans, len(self.mounts))
        return None if standing and rounds % 2 else list(self.mounts)[turn]

    def shoot(self, camera: str, now: float, base: Array, positions: Array, targets: Sequence[Target]) -> Depth:
        mount, spheres = self.mounts[camera], self._robot.placed_spheres(positions)
        rays = _rays(base @ mount)
        depth = np.minimum.reduce([target.ranges(rays) for target in targets])
        if len(ahead := spheres[spheres[:, 0] > mount[0, 3]]):
            depth = np.minimum(depth, Caster(meshes.balls(ahead)).ranges(_rays(mount)))
        exact = np.where(np.isfinite(depth), depth, 0).reshape(CAMERA.height, CAMERA.width)
        return Depth(camera, now, sensed_depth(exact, self._faults, self._random))


def _rays(pose: Array) -> Array:
    """Each is as long as takes it to a depth of 1."""
    rays = np.empty((CAMERA.height * CAMERA.width, 6), np.float32)
    rays[:, :3], rays[:, 3:] = pose[:3, 3], CAMERA.rays.reshape(-1, 3) @ pose[:3, :3].T.astype(np.float32)
    return rays
