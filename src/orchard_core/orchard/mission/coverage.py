"""How much of a crop an arm can reach from the alleys, and how it would do on other mounts.

Branches and leaves are left out, so these shares are the most that could be picked.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from orchard.arm import Arm
from orchard.geometry import Array
from orchard.mission.stops import Envelope

_SHOULDER_HEIGHTS_M = np.arange(0.4, 4.0, 0.05)
_LIFT_STROKES_M = (0.5, 1.0, 1.5, 2.0)
_SLIDE_M = 0.3  # to each side, which keeps an arm's base within a vehicle 0.9 m wide


class Place(StrEnum):
    IN_REACH = "in reach"
    TOO_HIGH = "too high"
    TOO_LOW = "too low"
    TOO_DEEP = "too far into the row"


@dataclass(frozen=True)
class Mount:
    """Where the shoulder can be, in metres: above the ground, and to the left of the alley's centreline."""

    lowest: float
    highest: float
    rightmost: float
    leftmost: float

    @classmethod
    def of(cls, arm: Arm, root_height: float) -> "Mount":
        (_, right, low), (_, left, high) = arm.carriage.low.tolist(), arm.carriage.high.tolist()
        return cls(low + root_height, high + root_height, right, left)


class Coverage:
    def __init__(self, arm: Arm, fruit: Array, row_spacing: float, edge: float) -> None:
        """The row of `fruit` lies along x, at y = 0, with an alley on each side. The base may edge sideways."""
        self._envelope, self._edge = Envelope(arm), edge
        self._heights = fruit[:, 2]
        # The robot may pass a fruit in either alley, and with the row on either hand.
        nearer = row_spacing / 2 - np.abs(fruit[:, 1])
        self._to_the_left = np.array([nearer, -nearer])

    def places(self, mount: Mount) -> list[Place]:
        reached, aside = self._reached(mount), self._aside(mount)
        too_deep, above = aside >= self._envelope.widest, self._heights > (mount.lowest + mount.highest) / 2
        kinds = np.select([reached, too_deep, above], [Place.IN_REACH, Place.TOO_DEEP, Place.TOO_HIGH], Place.TOO_LOW)
        return [Place(kind) for kind in kinds.tolist()]

    def share(self, mount: Mount) -> float:
        return float(self._reached(mount).mean())

    def other_mounts(self) -> Iterator[tuple[str, Mount]]:
        """Each at its best height, from the simplest to the most elaborate."""
        for slide in (0.0, _SLIDE_M):
            for stroke in (0.0, *_LIFT_STROKES_M):
                parts = [f"a lift of {stroke:g} m"] if stroke else []
                parts += [f"a slide of {slide:g} m to each side"] if slide else []
                yield " and ".join(parts) or "fixed", self._at_best_height(Mount(0.0, stroke, -slide, slide))

    def outline(self, mount: Mount) -> Array:
        """Rows of the distance to the left of the centreline and the height, round all that is in reach."""
        heights = np.arange(0, mount.highest + 2 * self._envelope.widest, 0.02)
        radii = self._envelope.radii(heights - heights.clip(mount.lowest, mount.highest))
        heights, radii = heights[radii > 0], radii[radii > 0] + self._edge
        left, right = (np.column_stack([side, heights]) for side in (mount.leftmost + radii, mount.rightmost - radii))
        return np.vstack([left, right[::-1], left[:1]])

    def _at_best_height(self, mount: Mount) -> Mount:
        raised = (replace(mount, lowest=low, highest=low + mount.highest) for low in _SHOULDER_HEIGHTS_M.tolist())
        return max(raised, key=self.share)

    def _aside(self, mount: Mount) -> Array:
        nearest = self._to_the_left.clip(mount.rightmost - self._edge, mount.leftmost + self._edge)
        return np.abs(self._to_the_left - nearest).min(axis=0)

    def _reached(self, mount: Mount) -> Array:
        up = self._heights - self._heights.clip(mount.lowest, mount.highest)
        return self._aside(mount) < self._envelope.radii(up)
