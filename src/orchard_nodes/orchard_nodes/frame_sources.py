"""Keeps a `FrameTree` up to date from robot_description and from TF."""

from collections.abc import Iterable
from importlib.util import find_spec
from typing import TYPE_CHECKING

from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from orchard.arm.urdf import Joint, joint_tree
from orchard.files.xml_file import parse_xml
from orchard.frame_tree import FrameTree
from orchard.io.ros_messages import add_transforms

if TYPE_CHECKING:
    from orchard_nodes.base_node import BaseNode

HAS_TF = find_spec("tf2_msgs") is not None
_KEPT = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def add_joints(tree: FrameTree, joints: Iterable[Joint]) -> None:
    for joint in joints:
        if joint.kind == "fixed":
            tree.fix(joint.parent, joint.child, joint.origin)


def follow_description(node: "BaseNode", tree: FrameTree) -> None:
    def on_description(message: String) -> None:
        add_joints(tree, joint_tree(parse_xml(message.data))[1].values())

    node.listen(String, "robot_description", on_description, _KEPT)


def follow_tf(node: "BaseNode", tree: FrameTree, moving: bool = False) -> None:
    """It does nothing where TF is not installed."""
    if HAS_TF:
        from tf2_msgs.msg import TFMessage

        node.listen(TFMessage, "/tf_static", lambda message: add_transforms(tree, message, fixed=True), _KEPT)
        if moving:
            node.listen(TFMessage, "/tf", lambda message: add_transforms(tree, message, fixed=False), 100)
