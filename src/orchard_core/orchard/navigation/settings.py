"""What the navigator is told about the robot and the orchard."""

from dataclasses import dataclass

from orchard.errors import InputError
from orchard.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class NavigatorSettings(Settings):
    lidar_mount: tuple[float, ...] = setting(
        (0.7, 0.0, 0.74, 0.0, 0.0, 0.0), "The lidar in the base frame: x, y, z (m), roll, pitch, yaw (degrees)."
    )
    headroom_mounts: tuple[float, ...] = setting(
        (), "The same six for the optical frame of each depth camera that looks ahead from the robot's top."
    )
    front_m: float = setting(0.8, "From the base frame's origin to the robot's front.", 0.05, 5)
    rear_m: float = setting(0.8, "From the origin to the rear.", 0.05, 5)
    width_m: float = setting(0.9, "The robot's width, with the arm stowed.", 0.1, 4)
    height_m: float = setting(1.5, "The robot's height, with the arm stowed.", 0.4, 5)
    arm_reach_m: float = setting(1.3, "From the origin. What came and went this near at a stop was the arm.", 0, 5)
    least_range_m: float = setting(0.9, "The lidar's driver drops nearer returns. Too much is safe.", 0, 3)
    step_m: float = setting(0.1, "A lower step, a shallower hole or a lower solid thing is driven over.", 0.05, 0.8)
    grass_height_m: float = setting(
        0.35, "Anything lower is driven over, unless it is wide and solid.", 0.05, 0.8, tunable=True
    )
    tall_grass_m: float = setting(0.7, "Up to this height, what rays pass through is grass.", 0.05, 1.5, tunable=True)
    soft_area_m2: float = setting(0.02, "A thing that blocks less of the view is a shoot, and is driven through.", 0, 1)
    unseen_ground_m: float = setting(0.6, "Unseen ground this long and wide is an obstacle; 0 turns that off.", 0, 3)
    headland_depth_m: float = setting(
        0.0, "How far past the ends of the rows the robot may reach; 0 is any.", 0, 50, tunable=True
    )
    reverse_m: float = setting(2.5, "How far it may back over its own track, if a sensor sees behind it.", 0, 5)
    anchor_wires: bool = setting(True, "A row's end post may have an anchor wire, which no sensor sees.", tunable=True)
    anchor_reach_m: float = setting(
        0.0, "How far past its post such a wire meets the ground; 0 is unknown.", 0, 10, tunable=True
    )
    spacing_hint_m: float = setting(
        0.0, "The row spacing, needed only beside a lone row; 0 is unknown.", 0, 12, tunable=True
    )
    longest_gap_m: float = setting(8.0, "Missing trees up to this length do not end a row.", 0, 12, tunable=True)
    max_speed_m_s: float = setting(1.5, "Faster requests are refused.", 0.05, 3, tunable=True)
    turn_speed_m_s: float = setting(0.6, "The speed on the headland.", 0.05, 2, tunable=True)
    max_turn_rate_rad_s: float = setting(0.6, "The fastest that the robot is meant to turn.", 0.05, 2, tunable=True)
    acceleration_m_s2: float = setting(0.6, "For speeding up and for ordinary slowing.", 0.05, 5, tunable=True)
    braking_m_s2: float = setting(1.5, "The hardest braking, short of a stop on a fault.", 0.1, 10)
    lookahead_m: float = setting(
        0.6, "Pure pursuit's distance at rest; half a second of travel is added.", 0.3, 5, tunable=True
    )
    stop_distance_m: float = setting(0.5, "The robot stops this far short of an obstacle.", 0.1, 5, tunable=True)
    sensor_timeout_s: float = setting(0.24, "A scan or odometry older than this stops the robot.", 0.05, 2)
    coast_m: float = setting(2.0, "How far it drives on odometry alone before it stops.", 0, 10)
    patience_s: float = setting(
        10.0, "How long it waits for rows, or room to turn, before it fails.", 0, 3600, tunable=True
    )
    obstacle_patience_s: float = setting(
        60.0, "The same for an obstacle, a sensor, or all causes together.", 0, 86400, tunable=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.headroom_mounts) % 6:
            raise InputError("headroom_mounts needs six numbers for each camera")
