"""A camera's calibration, from ROS's or OpenCV's calibration file, or from a CameraInfo message."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from orchard.errors import InputError
from orchard.files.access import naming
from orchard.files.yaml_file import read_yaml
from orchard.io.images.files import require_size
from orchard.perception.camera import Camera
from orchard.settings import require_known

_OPENCV_COUNTS = 4, 5, 8, 12, 14  # drivers send any of these under either name, and ROS uses them all
_FISHEYES = "equidistant", "fisheye"
_COEFFICIENTS = dict.fromkeys(("plumb_bob", "rational_polynomial"), _OPENCV_COUNTS) | dict.fromkeys(_FISHEYES, (4,))
_FOCAL_LENGTHS = 0.1, 50  # as multiples of the image's longer side
_MAX_SKEW_PX = 1.0  # at the image's top and bottom


def read_camera(path: str | Path, rectified: bool = False) -> Camera:
    """For the camera's raw images, or for those that have been `rectified` by this calibration."""
    with naming(path):
        document = read_yaml(path)
        if missing := [key for key in ("image_width", "image_height", "camera_matrix") if key not in document]:
            raise InputError(f"it has no {missing[0]}, so it is not a ROS or OpenCV camera calibration")
        size, matrix = (document["image_width"], document["image_height"]), _numbers(document, "camera_matrix")
        if rectified:
            return _rectified(*size, matrix, _numbers(document, "projection_matrix"))
        model = "fisheye" if document.get("fisheye_model") else str(document.get("distortion_model") or "")
        return _camera(*size, matrix, model, _distortion(document))


def decode_camera_info(message: Any, rectified: bool = False) -> Camera:
    """For the images as they are sent: raw or `rectified`, cropped to the region of interest, and binned."""
    is_ros2 = hasattr(message, "k")
    matrix, distortion, projection = (list(getattr(message, name)) for name in ("kdp" if is_ros2 else "KDP"))
    if rectified:
        whole = _rectified(message.width, message.height, matrix, projection)
    else:
        whole = _camera(message.width, message.height, matrix, message.distortion_model, distortion)
    roi = message.roi
    region = roi.x_offset, roi.y_offset, roi.width or whole.width, roi.height or whole.height
    return _reduced(whole, region, (message.binning_x or 1, message.binning_y or 1))


@lru_cache(maxsize=16)
def _reduced(whole: Camera, region: tuple[int, int, int, int], binning: tuple[int, int]) -> Camera:
    """It is kept, since its rays are slow to make."""
    (left, top, width, height), (across, down) = region, binning
    if not (across <= width <= whole.width - left and down <= height <= whole.height - top):
        raise InputError(f"its binning and region of interest do not fit a {whole.width} x {whole.height} image")
    return replace(
        whole,
        width=width // across,
        height=height // down,
        fx=whole.fx / across,
        fy=whole.fy / down,
        cx=(whole.cx - left) / across,
        cy=(whole.cy - top) / down,
    )


def _distortion(document: dict[Any, Any]) -> list[float]:
    """OpenCV leaves the key's name to each program, as in dist_coeffs."""
    keys = [key for key in document if re.match("dist.*coef", str(key), re.I)]
    if len(keys) > 1:
        raise InputError(f"it has both {keys[0]} and {keys[1]}")
    return _numbers(document, keys[0]) if keys else []


def _numbers(document: dict[Any, Any], key: str) -> list[float]:
    entry = document.get(key) or []
    values = entry.get("data") if isinstance(entry, dict) else entry
    if isinstance(values, list) and values and all(isinstance(row, list) for row in values):
        values = [value for row in values for value in row]
    if not isinstance(values, list) or not all(type(value) in (int, float) and abs(value) < 1e9 for value in values):
        raise InputError(f"{key} must have a list of numbers as its data")
    return values


def _rectified(width: Any, height: Any, matrix: Sequence[float], projection: Sequence[float]) -> Camera:
    if any(projection):
        if len(projection) != 12:
            raise InputError("the projection matrix must have twelve numbers")
        if projection[3] or projection[7]:  # drivers disagree on which of the two cameras the frame then is
            raise InputError("it is the second camera of a rectified stereo pair; use the first one's images")
        matrix = [*projection[0:3], *projection[4:7], *projection[8:11]]
    return _camera(width, height, matrix, "", ())


def _camera(width: Any, height: Any, matrix: Sequence[float], model: str, distortion: Sequence[float]) -> Camera:
    if len(matrix) and not any(matrix):
        raise InputError("the camera matrix is all zeros, so the camera has not been calibrated")
    if not all(type(side) in (int, float) and 1 <= side < 1e9 and side % 1 == 0 for side in (width, height)):
        raise InputError("the image's width and height must be whole numbers of pixels")
    width, height = int(width), int(height)
    require_size(width, height)
    if len(matrix) != 9 or list(matrix[6:]) != [0, 0, 1] or matrix[3]:
        raise InputError("the camera matrix must be the nine numbers fx, 0, cx, 0, fy, cy, 0, 0, 1")
    fx, skew, cx, _, fy, cy = map(float, matrix[:6])
    if not all(_FOCAL_LENGTHS[0] <= focal / max(width, height) <= _FOCAL_LENGTHS[1] for focal in (fx, fy)):
        raise InputError(f"focal lengths of {fx:g} and {fy:g} cannot be in pixels of a {width} x {height} image")
    if not (0.1 < cx / width < 0.9 and 0.1 < cy / height < 0.9):
        raise InputError(f"the centre ({cx:g}, {cy:g}) is not that of a {width} x {height} image")
    if not abs(skew) * height / 2 / fy <= _MAX_SKEW_PX:
        raise InputError(f"the camera matrix has a skew of {skew:g}, which is not modelled; calibrate without it")
    fisheye = model in _FISHEYES  # which bends rays even when its coefficients are zero
    if not any(distortion):
        return Camera(width, height, fx, fy, cx, cy, (0.0,) * 4 * fisheye, fisheye)
    model = model or "plumb_bob"
    require_known(model, _COEFFICIENTS, "distortion model")
    if fisheye and not any(distortion[4:]):  # drivers pad them
        distortion = distortion[:4]
    if len(distortion) not in _COEFFICIENTS[model] or not all(map(math.isfinite, distortion)):
        raise InputError(f"{model} takes {' or '.join(map(str, _COEFFICIENTS[model]))} finite distortion coefficients")
    return Camera(width, height, fx, fy, cx, cy, tuple(map(float, distortion)), fisheye)
