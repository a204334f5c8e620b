"""Camera frames from ROS 1 and ROS 2 bags, one at a time."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from orchard.errors import InputError
from orchard.files.access import naming
from orchard.frame_tree import FrameTree
from orchard.io.bags.reader import Bag, deserialize
from orchard.io.bags.storage import Topic
from orchard.io.camera_file import read_camera
from orchard.io.images.files import checked_frame
from orchard.io.images.messages import decode_image, is_depth
from orchard.io.images.rgbd import Pair, RgbdSource, Topics, info_beside, is_rectified
from orchard.io.ros_messages import add_transforms, seconds
from orchard.perception.camera import Camera, Frame

_IMAGES = "sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"
_CAMERA_INFO, _TF = "sensor_msgs/msg/CameraInfo", "tf2_msgs/msg/TFMessage"


def frames_in(
    bag: Bag, topic: str, depth_topic: str, camera_file: str | Path | None, tell: Callable[[str], None]
) -> Iterator[Frame]:
    """The file outranks the CameraInfo beside the colour. `tell` hears of any images that were left without depth."""
    with bag.reading():
        images = bag.topics(_IMAGES)
        depths = [each for each in images if is_depth(_first(bag, [each]))]
        colour = bag.choose([each for each in images if each not in depths], topic, "--topic")
        if not colour or _first(bag, colour) is None:
            raise InputError(f"it has no colour images; it has {bag.contents}")
        name = colour[0].name
        camera = read_camera(camera_file, is_rectified(name)) if camera_file else None
        if not depth_topic:
            for message in bag.messages(colour):
                image = deserialize(*message)
                with naming(frame_name := _named(name, image)):
                    yield checked_frame(frame_name, decode_image(image), None, camera)
            return
        problems, count = [], 0
        for pair in _pairs(bag, colour, bag.choose(depths, depth_topic, "--depth-topic"), camera):
            count += 1
            problems += [pair.problem] if pair.problem else []
            with naming(frame_name := _named(name, pair.colour)):
                yield pair.decode(frame_name)
        if len(problems) == count:
            raise InputError(f"no image of {name} has depth: {problems[0]}")
        if problems:
            tell(f"{bag.path}: {len(problems)} of {count} images have no depth: {problems[0]}")


def _named(topic: str, image: Any) -> str:
    return f"{topic} at {seconds(image.header.stamp):.3f}"


def _pairs(bag: Bag, colour: list[Topic], depth: list[Topic], camera: Camera | None) -> Iterator[Pair]:
    topics, tree = Topics(colour[0].name, depth[0].name, info_beside(colour[0].name)), _fixed_frames(bag)
    source = RgbdSource(topics, lambda: tree, camera)
    infos = [each for each in bag.topics([_CAMERA_INFO]) if each.name in (topics.info, topics.depth_info)]
    infos = [each for each in infos if bag.counts[each]]
    if not camera and topics.info not in [each.name for each in infos]:
        raise InputError(f"it has no {topics.info}, so give the calibration with --camera")
    for info in infos:  # the recording may have begun between a calibration and its image
        source.add(info.name, _first(bag, [info]))
    for each, data in bag.messages(colour + depth + infos):
        yield from source.add(each.name, deserialize(each, data))
    yield from source.finish()


def _fixed_frames(bag: Bag) -> FrameTree:
    tree = FrameTree()
    for message in bag.messages([each for each in bag.topics([_TF]) if each.name.endswith("tf_static")]):
        add_transforms(tree, deserialize(*message), fixed=True)
    return tree


def _first(bag: Bag, topics: list[Topic]) -> Any:
    return next((deserialize(*message) for message in bag.messages(topics)), None)
