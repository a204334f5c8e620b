"""Seeded trees with foliage. Each has its trunk's base at the origin, and its row along x."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from orchard.geometry import Array
from orchard.trees import Tree


@dataclass(frozen=True)
class Form:
    height: float
    trunk_radius: float
    limbs: int
    limb_heights: tuple[float, float]
    limb_lengths: tuple[float, float]  # at the lowest and at the highest
    limb_rise: tuple[float, float]  # degrees
    leaves: int
    leaf_size: float = 0.06
    flatness: float = 1.0  # how much of its natural width the tree keeps across the row


FORMS = {
    "spindle": Form(2.4, 0.04, 14, (0.75, 2.2), (0.62, 0.3), (-10, 30), 1100),
    "round": Form(1.5, 0.07, 26, (0.55, 1.4), (1.05, 0.9), (-8, 80), 3500, 0.075),
    "hedge": Form(2.6, 0.03, 20, (0.5, 2.5), (0.75, 0.6), (-10, 20), 2200, 0.07, 0.4),
    "wall": Form(3.0, 0.03, 34, (0.5, 2.85), (0.8, 0.65), (-10, 20), 3700, 0.07, 0.4),
    "vase": Form(1.6, 0.11, 14, (1.25, 1.6), (2.7, 2.4), (14, 60), 3000, 0.11),
}


def grow(
    form: Form, fruit_count: int, ripe_share: float, random: Generator, stalk_m: float = 0.035
) -> tuple[Tree, Array]:
    """A tree, and its leaves as triangles."""
    vigour = random.uniform(0.85, 1.1)
    joints = np.column_stack([np.cumsum(random.normal(0, 0.015, (5, 2)), axis=0), np.linspace(0, form.height, 5)])
    joints[0, :2] = 0
    trunk = np.column_stack([joints[:-1], joints[1:], form.trunk_radius * np.linspace(1, 0.45, 4)])

    share = random.random(form.limbs)
    heights = np.interp(share, (0, 1), form.limb_heights)
    lengths = vigour * np.interp(share, (0, 1), form.limb_lengths) * random.uniform(0.7, 1.1, form.limbs)
    around = np.arange(form.limbs) * 2.4 + random.uniform(0, math.tau) + random.normal(0, 0.4, form.limbs)
    rise = np.radians(random.uniform(*form.limb_rise, form.limbs))
    heading = np.column_stack([np.cos(around) * np.cos(rise), np.sin(around) * np.cos(rise), np.sin(rise)])
    reach = heading * lengths[:, None] * (1, form.flatness, 1)
    bases = np.column_stack([*(np.interp(heights, joints[:, 2], joints[:, k]) for k in (0, 1)), heights])
    limbs = np.column_stack([bases, bases + reach, np.full(form.limbs, form.trunk_radius * 0.28)])

    forks = _points_on(np.repeat(limbs, 3, axis=0), random, 0.3)
    twigs = np.column_stack([forks, forks + random.normal(0, 0.09, forks.shape), np.full(len(forks), 0.005)])

    # Long limbs bear most, towards their tips.
    stems = _points_on(limbs[random.choice(form.limbs, fruit_count, p=lengths**3 / sum(lengths**3))], random, 0.6)
    radii = random.uniform(0.032, 0.042, fruit_count)
    fruit = np.column_stack([stems - np.outer(radii + stalk_m, (0, 0, 1)), radii])
    apart = np.linalg.norm(fruit[:, None, :3] - fruit[:, :3], axis=2) > radii[:, None] + radii
    fruit = fruit[~np.tril(~apart, -1).any(axis=1)]
    tree = Tree(np.vstack([trunk, limbs, twigs]), fruit, random.random(len(fruit)) < ripe_share)
    return tree, foliage(np.vstack([limbs, twigs]), form.leaves, form.leaf_size, random)


def foliage(branches: Array, count: int, size: float, random: Generator) -> Array:
    """Leaves scattered round the branches, the longer ones bearing more."""
    lengths = np.linalg.norm(branches[:, 3:6] - branches[:, :3], axis=1) + 1e-6
    bearing = branches[random.choice(len(branches), count, p=lengths / lengths.sum())]
    centres = _points_on(bearing, random, 0.15) + random.uniform(-0.09, 0.09, (count, 3))
    return centres[:, None] + random.uniform(-size, size, (count, 3, 3))


def weeds(places: Array, heights: Array, random: Generator) -> Array:
    """Three blades at each place on the ground, as triangles."""
    blades = np.repeat(places, 3, axis=0)[:, None] + random.normal(0, 0.03, (3 * len(places), 3, 3)) * (1, 1, 0)
    blades[:, 2, 2] += np.repeat(heights, 3)
    return blades


def _points_on(branches: Array, random: Generator, least_share: float) -> Array:
    share = random.uniform(least_share, 1, (len(branches), 1))
    return branches[:, :3] + share * (branches[:, 3:6] - branches[:, :3])
