import cv2
import numpy as np
import pytest

from orchard.io.bag_reader import open_bag
from orchard.io.image_bags import frames_in
from orchard.perception.camera import Camera


@pytest.mark.parametrize("kind", ["bag", "db3", "mcap"])
def test_a_bag_of_images_is_seen_with_the_depth_of_the_same_moment(recording, tmp_path, orchard, apple, kind):
    path = tmp_path / ("camera.bag" if kind == "bag" else "camera")
    with recording(path, kind) as bag:
        bag.calibration("/cam/color/camera_info", 160, 120)
        bag.image("/cam/color/image_raw", 1.0, apple.colour, "rgb8")
        bag.image("/cam/depth", 1.005, (1000 * apple.depth).astype(">u2"), "16UC1", padding=4)
        bag.image("/cam/color/image_raw", 1.1, apple.colour[..., ::-1].copy(), "bgr8", padding=8)
        bag.image("/cam/depth", 1.19, apple.depth, "32FC1")
        bag.image("/cam/color/image_raw", 1.2, apple.colour, "rgb8")
    frames = orchard("see", path, "--depth-topic", "/cam/depth")["frames"]
    assert [frame["name"] for frame in frames] == [f"/cam/color/image_raw at {time}00" for time in (1.0, 1.1, 1.2)]
    centres = [fruit["centre"] for frame in frames for fruit in frame["fruit"] if fruit["ripeness"] > 0.9]
    assert centres == [pytest.approx((-0.05, 0, 1), abs=0.005), None, pytest.approx((-0.05, 0, 1), abs=0.005)]
    assert [len(frame["fruit"]) for frame in orchard("see", path)["frames"]] == [1, 1, 1]


def test_compressed_and_raw_encodings_give_the_same_picture(recording, tmp_path, apple):
    colour, millimetres = apple.colour, (1000 * apple.depth).astype(np.uint16)
    mosaic = colour[..., 1].copy()
    mosaic[::2, ::2], mosaic[1::2, 1::2] = colour[::2, ::2, 0], colour[1::2, 1::2, 2]
    packed = np.r_[np.zeros(12, np.uint8), cv2.imencode(".png", millimetres)[1].ravel()]
    with recording(tmp_path / "camera", "mcap") as bag:
        jpeg = cv2.imencode(".jpg", colour[..., ::-1])[1].ravel()
        bag.write("/jpeg", "sensor_msgs/CompressedImage", 1, "rgb8; jpeg compressed bgr8", jpeg)
        bag.write("/depth", "sensor_msgs/CompressedImage", 1, "16UC1; compressedDepth png", packed)
        bag.image("/bayer", 1, mosaic, "bayer_rggb8")
        bag.image("/bgra", 1, cv2.cvtColor(colour, cv2.COLOR_RGB2BGRA), "bgra8")
    for topic in ("/jpeg", "/bayer", "/bgra"):
        with open_bag(tmp_path / "camera", on_loss=pytest.fail) as bag:
            (frame,) = frames_in(bag, topic, "/depth", Camera(160, 120, 600.0, 600.0, 80, 60))
        assert np.abs(frame.colour.astype(int) - colour).mean() < 3
        assert frame.depth == pytest.approx(millimetres / 1000)


def test_a_bag_of_images_that_cannot_be_seen_says_why(recording, tmp_path, refused, apple):
    with recording(path := tmp_path / "camera", "mcap") as bag:
        bag.image("/left/image", 1, apple.colour, "rgb8")
        bag.image("/right/image", 1, apple.colour, "nv21")
        bag.image("/depth", 1, apple.depth[:60], "32FC1")
        bag.calibration("/left/camera_info", 160, 120)
    with recording(tmp_path / "lidar", "mcap") as bag:
        bag.cloud("/points", 1, np.zeros((3, 3)))
    assert "--topic: /left/image (Image), /right/image (Image)" in refused("see", path)
    assert "'nv21'" in refused("see", path, "--topic", "/right/image")
    assert "no /right/camera_info" in refused("see", path, "--topic", "/right/image", "--depth-topic", "/depth")
    assert "the depth is 160 x 60" in refused("see", path, "--topic", "/left/image", "--depth-topic", "/depth")
    assert "no colour images; it has /points" in refused("see", tmp_path / "lidar")
