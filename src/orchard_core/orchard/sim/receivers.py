"""The bin and the funnels of a robot's description, and whether its drops reach them."""

import numpy as np
from scipy.optimize import least_squares

from orchard.arm import Arm
from orchard.arm.urdf import DROP_STATE
from orchard.errors import InputError
from orchard.geometry import Array, apply, invert
from orchard.planning import CollisionChecker, Obstacles

_FUNNEL_RADIUS_M, _FUNNEL_FALL_M = 0.05, 0.25
_BIN_WALL_M = 0.02
_LETS_GO_AT_M = 0.19  # above a funnel's mouth or the bin's rim
_FRUIT_RADIUS_M, _MARGIN_M = 0.04, 0.005
_STAY_NEAR = 0.01  # what a radian from the given state weighs, against a metre from the goal


class Receivers:
    """A funnel is a link whose name begins with `funnel`, with its origin in the middle of its mouth."""

    def __init__(self, arm: Arm) -> None:
        self._arm = arm
        self.funnels = [link for link in arm.all_links if link.startswith("funnel")]
        self._bin_corners = np.zeros((2, 3))  # in its own frame
        if boxes := [shape for shape in arm.fixtures if shape.link == "bin" and shape.kind == "box"]:
            to_bin = invert(arm.mount_of("bin"))
            ends = np.vstack([apply(to_bin @ box.pose, np.outer((-0.5, 0.5), box.size)) for box in boxes])
            self._bin_corners = np.array([ends.min(axis=0), ends.max(axis=0)])

    def catch(self, positions: Array) -> bool:
        """Whether a fruit that the tool lets go in this state is caught."""
        return self.over_funnel(positions) if self.funnels else self.over_bin(self._arm.pose(positions)[:3, 3])

    def hold(self, ball: Array, positions: Array) -> bool:
        """Whether a falling fruit has come down onto the middle of a funnel, or below the bin's rim."""
        if self.funnels and self._in_a_funnel(ball[:3], positions, ball[3] + _MARGIN_M):
            return True
        if not self._bin_corners.any():
            return False
        return (
            self.over_bin(ball[:3]) and apply(invert(self._arm.mount_of("bin")), ball[:3])[2] < self._bin_corners[1, 2]
        )

    def over_funnel(self, positions: Array) -> bool:
        return self._in_a_funnel(self._arm.pose(positions)[:3, 3], positions, _FUNNEL_FALL_M)

    def _in_a_funnel(self, place: Array, positions: Array, max_height: float) -> bool:
        x, y, z = (place - self._mouths(positions)).T
        return bool(((np.hypot(x, y) < _FUNNEL_RADIUS_M) & (z > 0) & (z < max_height)).any())

    def over_bin(self, place: Array) -> bool:
        """For a place in the base frame."""
        inside, (low, high) = apply(invert(self._arm.mount_of("bin")), place), self._bin_corners
        between_the_walls = (inside > low + _BIN_WALL_M) & (inside < high - _BIN_WALL_M)
        return bool(inside[2] > low[2] and between_the_walls[:2].all())

    def require_good_drops(self) -> None:
        """Home and each drop must be free with a fruit in the tool, and over a receiver. Names better ones."""
        arm = self._arm
        if not (self.funnels or self._bin_corners.any()):
            raise InputError("the robot needs a link 'bin' that is made of boxes, or one that is called 'funnel'")
        checker, problems = CollisionChecker(arm, Obstacles(), margin=_MARGIN_M).holding(_FRUIT_RADIUS_M), []
        drops = [drop for drop in arm.drop_states(arm.home) if not np.array_equal(drop, arm.home)]
        for name, state in [("home", arm.home), *((DROP_STATE, drop) for drop in drops)]:
            if why := checker.explain(state) or ("" if self.catch(state) else "a fruit would fall beside the bin"):
                better = self._over_the_nearest(state)
                is_good = self.catch(better) and not checker.explain(better)
                advice = f" ({self._as_text(better)} would do)" if is_good else ""
                problems.append(f"in a state {name!r}, {why}{advice}")
        if problems:
            raise InputError(f"the SRDF does not fit the tool: {'; '.join(problems)}")

    def _mouths(self, positions: Array) -> Array:
        if self.funnels:
            return np.array([self._arm.pose(positions, link)[:3, 3] for link in self.funnels])
        middle_of_the_rim = np.r_[self._bin_corners.mean(axis=0)[:2], self._bin_corners[1, 2]]
        return apply(self._arm.mount_of("bin"), middle_of_the_rim[None])

    def _over_the_nearest(self, state: Array) -> Array:
        """Turns the arm's joints until the tool is over the nearest receiver, and points as it did."""
        arm, turning, tool = self._arm, ~self._arm.prismatic, self._arm.pose(state)
        mouths = self._mouths(state)
        goal = mouths[np.linalg.norm((mouths - tool[:3, 3])[:, :2], axis=1).argmin()] + (0, 0, _LETS_GO_AT_M)
        moved = state.copy()

        def errors(angles: Array) -> Array:
            moved[turning] = angles
            pose = arm.pose(moved)
            return np.r_[pose[:3, 3] - goal, 0.1 * (pose[:3, 2] - tool[:3, 2]), _STAY_NEAR * (moved - state)]

        moved[turning] = least_squares(errors, state[turning], bounds=(arm.lower[turning], arm.upper[turning])).x
        return moved.round(2)

    def _as_text(self, state: Array) -> str:
        pairs = zip(self._arm.joint_names, state, strict=True)
        return "{" + ", ".join(f"{name}: {value:g}" for name, value in pairs) + "}"
