"""What is simulated: the block, the ground, the vehicle's faults and the route."""

from dataclasses import dataclass
from pathlib import Path

from orchard.errors import InputError
from orchard.files.access import naming
from orchard.files.yaml_file import read_yaml
from orchard.navigation.route import Route
from orchard.resources import DATA
from orchard.settings import setting

FORMAT_VERSION = 1
_HAZARDS = ("none", "standing", "crouching", "lying", "stepping", "reaching", "crate", "limb", "post", "hole", "pond")


@dataclass(frozen=True, kw_only=True)
class Scenario(Route):
    rows: int = setting(4, "Rows in the block, numbered from 1 towards the first turn.", 1, 200)
    first_alley: int = setting(1, "The row after which the first alley lies; 0 is outside the block.", 0, 200)
    row_spacing_m: float = setting(3.0, "The mean distance between rows.", 2.3, 12)
    spacing_variation_m: float = setting(0.0, "Each alley is up to this much wider or narrower.", 0, 1)
    row_length_m: float = setting(15.0, "From the first trunk to the last.", 3, 500)
    length_variation_m: float = setting(0.0, "Each end of each row is up to this much shorter.", 0, 10)
    curvature_per_m: float = setting(0.0, "Of the first alley; positive bends to the left.", -0.05, 0.05)
    tree: str = setting(
        "spindle", "The form of the trees.", choices=("spindle", "round", "hedge", "wall", "vase", "measured")
    )
    tree_folder: str = setting("", "For measured trees: a folder of tree files, relative to the scenario.")
    tree_spacing_m: float = setting(1.5, "Between trunks along a row.", 0.5, 10)
    planting_error_m: float = setting(0.03, "The standard deviation of a trunk's place.", 0, 0.5)
    fruit_per_tree: int = setting(0, "On generated trees.", 0, 500)
    ripe_share: float = setting(1.0, "The share of fruit that is ripe.", 0, 1)
    bare_rows: int = setting(0, "So many rows, counted from the last, bear no fruit.", 0, 200)
    gaps: int = setting(0, "Runs of missing trees in each row; every other one is in its neighbour too.", 0, 50)
    gap_length_m: float = setting(8.0, "The length of each.", 0, 30)
    post_spacing_m: float = setting(0.0, "Trellis posts along each row and past its ends; 0 is none.", 0, 50)
    post_height_m: float = setting(2.8, "Their height.", 1, 8)
    end_post_m: float = setting(1.0, "How far the end posts stand beyond the last trunks.", 0, 3)
    end_post_lean_deg: float = setting(0.0, "How far they lean, away from their rows.", -30, 30)
    anchor_m: float = setting(
        0.0,
        "A wire that no sensor sees runs from each one's top to the ground, this far past its foot; 0 is none.",
        0,
        10,
    )
    overhang_share: float = setting(0.1, "The share of trees with a long limb over the alley.", 0, 1)
    weeds_per_m2: float = setting(1.0, "Tufts, up to 0.3 m tall in the alleys and 0.6 m under the trees.", 0, 20)
    headland_m: float = setting(0.0, "From the ends of the rows to a fence; 0 is no fence.", 0, 50)
    visitors: int = setting(0, "People and bins that stand in the way until the robot has waited.", 0, 50)
    hedge: bool = setting(False, "The fence is a hedge in leaf.")
    ditch_m: float = setting(0.0, "From the far ends of the rows to a ditch 1.5 m wide; 0 is none.", 0, 50)
    grass_m: float = setting(0.0, "The height of unmown grass everywhere; 0 is none.", 0, 1.5)
    grass_per_m2: float = setting(200.0, "Its blades, each 15 mm wide at the foot.", 0, 2000)
    shoots: int = setting(0, "Soft shoots in each alley's way, from the ground and from the trees.", 0, 500)
    bystanders: int = setting(0, "People on the headlands, each in line with a row.", 0, 100)
    bystander_range_m: tuple[float, ...] = setting((5.0, 9.0), "How far they stand from its end: least, most.", 0, 50)
    stray_trees: int = setting(0, "Trees near the ends of rows that stand well off the line.", 0, 100)
    stray_m: float = setting(0.7, "How far off, at the most. Each is at least half as far.", 0, 5)
    hazard: str = setting("none", "A person or thing in the way.", choices=_HAZARDS)
    hazard_size_m: float = setting(
        0.0, "Its height, a limb's or post's thickness, or a hole's length; 0 is usual.", 0, 5
    )
    hazard_place_m: tuple[float, ...] = setting((8.0, 0.0), "Along the first alley, and towards the first turn.")
    hazard_stays_s: float = setting(0.0, "How long it stays once the robot is near; 0 is for ever.", 0, 3600)
    hazard_cue_m: float = setting(5.0, "A person steps in when the robot's middle is this near the place.", 0, 50)
    slope_deg: tuple[float, ...] = setting((0.0, 0.0), "Up along the rows, and up to the left.", -20, 20)
    swell_m: float = setting(0.05, "The amplitude of waves in the ground, about 20 m long.", 0, 0.5)
    bumps_m: float = setting(0.015, "The amplitude of bumps, about 2 m long.", 0, 0.1)
    start_m: float = setting(-2.0, "Where the robot starts along the first alley.", -10, 500)
    start_error: tuple[float, ...] = setting((0.1, 3.0), "It starts up to this far off: m, degrees.", 0, 45)
    slip: float = setting(0.06, "Each track's mean slip, which differs between them and wanders.", 0, 0.3)
    turn_efficiency: float = setting(0.8, "The true turn rate over the commanded one.", 0.3, 1.5)
    odometry_turn_scale: float = setting(1.25, "Odometry's turn rate over the true one.", 0.5, 2)
    command_lag_s: float = setting(0.2, "Half a delay, half the time constant of the tracks.", 0, 1)
    dropped_scans: float = setting(0.02, "The share of scans that are lost.", 0, 1)
    least_range_m: float = setting(0.4, "The lidar's driver drops nearer returns.", 0, 3)
    rain_share: float = setting(0.0, "The share of rays that meet a drop within 6 m.", 0, 1)
    dust_per_m: float = setting(0.0, "The share of rays that each metre of a drifting puff of dust stops.", 0, 10)
    lidar_latency_s: float = setting(0.0, "How late scans arrive, where no ROS is between.", 0, 5)
    odometry_latency_s: float = setting(0.0, "The same for odometry.", 0, 5)
    lidar_clock_s: float = setting(0.0, "How far the lidar's clock is ahead, where no ROS is between.")
    odometry_twist: bool = setting(True, "Whether odometry fills in its twist, or leaves it at zero.")
    missed_grips: float = setting(0.0, "The share of grips that do not take.", 0, 1)
    wire_heights_m: tuple[float, ...] = setting((), "Trellis wires along each row, which no sensor sees.", 0, 10)
    leaves_per_m: float = setting(0.0, "On each metre of a measured tree's thin wood; 0 gives each tree 2,500.", 0, 200)
    camera_noise: float = setting(1.0, "With cameras: multiplies their noise and their holes.", 0, 10)
    camera_latency_s: float = setting(0.1, "How late their frames arrive.", 0, 5)
    camera_mount_error: tuple[float, ...] = setting(
        (0.005, 0.5), "Each one's, from its description: m, degrees.", 0, 10
    )
    servo_lag_s: float = setting(0.03, "With cameras: how far the arm's joints lag; 0.02 at the least.", 0, 0.5)
    fruit_sway_m: float = setting(0.01, "With cameras: how far each fruit swings to either side.", 0, 0.1)
    stalk_length_m: float = setting(0.035, "From the top of a fruit to the limb that bears it.", 0.025, 0.3)
    stalk_strength_n: float = setting(16.0, "With cameras: the median straight pull that takes a fruit off.", 3, 300)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.first_alley + self.alleys > self.rows + 1:
            raise InputError(f"{self.alleys} alleys from alley {self.first_alley} need more than {self.rows} rows")
        if 2 * self.length_variation_m + self.tree_spacing_m > self.row_length_m:
            raise InputError("row_length_m leaves no room for two trees after length_variation_m")
        if abs(self.curvature_per_m) * max(self.rows * self.row_spacing_m, self.row_length_m / 3) > 0.8:
            raise InputError("curvature_per_m is too tight for a block of this size")
        if self.rows * self.row_length_m / self.tree_spacing_m > 5000:
            raise InputError("the block has more than 5000 trees")
        if self.ditch_m and self.curvature_per_m:
            raise InputError("a ditch needs straight rows")
        if self.anchor_m and not self.post_spacing_m:
            raise InputError("anchor wires need a post_spacing_m")
        if self.hedge and not self.headland_m:
            raise InputError("a hedge needs a headland_m")
        if self.grass_m and self.grass_per_m2 * (self.row_length_m + 16) * (self.rows + 2) * self.row_spacing_m > 5e6:
            raise InputError("the block has more than 5 million blades of grass")
        if self.tree == "measured" and not self.tree_folder:
            raise InputError("measured trees need a tree_folder")


def builtin_scenarios() -> list[str]:
    return sorted(path.stem for path in (DATA / "scenarios").glob("*.yaml"))


def load_scenario(name: str | Path) -> Scenario:
    """A built-in name, or a YAML file."""
    path = DATA / "scenarios" / f"{name}.yaml" if name in builtin_scenarios() else Path(name)
    with naming(name):
        if not path.exists():
            raise InputError(f"no such file, and not one of {', '.join(builtin_scenarios())}")
        values = read_yaml(path)
        if (version := values.pop("version", FORMAT_VERSION)) != FORMAT_VERSION:
            raise InputError(f"version {version!r} is not one that this release reads ({FORMAT_VERSION})")
        if isinstance(folder := values.get("tree_folder"), str) and folder:
            values["tree_folder"] = str(path.parent / folder)
        return Scenario.from_mapping(values)
