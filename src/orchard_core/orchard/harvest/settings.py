"""How fruit is picked."""

from dataclasses import dataclass, fields

import numpy as np

from orchard.arm import Arm
from orchard.arm.limits import Limits
from orchard.errors import InputError
from orchard.geometry import Array
from orchard.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class HarvestSettings(Settings):
    mode: str = setting(
        "bin", "Carry each fruit to the bin, or let it leave through the tool.", choices=("bin", "continuous")
    )
    order: str = setting(
        "quickest", "By motion time, or by the genetic tour of TSP_RRT.", choices=("quickest", "genetic")
    )
    margin_m: float = setting(0.005, "Kept between the arm and every obstacle.", 0, 0.2, tunable=True)
    soft_below_m: float = setting(0.0, "Branches of a smaller radius give way, and are ignored.", 0, 0.1, tunable=True)
    voxel_m: float = setting(0.015, "The grain of obstacles that come as a point cloud.", 0.003, 0.2)
    standoff_m: float = setting(0.1, "The length of the straight approach and retreat.", 0.03, 0.5, tunable=True)
    approach_speed_m_s: float = setting(0.35, "The tool's top speed along them.", 0.01, 2, tunable=True)
    guarded_speed_m_s: float = setting(
        0.25, "With camera views: its top speed through foliage.", 0.01, 0.25, tunable=True
    )
    deepest_m: float = setting(0.45, "With camera views: the longest guarded approach.", 0.05, 1, tunable=True)
    most_uncertainty_m: float = setting(
        0.01, "With camera views: a fruit is left if the standard deviation of its centre is greater.", 0.001, 0.1
    )
    detach: str = setting(
        "auto",
        "For a cup or fingers. With auto, a fruit is pulled, and is twisted or bent only if it has withstood that.",
        choices=("auto", "pull", "twist", "bend"),
    )
    twist_deg: float = setting(120.0, "How far to twist.", 10, 360)
    bend_deg: float = setting(25.0, "How far to bend.", 5, 60)
    thickest_stalk_m: float = setting(0.005, "A cutter opens again on anything thicker.", 0.001, 0.02, tunable=True)
    blades_from_wire_m: float = setting(
        0.1, "With cameras: it does not close this near to the trellis, whose wires are unseen.", 0.04, 1, tunable=True
    )
    cut_n: float = setting(150.0, "The force with which it cuts.", 30, 2000, tunable=True)
    speed_share: float = setting(1.0, "The share of the URDF's joint speeds that is used.", 0.01, 1, tunable=True)
    acceleration_rad_s2: float = setting(
        5.0, "The limit for every joint, unless the robot states a lower one.", 0.05, 100, tunable=True
    )
    jerk_rad_s3: float = setting(100.0, "The same for jerk.", 1, 1e5)
    carriage_acceleration_m_s2: float = setting(2.0, "A further limit for a lift or a slide under the arm.", 0.05, 100)
    tool_speed_m_s: float = setting(
        1.0, "The top speed of the tool, the elbow and every other joint.", 0.01, 20, tunable=True
    )
    people_stop_m: float = setting(2.0, "The arm stops while anyone is this near its first joint.", 0, 7)
    people_slow_m: float = setting(3.0, "Within this, it moves at a quarter of its pace.", 0, 7)
    people_patience_s: float = setting(
        120.0, "How long it waits for them to leave before it fails.", 0, 86400, tunable=True
    )
    people_margin_m: float = setting(0.3, "Kept between the arm and anyone whom a camera sees.", 0.1, 2)
    thickest_trunk_m: float = setting(
        0.22, "In the line of the trunks, what is much broader than this is taken for a person.", 0.05, 1
    )
    grip_attempts: int = setting(3, "How many times one fruit is tried.", 1, 10, tunable=True)
    grip_timeout_s: float = setting(
        1.0, "How long the tool may take to hold a fruit, or to let go.", 0.05, 30, tunable=True
    )
    bin_capacity: int = setting(400, "Fruit; the robot then waits for the bin to be emptied.", 1, 1e6, tunable=True)
    seed: int = setting(0, "Seeds the planner.", 0, 2**62)

    def limits(self, arm: Arm) -> Limits:
        for name, speed in zip(arm.joint_names, arm.max_speed, strict=True):
            if speed <= 0:
                raise InputError(f"the URDF gives {name} no velocity limit, so no motion can be timed")
        acceleration = np.minimum(arm.max_acceleration, self.acceleration_rad_s2)
        carriage = slice(arm.carriage.count)
        acceleration[carriage] = np.minimum(acceleration[carriage], self.carriage_acceleration_m_s2)
        jerk = min(self.jerk_rad_s3, float(arm.max_jerk.min()))
        return Limits(arm.max_speed * self.speed_share, acceleration, jerk, self.tool_speed_m_s, arm)

    def deceleration(self, arm: Arm) -> Array:
        """For a stop. A gentle setting does not lengthen that, but a limit of the robot's own does."""
        usual = HarvestSettings()
        return np.maximum(self.limits(arm).acceleration, usual.limits(arm).acceleration)


@dataclass(frozen=True, kw_only=True)
class LookingSettings(Settings):
    """For the running robot."""

    wrist_camera_link: str = setting("wrist_camera_optical", "The link that is the wrist camera's optical frame.")
    most_looks: int = setting(3, "At one stop, apart from the look before each approach.", 0, 100, tunable=True)
    correct_approach: bool = setting(True, "Look from the start of each approach, and aim it again.")
    sure_within_m: float = setting(
        0.007, "That look is skipped if the wrist camera has already placed the fruit this well.", 0, 0.02
    )
    flow: bool = setting(True, "Run each leg into the next, and plan the next pick meanwhile.")
    enter_foliage: str = setting(
        "with_force",
        "When the tool may push into leaves and unseen space. With always, nothing may be there to stop it.",
        choices=("with_force", "always", "never"),
    )
    force_from: str = setting(
        "wrench", "A sensor at the flange, or the efforts in the joint states.", choices=("wrench", "effort")
    )
    effort_scales: tuple[float, ...] = setting(
        (), "For each joint, the N m in one unit of its reported effort, if that is not 1.", -1e4, 1e4
    )
    sensing_margin_m: float = setting(
        0.007, "Added to margin_m on unguarded moves, for the cameras' errors.", 0, 0.1, tunable=True
    )
    guarded_margin_m: float = setting(
        0.001,
        "In place of both on a guarded move. The map's solids stand out by about 1 cm already.",
        0,
        0.2,
        tunable=True,
    )
    self_margin_m: float = setting(0.003, "Kept between the arm's own links, for its servos' lag.", 0, 0.05)
    contact_speed_m_s: float = setting(0.1, "The tool's top speed on a guarded approach.", 0.01, 0.25, tunable=True)
    touch_n: float = setting(
        4.0, "An approach stops when the force on the tool has changed by this much.", 0.5, 100, tunable=True
    )
    pull_n: float = setting(
        42.0,
        "The same while a stalk holds the fruit back. Any other way out stops at 25 N at the most.",
        1,
        200,
        tunable=True,
    )


_NEED_CAMERAS = (
    "guarded_speed_m_s", "deepest_m", "most_uncertainty_m", "wrist_camera_link", "most_looks", "correct_approach",
    "blades_from_wire_m", "sure_within_m", "enter_foliage", "sensing_margin_m", "guarded_margin_m", "contact_speed_m_s",
)  # fmt: skip


def require_none_for_cameras(*given: Settings) -> None:
    """For a scene that is told, in which those would do nothing."""
    for settings in given:
        for field in fields(settings):
            if field.name in _NEED_CAMERAS and getattr(settings, field.name) != field.default:
                raise InputError(f"{field.name} is for cameras, and does nothing when the trees are told; leave it out")
