"""A row fit as it is reported to people and to other programs."""

import math
from dataclasses import dataclass

from orchard.navigation.rows.fit import RowFit


@dataclass(frozen=True)
class Rows:
    offset_m: float  # the centreline's y at x = 0
    heading_deg: float
    spacing_m: float
    row_end_m: float | None
    confidence: float

    @classmethod
    def of(cls, fit: RowFit) -> "Rows":
        offset, heading = float(fit.alley.centre / math.cos(fit.alley.heading)), math.degrees(fit.alley.heading)
        return cls(offset, heading, float(fit.spacing), fit.extent.alley_end, fit.confidence)
