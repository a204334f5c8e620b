"""The part of `orchard doctor --live` that finds the RGB-D cameras, and judges their frames."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from orchard.errors import InputError
from orchard.frame_tree import FrameTree
from orchard.io.images.rgbd import Pair
from orchard.io.ros_messages import seconds
from orchard.perception.camera_watch import CameraWatch
from orchard_nodes.base_node import BaseNode
from orchard_nodes.camera_streams import DRIVERS, CameraStream
from orchard_nodes.settings import CameraSettings


class CameraChecks:
    """It takes every namespace that has a driver's colour and depth topics."""

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._drivers: dict[str, str | None] = {}  # None for one of the usual cameras that has no depth
        self._pairs: dict[str, Pair] = {}

    @property
    def waiting(self) -> bool:
        return any(camera not in self._pairs for camera in self._drivers)

    def discover(self) -> None:
        """Listens to the cameras that have turned up since the last call."""
        node, usual = self._node, CameraSettings()
        published = {name for name, _ in node.get_topic_names_and_types() if node.count_publishers(name)}
        expected = {node.resolve_topic_name(name) for name in (usual.wrist_camera, *usual.on_the_body)}
        for driver, topics in DRIVERS.items():
            ending = f"/{topics.colour}"
            for camera in (name.removesuffix(ending) for name in published if name.endswith(ending)):
                if topics.under(camera).depth in published and not self._drivers.get(camera):
                    self._drivers[camera] = driver
                    CameraStream(node, topics.under(camera), partial(self._pairs.__setitem__, camera))
                elif camera in expected:
                    self._drivers.setdefault(camera, None)

    def findings(self, now: float, refused: dict[str, str]) -> Iterator[tuple[str, bool, str]]:
        """`refused` has the last problem with each topic."""
        for camera, driver in sorted(self._drivers.items()):
            if driver is None:
                yield camera, False, "it has no depth that is aligned to its colour; turn that on in its driver"
            elif camera not in self._pairs:
                problems = [problem for topic, problem in refused.items() if topic.startswith(f"{camera}/")]
                yield (
                    camera,
                    False,
                    problems[0] if problems else "no frames came; a best-effort driver needs config/fastdds.xml",
                )
            else:
                yield camera, *_judge(camera, driver, self._pairs[camera], self._node.frame_tree, now)


def _judge(camera: str, driver: str, pair: Pair, tree: FrameTree, now: float) -> tuple[bool, str]:
    try:
        frame, optical = pair.decode(camera), tree.optical(pair.colour.header.frame_id)
    except InputError as error:
        return False, str(error)
    watch, header = CameraWatch(camera, []), pair.colour.header
    watch.on_arrival(camera, seconds(header.stamp))
    watch.shows_something(camera, frame)
    if problem := watch.problem(now):
        return False, problem if problem == watch.doubt(camera) else f"{problem}; check use_sim_time and the clocks"
    assert frame.depth is not None
    size, share = f"{pair.colour.width} x {pair.colour.height}", np.count_nonzero(frame.depth) / frame.depth.size
    return True, f"camera_driver {driver}, {size}, in the frame {optical}, {share:.0%} with depth"
