"""The far end of an alley, with things on the headland in line with a row, or with trees missing before the end."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from benchmarks.rowless import LIDAR_HEIGHT_M, box, leaves, pole, scan_of
from orchard import meshes
from orchard.geometry import Pose2, apply, transform
from orchard.meshes import Mesh
from orchard.navigation.rows.alley import Alley
from orchard.navigation.rows.fit import fit_rows
from orchard.navigation.scan import Scan, survey
from orchard.navigation.settings import NavigatorSettings
from orchard.sim.caster import Caster
from orchard.sim.hazards import standing
from orchard.sim.scenario import Scenario
from orchard.sim.undergrowth import grass
from orchard.sim.world import World

_SETTINGS = NavigatorSettings(lidar_mount=(0, 0, LIDAR_HEIGHT_M, 0, 0, 0))


def _person(random: Generator) -> list[Mesh]:
    mesh = standing(1.75).mesh
    return [mesh._replace(vertices=apply(transform(rpy=(0, 0, random.uniform(0, np.pi))), mesh.vertices))]


def _clutter(random: Generator) -> list[Mesh]:
    places = random.uniform((0.5, -0.8), (3, 0.8), (3, 2))
    (x, y), (stack_x, stack_y), (post_x, post_y) = places
    return [leaves((x, y, 0.6), 0.7, random), box(stack_x, stack_y, (0.6, 0.6, 1.3)), pole(post_x, post_y, 1.5, 0.05)]


# Each begins at the origin, and reaches away along x.
THINGS: dict[str, Callable[[Generator], list[Mesh]]] = {
    "a person": _person,
    "a bin": lambda random: [box(0.6, 0, (1.2, 1.1, 0.8), random.normal(0, 0.3))],
    "a trailer": lambda random: [box(2, 0, (4, 1.8, 1.0), random.normal(0, 0.1), floor=0.5)],
    "clutter": _clutter,
    "a hedge": lambda random: [leaves((0.7, y, z), 0.7, random) for y in np.arange(-12, 12, 0.4) for z in (0.5, 1.4)],
}


class AlleyEnd:
    """The first alley of a level block."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        scenario = replace(scenario, alleys=1, first_alley=1, first_turn="left", swell_m=0, bumps_m=0)
        self._world, self._random = World(scenario, seed), np.random.default_rng(seed)
        self._mesh = self._world.mesh()
        self._block = Caster(self._mesh)
        layout = self._world.layout
        self.shortest_end = float(layout.ends.min())
        self.end = layout.full_span(1)[1] + bool(scenario.post_spacing_m)

    def with_thing(self, thing: str, beyond: float, row: int) -> list[Caster]:
        """`row` is 0 for the right one, and 1 for the left."""
        mesh = meshes.join(THINGS[thing](self._random))
        place = (self.end + beyond, self._world.layout.rows[row], 0)
        return [self._block, Caster(mesh._replace(vertices=mesh.vertices + place))]

    def with_grass(self, start: float, length: float, height: float) -> list[Caster]:
        """An unmown strip across all the alleys, of 600 blades to the square metre."""
        places = self._random.uniform((start, -8, 0), (start + length, 8, 0), (int(600 * 16 * length), 3))
        return [self._block, Caster(meshes.triangles(grass(places, height, self._random)))]

    def with_gap(self, start: float, length: float, rows: Sequence[int]) -> list[Caster]:
        """Without the trees whose trunks stood there."""
        world, lines = self._world, self._world.layout.rows
        kept = [
            number
            for number, (x, y) in enumerate(tree.branches[0, :2] for tree in world.trees)
            if not (start < x < start + length and np.abs(lines - y).argmin() in rows)
        ]
        wood = np.vstack([world.structures, *(world.trees[number].branches for number in kept)])
        foliage = np.vstack([world.leaves[number] for number in (*kept, -1)])
        ground = box(0, 0, (200, 200, 1), floor=-1)
        return [Caster(meshes.join([meshes.tubes(wood), meshes.triangles(foliage), ground]))]

    def seen_end(self, casters: list[Caster], along: float) -> float | None:
        """Where a robot that is tracking the alley, this far along it, takes it to end."""
        points = scan_of(casters, self._random, Pose2(along))
        seen = survey(Scan(0, points), _SETTINGS, tracking=True)
        right, left = self._world.layout.rows[:2]
        fit = fit_rows(seen, _SETTINGS, Alley(0, left, right), 0.0) if seen else None
        return None if fit is None or fit.extent.alley_end is None else along + fit.extent.alley_end
