"""Between ROS messages and the library's own types."""

import array
import math
from collections.abc import Iterable, Sequence

import numpy as np
from builtin_interfaces.msg import Duration, Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from nav_msgs.msg import Odometry as OdometryMessage
from orchard_msgs.msg import BlockPose, NavigatorStatus
from orchard_msgs.msg import Claim as ClaimMessage
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from orchard.arm.trajectory import Trajectory
from orchard.errors import InputError
from orchard.geometry import Array, Pose2
from orchard.harvest.running.claim import Claim
from orchard.io.ros_messages import seconds
from orchard.navigation.route import Route
from orchard.navigation.status import DriveState, NavigationStatus
from orchard.odometry.odometer import Odometry

_FIELD_TYPES = {"<f4": PointField.FLOAT32, "<u2": PointField.UINT16}


def _split(time: float) -> dict[str, int]:
    return dict(zip(("sec", "nanosec"), divmod(round(time * 1e9), 10**9), strict=True))


_CLAIM_FIELDS = "ahead_m", "right_m", "left_m", "heading_rad", "lateral_m", "spacing_m"


def header(time: float, frame: str = "") -> Header:
    return Header(stamp=Time(**_split(time)), frame_id=frame)


def doubles(values: Array) -> "array.array[float]":
    """The one kind of sequence that rclpy takes without checking each element."""
    return array.array("d", np.asarray(values, float).tobytes())


def write_odometry(odometry: Odometry) -> OdometryMessage:
    message = OdometryMessage(header=header(odometry.stamp, "odom"), child_frame_id="base_link")
    pose, twist = message.pose.pose, message.twist.twist
    pose.position.x, pose.position.y = odometry.pose.x, odometry.pose.y
    pose.orientation.z, pose.orientation.w = math.sin(odometry.pose.yaw / 2), math.cos(odometry.pose.yaw / 2)
    twist.linear.x, twist.angular.z = odometry.speed, odometry.turn_rate
    return message


def write_trajectory(joints: Sequence[str], samples: Iterable[tuple[float, Array, Array]]) -> JointTrajectory:
    """From times, positions and velocities. It has no stamp, so the controller starts it on arrival."""
    points = [
        JointTrajectoryPoint(positions=doubles(q), velocities=doubles(v), time_from_start=Duration(**_split(time)))
        for time, q, v in samples
    ]
    return JointTrajectory(joint_names=list(joints), points=points)


def read_trajectory(message: JointTrajectory, joints: Sequence[str]) -> Trajectory:
    """With the joints in this order. Its first time need not be zero."""
    names, points = list(message.joint_names), message.points
    if sorted(names) != sorted(joints) or {len(point.positions) for point in points} != {len(names)}:
        raise InputError("a trajectory needs at least one point, with a position for each of the arm's joints")
    order = [names.index(name) for name in joints]
    times = np.array([seconds(point.time_from_start) for point in points])
    positions = np.array([point.positions for point in points])[:, order]
    if (np.diff(times) <= 0).any():
        raise InputError("a trajectory's times must increase")
    if {len(point.velocities) for point in points} == {len(names)}:
        velocities = np.array([point.velocities for point in points])[:, order]
    else:
        velocities = np.gradient(positions, times, axis=0) if len(times) > 1 else np.zeros_like(positions)
    if not np.isfinite([positions, velocities]).all():
        raise InputError("a trajectory's positions and velocities must be finite")
    return Trajectory(times, positions, velocities)


def write_diagnostics(now: float, name: str, level: bytes, summary: str, values: dict[str, str]) -> DiagnosticArray:
    pairs = [KeyValue(key=key, value=value) for key, value in values.items()]
    status = DiagnosticStatus(level=level, name=name, message=summary, values=pairs)
    return DiagnosticArray(header=header(now), status=[status])


def route_fields(route: Route) -> dict[str, object]:
    """Those that DriveBlock and RunMission share."""
    return {"alleys": route.alleys, "first_turn": route.first_turn, "speed_m_s": route.speed_m_s}


def write_place(place: Pose2) -> BlockPose:
    return BlockPose(x=float(place.x), y=float(place.y), yaw=float(place.yaw))


def read_place(message: BlockPose) -> Pose2:
    return Pose2(message.x, message.y, message.yaw)


def write_status(status: NavigationStatus, now: float) -> NavigatorStatus:
    return NavigatorStatus(
        header=header(now),
        state=status.state,
        reason=status.reason,
        alleys_done=status.alleys_done,
        turns_done=status.turns_done,
        lateral_m=float(status.lateral),
        heading_rad=float(status.heading),
        spacing_m=float(status.spacing),
        row_end_m=math.nan if status.row_end is None else float(status.row_end),
        confidence=float(status.confidence),
        place=write_place(status.place),
        paused=status.paused,
    )


def read_status(message: NavigatorStatus) -> NavigationStatus:
    return NavigationStatus(
        DriveState(message.state),
        message.reason,
        message.alleys_done,
        message.turns_done,
        message.lateral_m,
        message.heading_rad,
        message.spacing_m,
        None if math.isnan(message.row_end_m) else message.row_end_m,
        message.confidence,
        read_place(message.place),
        message.paused,
    )


def write_cloud(points: Array, stamp: float, frame: str = "velodyne") -> PointCloud2:
    fields = [
        PointField(name=name, offset=offset, datatype=_FIELD_TYPES[kind.str], count=1)
        for name, (kind, offset, *_) in (points.dtype.fields or {}).items()
    ]
    return PointCloud2(
        header=header(stamp, frame),
        height=1,
        width=len(points),
        fields=fields,
        point_step=points.itemsize,
        row_step=points.nbytes,
        data=array.array("B", points.tobytes()),
        is_dense=True,
    )


def write_claim(claim: Claim, stamp: Header) -> ClaimMessage:
    return ClaimMessage(header=stamp, **dict(zip(_CLAIM_FIELDS, map(float, claim), strict=True)))


def read_claim(message: ClaimMessage) -> Claim:
    claim = Claim(*(getattr(message, name) for name in _CLAIM_FIELDS))
    if np.isnan(claim).any() or np.isinf([claim.heading, claim.lateral, claim.spacing]).any():
        raise InputError("a claim's bounds must be numbers, and the rest finite")
    return claim
