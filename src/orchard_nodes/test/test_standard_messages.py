"""TF and vision_msgs, through the real sequencer. They come with a full ROS install."""

import numpy as np
import pytest
from geometry_msgs.msg import Point, TransformStamped, Vector3
from orchard_msgs.action import Harvest

from orchard.geometry import apply, invert, transform
from orchard_nodes.base_node import LATCHED

tf = pytest.importorskip("tf2_msgs.msg", reason="needs a full ROS")
vision = pytest.importorskip("vision_msgs.msg", reason="needs a full ROS")


def centre_of(fruit):
    return np.array([fruit.centre.x, fruit.centre.y, fruit.centre.z])


def point(place):
    return Point(**dict(zip("xyz", map(float, place), strict=True)))


@pytest.mark.parametrize("frame", ["wrist_camera", "odom"])
def test_fruit_may_be_in_a_frame_that_only_tf_has(start_parked, frame):
    rig, harvest = start_parked()
    mount = TransformStamped(child_frame_id="wrist_camera")
    mount.header.frame_id, mount.transform.translation = "tool0", Vector3(x=0.08, z=0.05)
    mount.transform.rotation.z = mount.transform.rotation.w = 0.5**0.5

    def seen_from_there(message):
        if frame == "odom":
            odometry = rig.sim.base.odometry.pose
            move = transform((odometry.x, odometry.y, 0), (0, 0, odometry.yaw))
        else:
            move = invert(
                rig.picker.arm.pose(rig.picker.positions, "tool0") @ transform((0.08, 0, 0.05), (0, 0, np.pi / 2))
            )
        for fruit in message.fruit:
            fruit.centre = point(apply(move, centre_of(fruit)))
        message.header = type(message.header)(stamp=message.header.stamp, frame_id=frame)
        return message

    rig.tamper["fruit"] = seen_from_there
    rig.wait(2.5)
    if frame == "wrist_camera":
        harvest.send(Harvest.Goal())
        assert "nor TF joins 'wrist_camera' to" in rig.finish(harvest).reason
        rig.publisher(tf.TFMessage, "/tf_static", LATCHED).publish(tf.TFMessage(transforms=[mount]))
    harvest.send(Harvest.Goal())
    assert (rig.finish(harvest).reason, rig.picker.binned, rig.picker.contacts) == ("", [0], 0)


def test_of_vision_msgs_detections_only_fruit_is_picked(start_parked):
    rig, harvest = start_parked()
    publisher = rig.publisher(vision.Detection3DArray, "fruit_detections")

    def detection(label, name, place):
        found = vision.Detection3D(id=name, results=[vision.ObjectHypothesisWithPose() for _ in range(2)])
        found.results[1].hypothesis = vision.ObjectHypothesis(class_id=label, score=0.8)
        found.bbox.center.position, found.bbox.size = point(place), Vector3(x=0.08, y=0.07, z=0.08)
        return found

    def converted(message):
        found = [detection("Ripe_Apple", str(fruit.id), centre_of(fruit)) for fruit in message.fruit]
        found += [detection("unripe_apple", "4", (0.3, -0.9, 1.1)), detection("hand", "5", (0, -0.9, 1.1))]
        found += [detection("apple", "no depth", [np.nan] * 3)]
        publisher.publish(vision.Detection3DArray(header=message.header, detections=found))

    rig.tamper["fruit"] = converted
    rig.wait(2.5)
    harvest.send(Harvest.Goal())
    result = rig.finish(harvest)
    assert {fruit.id: fruit.status for fruit in result.fruit} == {0: "picked", 4: "skipped", 5: "skipped"}
    assert (result.reason, rig.picker.binned) == ("", [0])
