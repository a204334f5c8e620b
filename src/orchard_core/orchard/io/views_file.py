"""A views file: camera frames and lidar scans of one stop, each with its pose, and the space known to be clear."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from orchard.errors import InputError
from orchard.files.access import naming, read_text
from orchard.geometry import Array, apply, pose_from, transform
from orchard.io.camera_file import read_camera
from orchard.io.clouds.any_file import read_cloud
from orchard.io.images.files import read_frame
from orchard.io.scene_file import is_length, read_document
from orchard.perception.camera import OPTICAL, Frame
from orchard.planning import Obstacles
from orchard.settings import require_known

FORMAT_VERSION = 1
_LARGEST_CLEAR_M = 200


@dataclass(frozen=True, eq=False)
class View:
    colour: Path
    depth: Path
    camera: Path
    pose: Array  # with x forward and z up

    def read(self) -> Frame:
        return replace(read_frame(self.colour, self.depth, read_camera(self.camera)), pose=self.pose @ OPTICAL)


@dataclass(frozen=True, eq=False)
class ScanView:
    points: Path
    pose: Array  # of the lidar

    def read(self) -> Array:
        """The returns, in the views' frame."""
        with naming(self.points):
            points = read_cloud(self.points).astype(float)
        return apply(self.pose, points[np.isfinite(points).all(axis=1)])


@dataclass(frozen=True, eq=False)
class Views:
    """The images are read one at a time, when they are needed."""

    views: list[View]
    scans: list[ScanView]
    clear: Array  # boxes, as in a scene

    @property
    def files(self) -> list[Path]:
        frames = [path for view in self.views for path in (view.colour, view.depth, view.camera)]
        return frames + [scan.points for scan in self.scans]


def read_views(path: str | Path) -> Views:
    with naming(path):
        document, folder = read_document(path, read_text(path)), Path(path).parent
        _check_layout(document, ("views", "scans", "clear"))
        views = [View(*entry) for entry in _entries(document, "views", ("colour", "depth", "camera"), folder)]
        if not views:
            raise InputError("'views' must list at least one view")
        scans = [ScanView(*entry) for entry in _entries(document, "scans", ("points",), folder)]
        with naming("clear"):
            clear = Obstacles(boxes=document.get("clear") or ()).boxes
            if (clear[:, 7:] > _LARGEST_CLEAR_M).any():
                raise InputError(
                    f"a box reaches over {_LARGEST_CLEAR_M} m from its centre; its sizes must be in metres"
                )
            return Views(views, scans, clear)


@dataclass(frozen=True, eq=False)
class BoardView:
    colour: Path
    camera: Path
    pose: Array  # of the link that carries the camera


def read_board_views(path: str | Path) -> tuple[float, list[BoardView]]:
    """For a calibration: the side of the board's squares, and the views."""
    with naming(path):
        document = read_document(path, read_text(path))
        _check_layout(document, ("square_m", "angles", "views"))
        square = document.get("square_m", 0)
        if not is_length(square) or not 0.005 <= square <= 0.3:
            raise InputError("'square_m' must be the side of a printed square, from 0.005 to 0.3 m")
        angles = str(document.get("angles", "degrees"))
        require_known(angles, ("degrees", "rotation_vector"), "kind of angles")
        entries = _entries(document, "views", ("colour", "camera"), Path(path).parent, angles == "rotation_vector")
        return square, [BoardView(*entry) for entry in entries]


def _check_layout(document: dict[Any, Any], keys: tuple[str, ...]) -> None:
    if (version := document.get("version")) != FORMAT_VERSION:
        stated = "it has no version" if version is None else f"it has version {version!r:.40}"
        raise InputError(f"{stated}, and this release reads views files of version {FORMAT_VERSION}")
    for key in document:
        require_known(str(key), ("version", *keys), "key")


def _entries(
    document: dict[Any, Any], name: str, files: Collection[str], folder: Path, as_vectors: bool = False
) -> list[list[Any]]:
    """For each entry of a list: the paths of its files, and then its pose."""
    listed, entries = document.get(name) or [], []
    if not isinstance(listed, list):
        raise InputError(f"'{name}' must be a list")
    for number, entry in enumerate(listed, start=1):
        with naming(f"{name[:-1]} {number}"):
            if not isinstance(entry, dict):
                raise InputError(f"expected the keys {', '.join(files)} and pose")
            for key in entry:
                require_known(str(key), (*files, "pose"), "key")
            entries.append([*(_path(entry, key, folder) for key in files), _pose(entry.get("pose"), as_vectors)])
    return entries


def _path(entry: dict[Any, Any], key: str, folder: Path) -> Path:
    name = entry.get(key)
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"'{key}' must be the name of a file")
    with naming(folder / name):
        (folder / name).stat()  # now, and not after minutes of work on the other views
    return folder / name


def _pose(values: Any, as_vector: bool) -> Array:
    if not isinstance(values, list) or len(values) != 6 or not all(map(is_length, values)):
        turn = "rx, ry and rz, in metres and radians" if as_vector else "roll, pitch and yaw, in metres and degrees"
        raise InputError(f"'pose' must be x, y, z, {turn}")
    if as_vector:
        return pose_from(values[:3], Rotation.from_rotvec(values[3:]).as_quat())
    return transform(values[:3], np.radians(values[3:]))
