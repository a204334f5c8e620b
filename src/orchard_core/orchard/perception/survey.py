"""What the robot knows of the place where it stands, as one value that can be sent to another process."""

from dataclasses import dataclass, field

import numpy as np

from orchard.geometry import Array
from orchard.planning import Obstacles


@dataclass(frozen=True, eq=False)
class Cells:
    """The `Space` of each cubic cell of a map."""

    low: Array  # its corner
    cell: float
    kinds: Array

    def at(self, places: Array) -> Array:
        """For (..., 3) places. Beyond the map all is unknown."""
        indices = np.floor((places - self.low) / self.cell).astype(int)
        inside = ((indices >= 0) & (indices < self.kinds.shape)).all(axis=-1)
        return inside * self.kinds[tuple(np.moveaxis(indices * inside[..., None], -1, 0))]


@dataclass(frozen=True, eq=False)
class SurveyedFruit:
    id: int
    centre: Array
    radius: float
    ripe: bool
    uncertainty: float  # the standard deviation of the centre
    eyes: Array  # rows of the places from which it was seen
    seen_at: float = 0.0  # the stamp of the last frame that showed it


@dataclass(frozen=True, eq=False)
class Survey:
    cells: Cells
    solids: Array  # spheres that hold all that is solid, but for the fruit
    fruit: list[SurveyedFruit]
    trellis: Obstacles = field(default_factory=Obstacles)
    since: float = 0.0  # when the base came to rest
    remembered: Array = field(default_factory=lambda: np.empty((0, 3)))  # ripe fruit that is not in view from here
    close_ups: tuple[float, ...] = ()  # the stamps of the wrist camera's frames since the arm last came to rest
    close_ups_blind: bool = False  # whether none of those had any depth
