"""Files, rows, photos and harvests. With `orchard.arm` and `orchard.planning`, this is the public interface."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from orchard.arm import Arm
from orchard.errors import InputError
from orchard.geometry import Array, transform
from orchard.harvest.planning.from_views import guarded_harvester, look_around
from orchard.harvest.planning.harvester import Harvester, HarvestPlan, plan_harvest
from orchard.harvest.planning.offline import clear_home
from orchard.harvest.scene import scene_around
from orchard.harvest.settings import HarvestSettings
from orchard.io.camera_file import read_camera
from orchard.io.clouds.scans import read_scans
from orchard.io.images.files import as_colour, checked_frame, read_colour, read_depth
from orchard.io.obstacle_files import read_obstacles
from orchard.io.scene_file import SceneFile, read_scene
from orchard.io.views_file import Views, read_views
from orchard.navigation.rows.fit import fit_rows
from orchard.navigation.rows.reported import Rows
from orchard.navigation.scan import Scan, survey
from orchard.navigation.settings import NavigatorSettings
from orchard.perception.camera import Camera
from orchard.perception.detector import Detector
from orchard.perception.fruit import Detection, measure_fruit
from orchard.perception.settings import PerceptionSettings
from orchard.perception.tracks import Track

__all__ = [
    "Camera", "Detection", "HarvestSettings", "InputError", "NavigatorSettings", "PerceptionSettings", "Rows",
    "find_rows", "harvest", "harvest_views", "read_camera", "read_obstacles", "read_scans", "read_scene", "read_views",
    "see",
]  # fmt: skip


def find_rows(points: ArrayLike, settings: NavigatorSettings | None = None) -> Rows | None:
    """The alley in one scan, from rows of x, y and z in the lidar's frame. None if there are no rows."""
    points, settings = np.asarray(points), settings or NavigatorSettings()
    if points.ndim != 2 or points.shape[1] != 3 or points.dtype.kind not in "fiu":
        raise InputError(f"points must be rows of x, y and z, not an array of shape {points.shape}")
    seen = survey(Scan(0.0, points), settings)
    fit = fit_rows(seen, settings) if seen else None
    return Rows.of(fit) if fit else None


def harvest(
    arm: Arm, scene: SceneFile, base: Sequence[float] = (0, 0, 0, 0), settings: HarvestSettings | None = None
) -> HarvestPlan:
    """Plans the picking of a scene from `read_scene`. `base` is the arm's root in it: x, y, z and yaw in radians."""
    settings = settings or HarvestSettings()
    around = scene_around(scene.tree, _base_pose(base), scene.others)
    return plan_harvest(Harvester(clear_home(arm, around, settings), around, settings))


def see(
    image: str | Path | ArrayLike,
    depth: str | Path | ArrayLike | None = None,
    camera: Camera | None = None,
    settings: PerceptionSettings | None = None,
    model: str | Path | None = None,
) -> list[Detection]:
    """The fruit in one image, best first.

    `image` is a file, or an 8-bit grey, RGB or RGBA array. `depth` is a file, or an array of 16-bit millimetres or
    float metres, and needs the `camera` from `read_camera`. `model` is an ONNX file to use instead of ours.
    """
    colour = read_colour(image) if isinstance(image, str | Path) else as_colour(np.asarray(image))
    if depth is not None:
        depth = read_depth(depth) if isinstance(depth, str | Path) else np.asarray(depth)
    frame, settings = checked_frame("", colour, depth, camera), settings or PerceptionSettings()
    return measure_fruit(frame, Detector(settings, model).detect(colour).fruit, settings)


def harvest_views(
    arm: Arm,
    views: Views,
    base: Sequence[float] = (0, 0, 0, 0),
    settings: HarvestSettings | None = None,
    perception: PerceptionSettings | None = None,
    model: str | Path | None = None,
) -> tuple[HarvestPlan, list[Track]]:
    """As `harvest`, for what the views from `read_views` show. Also returns the fruit, in the order of its ids."""
    pose = _base_pose(base)
    surroundings = look_around(views, arm, pose, perception or PerceptionSettings(), model)
    harvester = guarded_harvester(arm, surroundings, pose, settings or HarvestSettings())
    return plan_harvest(harvester), surroundings.fruit.tracks


def _base_pose(base: Sequence[float]) -> Array:
    if len(base) != 4 or not all(map(math.isfinite, base)):
        raise InputError("base must be four finite numbers: x, y, z and yaw")
    return transform(base[:3], (0, 0, base[3]))
