"""A lidar that is not the way up that its mount says."""

import numpy as np
import pytest
from benchmarks.rowless import PLACES, rowless_scan
from hypothesis import given
from hypothesis import strategies as st

from orchard import meshes
from orchard.api import NavigatorSettings, find_rows
from orchard.geometry import transform
from orchard.navigation.rows.mount_check import wrong_mount
from orchard.navigation.scan import Scan, mount_numbers, mount_pose
from orchard.sim.caster import Caster
from orchard.sim.lidar import Lidar
from orchard.sim.scenario import Scenario
from orchard.sim.world import World

UPRIGHT = NavigatorSettings(lidar_mount=(0, 0, 1.2, 0, 0, 0))


@pytest.fixture(scope="module")
def block():
    return Caster(World(Scenario(), 0).mesh())


@pytest.mark.parametrize("angles", [(180, 0), (0, -90), (0, 90), (90, 0), (-90, 0)])
def test_each_posture_is_named_and_has_no_rows(block, angles):
    mount = (0, 0, 1.2, *angles, 0)
    pose = transform((7, 0, 0)) @ mount_pose(mount)
    lidar = Lidar(meshes.box(np.full(3, 0.01), transform((0, 0, 0.3))), Scenario(), np.random.default_rng(0))
    swept = lidar.sweep([block], pose, pose)
    scan = Scan(0, np.column_stack([swept[axis] for axis in "xyz"]))
    assert wrong_mount(scan, UPRIGHT).mount == mount
    assert find_rows(scan.points, UPRIGHT) is None
    assert wrong_mount(scan, UPRIGHT, mount_pose(mount)) is None


@pytest.mark.parametrize("place", PLACES)
def test_a_wall_is_not_taken_for_the_ground(place):
    assert not any(wrong_mount(Scan(0, rowless_scan(place, seed)), UPRIGHT) for seed in range(4))


@pytest.mark.parametrize("ground", [0, 1])
def test_a_cloud_may_have_its_origin_on_or_under_the_ground(ground):
    random = np.random.default_rng(0)
    parts = [random.uniform((-15, -8, 0), (15, 8, 0), (9000, 3))]
    parts += [random.uniform((-15, y - 0.3, 0), (15, y + 0.3, 2), (4000, 3)) for y in (-1.5, 2.5)]
    assert find_rows(np.vstack(parts) + (0, 0, ground), NavigatorSettings(lidar_mount=(0,) * 6))


@pytest.mark.parametrize("points", [np.empty((0, 3)), np.zeros((9000, 3)), np.full((500, 3), np.nan)])
def test_a_scan_of_nothing_says_nothing(points):
    assert wrong_mount(Scan(0, points), UPRIGHT) is None


def test_the_command_names_the_mount_of_a_real_capture(orchard, data):
    result = orchard("rows", data / "scans" / "vlp16_apple_sideways.pcap")
    assert not any(scan["found"] for scan in result["scans"])
    assert result["likely_mount"] == [0, 0, 0, 0, -90, 0]
    assert "likely_mount" not in orchard("rows", data / "scans" / "vlp16_indoors.pcap")


@given(st.lists(st.sampled_from([0, 90, -90, 180]) | st.floats(-180, 180), min_size=3, max_size=3))
def test_a_mount_survives_being_written_as_numbers(angles):
    pose = mount_pose([1, 2, 3, *angles])
    np.testing.assert_allclose(mount_pose(mount_numbers(pose)), pose, atol=1e-9)
