"""A block of trees on its ground, with weeds, posts, fences, holes and bystanders."""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.random import Generator

from orchard import meshes
from orchard.errors import InputError
from orchard.geometry import Array, Pose2, apply, move_rows, transform
from orchard.io.tree_file import read_tree
from orchard.sim import undergrowth
from orchard.sim.growth import FORMS, foliage, grow, weeds
from orchard.sim.hazards import standing
from orchard.sim.layout import Layout
from orchard.sim.scenario import Scenario
from orchard.sim.terrain import Hole, Terrain
from orchard.trees import Tree, merge


class World:
    """The same scenario and seed always give the same world."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario = scenario
        self._random = np.random.default_rng([seed, 0])
        self.layout, self.terrain = Layout(scenario, self._random), Terrain(scenario, self._random)
        self._measured = _read_trees(Path(scenario.tree_folder)) if scenario.tree == "measured" else []
        self.leaves: list[Array] = []  # of each tree, and last all that is not a tree
        # A stream of its own, so that adding these leaves the rest of a seed's world as it is.
        self._extras = np.random.default_rng([seed, 5])
        self._ripening = np.random.default_rng([seed, 7])
        self.terrain.holes = self._holes()
        self.trees = [self._plant(along, across) for along, across in self._with_strays(self._tree_places())]
        self.canopy = merge(self.trees)
        fences = np.reshape(self._fences(), (-1, 7))
        posts, anchors = self._posts()
        self.structures = np.vstack([*posts, fences, *self._bystanders()])
        self.anchors = np.reshape(anchors, (-1, 7))
        self.wires = np.reshape(self._wires(), (-1, 7))
        soft = np.vstack([self._weeds(), *self._grass(), *self._shoots()])
        self.leaves.append(soft[~self.terrain.in_hole(soft[:, 0])])
        if scenario.hedge:
            self.leaves.append(undergrowth.hedge(fences[:, :3], self._extras))
        self.chance = np.random.default_rng([seed, 4])  # for what happens in it
        offset, heading = self.chance.uniform(-1, 1, 2) * scenario.start_error
        yaw = float(self.layout.direction(scenario.start_m)) + math.radians(heading)
        self.start = Pose2(*self.layout.to_world(scenario.start_m, offset).tolist())._replace(yaw=yaw)

    def ground(self) -> meshes.Mesh:
        places = np.vstack([self.canopy.branches, self.structures])[:, :2]
        return self.terrain.mesh(places.min(axis=0), places.max(axis=0))

    def mesh(self) -> meshes.Mesh:
        solid = np.vstack([self.canopy.branches, self.structures])
        leaves = meshes.triangles(np.vstack(self.leaves))
        return meshes.join([self.ground(), meshes.tubes(solid), meshes.balls(self.canopy.fruit, bands=3), leaves])

    def upright(self, along: float, across: float, height: float, radius: float) -> Array:
        """A capsule standing on the ground."""
        foot = self.terrain.lift(self.layout.to_world(along, across))
        return np.r_[foot, foot + np.array([0, 0, height]), radius]

    def _tree_places(self) -> list[Array]:
        scenario, layout = self.scenario, self.layout
        # Each gap has a stretch of row to itself, so that two never run together.
        first, last = layout.starts.max() + 3, layout.ends.min() - 3
        stretch = (last - first) / max(scenario.gaps, 1)
        if scenario.gaps and stretch < scenario.gap_length_m + 3:
            raise InputError(f"the rows are too short for {scenario.gaps} gaps of {scenario.gap_length_m:g} m")
        rows, gaps = [], np.zeros(scenario.gaps)
        for row, (start, end) in enumerate(zip(layout.starts, layout.ends, strict=True)):
            places = np.linspace(start, end, max(2, round((end - start) / scenario.tree_spacing_m) + 1))
            for gap in range(scenario.gaps):
                if not (row and (row + gap) % 2):
                    gaps[gap] = first + gap * stretch + self._random.uniform(0, stretch - scenario.gap_length_m - 3)
                places = places[(places < gaps[gap]) | (places > gaps[gap] + scenario.gap_length_m)]
            rows.append(places)
        return rows

    def _with_strays(self, rows: list[Array]) -> list[tuple[float, float]]:
        """Each tree's (along, across). Strays are among the last two of a row, starting with the first turn's."""
        scenario, random = self.scenario, self._extras
        across = [np.full(len(places), line) for places, line in zip(rows, self.layout.rows, strict=True)]
        for number in range(scenario.stray_trees):
            row = (scenario.first_alley + number + random.integers(2)) % len(rows)
            from_end = random.integers(2)
            tree = from_end if number % 2 else -1 - from_end
            across[row][tree] = (
                self.layout.rows[row] + random.choice((-1, 1)) * random.uniform(0.5, 1) * scenario.stray_m
            )
        return list(zip(np.concatenate(rows), np.concatenate(across), strict=True))

    def _plant(self, along: float, across: float) -> Tree:
        scenario, random = self.scenario, self._random
        turn = float(self.layout.direction(along))
        if self._measured:
            tree = self._measured[random.integers(len(self._measured))]
            thin = tree.branches[tree.branches[:, 6] < 0.012]
            length = np.linalg.norm(thin[:, 3:6] - thin[:, :3], axis=1).sum()
            leaves = foliage(thin, round(scenario.leaves_per_m * length) or 2500, 0.06, random)
            turn += math.pi * random.integers(2)
            tree = Tree(
                tree.branches, tree.fruit, tree.ripe & (self._ripening.random(len(tree.ripe)) < scenario.ripe_share)
            )
        else:
            tree, leaves = grow(
                FORMS[scenario.tree], scenario.fruit_per_tree, scenario.ripe_share, random, scenario.stalk_length_m
            )
        if np.abs(self.layout.rows - across).argmin() >= scenario.rows - scenario.bare_rows:
            tree = Tree(tree.branches, tree.fruit[:0], tree.ripe[:0])
        if random.random() < scenario.overhang_share:
            tip = (random.normal(0, 0.3), random.choice((-0.5, 0.5)) * scenario.row_spacing_m, 2.3)
            limb = np.array([[0, 0, 1.6, *tip, 0.012]])
            tree = Tree(np.vstack([tree.branches, limb]), tree.fruit, tree.ripe)
            leaves = np.vstack([leaves, foliage(limb, 200, 0.06, random)])
        place = self.layout.to_world(along, across) + random.normal(0, scenario.planting_error_m, 2)
        pose = transform(self.terrain.lift(place), (*random.normal(0, 0.02, 2), turn))
        self.leaves.append(apply(pose, leaves))
        return tree.moved(pose)

    def _posts(self) -> tuple[list[Array], list[Array]]:
        """And the anchor wires of those at the ends."""
        scenario, layout = self.scenario, self.layout
        posts: list[Array] = []
        anchors: list[Array] = []
        if not scenario.post_spacing_m:
            return posts, anchors
        overhang = scenario.post_height_m * math.tan(math.radians(scenario.end_post_lean_deg))
        for across, start, end in zip(layout.rows, layout.starts, layout.ends, strict=True):
            count = max(2, round((end - start) / scenario.post_spacing_m) + 1)
            places = np.linspace(start - scenario.end_post_m, end + scenario.end_post_m, count)
            posts += [self.upright(along, across, scenario.post_height_m, 0.05) for along in places]
            for post, along, outwards in ((posts[-count], places[0], -1), (posts[-1], places[-1], 1)):
                post[3:5] = layout.to_world(along + outwards * overhang, across)
                if scenario.anchor_m:
                    anchor = self.terrain.lift(layout.to_world(along + outwards * scenario.anchor_m, across))
                    anchors.append(np.r_[post[3:6], anchor, 0.005])
        return posts, anchors

    def _wires(self) -> list[Array]:
        layout, wires = self.layout, []
        for across, start, end in zip(layout.rows, layout.starts, layout.ends, strict=True):
            along = np.linspace(start - 1, end + 1, round((end - start) / 2) + 2)
            feet = self.terrain.lift(layout.to_world(along, np.full(len(along), across)))
            for height in self.scenario.wire_heights_m:
                wires += [np.r_[first, last, 0.0015] for first, last in pairwise(feet + np.array([0, 0, height]))]
        return wires

    def _fences(self) -> list[Array]:
        layout, headland = self.layout, self.scenario.headland_m
        if not headland:
            return []
        return [
            self.upright(along, across, 1.4, 0.03)
            for along in (-headland, self.scenario.row_length_m + headland)
            for across in np.arange(layout.centres[0] - 3, layout.centres[-1] + 3, 0.15)
        ]

    def _holes(self) -> list[Hole]:
        scenario, holes = self.scenario, []
        if scenario.ditch_m:
            edge = scenario.row_length_m + scenario.ditch_m
            reach = scenario.rows * scenario.row_spacing_m + 20
            holes.append(Hole(np.array([edge, -reach]), np.array([edge + 1.5, reach])))
        if scenario.hazard in ("hole", "pond"):
            middle, sides = (
                self.layout.to_world(*scenario.hazard_place_m),
                np.array([scenario.hazard_size_m or 1.2, 1.5]),
            )
            holes.append(Hole(middle - sides / 2, middle + sides / 2, scenario.hazard == "pond"))
        return holes

    def _bystanders(self) -> list[Array]:
        """The first is beyond the row that the first turn rounds, the next beyond the second turn's, and so on."""
        scenario, layout, people = self.scenario, self.layout, []
        for number in range(scenario.bystanders):
            row = (scenario.first_alley + number) % scenario.rows
            beyond = np.interp(self._extras.random(), (0, 1), scenario.bystander_range_m)
            along = layout.starts[row] - beyond if number % 2 else layout.ends[row] + beyond
            foot = self.terrain.lift(layout.to_world(along, layout.rows[row]))
            pose = transform(foot, (0, 0, self._extras.uniform(0, math.tau)))
            people.append(move_rows(pose, standing(1.75).capsules, 2))
        return people

    def _grass(self) -> list[Array]:
        if not self.scenario.grass_m:
            return []
        places = self.terrain.lift(self.layout.to_world(*self._scatter(self.scenario.grass_per_m2, self._extras)))
        return [undergrowth.grass(places, self.scenario.grass_m, self._extras)]

    def _shoots(self) -> list[Array]:
        """By turns, one that grows from the ground, and one that hangs into the robot's way from the side."""
        scenario, layout, random, shoots = self.scenario, self.layout, self._extras, []
        for alley in range(scenario.first_alley, scenario.first_alley + scenario.alleys):
            for number in range(scenario.shoots):
                along, aside = random.uniform(*layout.span(alley)), random.uniform(-0.4, 0.4)
                height = random.uniform(0.6, 1.3)
                base_aside, base_height = (
                    (aside + math.copysign(0.8, aside), height + 0.3) if number % 2 else (aside, 0)
                )
                places = layout.to_world(along, layout.centres[alley] + np.array([base_aside, aside]))
                base, tip = self.terrain.lift(places) + np.outer((base_height, height), (0, 0, 1))
                shoots.append(undergrowth.shoot(base, tip, random))
        return shoots

    def _scatter(self, per_m2: float, random: Generator) -> Array:
        """Rows of along and across, over the block and its headlands."""
        low, high = (-8, self.layout.centres[0] - 2), (self.scenario.row_length_m + 8, self.layout.centres[-1] + 2)
        count = int(per_m2 * (high[0] - low[0]) * (high[1] - low[1]))
        return random.uniform(low, high, (count, 2)).T

    def _weeds(self) -> Array:
        layout, random = self.layout, self._random
        along, across = self._scatter(self.scenario.weeds_per_m2, random)
        row = np.abs(across[:, None] - layout.rows).argmin(axis=1)
        unmown = (np.abs(across - layout.rows[row]) < 0.4) & (along > layout.starts[row]) & (along < layout.ends[row])
        heights = random.uniform(0.2, 1, len(along)) * np.where(unmown, 0.6, 0.3)
        return weeds(self.terrain.lift(layout.to_world(along, across)), heights, random)


def _read_trees(folder: Path) -> list[Tree]:
    if not (paths := sorted(folder.glob("*.txt"))):
        raise InputError(f"{folder}: no tree files (*.txt) are in it")
    return [read_tree(path) for path in paths]
