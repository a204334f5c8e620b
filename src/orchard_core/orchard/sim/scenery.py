"""Coloured surfaces for the simulated camera: wood, leaves and fruit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from orchard import meshes
from orchard.arm import Arm
from orchard.geometry import Array, frames_along
from orchard.meshes import Mesh

Colour = Sequence[float] | Array  # red, green and blue, from 0 to 1

LEAF, SOLID = -1, -2  # what a surface is, if it is not a fruit's number
LEAF_GREEN, BARK = (0.24, 0.4, 0.2), (0.42, 0.34, 0.29)
RIPE_RED, UNRIPE_GREEN = (0.75, 0.12, 0.16), (0.55, 0.68, 0.25)

# Half of a leaf's outline from stalk to tip, as shares of its length and of its half width.
_OUTLINE = np.array([(0, 0), (0.15, 0.7), (0.42, 1), (0.72, 0.72), (1, 0)])
_FRUIT_BANDS = 9


@dataclass(frozen=True, eq=False)
class Surface:
    mesh: Mesh
    colours: Array  # for each vertex
    normals: Array  # for each vertex
    labels: Array  # for each face: a fruit's number, LEAF or SOLID
    gloss: float = 0.0

    def shifted(self, offset: Array) -> "Surface":
        return replace(self, mesh=self.mesh._replace(vertices=self.mesh.vertices + offset))


def painted(mesh: Mesh, colours: Colour, labels: int | Array = SOLID, gloss: float = 0.0) -> Surface:
    """A smoothly shaded surface, with one colour or one for each vertex."""
    corners = mesh.vertices[mesh.faces]
    facing = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    weights = np.repeat(facing, 3, axis=0).T
    normals = np.column_stack([np.bincount(mesh.faces.ravel(), each, len(mesh.vertices)) for each in weights])
    normals = normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-30)
    return Surface(
        mesh, np.broadcast_to(colours, mesh.vertices.shape), normals, np.broadcast_to(labels, len(mesh.faces)), gloss
    )


def wood(branches: Array, colour: Colour = BARK) -> Surface:
    return painted(meshes.tubes(branches, sides=8), colour)


def leaves_on(
    branches: Array, per_metre: float, random: Generator, length: float = 0.08, colour: Colour = LEAF_GREEN
) -> Surface:
    """Folded, drooping leaves on short stalks, spread evenly along the branches."""
    spans = np.linalg.norm(branches[:, 3:6] - branches[:, :3], axis=1) + 1e-9
    count = int(np.ceil(per_metre * spans.sum()))
    bearing = branches[random.choice(len(branches), count, p=spans / spans.sum())]
    roots = bearing[:, :3] + random.random((count, 1)) * (bearing[:, 3:6] - bearing[:, :3])
    outwards = random.normal(size=(count, 3)) - (0, 0, 0.3)
    outwards /= np.linalg.norm(outwards, axis=1, keepdims=True)
    roots += outwards * (bearing[:, 6:] + random.uniform(0.01, 0.04, (count, 1)))
    return _leaves(roots, outwards, random, length, colour)


def leaves_at(middles: Array, random: Generator, length: float = 0.08) -> Surface:
    """One at each place, pointing anywhere but mostly down."""
    outwards = random.normal(size=middles.shape) - (0, 0, 0.3)
    outwards /= np.linalg.norm(outwards, axis=1, keepdims=True)
    return _leaves(middles - outwards * length / 2, outwards, random, length, LEAF_GREEN)


def _leaves(roots: Array, outwards: Array, random: Generator, length: float, colour: Colour) -> Surface:
    count = len(roots)
    # Each leaf is a grid of five stations along it, by left edge, midrib and right edge.
    along, across = _OUTLINE[:, 0, None], _OUTLINE[:, 1, None] * np.array([-1, 0, 1])
    half_width, fold, droop = (
        random.uniform(low, high, (count, 1, 1)) for low, high in ((0.2, 0.33), (0, 0.7), (0, 0.4))
    )
    side, up = half_width * across, half_width * fold * np.abs(across) - droop * along**2
    roll = random.normal(0, 0.9, (count, 1, 1))
    local = np.broadcast_arrays(up * np.cos(roll) - side * np.sin(roll), side * np.cos(roll) + up * np.sin(roll), along)
    points = np.stack(local, axis=-1) * length * random.uniform(0.7, 1.3, (count, 1, 1, 1))
    points = np.einsum("nij,nabj->nabi", frames_along(outwards)[:, :3, :3], points) + roots[:, None, None]
    tints = np.asarray(colour) * random.uniform(0.7, 1.3, (count, 1)) * random.uniform(0.88, 1.12, (count, 3))
    return painted(meshes.grids(points), np.repeat(tints, points[0].size // 3, axis=0), LEAF, gloss=0.12)


def fruit(
    spheres: Array, skins: Array, random: Generator, blush: Colour | None = None, lumpiness: float = 0.03
) -> Surface:
    """Fruit with a colour each, a dimple at the stalk, and perhaps a blush on one cheek."""
    count = len(spheres)
    ball = meshes.balls(np.array([[0.0, 0, 0, 1]]), _FRUIT_BANDS)
    cheeks = np.einsum("ni,vi->nv", random.normal(0, 0.8, (count, 3)), ball.vertices)[..., None]
    blushed = np.clip(cheeks + random.normal(0, 0.4, (count, 1, 1)), 0, 1)
    colours = skins[:, None] + blushed * ((skins[:, None] if blush is None else np.asarray(blush)) - skins[:, None])
    at_pole = np.abs(ball.vertices[:, 2:]) > 0.999
    colours = colours * np.where(at_pole, 0.45, 1)
    shapes = ball.vertices * np.where(at_pole, 0.85, 1) * random.normal(1, lumpiness, (count, 1, 3))
    upright = random.normal(0, 0.4, (count, 3)) + (0, 0, 1)
    turns = frames_along(upright / np.linalg.norm(upright, axis=1, keepdims=True))[:, :3, :3]
    offsets = np.einsum("nij,nvj->nvi", turns, shapes)
    vertices = spheres[:, None, :3] + spheres[:, 3, None, None] * offsets
    mesh = meshes.join(Mesh(each, ball.faces) for each in vertices)
    normals = offsets / np.linalg.norm(offsets, axis=-1, keepdims=True)
    labels = np.repeat(np.arange(count), len(ball.faces))
    return Surface(mesh, colours.reshape(-1, 3), normals.reshape(-1, 3), labels, gloss=0.35)


def skins_for(ripe: Array, random: Generator) -> Array:
    """A colour for each fruit, with no two quite alike."""
    return np.where(ripe[:, None], RIPE_RED, UNRIPE_GREEN) * random.uniform(0.85, 1.15, (len(ripe), 3))


def robot_mesh(robot: Arm, spheres: Array) -> Mesh:
    """The vehicle's boxes, and these spheres of its arm, in its root frame."""
    boxes = [meshes.box(np.array(shape.size), shape.pose) for shape in robot.fixtures if shape.kind == "box"]
    return meshes.join([*boxes, meshes.balls(spheres)])


def ground(height: float, colour: Colour) -> Surface:
    corners = np.array([[[(x, y, height) for y in (-60.0, 60.0)] for x in (-60.0, 60.0)]])
    return painted(meshes.grids(corners), colour)
