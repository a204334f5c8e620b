"""Chooses where the arm should hold its camera to learn most."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from orchard.arm import Arm
from orchard.arm.limits import Limits
from orchard.arm.timing import straight_time
from orchard.geometry import Array
from orchard.harvest.scene import Scene
from orchard.perception.depth_view import NEAREST_M
from orchard.perception.space import Space
from orchard.planning import CollisionChecker, Obstacles

_SAMPLES, _KEPT, _COMPARED = 40_000, 6000, 160
_FROM_A_DROP = 1.2  # rad; an arm that has only its home may be up to half a turn from that
_LEAST_SIDEWAYS, _MOST_TILT = 0.4, 0.75  # of the direction of view
_RAYS = np.array([(x, y, 1) for x in np.linspace(-0.65, 0.65, 8) for y in np.linspace(-0.4, 0.4, 6)])
_DEPTHS = np.arange(0.1, 1.1, 0.025)
_SEEN_THROUGH = np.zeros(len(Space), np.float32)  # the chance that a ray gets through one step of each kind
_SEEN_THROUGH[[Space.FREE, Space.UNKNOWN, Space.FOLIAGE]] = 1, 0.96, 0.3
_REGION_M = 0.08
_ROUND_A_FRUIT_M = 0.16  # the space that an approach to it needs to know about
_OF_A_FRUIT = 12.0  # the worth of that space, where the worth of other space among leaves is 1
_A_FULL_CROP = 20  # fruit at one stop
WORKING_SHARE = 0.8  # of the arm's reach
_LEFT_AFTER_A_LOOK = 0.15  # of a region's worth. What one look leaves unknown often has only sky behind it.
_LOOKING_S = 1.5  # at rest, and on the way back
_ELSEWHERE = 0.1  # rad
_LEAST_RATE = 15.0  # worth for each second


class Looks:
    """For one stop. A look is worth the unknown space that it would see, weighed by how much that matters."""

    def __init__(self, arm: Arm, camera: str, limits: Limits, seed: int) -> None:
        """`camera` is a link in the optical frame's convention."""
        self._arm, self._camera, self._limits = arm, camera, limits.for_estimates()
        self._random = np.random.default_rng(seed)
        carriage = arm.carriage
        self._low, sides = carriage.low - carriage.reach, carriage.high - carriage.low + 2 * carriage.reach
        self._left = np.ones(np.ceil(sides / _REGION_M).astype(int), np.float32)
        self._middles = self._low + _REGION_M * (np.moveaxis(np.indices(self._left.shape), 0, -1) + 0.5)

    def best(
        self, scene: Scene, checker: CollisionChecker, state: Array, wanted: Array, picked: int
    ) -> Iterator[Array]:
        """The free states that are worth the time, best first. `wanted` are places of fruit that cannot yet be had.

        The more that has been `picked` here, the more is likely to be hidden among the leaves.
        """
        if not len(wanted) and not picked:
            return
        states = _outward_states(self._arm, self._camera)
        states = states[checker.states_free(states) & (np.abs(states - state).max(axis=1) > _ELSEWHERE)]
        seconds = straight_time(states - state, self._limits) + _LOOKING_S
        # Half are the nearest, and half are from anywhere, so that the other row gets its turn.
        by_time = np.argsort(seconds)
        chosen = np.r_[by_time[: _COMPARED // 2], self._random.permutation(by_time[_COMPARED // 2 :])[: _COMPARED // 2]]
        regions, learnt = self._learnt(scene, states[chosen])
        rates = (learnt * self._worth(scene, wanted, picked)[regions]).sum(axis=(1, 2)) / seconds[chosen]
        for index in np.argsort(-rates):
            if rates[index] < _LEAST_RATE:
                return
            yield states[chosen[index]]

    def note(self, scene: Scene, state: Array) -> None:
        """The camera is about to look from this state."""
        regions, learnt = self._learnt(scene, state[None])
        self._left[tuple(index[learnt > 0.1 * _DEPTHS**2] for index in regions)] *= _LEFT_AFTER_A_LOOK

    def uncover(self, place: Array) -> None:
        """A fruit has been taken from here, so what lay behind it is worth another look."""
        self._left[np.linalg.norm(self._middles - place, axis=-1) < _ROUND_A_FRUIT_M] = 1

    def _learnt(self, scene: Scene, states: Array) -> tuple[tuple[Array, ...], Array]:
        """For each state, ray and step: its region, and the unknown volume that would be seen there."""
        poses = self._arm.pose(states, self._camera)
        directions = np.einsum("nij,rj->nri", poses[:, :3, :3], _RAYS)
        places = poses[:, None, None, :3, 3] + directions[:, :, None] * _DEPTHS[:, None]
        kinds = scene.space_at(places)
        reached = np.cumprod(_SEEN_THROUGH[kinds], axis=2)
        return self._regions(places), reached * (kinds == Space.UNKNOWN) * (_DEPTHS > NEAREST_M) * _DEPTHS**2

    def _regions(self, places: Array) -> tuple[Array, ...]:
        indices = ((places - self._low) / _REGION_M).astype(int).clip(0, np.subtract(self._left.shape, 1))
        return tuple(np.moveaxis(indices, -1, 0))

    def _worth(self, scene: Scene, wanted: Array, picked: int) -> Array:
        from scipy.ndimage import maximum_filter

        leaves = scene.cells.low + scene.cells.cell * (np.argwhere(scene.cells.kinds == Space.FOLIAGE) + 0.5)
        leafy = np.zeros(self._left.shape, bool)
        leafy[self._regions(leaves)] = True
        in_reach = self._arm.carriage.distances(self._middles) < WORKING_SHARE * self._arm.carriage.reach
        worth = (maximum_filter(leafy, 3) & in_reach) * min(picked / _A_FULL_CROP, 1.0)
        for place in wanted:
            worth += _OF_A_FRUIT * np.exp(-((self._middles - place) ** 2).sum(axis=-1) / (2 * _ROUND_A_FRUIT_M**2))
        return worth * self._left


@lru_cache(maxsize=2)
def _outward_states(arm: Arm, camera: str) -> Array:
    """Random states in the postures that the arm picks in, in which the camera faces a row."""
    random, drops = np.random.default_rng(0), arm.drop_states(arm.home)
    middles = drops[random.integers(len(drops), size=_SAMPLES)]
    spread = np.where(arm.prismatic, np.inf, math.pi if len(drops) == 1 else _FROM_A_DROP)
    states = random.uniform(np.maximum(arm.lower, middles - spread), np.minimum(arm.upper, middles + spread))
    _, sideways, up = arm.pose(states, camera)[:, :3, 2].T
    states = states[(np.abs(sideways) > _LEAST_SIDEWAYS) & (np.abs(up) < _MOST_TILT)]
    return states[CollisionChecker(arm, Obstacles()).states_free(states)][:_KEPT]
