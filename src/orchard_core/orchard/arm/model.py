"""A serial arm: its kinematics, limits and collision geometry."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from orchard.arm.carriage import Carriage
from orchard.arm.mounting import Mounting, motion
from orchard.arm.sphere_cover import cover
from orchard.arm.urdf import DROP_STATE, Description, Semantics, Shape
from orchard.errors import InputError
from orchard.geometry import Array, transform

_JOGGED_M_S, _JOGGED_RAD_S, _OVERSPEED = 1.0, 3.0, 1.2
_STAMP_JITTER_S = 0.01


class Arm:
    """Made by `load_arm` or `builtin_arm`. Poses are in the URDF's root frame.

    Frame 0 is the root, and joint j carries frame j + 1, turned so that the joint's axis is z.
    """

    def __init__(self, description: Description, semantics: Semantics, tool: str) -> None:
        chain = [joint for joint in description.joints_above(tool) if joint.kind != "fixed"]
        if not chain:
            raise InputError(f"no joint moves the link {tool!r}")
        self.description, self.root, self.tool = description, description.root, tool
        self.last_link = chain[-1].child  # the one that the last joint moves
        self.joint_names = tuple(joint.name for joint in chain)
        self.lower = np.array([joint.lower for joint in chain])
        self.upper = np.array([joint.upper for joint in chain])
        self.max_speed = np.array([joint.speed for joint in chain])
        self.max_acceleration = np.array([joint.acceleration for joint in chain])
        self.max_jerk = np.array([joint.jerk for joint in chain])
        self.prismatic = np.array([joint.kind == "prismatic" for joint in chain])
        self.continuous = np.array([joint.kind == "continuous" for joint in chain])
        self.home = np.clip([semantics.home.get(name, 0.0) for name in self.joint_names], self.lower, self.upper)
        self._drops = [self._drop_state(drop) for drop in semantics.drops]
        self._mounting = mounting = Mounting(description, chain, semantics.home)
        self.origins, self._mounts = mounting.origins, mounting.mounts
        self.carriage = Carriage(self.origins, self.prismatic, self.lower, self.upper, self.mount_of(tool))
        self.masses = description.masses
        self.fixed_joints = [joint for joint in description.joints.values() if joint.kind == "fixed"]
        self._semantics = semantics

        # What the arm stands on is an obstacle to it, with its exact shape. The arm itself becomes spheres.
        shapes = [replace(shape, pose=self._mounts[shape.link][1] @ shape.pose) for shape in description.shapes]
        own = [shape for shape in shapes if self.frame_of(shape.link) or shape.link == chain[0].parent]
        self.mounted_on = tuple(shape for shape in shapes if shape not in own)
        self.fixtures = [part for shape in self.mounted_on for part in _without_mesh(shape)]  # the same, as primitives
        if not any(self.frame_of(shape.link) for shape in own):
            raise InputError("no moving link has collision geometry, so no path could be checked")
        self.links = tuple(dict.fromkeys(shape.link for shape in own))
        self.spheres = np.vstack([self._spheres_of(shape) for shape in own])  # centre, radius, frame, link
        # Spheres fit a mesh too loosely to have the last word. A finger that may be anywhere keeps only its spheres.
        has_mesh = any(shape.kind == "mesh" for shape in own)
        self.parts = [shape for shape in own if has_mesh and not mounting.free_joints(shape.link)]
        self.assumed_pairs: list[tuple[str, str]] = []  # that may touch, for want of an SRDF
        if self._semantics.ignored_pairs is None:
            self.assumed_pairs = self._built_to_touch()
        self.checked_pairs = [
            (a, b)
            for a, b in combinations(range(len(self.links)), 2)
            if not self.may_touch(self.links[a], self.links[b])
        ]

    def frame_of(self, link: str) -> int:
        return self._mounts[link][0]

    @property
    def all_links(self) -> list[str]:
        """The vehicle's too, and those without a shape."""
        return list(self._mounts)

    def has_link(self, link: str) -> bool:
        return link in self._mounts

    def mount_of(self, link: str) -> Array:
        """The link's pose in the frame that carries it."""
        return self._mounts[link][1]

    def may_touch(self, a: str, b: str) -> bool:
        apart = abs(self.frame_of(a) - self.frame_of(b))
        if self._semantics.ignored_pairs is None:
            return apart <= 1 or (a, b) in self.assumed_pairs or (b, a) in self.assumed_pairs
        return not apart or self._semantics.ignores(a, b)

    def beyond_limits(self, positions: Array) -> Array:
        """How far each joint is past a limit; not positive where it is within them."""
        return np.where(self.continuous, 0, np.maximum(self.lower - positions, positions - self.upper))

    def can_move(self, distances: Array, seconds: float) -> bool:
        """Whether the joints can go so far between two readings. Whoever jogs them may not keep to our limits."""
        speeds = _OVERSPEED * np.maximum(self.max_speed, np.where(self.prismatic, _JOGGED_M_S, _JOGGED_RAD_S))
        return bool((np.abs(distances) <= speeds * (max(seconds, 0) + _STAMP_JITTER_S)).all())

    def drop_states(self, near: Array) -> Array:
        """Where a fruit may be let go: rows, with the nearest to a state first and home last.

        A joint that a drop does not name, such as the lift that carries a funnel, stays as it is in `near`.
        """
        drops = [np.where(np.isnan(drop), near, drop) for drop in self._drops]
        return np.array([*sorted(drops, key=lambda drop: float(np.linalg.norm(drop - near))), self.home])

    def nearest_drops(self, states: Array) -> Array:
        """The first row of `drop_states`, for each of many states."""
        drops = np.array([np.where(np.isnan(drop), states, drop) for drop in self._drops or [self.home]])
        return drops[np.linalg.norm(drops - states, axis=2).argmin(axis=0), np.arange(len(states))]

    def frames(self, positions: ArrayLike) -> Array:
        """For positions of shape (..., joints), every frame's pose: (joints + 1, ..., 4, 4)."""
        positions = np.asarray(positions, float)
        if positions.shape[-1:] != self.lower.shape:
            raise InputError(f"expected {len(self.lower)} joint values, not the shape {positions.shape}")
        frames = np.empty((len(self.lower) + 1, *positions.shape[:-1], 4, 4))
        frames[0] = np.eye(4)
        for j, origin in enumerate(self.origins):
            frames[j + 1] = frames[j] @ origin @ motion(self.prismatic[j], positions[..., j])
        return frames

    def jacobians(self, joint_frames: Array, place: Array) -> tuple[Array, Array]:
        """How a unit of each joint's motion moves a place, and how it turns it. Both are (joints, ..., 3).

        `joint_frames` are those from `frames`, without the root's.
        """
        axes = joint_frames[..., :3, 2]
        sliding = self.prismatic.reshape(-1, *[1] * (axes.ndim - 1))
        return np.where(sliding, axes, np.cross(axes, place - joint_frames[..., :3, 3])), axes * ~sliding

    def pose(self, positions: ArrayLike, link: str | None = None) -> Array:
        """The pose of a link, by default the tool, for one state or for an array of them."""
        frame, mount = self._mounts[link or self.tool]
        return self.frames(positions)[frame] @ mount

    def placed_spheres(self, positions: Array) -> Array:
        """The centre and radius of each collision sphere in one state."""
        poses = self.frames(positions)[self.spheres[:, 4].astype(int)]
        centres = np.einsum("nij,nj->ni", poses[:, :3, :3], self.spheres[:, :3]) + poses[:, :3, 3]
        return np.column_stack([centres, self.spheres[:, 3]])

    @property
    def tool_links(self) -> list[str]:
        """The links that move as one with the tool."""
        return [link for link in self.links if self.frame_of(link) == self.frame_of(self.tool)]

    @property
    def tool_rolls(self) -> bool:
        """Whether the last joint only spins the tool about its own z."""
        mount = self.mount_of(self.tool)
        return not self.prismatic[-1] and bool(np.abs(mount[:2, 2:]).max() < 1e-6)

    @property
    def reach(self) -> float:
        """No state puts the tool farther than this from `origins[0]`, the first joint."""
        offsets = [*self.origins[1:], self.mount_of(self.tool)]
        slides = np.maximum(np.abs(self.lower), np.abs(self.upper))[self.prismatic]
        return float(sum(np.linalg.norm(offset[:3, 3]) for offset in offsets) + slides.sum())

    def _drop_state(self, positions: dict[str, float]) -> Array:
        state = np.array([positions.get(name, np.nan) for name in self.joint_names])
        if np.isnan(state).all() or (self.beyond_limits(state) > 0).any():
            raise InputError(f"a state {DROP_STATE!r} must name joints of the arm, within their limits")
        return state

    def _built_to_touch(self) -> list[tuple[str, str]]:
        """Links with only one between them, whose spheres overlap at home, as those of a compact wrist do."""
        placed, owners = self.placed_spheres(self.home), self.spheres[:, 5]
        found = []
        for (i, a), (k, b) in combinations(enumerate(self.links), 2):
            if abs(self.frame_of(a) - self.frame_of(b)) == 2:
                first, second = placed[owners == i, None], placed[owners == k]
                if (np.linalg.norm(first[..., :3] - second[:, :3], axis=2) < first[..., 3] + second[:, 3]).any():
                    found.append((a, b))
        return found

    def _spheres_of(self, shape: Shape) -> Array:
        spheres = self._mounting.swept(shape.link, cover(shape))
        owner = (self.frame_of(shape.link), self.links.index(shape.link))
        return np.column_stack([spheres, np.tile(owner, (len(spheres), 1))])


def _without_mesh(shape: Shape) -> list[Shape]:
    if shape.kind != "mesh":
        return [shape]
    return [Shape(shape.link, "sphere", (radius,), transform(centre)) for *centre, radius in cover(shape).tolist()]
