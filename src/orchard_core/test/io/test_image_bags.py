import cv2
import numpy as np
import pytest

from orchard.geometry import apply, invert, transform
from orchard.io.bags.frames import frames_in
from orchard.io.bags.reader import open_bag
from orchard.perception.camera import OPTICAL, Camera
from orchard.perception.registration import registered
from orchard.sim.camera import Light


@pytest.mark.parametrize("kind", ["bag", "db3", "mcap"])
def test_a_bag_of_images_is_seen_with_the_depth_of_the_same_moment(recording, tmp_path, orchard, apple, kind):
    path = tmp_path / ("camera.bag" if kind == "bag" else "camera")
    with recording(path, kind) as bag:
        bag.calibration("/cam/color/camera_info", 160, 120)
        bag.image("/cam/color/image_raw", 1.0, apple.colour, "rgb8")
        bag.image("/cam/depth", 0.97, (1000 * apple.depth).astype(">u2"), "16UC1", padding=4)
        bag.image("/cam/color/image_raw", 1.2, apple.colour[..., ::-1].copy(), "bgr8", padding=8)
        bag.image("/cam/depth", 1.43, apple.depth, "32FC1")
        bag.image("/cam/color/image_raw", 1.4, apple.colour, "rgb8")
    frames = orchard("see", path, "--depth-topic", "/cam/depth")["frames"]
    assert [frame["name"] for frame in frames] == [f"/cam/color/image_raw at {time}00" for time in (1.0, 1.2, 1.4)]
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
        bag.calibration("/camera_info", 160, 120)
        swapped, raw = (cv2.imencode(".png", pixels)[1].ravel() for pixels in (colour, mosaic))
        bag.write("/swapped", "sensor_msgs/CompressedImage", 1, "rgb8; png compressed rgb8", swapped)
        bag.write("/mosaic", "sensor_msgs/CompressedImage", 1, "bayer_rggb8; png compressed ", raw)
        bag.image("/bayer", 1, mosaic, "bayer_rggb8")
        bag.image("/bgra", 1, cv2.cvtColor(colour, cv2.COLOR_RGB2BGRA), "bgra8")
    for topic in ("/jpeg", "/swapped", "/mosaic", "/bayer", "/bgra"):
        with open_bag(tmp_path / "camera", on_loss=pytest.fail) as bag:
            (frame,) = frames_in(bag, topic, "/depth", None, pytest.fail)
        assert np.abs(frame.colour.astype(int) - colour).mean() < 3
        assert frame.depth == pytest.approx(millimetres / 1000)


def test_a_bag_of_images_that_cannot_be_seen_says_why(recording, tmp_path, refused, apple):
    with recording(path := tmp_path / "camera", "mcap") as bag:
        bag.image("/left/image", 1, apple.colour, "rgb8")
        bag.image("/right/image", 1, apple.colour, "nv21")
        bag.image("/depth", 1, apple.depth[:60], "32FC1")
        bag.image("/late", 38, apple.depth, "32FC1")
        bag.calibration("/left/camera_info", 160, 120)
    with recording(tmp_path / "lidar", "mcap") as bag:
        bag.cloud("/points", 1, np.zeros((3, 3)))
    assert "--topic: /left/image (Image), /right/image (Image)" in refused("see", path)
    assert "'nv21'" in refused("see", path, "--topic", "/right/image")
    assert "no /right/camera_info" in refused("see", path, "--topic", "/right/image", "--depth-topic", "/depth")
    assert "the depth is 160 x 60" in refused("see", path, "--topic", "/left/image", "--depth-topic", "/depth")
    assert "37.00 s from its colour image; are they on one clock?" in refused(
        "see", path, "--topic", "/left/image", "--depth-topic", "/late"
    )
    assert "no colour images; it has /points" in refused("see", tmp_path / "lidar")


def frames_of(path, topic, depth_topic):
    told = []
    with open_bag(path, on_loss=pytest.fail) as bag:
        return list(frames_in(bag, topic, depth_topic, None, told.append)), told


def test_late_depth_is_used_and_missing_depth_is_counted(recording, tmp_path, apple):
    with recording(path := tmp_path / "camera", "mcap") as bag:
        bag.calibration("/camera_info", 160, 120)
        for time in (1.0, 1.3, 1.6):
            bag.image("/image", time, apple.colour, "rgb8")
        for time in (1.03, 1.69):
            bag.image("/depth", time, apple.depth, "32FC1")
    frames, (told,) = frames_of(path, "/image", "/depth")
    assert [frame.depth is not None for frame in frames] == [True, False, True]
    assert "1 of 3 images have no depth" in told


def test_the_topics_name_says_if_it_is_rectified_and_a_new_calibration_counts(recording, tmp_path, apple):
    focal_lengths = {"image_raw": [600, 700], "image_rect_color": [500, 550]}
    with recording(path := tmp_path / "camera", "mcap") as bag:
        for time, raw, rectified in zip((1, 2), *focal_lengths.values(), strict=True):
            bag.calibration("/direct/camera_info", 160, 120, raw, -0.2, rectified, time)
            bag.image("/direct/depth", time, apple.depth, "32FC1")
            for name in focal_lengths:
                bag.image(f"/direct/{name}", time, apple.colour, "rgb8")
    for name, expected in focal_lengths.items():
        frames, _ = frames_of(path, f"/direct/{name}", "/direct/depth")
        assert [frame.camera.fx for frame in frames] == expected
        assert [any(frame.camera.distortion) for frame in frames] == [name == "image_raw"] * 2
        np.testing.assert_array_equal(frames[0].depth, apple.depth)


@pytest.mark.parametrize("missing", ["", "nor TF joins", "no /depth/camera_info"])
def test_depth_from_its_own_sensor_is_registered(recording, tmp_path, orchard, refused, apple, apple_scene, missing):
    beside = (-0.06, 0.01, 0.02)
    depth = apple_scene.picture(Camera(160, 120, 450.0, 450.0, 80, 60), OPTICAL @ transform(beside), Light()).depth
    with recording(path := tmp_path / "camera", "mcap") as bag:
        bag.calibration("/color/camera_info", 160, 120, frame="color_optical")
        bag.image("/color/image_raw", 1, apple.colour, "rgb8", frame="color_optical")
        bag.image("/depth/image_raw", 1, depth, "32FC1", frame="depth_optical")
        if "TF" not in missing:
            bag.fixed_frame("color_optical", "depth_optical", beside)
        if "info" not in missing:
            bag.calibration("/depth/camera_info", 160, 120, 450.0, frame="depth_optical")
    words = "see", path, "--depth-topic", "/depth/image_raw"
    if missing:
        assert missing in refused(*words).partition("cannot be aligned")[2]
    else:
        assert orchard(*words)["frames"][0]["fruit"][0]["centre"] == pytest.approx((-0.05, 0, 1), abs=0.005)


@pytest.mark.parametrize("focal", [150.0, 300.0, 700.0])
def test_registered_depth_lies_on_the_surfaces_and_leaves_their_shadows_empty(focal):
    source, target = Camera(320, 240, 300.0, 300.0, 160, 120), Camera(200, 150, focal, focal, 100, 75, (-0.1, 0, 0, 0))
    pose = transform((0.05, 0, 0), (0.01, -0.02, 0.01))
    depth = np.where(np.abs(source.rays[..., 0] + 0.1) < 0.03, np.float32(0.5), np.float32(2))  # a post before a wall
    aligned = registered(depth, source, target, pose)
    x, _, z = apply(invert(pose), (target.rays * aligned[..., None])[aligned > 0]).T
    on_post = z < 1
    assert np.abs(z - np.where(on_post, 0.5, 2)).max() < 0.005
    assert np.abs(x[on_post] + 0.05).max() < 0.015 + 0.004
    assert np.abs(x / z + 0.1)[~on_post].min() > 0.03 - 0.008
    across, row = target.rays[75, :, 0], aligned[75]
    assert row[np.abs(across + 0.02) < 0.02].all() and row[(across > 0.03) & (across < 0.4)].all()
    assert not row[np.abs(across + 0.095) < 0.025].any()
