"""Puts a tree in leaf, photographs it, and writes the pictures as a user's views file."""

import json
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image

from orchard.geometry import Array, transform
from orchard.perception.camera import OPTICAL, Camera
from orchard.sim import scenery
from orchard.sim.camera import DepthFaults, Light, Renderer, sensed_colour, sensed_depth
from orchard.sim.scenery import Surface
from orchard.trees import Tree

CAMERA = Camera(848, 480, 610.0, 610.0, 423.5, 239.5)  # as a RealSense D435's colour
_GRASS = (0.4, 0.45, 0.25)


def in_leaf(tree: Tree, leaves_per_metre: float, random: Generator) -> list[Surface]:
    """Its wood, leaves and fruit, and then the ground."""
    skins = scenery.skins_for(tree.ripe, random)
    lowest = (tree.fruit[:, 2] - tree.fruit[:, 3]).min(initial=0)
    return [
        scenery.wood(tree.branches),
        scenery.leaves_on(tree.branches, leaves_per_metre, random),
        scenery.fruit(tree.fruit, skins, random),
        scenery.ground(lowest, _GRASS),
    ]


def looking_at(eye: Array, target: Array) -> list[float]:
    """A level camera's pose, as a views file has it."""
    x, y, z = target - eye
    return [*eye.tolist(), 0.0, math.degrees(math.atan2(-z, math.hypot(x, y))), math.degrees(math.atan2(y, x))]


def write_views(
    folder: Path,
    surfaces: Sequence[Surface],
    poses: Sequence[Sequence[float]],
    clear: Sequence[Sequence[float]],
    random: Generator,
    faults: DepthFaults | None = None,
) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    calibration = {"image_width": CAMERA.width, "image_height": CAMERA.height}
    (folder / "camera.yaml").write_text(
        json.dumps(calibration | {"camera_matrix": {"data": CAMERA.matrix.ravel().tolist()}})
    )
    renderer, light, views = Renderer(surfaces), Light(random.normal(0, 0.6, 3) + (0, 0, 1)), []
    for number, pose in enumerate(poses):
        picture = renderer.picture(CAMERA, transform(pose[:3], np.radians(pose[3:])) @ OPTICAL, light)
        depth = sensed_depth(picture.depth, faults or DepthFaults(), random)
        Image.fromarray(sensed_colour(picture.colour, random)).save(folder / f"{number}.jpg", quality=92)
        Image.fromarray((1000 * depth).round().astype(np.uint16)).save(folder / f"{number}.png", compress_level=1)
        views.append({"colour": f"{number}.jpg", "depth": f"{number}.png", "camera": "camera.yaml", "pose": list(pose)})
    (folder / "views.yaml").write_text(json.dumps({"version": 1, "views": views, "clear": list(clear)}))
    return folder / "views.yaml"
