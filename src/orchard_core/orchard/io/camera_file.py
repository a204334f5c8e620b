"""A camera's calibration, from ROS's calibration file or from a CameraInfo message."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from orchard.errors import InputError
from orchard.files.access import naming
from orchard.files.yaml_file import read_yaml
from orchard.io.images import require_size
from orchard.perception.camera import Camera
from orchard.settings import require_known

_COEFFICIENTS = {"plumb_bob": (4, 5), "rational_polynomial": (8, 12, 14), "equidistant": (4,), "fisheye": (4,)}
_FOCAL_LENGTHS = 0.1, 50  # as multiples of the image's longer side


def read_camera(path: str | Path) -> Camera:
    with naming(path):
        document = read_yaml(path)
        if missing := [key for key in ("image_width", "image_height", "camera_matrix") if key not in document]:
            raise InputError(f"it has no {missing[0]}, so it is not a ROS camera calibration")
        matrix, distortion = (_numbers(document, key) for key in ("camera_matrix", "distortion_coefficients"))
        model = document.get("distortion_model")
        return _camera(document["image_width"], document["image_height"], matrix, str(model or ""), distortion)


def decode_camera_info(message: Any) -> Camera:
    matrix, distortion = (message.k, message.d) if hasattr(message, "k") else (message.K, message.D)  # ROS 2, ROS 1
    return _camera(message.width, message.height, matrix.tolist(), message.distortion_model, list(distortion))


def _numbers(document: dict[Any, Any], key: str) -> list[float]:
    entry = document.get(key) or []
    values = entry.get("data") if isinstance(entry, dict) else entry
    if isinstance(values, list) and values and all(isinstance(row, list) for row in values):
        values = [value for row in values for value in row]
    if not isinstance(values, list) or not all(type(value) in (int, float) and abs(value) < 1e9 for value in values):
        raise InputError(f"{key} must have a list of numbers as its data")
    return values


def _camera(width: Any, height: Any, matrix: Sequence[float], model: str, distortion: Sequence[float]) -> Camera:
    if not all(type(side) in (int, float) and 1 <= side < 1e9 and side % 1 == 0 for side in (width, height)):
        raise InputError("the image's width and height must be whole numbers of pixels")
    width, height = int(width), int(height)
    require_size(width, height)
    if len(matrix) != 9 or list(matrix[6:]) != [0, 0, 1] or matrix[3]:
        raise InputError("the camera matrix must be the nine numbers fx, 0, cx, 0, fy, cy, 0, 0, 1")
    fx, _, cx, _, fy, cy = map(float, matrix[:6])
    if not all(_FOCAL_LENGTHS[0] <= focal / max(width, height) <= _FOCAL_LENGTHS[1] for focal in (fx, fy)):
        raise InputError(f"focal lengths of {fx:g} and {fy:g} cannot be in pixels of a {width} x {height} image")
    if not (0.1 < cx / width < 0.9 and 0.1 < cy / height < 0.9):
        raise InputError(f"the centre ({cx:g}, {cy:g}) is not that of a {width} x {height} image")
    fisheye = model in ("equidistant", "fisheye")  # which bends rays even when its coefficients are zero
    if not any(distortion):
        return Camera(width, height, fx, fy, cx, cy, (0.0,) * 4 * fisheye, fisheye)
    model = model or ("plumb_bob" if len(distortion) <= 5 else "rational_polynomial")
    require_known(model, _COEFFICIENTS, "distortion model")
    if len(distortion) not in _COEFFICIENTS[model] or not all(map(math.isfinite, distortion)):
        raise InputError(f"{model} takes {' or '.join(map(str, _COEFFICIENTS[model]))} finite distortion coefficients")
    return Camera(width, height, fx, fy, cx, cy, tuple(map(float, distortion)), fisheye)
