"""Shapes that the arm must not touch."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from orchard import _native
from orchard.arm.urdf import Shape
from orchard.errors import InputError
from orchard.geometry import Array, apply, move_rows, quaternion_of

_WIDE_CYLINDER_M = 0.1  # a capsule's ends would stand too far out from a wider one


class Obstacles:
    """Shapes in the URDF's root frame, in metres, numbered in the order spheres, capsules, boxes.

    A sphere is (x, y, z, r), a capsule (x1, y1, z1, x2, y2, z2, r), and a box
    (x, y, z, qx, qy, qz, qw, half_x, half_y, half_z). `names`, one for each shape, are used in messages.

    A mesh is a flat box for each triangle; see `of_mesh`. `apexes` has a number for each such box, and NaN for any
    other. Without it, the whole of each box is an obstacle, which is only more careful.
    """

    def __init__(
        self,
        *,
        spheres: ArrayLike = (),
        capsules: ArrayLike = (),
        boxes: ArrayLike = (),
        names: Sequence[str] | None = None,
        apexes: ArrayLike | None = None,
    ) -> None:
        self.spheres = _table(spheres, "spheres", 4, sizes=1)
        self.capsules = _table(capsules, "capsules", 7, sizes=1)
        self.boxes = _table(boxes, "boxes", 10, sizes=3)
        if (np.linalg.norm(self.boxes[:, 3:7], axis=1) < 1e-5).any():
            raise InputError("a box has a zero quaternion")
        if names is not None and len(names) != len(self):
            raise InputError(f"{len(names)} names were given for {len(self)} obstacles")
        self._names = names
        self.apexes = np.full(len(self.boxes), np.nan) if apexes is None else np.array(apexes, float)
        if self.apexes.shape != (len(self.boxes),):
            raise InputError("apexes must have a number for each box")
        is_triangle = (np.abs(self.apexes) <= self.boxes[:, 7] + 1e-6) & (self.boxes[:, 9] == 0)
        if not (is_triangle | np.isnan(self.apexes)).all():
            raise InputError("an apex must lie within its box, and that box must be flat")

    @classmethod
    def of_mesh(cls, triangles: ArrayLike, name: str = "the mesh") -> "Obstacles":
        """The surface of a mesh, from corners of the shape (triangles, 3, 3). Its hollows stay free."""
        corners = np.asarray(triangles, float)
        if corners.shape[1:] != (3, 3) or not len(corners) or not (np.abs(corners) <= 1e4).all():
            raise InputError("a mesh must be triangles of three corners, each finite and within 10 km")
        rows = np.reshape(_native.triangle_boxes(np.ascontiguousarray(corners.reshape(-1, 9))), (-1, 11))
        return cls(boxes=rows[:, :10], names=[name] * len(rows), apexes=rows[:, 10])

    def __len__(self) -> int:
        return len(self.spheres) + len(self.capsules) + len(self.boxes)

    def moved(self, pose: Array) -> "Obstacles":
        """The same shapes after a 4 x 4 transform."""
        spheres, boxes = move_rows(pose, self.spheres), move_rows(pose, self.boxes)
        capsules = move_rows(pose, self.capsules, points=2)
        if len(boxes):
            from scipy.spatial.transform import Rotation  # slow to import

            boxes[:, 3:7] = (Rotation.from_matrix(pose[:3, :3]) * Rotation.from_quat(boxes[:, 3:7])).as_quat()
        return Obstacles(spheres=spheres, capsules=capsules, boxes=boxes, names=self._names, apexes=self.apexes)

    def names(self) -> list[str]:
        return list(map(self.name, range(len(self))) if self._names is None else self._names)

    def name(self, obstacle: int) -> str:
        if self._names is not None:
            return self._names[obstacle]
        for kind, table in (("sphere", self.spheres), ("capsule", self.capsules)):
            if obstacle < len(table):
                return f"{kind} {obstacle}"
            obstacle -= len(table)
        return f"box {obstacle}"


def from_shapes(shapes: Sequence[Shape]) -> Obstacles:
    """Each is named after its link. A cylinder becomes the capsule or the box round it."""
    rows: dict[str, list[tuple[str, Array]]] = {"spheres": [], "capsules": [], "boxes": []}
    meshes = [Obstacles.of_mesh(apply(s.pose, s.triangles), s.link) for s in shapes if s.triangles is not None]
    for shape in shapes:
        kind, size = shape.kind, np.array(shape.size)
        if kind == "cylinder" and size[0] > _WIDE_CYLINDER_M and size[1] < 2 * size[0]:
            kind, size = "box", np.array([2 * size[0], 2 * size[0], size[1]])
        if kind == "cylinder":
            ends = apply(shape.pose, np.outer((-0.5, 0.5), (0, 0, size[1])))
            rows["capsules"].append((shape.link, np.r_[ends.ravel(), size[0]]))
        elif kind == "box":
            rows["boxes"].append((shape.link, np.r_[shape.pose[:3, 3], quaternion_of(shape.pose), size / 2]))
        elif kind == "sphere":
            rows["spheres"].append((shape.link, np.r_[shape.pose[:3, 3], size]))
    names = [name for named in rows.values() for name, _ in named]
    primitives = Obstacles(**{kind: [row for _, row in named] for kind, named in rows.items()}, names=names)
    return join([primitives, *meshes])


def join(parts: Sequence[Obstacles]) -> Obstacles:
    """One set of them all, each with the name that it had."""
    tables, names = {}, list[str]()
    unused_names = [iter(part.names()) for part in parts]
    for kind in ("spheres", "capsules", "boxes"):
        tables[kind] = np.vstack([getattr(part, kind) for part in parts])
        for part, its_names in zip(parts, unused_names, strict=True):
            names += islice(its_names, len(getattr(part, kind)))
    return Obstacles(**tables, names=names, apexes=np.concatenate([part.apexes for part in parts]))


def _table(rows: ArrayLike, what: str, columns: int, sizes: int) -> Array:
    try:
        table = np.array(rows, float, order="C")
    except (TypeError, ValueError, OverflowError):
        table = np.zeros(1)
    if table.shape == (0,):
        return np.empty((0, columns))
    if table.shape[1:] != (columns,):
        raise InputError(f"{what} must be rows of {columns} numbers")
    bad = ~(np.abs(table) <= 1e4).all(axis=1) | (table[:, -sizes:] < 0).any(axis=1)
    if bad.any():
        raise InputError(f"row {bad.argmax()} of {what} is not finite, lies beyond 10 km or has a negative size")
    return table
