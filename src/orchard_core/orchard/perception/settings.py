"""How camera frames are understood."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from orchard.errors import InputError
from orchard.navigation.obstacles.headroom_cameras import LEAST_RANGE_M
from orchard.perception.layouts import Layout
from orchard.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class PerceptionSettings(Settings):
    least_score: float = setting(0.35, "The detector's boxes with a lower score are dropped.", 0.01, 1)
    least_person_score: float = setting(0.45, "The same for people. A higher one misses more of them.", 0.01, 0.7)
    second_look: bool = setting(True, "A large model looks for people too: in each photo, and once at each stop.")
    crop: str = setting(
        "any",
        "A tomato is ripe only when red. With any, the detector tells tomatoes from other fruit by their looks.",
        choices=("any", "apple", "citrus", "tomato"),
    )
    fruit_classes: str = setting(
        "", "For your own model: its classes that are fruit, between commas. Empty is all but those of people."
    )
    model_layout: str = setting(
        "auto",
        "For your own model, if its metadata does not say: how it was exported.",
        choices=("auto", *map(str, Layout)),
    )
    ripens_green: bool = setting(False, "The variety is green when ripe, so colour rules no fruit out.")
    least_ripeness: float = setting(0.5, "Fruit that is less ripe is only an obstacle.", 0, 1)
    fruit_radius_m: float = setting(
        0.037, "The crop's usual radius. A fruit may have from a quarter of it to twice it.", 0.005, 0.15
    )
    depth_noise_m: float = setting(
        0.003,
        "The depth camera's standard deviation at 1 m. It is taken to grow with the square of the depth.",
        1e-4,
        0.05,
    )
    camera_least_range_m: float = setting(
        LEAST_RANGE_M, "The longest of your depth cameras' least ranges. Anything nearer may have no depth.", 0, 3
    )
    map_cell_m: float = setting(0.02, "The grain of the map of space. Solid things are kept at half of it.", 0.01, 0.1)
    envelope_deg: float = setting(
        10.0, "Pixels without depth count as free in front of leaves that are within this angle; 0 is never.", 0, 20
    )
    trellis_ends_m: tuple[float, ...] = setting(
        (), "The trellis's plane, by the x and y of a post at each end: [x1, y1, x2, y2].", -1000, 1000
    )
    wire_heights_m: tuple[float, ...] = setting(
        (), "The z of each wire. If there are none, the whole plane is solid.", -1000, 1000
    )
    wire_radius_m: float = setting(0.02, "Kept clear round a wire or the plane. It has to cover sag.", 0.001, 0.5)
    post_spacing_m: float = setting(0.0, "Between posts, from the first end; 0 is only one at each end.", 0, 100)
    post_radius_m: float = setting(0.06, "Of a circle that holds a post.", 0.001, 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        ends = self.trellis_ends_m
        if ends and (len(ends) != 4 or ends[:2] == ends[2:]):
            raise InputError("trellis_ends_m must be two different places, as [x1, y1, x2, y2]")
        if not ends and (self.wire_heights_m or self.post_spacing_m):
            raise InputError("wires and posts need trellis_ends_m, which says where the trellis stands")
        if 0 < self.post_spacing_m < 0.1:
            raise InputError(f"post_spacing_m must be 0 or at least 0.1, not {self.post_spacing_m}")


class PoseError(NamedTuple):
    metres: float
    radians: float

    def at(self, distance: float) -> float:
        """How far it may misplace something at this distance from the camera."""
        return math.hypot(self.metres, self.radians * distance)


@dataclass(frozen=True, kw_only=True)
class LiveSettings(Settings):
    clear_m: tuple[float, ...] = setting(
        (),
        "Free at a stop, if not the robot's outline: back, front, right, left and top. It is cut to the navigator's.",
        -10,
        10,
    )
    mount_error_m: float = setting(0.005, "How well each camera's place on the robot is known.", 0, 0.05)
    mount_error_deg: float = setting(0.5, "The same for its direction.", 0, 5)
    row_wires_m: tuple[float, ...] = setting(
        (), "The height of each wire along the line of the trunks. Without them, one may be at any height.", 0, 10
    )
    row_wire_radius_m: float = setting(
        0.1, "Only a guarded tool comes this near to one. It has to cover the error in that line.", 0.001, 1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        clear = self.clear_m
        if clear and (len(clear) != 5 or clear[0] > clear[1] or clear[2] > clear[3] or clear[4] < 0):
            raise InputError("clear_m must be back, front, right, left and top, as in [-0.8, 0.8, -0.45, 0.45, 1.5]")

    @property
    def pose_error(self) -> PoseError:
        return PoseError(self.mount_error_m, math.radians(self.mount_error_deg))
