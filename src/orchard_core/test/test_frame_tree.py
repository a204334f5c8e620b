import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from orchard.errors import InputError
from orchard.frame_tree import FrameTree
from orchard.geometry import transform
from orchard.perception.camera import OPTICAL


def yawed(radians):
    return Rotation.from_euler("z", radians).as_quat()


@pytest.fixture
def tree():
    tree = FrameTree()
    tree.fix("/base", "lidar", transform((1, 0, 0)))
    tree.fix("base", "/camera", transform((0, 1, 0), (0, 0, np.pi / 2)))
    tree.fix("camera", "camera_optical", OPTICAL)
    tree.move("odom", "base", 5.0, np.zeros(3), yawed(0.0))
    tree.move("odom", "base", 5.1, np.array([1.0, 0, 0]), -yawed(0.2))
    return tree


def test_fixed_frames_need_no_time(tree):
    np.testing.assert_allclose(tree.find("lidar", "camera"), transform((-1, -1, 0), (0, 0, -np.pi / 2)), atol=1e-12)


@pytest.mark.parametrize(("stamp", "share"), [(5.0, 0), (5.025, 0.25), (5.1, 1), (5.19, 1), (0.0, 1)])
def test_a_moving_frame_is_between_its_samples(tree, stamp, share):
    np.testing.assert_allclose(
        tree.find("base", "odom", stamp), transform((share, 0, 0), (0, 0, 0.2 * share)), atol=1e-3
    )


@pytest.mark.parametrize(
    ("frame", "stamp", "cause"),
    [("map", 5, "nor TF joins"), ("odom", None, "moves"), ("odom", 4, "clock"), ("odom", 6, "clock")],
)
def test_what_is_not_known_is_refused(tree, frame, stamp, cause):
    with pytest.raises(InputError, match=cause):
        tree.find(frame, "lidar", stamp)


def test_a_cameras_link_stands_for_its_one_optical_frame(tree):
    assert [tree.optical(frame) for frame in ("camera", "/camera_optical")] == ["camera_optical"] * 2
    tree.fix("camera", "depth_optical", OPTICAL)
    for frame, cause in (("lidar", "no frame with 'optical'"), ("camera", "camera_optical and depth_optical")):
        with pytest.raises(InputError, match=cause):
            tree.optical(frame)


def test_a_loop_ends(tree):
    tree.fix("lidar", "odom", transform())
    assert tree.lineage("lidar") == ["lidar", "base", "odom"]
