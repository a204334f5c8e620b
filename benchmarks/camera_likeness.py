"""A simulated frame of a fruiting wall beside the real ones: the pictures, and figures for the leaves and the depth."""

from dataclasses import replace

import cv2
import numpy as np

from benchmarks import DATA, FIRST_SEED
from benchmarks.output import publish, table
from benchmarks.seeing import BLOCKS
from orchard.geometry import Array, transform
from orchard.io.camera_file import read_camera
from orchard.io.images.files import read_frame
from orchard.perception.camera import OPTICAL, Camera, Frame
from orchard.perception.depth_view import DepthView
from orchard.perception.leaves import leaf_pixels
from orchard.perception.settings import PerceptionSettings
from orchard.sim.camera import DepthFaults, Light, Renderer, sensed_colour, sensed_depth
from orchard.sim.rig import fruit_surfaces, still_life
from orchard.sim.world import World

_CAMERA = Camera(640, 360, 917 / 3, 917 / 3, 319.5, 179.5)  # the real one's, at a third of its size
_ROW_WITHIN_M = 2.2
_MIDDLE = np.s_[90:270, 200:440]  # the real depth camera covers no more than this


def real(name: str) -> Frame:
    folder = DATA / "rgbd"
    frame = read_frame(folder / f"{name}.jpg", folder / f"{name}_depth.png", read_camera(folder / "camera.yaml"))
    assert frame.depth is not None
    return Frame(
        name, cv2.resize(frame.colour, (640, 360), interpolation=cv2.INTER_AREA), frame.depth[1::3, 1::3], _CAMERA
    )


def rendered() -> Frame:
    """From 1.38 m up and 1.5 m before the row, as the real ones are."""
    world, random = World(replace(BLOCKS["a wall on wires"], row_length_m=7), FIRST_SEED), np.random.default_rng(0)
    fruit = [each.shifted(row[:3]) for each, row in zip(fruit_surfaces(world, random), world.canopy.fruit, strict=True)]
    foot = world.terrain.lift(world.layout.to_world(3.3, world.layout.rows[1] - 1.5))
    pose = transform(foot + np.array([0, 0, 1.38]), (0, 0, world.layout.side * np.pi / 2)) @ OPTICAL
    picture = Renderer([*still_life(world, random), *fruit]).picture(_CAMERA, pose, Light())
    depth = sensed_depth(picture.depth, DepthFaults(), random)
    return Frame("simulated", sensed_colour(picture.colour, random), depth, _CAMERA)


def _row(frame: Frame) -> list[object]:
    assert frame.depth is not None
    view = DepthView(frame.colour, frame.depth, _CAMERA, np.eye(4), PerceptionSettings())
    leaves = leaf_pixels(view.colour, view.depth, _CAMERA.fx, np.zeros(view.depth.shape, bool))[_MIDDLE]
    depth = view.depth[_MIDDLE]
    on_the_row = (depth > 0) & (depth < _ROW_WITHIN_M)
    return [frame.name, f"{(depth > 0).mean():.0%}", f"{on_the_row.mean():.0%}", f"{leaves[on_the_row].mean():.0%}"]


def _depth_picture(depth: Array) -> Array:
    shades = cv2.applyColorMap((255 * (depth / 3).clip(0, 1)).astype(np.uint8), cv2.COLORMAP_TURBO)
    return shades * (depth > 0)[..., None]


def main() -> None:
    frames = [real("121804"), real("192424"), rendered()]
    columns = ("frame", "with depth", "with depth on the row", "of those, taken for leaves")
    publish("camera_likeness", [table("The middle of each frame", columns, [_row(frame) for frame in frames])])
    shown = [np.vstack([each.colour[..., ::-1], _depth_picture(np.asarray(each.depth))]) for each in frames[::2]]
    cv2.imwrite("out/camera_likeness.jpg", np.hstack(shown), (cv2.IMWRITE_JPEG_QUALITY, 80))


if __name__ == "__main__":
    main()
