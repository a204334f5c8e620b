"""Collision queries for an arm among obstacles, on the C++ kernel."""

import copy
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from orchard import _native
from orchard.arm import Arm
from orchard.arm.urdf import Shape
from orchard.errors import InputError
from orchard.geometry import Array
from orchard.planning.native_robot import HELD_FRUIT as HELD_FRUIT
from orchard.planning.native_robot import link_names, native_robot
from orchard.planning.obstacles import Obstacles, from_shapes

_ALL_LINKS = 2**64 - 1


class CollisionChecker:
    """Keeps `margin` metres between the arm and every obstacle, and `self_margin` between its links.

    `simd` is "avx2" or "portable"; the default is the best that the processor runs.
    """

    def __init__(
        self, arm: Arm, obstacles: Obstacles, *, margin: float = 0.0, simd: str | None = None, self_margin: float = 0.0
    ) -> None:
        if simd not in (None, "avx2", "portable"):
            raise InputError(f"simd must be avx2 or portable, not {simd!r}")
        self.arm = arm
        self.simd = simd or _native.best_simd().name
        self.obstacles, self.margin, self._self_margin = obstacles, margin, self_margin
        self.held_radius: float | None = None
        self._links = link_names(arm)

        # The kernel numbers by kind, so the arm's fixtures go after the obstacles of each kind.
        fixtures = _fixtures(arm.mounted_on)
        tables = [(getattr(obstacles, kind), getattr(fixtures, kind)) for kind in ("spheres", "capsules", "boxes")]
        self._tables = [np.vstack(pair) for pair in tables]
        is_own = np.concatenate([np.arange(len(own) + len(fixed)) < len(own) for own, fixed in tables])
        self._numbers: list[int] = np.flatnonzero(is_own).tolist()
        self._fixture_names = {n: fixtures.name(i) for i, n in enumerate(np.flatnonzero(~is_own).tolist())}
        self._apexes = np.r_[obstacles.apexes, fixtures.apexes]
        self._added: list[Array] = []
        self._allowed: dict[int, int] = {}
        self._scenes: list[tuple[_native.Scene, range, int]] = []  # this one's, and those made by `yielding`
        self._add_scene(range(0), 0)
        self._build()

    def states_free(self, states: ArrayLike) -> Array:
        """For each row, whether it is within the joint limits and touches nothing."""
        return np.array(self.kernel.states_free(self.as_states(states)), bool)

    def path_free(self, path: ArrayLike) -> bool:
        """Whether the straight moves between these states are free all along their length."""
        return self.kernel.path_free(self.as_states(path))

    def motions_free(self, starts: ArrayLike, ends: ArrayLike) -> Array:
        """The same for separate moves, each from a row of `starts` to that row of `ends`."""
        return np.array(self.kernel.motions_free(self.as_states(starts), self.as_states(ends)), bool)

    def explain(self, state: ArrayLike) -> str | None:
        """Why a state is not free, or None if it is."""
        states, arm = self.as_states(state), self.arm
        for j in np.flatnonzero(arm.beyond_limits(states[0]) > 0):
            return f"{arm.joint_names[j]} is at {states[0, j]:.6g}, outside {arm.lower[j]:.6g} to {arm.upper[j]:.6g}"
        contact = self.kernel.contact(states)
        if contact is None:
            return None
        link = self._links[contact.link]
        if contact.obstacle < 0:
            return f"{link} touches {self._links[contact.other_link]}"
        other = self._fixture_names.get(contact.obstacle) or self._name(self._numbers.index(contact.obstacle))
        return f"{link} {f'is within {self.margin * 1000:g} mm of' if self.margin else 'touches'} {other}"

    def add_spheres(self, spheres: ArrayLike) -> range:
        """Puts in more of a cloud, without a rebuild, and returns its numbers. `obstacles` stays as it was given.

        No query may be running on another thread.
        """
        table, first = Obstacles(spheres=spheres).spheres, len(self._numbers)
        for scene, _, _ in self._scenes:
            scene.add_spheres(table)
        self._added.append(table)
        in_kernel = first + len(self._fixture_names)
        self._numbers += range(in_kernel, in_kernel + len(table))
        return range(first, len(self._numbers))

    def allow(self, obstacle: int, links: Iterable[str]) -> None:
        """From now on these links may touch the obstacle."""
        self._set_allowed(obstacle, self._allowed.get(obstacle, 0) | self._mask(links))

    def remove(self, obstacle: int) -> None:
        """Takes an obstacle out, without a rebuild."""
        self._set_allowed(obstacle, _ALL_LINKS)

    def removed(self, obstacle: int) -> bool:
        return self._allowed.get(obstacle) == _ALL_LINKS

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Undoes, at its end, every `allow` and `remove` made within it."""
        before = dict(self._allowed)
        try:
            yield
        finally:
            for obstacle, mask in list(self._allowed.items()):
                if mask != before.get(obstacle, 0):
                    self._set_allowed(obstacle, before.get(obstacle, 0))

    def holding(self, radius: float) -> "CollisionChecker":
        """A checker of the same scene, for the arm with a ball at its tool."""
        loaded = copy.copy(self)
        loaded.held_radius = radius
        loaded._build()
        return loaded

    def give_way(self, obstacles: range, links: Iterable[str]) -> None:
        """As `yielding`, but in place, which saves a rebuild. It is for a checker that has only just been made."""
        ((scene, yielding, _),) = self._scenes
        assert not yielding
        mask = self._mask(links)
        self._scenes[0] = scene, obstacles, mask
        self._let_through(scene, obstacles, mask)

    def yielding(self, obstacles: range, links: Iterable[str], margin: float | None = None) -> "CollisionChecker":
        """A checker in which these obstacles give way to these links. `allow` and `remove` act on both checkers."""
        twin = copy.copy(self)
        twin.margin = self.margin if margin is None else margin
        twin._add_scene(obstacles, self._mask(links))
        twin.held_radius = None
        twin._build()
        return twin

    @property
    def may_touch_held(self) -> list[str]:
        return [link for link in self.arm.links if self.arm.frame_of(link) >= self.arm.frame_of(self.arm.tool) - 1]

    def as_states(self, states: ArrayLike) -> Array:
        table = np.ascontiguousarray(np.atleast_2d(np.asarray(states, float)))
        if table.shape[1:] != self.arm.lower.shape or not (np.abs(table) <= 1e4).all():
            raise InputError(f"a state must be {len(self.arm.lower)} finite numbers")
        return table

    def _name(self, obstacle: int) -> str:
        return self.obstacles.name(obstacle) if obstacle < len(self.obstacles) else f"added sphere {obstacle}"

    def _add_scene(self, yielding: range, mask: int) -> None:
        self._scene = scene = _native.Scene(*self._tables)
        self._scenes.append((scene, yielding, mask))
        first_box = len(self._tables[0]) + len(self._tables[1])
        for box in np.flatnonzero(~np.isnan(self._apexes)).tolist():
            scene.set_form(first_box + box, _native.Form.triangle, self._apexes[box])
        for table in self._added:
            scene.add_spheres(table)
        touching = {
            fixture: self._mask(own for own in self.arm.links if self.arm.may_touch(own, fixture))
            for fixture in set(self._fixture_names.values())
        }
        for number, fixture in self._fixture_names.items():
            scene.allow(number, touching[fixture])
        self._let_through(scene, yielding, mask)

    def _let_through(self, scene: _native.Scene, yielding: range, mask: int) -> None:
        for obstacle in yielding:
            scene.allow(self._numbers[obstacle], mask)
        for obstacle, allowed in self._allowed.items():
            self._set_allowed(obstacle, allowed)

    def _build(self) -> None:
        try:
            robot = native_robot(self.arm, self.held_radius, tuple(self.may_touch_held))
            self.kernel = _native.Checker(robot, self._scene, self.margin, _native.Simd[self.simd])
            self.kernel = self.kernel.with_self_margin(self._self_margin)
        except ValueError as error:
            raise InputError(str(error)) from None

    def _set_allowed(self, obstacle: int, mask: int) -> None:
        for scene, yielding, always in self._scenes:
            scene.allow(self._numbers[obstacle], mask | always if obstacle in yielding else mask)
        self._allowed[obstacle] = mask

    def _mask(self, links: Iterable[str]) -> int:
        return sum(1 << self._links.index(link) for link in set(links)) & _ALL_LINKS


@lru_cache(maxsize=8)
def _fixtures(shapes: tuple[Shape, ...]) -> Obstacles:
    return from_shapes(shapes)
