"""Decodes ROS messages, from a node or from a bag. It needs no ROS, only the fields."""

import math
from typing import Any

import numpy as np

from orchard.errors import InputError
from orchard.frame_tree import FrameTree
from orchard.geometry import Array, Pose2, pose_from
from orchard.navigation.scan import Scan
from orchard.odometry.odometer import Odometry

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8", 9: "i8", 10: "u8"}
# Velodyne, Ouster, Livox and Autoware count from the stamp; Hesai, RoboSense and Livox's `timestamp` from the epoch.
_TIME_FIELDS = ("time", "t", "offset_time", "time_offset", "time_stamp", "timestamp")
_TIME_UNITS_S = (1, 1e-3, 1e-6, 1e-9)
_LONGEST_SWEEP_S = 0.5
_TIME_SAMPLES = 500


def seconds(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def decode_pose(pose: Any) -> Array:
    place, q = pose.position, pose.orientation
    return pose_from((place.x, place.y, place.z), (q.x, q.y, q.z, q.w))


def add_transforms(tree: FrameTree, message: Any, fixed: bool) -> None:
    for link in message.transforms:
        p, q = link.transform.translation, link.transform.rotation
        place, quaternion = np.array([p.x, p.y, p.z]), np.array([q.x, q.y, q.z, q.w])
        if not (np.isfinite([*place, *quaternion]).all() and quaternion.any()):
            continue  # as tf2 does
        if fixed:
            tree.fix(link.header.frame_id, link.child_frame_id, pose_from(place, quaternion))
        else:
            tree.move(link.header.frame_id, link.child_frame_id, seconds(link.header.stamp), place, quaternion)


def decode_odometry(message: Any) -> Odometry:
    place, q, twist = message.pose.pose.position, message.pose.pose.orientation, message.twist.twist
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    return Odometry(seconds(message.header.stamp), Pose2(place.x, place.y, yaw), twist.linear.x, twist.angular.z)


def two_lidars(*frames: str) -> str:
    return f"scans come from both {' and '.join(map(repr, sorted(frames)))}; give each lidar a topic of its own"


def decode_cloud(message: Any) -> Scan:
    """In whatever layout it declares. Every point is returned, NaN or not, since `is_dense` is often wrong."""
    fields = {field.name: field for field in message.fields}
    if not {"x", "y", "z"} <= fields.keys():
        raise InputError(f"the cloud's fields are {', '.join(fields) or 'none'}, but x, y and z are needed")
    data = np.frombuffer(message.data, np.uint8)
    height, width, point_step = message.height, message.width, message.point_step
    row_step, packed = message.row_step, width * point_step
    # Drivers leave row_step at zero, or give the whole size. Data of just the right length leaves no doubt.
    if height <= 1 or (len(data) == height * packed and not packed <= row_step < len(data)):
        row_step = packed
    if row_step < packed or len(data) < (height - 1) * row_step + packed:
        raise InputError(f"the cloud's {len(data)} bytes do not hold {height} x {width} points of {point_step}")

    def column(name: str) -> Any:
        field = fields[name]
        if field.datatype not in _TYPES:
            raise InputError(f"the cloud's field {name} has the unknown datatype {field.datatype}")
        kind = np.dtype((">" if message.is_bigendian else "<") + _TYPES[field.datatype])
        if field.offset + kind.itemsize > point_step:
            raise InputError(f"the cloud's field {name} lies beyond its point step of {point_step}")
        if not height * width:
            return np.empty(0, kind)
        return np.ndarray((height, width), kind, data, field.offset, (row_step, point_step)).ravel()

    stamp = seconds(message.header.stamp)
    timed = next((name for name in _TIME_FIELDS if name in fields), None)
    with np.errstate(invalid="ignore", over="ignore"):
        points = np.array([column(axis) for axis in "xyz"], np.float32).T
        times = _after_stamp(column(timed), points, stamp, timed == "timestamp") if timed else None
    return Scan(stamp, points, times)


def _after_stamp(times: Array, points: Array, stamp: float, likely_absolute: bool) -> Array | None:
    """Seconds after the stamp. Drivers agree on neither unit nor origin, but only one choice makes a sweep.

    None if none does, as when the points are timed by another clock than the stamp.
    """
    every = len(times) // _TIME_SAMPLES + 1
    sample = times[::every].astype(float)
    # A ray with no return often has no time either.
    sample = sample[np.isfinite(sample) & (np.abs(points[::every]).sum(axis=1) > 0)]
    if not len(sample):
        return None
    # The coarsest unit in which they span one sweep.
    unit = next((unit for unit in _TIME_UNITS_S if 0 < np.ptp(sample) * unit < _LONGEST_SWEEP_S), None)
    if unit is None:
        return None
    # Both origins fit while a simulator's clock is near zero.
    for origin in (stamp, 0.0) if likely_absolute else (0.0, stamp):
        if np.abs(sample * unit - origin).max() < _LONGEST_SWEEP_S:
            return times.astype(float) * unit - origin
    return None
