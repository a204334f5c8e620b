"""A stake and a leafy shoot are about as wide, and only one of them gives way."""

import numpy as np
import pytest
from benchmarks.rowless import LIDAR_HEIGHT_M, box, pole, scan_of

from orchard import meshes
from orchard.geometry import Pose2
from orchard.navigation.obstacles.sightings import sightings
from orchard.navigation.range_image import RangeImage
from orchard.navigation.scan import Scan, mount_pose, place
from orchard.navigation.settings import NavigatorSettings
from orchard.sim.caster import Caster
from orchard.sim.undergrowth import shoot

BARE_LIDAR = NavigatorSettings(lidar_mount=(0, 0, LIDAR_HEIGHT_M, 0, 0, 0), front_m=0.05, rear_m=0.05, width_m=0.1)


def seen_as_solid(make, distance, random):
    """How many of 14 things in a ring round the lidar."""
    angles = np.arange(14) * 2 * np.pi / 14 + random.random()
    places = distance * np.column_stack([np.cos(angles), np.sin(angles)])
    scene = meshes.join([box(0, 0, (60, 60, 1), floor=-1), *(make(x, y) for x, y in places)])
    scan = Scan(0, scan_of([Caster(scene)], random, Pose2()))
    image = RangeImage(place(scan, BARE_LIDAR, mount_pose(BARE_LIDAR.lidar_mount), 0, 0), spinning=True)
    x, y, _ = sightings(image, BARE_LIDAR).things
    return (np.hypot(x - places[:, :1], y - places[:, 1:]) < 0.25).any(axis=1).sum()


@pytest.mark.parametrize("height", [0.55, 0.7, 1.0])
def test_a_stake_of_5_cm_is_solid(height):
    assert seen_as_solid(lambda x, y: pole(x, y, height, 0.025), 1.3, np.random.default_rng(0)) == 14


def test_hardly_one_shoot_in_a_thousand_is():
    random = np.random.default_rng(0)

    def make(x, y):
        return meshes.triangles(shoot(np.array([x, y, 0]), np.array([x, y, random.uniform(0.6, 1.3)]), random))

    assert sum(seen_as_solid(make, 1.3, random) for _ in range(143)) <= 2
