"""Takes in `obstacle_points` on a thread of its own: a dense cloud takes far longer than a stop may."""

from concurrent.futures import Future, ThreadPoolExecutor

from sensor_msgs.msg import PointCloud2

from orchard.errors import InputError
from orchard.geometry import apply
from orchard.harvest.running.seen_points import SeenPoints
from orchard.harvest.running.sightings import SceneBuilder
from orchard.io.ros_messages import decode_cloud
from orchard_nodes.picker_node import PickerNode

TOPIC = "obstacle_points"


class ObstacleClouds:
    def __init__(self, node: PickerNode, sightings: SceneBuilder) -> None:
        self._node, self._sightings, self._worker = node, sightings, ThreadPoolExecutor(1)
        self._job: tuple[float, Future[tuple[SeenPoints, bool]]] | None = None

    def on_cloud(self, message: PointCloud2) -> None:
        """One that comes while the last is being worked on is dropped."""
        self.collect()
        if self._job:
            return
        node = self._node
        stamp, pose = node.stamp_of(message.header), node.frames.to_root(message.header)
        # Rays clear what they pass through, so the origin of a frame such as odometry's must not be taken for theirs.
        frame = message.header.frame_id.lstrip("/")
        from_sensor = frame != node.arm.root and node.frames.carrier(frame) is not None
        merge = self._sightings.cloud_work(node.frames.joints_at(stamp), pose[:3, 3] if from_sensor else None)

        def work() -> tuple[SeenPoints, bool]:
            points = decode_cloud(message).points.astype(float)
            points[~points.any(axis=1)] = float("nan")  # some drivers put a miss at the origin
            in_root = apply(pose, points)
            # A camera on the arm moves what it repeats, and a map of the block rightly stays the same.
            return merge(in_root), self._sightings.repeats(TOPIC, points if from_sensor else in_root)

        self._job = stamp, self._worker.submit(work)

    def collect(self) -> None:
        if self._job and self._job[1].done():
            (stamp, done), self._job = self._job, None
            try:
                self._sightings.on_seen_points(stamp, *done.result())
            except InputError as error:
                self._node.on_bad_message(TOPIC, str(error))

    def close(self) -> None:
        self._worker.shutdown()
