"""A moveit_msgs/PlanningScene as YAML, from `ros2 topic echo` or from MotionBenchMaker."""

from typing import Any

import numpy as np

from orchard.arm.urdf import Shape
from orchard.errors import InputError
from orchard.files.access import naming
from orchard.geometry import Array, frames_along, pose_from, transform
from orchard.planning import Obstacles
from orchard.planning.obstacles import from_shapes

_KINDS = {"1": "box", "2": "sphere", "3": "cylinder", "4": "cone"}
_PLANE_SIDE_M = 200.0


def is_moveit_scene(document: dict[Any, Any]) -> bool:
    return "world" in document or "collision_objects" in document or "scene" in document


def parse_moveit_scene(document: dict[Any, Any]) -> Obstacles:
    """In the one frame that the objects name. The allowed-collision matrix is not read, so nothing may be touched."""
    try:
        scene = document.get("scene", document)
        world = scene.get("world", scene)
        if (scene.get("robot_state") or {}).get("attached_collision_objects"):
            raise InputError("attached objects are not read; detach them, or add them to the URDF")
        if ((world.get("octomap") or {}).get("octomap") or {}).get("data"):
            raise InputError("its octomap is not read; give the point cloud instead")
        objects = world.get("collision_objects") or []
        frames = {str((each.get("header") or {}).get("frame_id") or "").lstrip("/") for each in objects} - {""}
        if len(frames) > 1:
            raise InputError(f"its objects are in several frames: {', '.join(sorted(frames))}")
    except (AttributeError, TypeError):
        raise InputError("it does not have the form of a planning scene") from None
    return from_shapes([shape for index, each in enumerate(objects) for shape in _shapes(each, index)])


def _shapes(entry: dict[Any, Any], index: int) -> list[Shape]:
    name = str(entry.get("id") or index)
    with naming(f"object {name!r:.60}"):
        try:
            origin, shapes = _pose(entry.get("pose")), []
            for key, poses, read in (
                ("primitives", "primitive_poses", _primitive),
                ("meshes", "mesh_poses", _mesh),
                ("planes", "plane_poses", _plane),
            ):
                given = entry.get(key) or []
                places = entry.get(poses) or [None] * len(given)
                if len(places) != len(given):
                    raise InputError(f"it has {len(given)} {key}, but {len(places)} {poses}")
                shapes += [read(name, each, origin @ _pose(place)) for each, place in zip(given, places, strict=True)]
            return shapes
        except InputError:
            raise
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            raise InputError(f"a shape or a pose is incomplete: {error}") from None


def _vector(value: Any, keys: str) -> Array:
    values = np.array([value.get(key, 0) for key in keys] if isinstance(value, dict) else value, float)
    if values.shape != (len(keys),) or not (np.abs(values) <= 1e4).all():
        raise InputError(f"expected {len(keys)} numbers within 10 km, not {value!r:.60}")
    return values


def _pose(pose: Any) -> Array:
    pose = pose or {}
    return pose_from(_vector(pose.get("position", {}), "xyz"), _vector(pose.get("orientation", {}), "xyzw"))


def _primitive(name: str, primitive: Any, pose: Array) -> Shape:
    kind = _KINDS.get(given := str(primitive["type"]).lower(), given)
    if kind not in _KINDS.values():
        raise InputError(f"the type {given!r:.40} is not a box, a sphere, a cylinder or a cone")
    size = _vector(primitive["dimensions"], {"box": "xyz", "sphere": "r"}.get(kind, "hr")).tolist()
    return (
        Shape(name, kind, tuple(size), pose)
        if kind in ("box", "sphere")
        else Shape(name, "cylinder", tuple(size[::-1]), pose)
    )


def _mesh(name: str, mesh: Any, pose: Array) -> Shape:
    if "vertices" not in mesh:
        raise InputError("a mesh must list its vertices and triangles")
    vertices = np.array([_vector(vertex, "xyz") for vertex in mesh["vertices"]])
    faces = [face["vertex_indices"] if isinstance(face, dict) else face for face in mesh["triangles"]]
    return Shape(name, "mesh", (), pose, vertices[np.array(faces, int).reshape(-1, 3)])


def _plane(name: str, plane: Any, pose: Array) -> Shape:
    """Where MoveIt's checker has it: d along the normal."""
    *normal, offset = _vector(plane["coef"], "abcd")
    if not (length := float(np.linalg.norm(normal))):
        raise InputError("a plane has no normal")
    placed = pose @ frames_along(np.divide(normal, length)) @ transform((0, 0, offset / length))
    return Shape(name, "box", (_PLANE_SIDE_M, _PLANE_SIDE_M, 0.0), placed)
