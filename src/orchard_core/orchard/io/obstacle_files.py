"""Obstacles from any file that can hold them."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orchard.errors import InputError
from orchard.files.access import expecting, naming, read_start, read_text
from orchard.files.kinds import LAS
from orchard.geometry import Array
from orchard.io.clouds.any_file import CLOUD
from orchard.io.clouds.point_files import is_point_file, read_points, require_near
from orchard.io.clouds.text_cloud import parse_text_cloud
from orchard.io.moveit_scene import is_moveit_scene, parse_moveit_scene
from orchard.io.scene_file import is_document, parse_scene, read_document
from orchard.io.tables.cylinders import is_cylinder_table, parse_cylinders
from orchard.io.tables.text import find_table
from orchard.io.tree_file import is_tree, parse_tree
from orchard.planning import Obstacles
from orchard.planning.voxels import cloud_spheres
from orchard.trees import FARTHEST_M

_WANTED = f"{CLOUD}, a table of cylinders, a measured tree or a scene"


def read_obstacles(path: str | Path, *, voxel: float = 0.015, fruit: ArrayLike = ()) -> Obstacles:
    """A point cloud, a table of cylinders, a MoveIt planning scene, or all but the fruit of a tree or a scene.

    A cloud becomes one sphere for each voxel, except within `fruit`, which is rows of centre and radius.
    """
    with naming(path), expecting(path, _WANTED, LAS):
        if is_point_file(start := read_start(path)):
            return _from_cloud(read_points(path, start), voxel, fruit)
        text = read_text(path)
        if is_document(path, text):
            return _from_document(read_document(path, text))
        if is_tree(path, text):
            return Obstacles(capsules=parse_tree(text).branches)
        if not (table := find_table(text)):
            raise InputError(f"not {_WANTED}")
        if is_cylinder_table(table):
            return Obstacles(capsules=parse_cylinders(table))
        return _from_cloud(parse_text_cloud(table), voxel, fruit)


def _from_cloud(points: Array, voxel: float, fruit: ArrayLike) -> Obstacles:
    points = points.astype(float)
    points = require_near(points[np.isfinite(points).all(axis=1) & points.any(axis=1)])  # without a lidar's misses
    if not len(points):
        raise InputError("it has no points")
    points = points[(np.abs(points) < FARTHEST_M).all(axis=1)]
    return Obstacles(spheres=cloud_spheres(points, np.reshape(fruit, (-1, 4)), voxel))


def _from_document(document: dict[Any, Any]) -> Obstacles:
    if is_moveit_scene(document):
        return parse_moveit_scene(document)
    scene = parse_scene(document)
    return Obstacles(spheres=scene.others.spheres, capsules=scene.tree.branches, boxes=scene.others.boxes)
