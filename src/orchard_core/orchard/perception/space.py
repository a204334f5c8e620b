"""A map of the space round the robot, which accumulates what depth cameras and lidar have seen."""

import math
from collections.abc import Callable, Sequence
from enum import IntEnum
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from orchard.arm import Arm
from orchard.errors import InputError
from orchard.geometry import Array, apply, invert, pose_from
from orchard.perception.depth_view import NEAREST_M, SHELLS_MM, DepthView

MOST_CELLS = 40_000_000
_SIGHTINGS_TO_FORGET = 2  # one frame can miss a twig
_LIDAR_NOISE_M = 0.06
_WELL_INSIDE_M = 0.04  # what is seen this far inside clear space is not just noise at its border,
_DISTRUSTED_M = 0.1  # so this much round it is no longer taken to be clear
_HELD_FRUIT_M = 0.1
_RAYS_AT_ONCE = 2000
_EIGHTHS = np.array(list(product((0, 1), repeat=3)))
_SIX_WAYS = np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int)])

# What is known of a cell, as bits. A cell with none is unknown, and OPEN counts only while it is the only one.
_OPEN = np.uint8(1)  # a sensor has looked through it
_SEEN = np.uint8(2)  # a camera has found a surface in it
_RANGED = np.uint8(4)  # the lidar has


class Space(IntEnum):
    UNKNOWN = 0
    FREE = 1
    FOLIAGE = 2
    SOLID = 3


class _Located(NamedTuple):
    inside: Array  # whether each place is within the map
    cells: Array  # for those that are, the number of the cell
    eighths: Array  # and the bit of its eighth


def working_bounds(arm: Arm, base: Array) -> tuple[Array, Array]:
    """The corners of a box that no part of the arm, and no fruit that it holds, can leave."""
    carriage = arm.carriage
    half = max(_longest_stretch(arm), carriage.reach + _HELD_FRUIT_M)
    travel_corners = np.array(list(product(*zip(carriage.low, carriage.high, strict=True))))
    shoulders = apply(base, travel_corners)
    return shoulders.min(axis=0) - half, shoulders.max(axis=0) + half


def _longest_stretch(arm: Arm) -> float:
    """From the shoulder to the far side of any of the arm's spheres, if all its links were laid end to end."""
    first = arm.carriage.count  # the first joint that is the arm's own
    link_lengths = np.linalg.norm(arm.origins[first + 1 :, :3, 3], axis=1)
    to_frames = np.r_[np.zeros(first + 2), np.cumsum(link_lengths)]
    slides = np.maximum(np.abs(arm.lower), np.abs(arm.upper))[first:][arm.prismatic[first:]].sum()
    spheres = arm.spheres[arm.spheres[:, 4] > first]
    centres, radii, frames = spheres[:, :3], spheres[:, 3], spheres[:, 4].astype(int)
    return float((to_frames[frames] + np.linalg.norm(centres, axis=1) + radii).max() + slides)


def _in_box(lattice: Sequence[Array], box: Array) -> Array:
    """For a lattice from `np.ix_`. An upright box is quick, since the axes that it does not mix stay small."""
    to_box, within = invert(pose_from(box[:3], box[3:7])), np.array(True)
    for (*weights, shift), half_side in zip(to_box[:3], box[7:], strict=True):
        terms = [weight * axis for weight, axis in zip(weights, lattice, strict=True) if abs(weight) > 1e-12]
        within = within & (np.abs(sum(terms) + shift) <= half_side + 1e-9)
    return within


class SpaceMap:
    """Cubic cells between two corners, in the frame of the sensors' poses. Its size never changes."""

    def __init__(self, low: Array, high: Array, cell: float) -> None:
        first = np.floor(np.asarray(low) / cell)
        self.cell, self.low = cell, first * cell
        self.shape = tuple((np.ceil(np.asarray(high) / cell) - first).astype(int).tolist())
        if math.prod(self.shape) > MOST_CELLS:
            raise InputError(f"a map of {' x '.join(map(str, self.shape))} cells is too large; raise map_cell_m")
        self._evidence = np.zeros(self.shape, np.uint8)
        self._declared = np.zeros(self.shape, bool)
        self._solid_eighths = np.zeros(self.shape, np.uint8)  # a bit for each eighth of a cell
        self._seen_empty = np.zeros(self.shape, np.uint8)  # times in a row, since something was last seen there

    def declare_clear(self, boxes: Array) -> None:
        """Boxes as in a scene, which are empty unless a sensor finds something in them."""
        lattice = np.ix_(*(self.low[k] + self.cell * np.arange(self.shape[k] + 1) for k in range(3)))
        inside = np.zeros(np.add(self.shape, 1), bool)
        for box in boxes:
            inside |= _in_box(lattice, box)
        # A cell is clear if all of its corners are, so that boxes which meet leave no seam.
        inside = inside[1:] & inside[:-1]
        inside = inside[:, 1:] & inside[:, :-1]
        self._declared |= inside[:, :, 1:] & inside[:, :, :-1]

    def declare_clear_where(self, holds: Callable[[Array, Array, Array], Array]) -> None:
        """The same for the cells that a function chooses, given the x, y and z of their centres."""
        self._declared |= holds(*self._axes())

    def distrust_where(self, holds: Callable[[Array, Array, Array], Array]) -> None:
        """Those cells are no longer clear, though a camera may yet see through them."""
        self._declared &= ~holds(*self._axes())

    def _axes(self) -> list[Array]:
        return [self.low[k] + self.cell * (np.arange(self.shape[k]) + 0.5) for k in range(3)]

    def add_view(self, view: DepthView, canopy: Array) -> None:
        """`canopy` marks the view's pixels that show leaves, or fruit that is kept track of. The rest are solid."""
        pixels = np.flatnonzero(view.depth > 0)
        inside, cells, eighths = self._locate(view.points(pixels))
        pixels = pixels[inside]
        solid = ~canopy.take(pixels)
        in_map = np.zeros(canopy.shape, bool)
        in_map.put(pixels[~solid], True)

        half_diagonal = self.cell * math.sqrt(3) / 2
        near_limits, far_limits = view.open_limits(in_map, self.cell / 2)
        self._open_up(view, near_limits, 0.0)
        self._open_up(view, far_limits, view.blind_m + half_diagonal)
        occupied = np.flatnonzero(self._evidence.ravel() > _OPEN)
        self._note_empty(occupied[view.sees_past(self._centres(occupied), half_diagonal)])

        self._evidence.ravel()[cells] |= _SEEN
        self._seen_empty.ravel()[cells] = 0
        np.bitwise_or.at(self._solid_eighths.ravel(), cells[solid], eighths[solid])

    def add_scan(self, points: Array, origin: Array) -> None:
        """A lidar's returns, and where it stood. They are solid, except where a camera has seen what they are."""
        points = points[np.isfinite(points).all(axis=1)]
        ranges = np.linalg.norm(points - origin, axis=1)
        points, ranges = points[ranges > NEAREST_M], ranges[ranges > NEAREST_M]
        farthest = np.linalg.norm(np.maximum(origin - self.low, self.low + self.cell * np.array(self.shape) - origin))
        steps = np.arange(NEAREST_M, min(farthest, ranges.max(initial=0)), self.cell)
        crossed = np.zeros(self._evidence.size, bool)
        for first in range(0, len(points), _RAYS_AT_ONCE):
            ends, lengths = points[first : first + _RAYS_AT_ONCE], ranges[first : first + _RAYS_AT_ONCE]
            rays, along = np.nonzero(steps < lengths[:, None] - _LIDAR_NOISE_M - self.cell)
            passed = origin + (ends - origin)[rays] * (steps[along] / lengths[rays])[:, None]
            crossed[self._locate(passed).cells] = True
        evidence, hits = self._evidence.ravel(), self._locate(points).cells
        crossed[hits] = False
        # A beam is thin enough to pass beside a twig, so it takes back only what the lidar alone has reported.
        self._note_empty(np.flatnonzero(crossed & (evidence & (_SEEN | _RANGED) == _RANGED)))
        evidence |= crossed
        evidence[hits] |= _RANGED
        self._seen_empty.ravel()[hits] = 0

    def kinds(self) -> Array:
        """The `Space` of every cell."""
        kinds = ((self._evidence == _OPEN) | self._still_clear()).astype(np.uint8)
        kinds[self._evidence > _OPEN] = Space.FOLIAGE
        kinds[self._solid_eighths > 0] = Space.SOLID
        kinds.put(self._unexplained(), Space.SOLID)
        return kinds

    def solid_spheres(self) -> Array:
        """Rows of centre and radius, which together hold all that is solid."""
        cells = np.flatnonzero(self._solid_eighths.ravel() > 0)
        owner, eighth = np.nonzero(np.unpackbits(self._solid_eighths.take(cells)[:, None], axis=1, bitorder="little"))
        small = self._centres(cells[owner]) + (_EIGHTHS[eighth] - 0.5) * self.cell / 2
        large = self._centres(self._unexplained())
        sides = np.r_[np.full(len(small), self.cell / 2), np.full(len(large), self.cell)]
        return np.column_stack([np.vstack([small, large]), sides * math.sqrt(3) / 2])

    def _still_clear(self) -> Array:
        """What was declared clear, except round anything that was seen well inside it, of which more may be hidden."""
        clear, cells = self._declared.copy(), np.flatnonzero(self._declared & (self._evidence > _OPEN))
        seen = np.column_stack(np.unravel_index(cells, self.shape))
        for offset in _SIX_WAYS * math.ceil(_WELL_INSIDE_M / self.cell):
            beside = (seen + offset).clip(0, np.subtract(self.shape, 1))
            seen = seen[self._declared[tuple(beside.T)]]
        reach = math.ceil(_DISTRUSTED_M / self.cell)
        for cell in seen:
            x, y, z = (slice(max(index - reach, 0), index + reach + 1) for index in cell)
            clear[x, y, z] = False
        return clear

    def _unexplained(self) -> Array:
        """The cells with a lidar's return, and nothing that a camera saw within the lidar's noise of it."""
        cells = np.flatnonzero(self._evidence.ravel() >= _RANGED)
        if not len(cells):
            return cells
        from scipy.spatial import KDTree

        seen = KDTree(self._centres(np.flatnonzero(self._evidence.ravel() & _SEEN)))
        return cells[np.isinf(seen.query(self._centres(cells), distance_upper_bound=_LIDAR_NOISE_M)[0])]

    def _note_empty(self, cells: Array) -> None:
        self._seen_empty.ravel()[cells] += 1
        gone = cells[self._seen_empty.take(cells) >= _SIGHTINGS_TO_FORGET]
        self._evidence.put(gone, _OPEN)
        self._solid_eighths.put(gone, 0)

    def _open_up(self, view: DepthView, limits: list[Array], beyond: float) -> None:
        """Marks each cell whose centre is `beyond` a depth, and nearer than the limit at its pixel.

        The map is taken in the planes that face the camera most squarely. A plane meets the image in a homography, so
        OpenCV looks up a whole plane at once.
        """
        axis = int(np.abs(view.pose[:3, 2]).argmax())
        order = [axis, *(k for k in range(3) if k != axis)]
        planes = self._evidence.transpose(order)
        # A cell's projection, in millimetres, is `origin` plus `steps` times its three indices.
        steps = 1000 * self.cell * view.projection[:, order]
        origin = 1000 * view.projection @ np.r_[self.low + self.cell / 2, 1]
        in_plane = np.add.outer(*(steps[2, k] * np.arange(planes.shape[k], dtype=np.float32) for k in (1, 2)))
        flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
        for plane, shell, top, left, bottom, right in self._sections(view, order):
            if 0 <= shell < len(limits) and top < bottom and left < right:
                homography = np.array([steps[:, 2], steps[:, 1], origin + steps @ (plane, top, left)]).T
                limit = cv2.warpPerspective(limits[shell], homography, (right - left, bottom - top), flags=flags)
                depths = in_plane[top:bottom, left:right] + np.float32(origin[2] + plane * steps[2, 0])
                planes[plane, top:bottom, left:right] |= (depths < limit) & (depths > 1000 * beyond)

    def _sections(self, view: DepthView, order: list[int]) -> list[list[int]]:
        """For each plane: its number, the shell of its nearest point in view, and a rectangle round what is in view."""
        eye = ((view.pose[:3, 3] - self.low) / self.cell - 0.5)[order]
        corners = (view.camera.rays[[0, 0, -1, -1], [0, -1, 0, -1]] @ view.pose[:3, :3].T)[:, order]
        shape, forward = np.take(self.shape, order), np.sign(corners[:, 0].sum())
        distances = forward * (np.arange(shape[0]) - eye[0])
        advances = forward * corners[:, :1]  # of each corner's ray, for a unit of depth
        shells = np.searchsorted(SHELLS_MM, 1000 * self.cell * distances / advances.max()) - 1
        # A ray that never meets the planes leaves their rectangles open on its side.
        reached = eye[1:] + distances[:, None, None] * corners[:, 1:] / advances.clip(1e-3)
        first, last = reached.min(axis=1).clip(0, shape[1:]), (reached.max(axis=1) + 1).clip(0, shape[1:])
        return np.column_stack([np.arange(shape[0]), shells, first, last]).astype(int).tolist()

    def _locate(self, places: Array) -> _Located:
        halves = np.floor((places.T - self.low[:, None]) * (2 / self.cell), order="C")
        inside = ((halves >= 0) & (halves < 2 * np.array(self.shape)[:, None])).all(axis=0)
        x, y, z = halves.compress(inside, axis=1).astype(np.int32)
        cells = ((x >> 1) * self.shape[1] + (y >> 1)) * self.shape[2] + (z >> 1)
        eighths = 4 * (x & 1) + 2 * (y & 1) + (z & 1)
        return _Located(inside, cells, (1 << eighths).astype(np.uint8))

    def _centres(self, cells: Array) -> Array:
        lines, z = np.divmod(cells.astype(np.int32), self.shape[2])
        x, y = np.divmod(lines, self.shape[1])
        return (np.array([x, y, z]) * self.cell + (self.low[:, None] + self.cell / 2)).T
