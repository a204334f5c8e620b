"""Draws the README's animation: the robot with the lift, as it picks `showcase` through its cameras."""

import math
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import trimesh
from PIL import Image

from orchard import meshes
from orchard.arm.packages import Packages
from orchard.arm.robot_xml import read_xml
from orchard.geometry import Array, apply, transform
from orchard.harvest.settings import HarvestSettings
from orchard.io.journal import Journal
from orchard.perception.camera import OPTICAL, Camera
from orchard.resources import DATA
from orchard.sim import scenery
from orchard.sim.camera import Light, Renderer
from orchard.sim.demo import SeeingRobot
from orchard.sim.feeling_picker import FeelingPicker
from orchard.sim.rig import fruit_surfaces, still_life
from orchard.sim.scenario import load_scenario
from orchard.sim.simulation import STEP_S, Simulation

_FILE = Path("docs/images/picking.gif")
_SPEED_UP, _FRAME_S, _FRUIT_SHOWN = 3, 0.08, 3
_CAMERA, _SHRINK = Camera(1120, 760, 980.0, 980.0, 559.5, 379.5), 2  # drawn large and shrunk, for smooth edges
_VIEWPOINT = transform((-1.5, -1.5, 2.0), (0, math.radians(12), math.radians(38)))
_LIGHT = Light((-0.5, -0.7, 0.8))


def _link_surfaces() -> list[tuple[str, scenery.Surface]]:
    """The visuals of the robot's description, each in its link's frame."""
    path = DATA / "urdf" / "orchard_robot.urdf.xacro"
    robot = read_xml(path, {"lift": "true", "cameras": "true"}, Packages(path))
    colours = {each.get("name"): _numbers(each, "color", "rgba")[:3] for each in robot.findall("material")}
    surfaces = []
    for link in robot.findall("link"):
        for visual in link.findall("visual"):
            pose = transform(_numbers(visual, "origin", "xyz"), _numbers(visual, "origin", "rpy"))
            corners = apply(pose, _solid(visual).triangles)
            colour = colours[visual.findall("material")[0].get("name")]
            surfaces.append((link.attrib["name"], scenery.painted(meshes.triangles(corners), colour, gloss=0.2)))
    return surfaces


def _solid(visual: Element) -> trimesh.Trimesh:
    shape = visual.findall("geometry/*")[0]
    if shape.tag == "box":
        return trimesh.creation.box(_numbers(visual, "geometry/box", "size"))
    if shape.tag == "sphere":
        return trimesh.creation.icosphere(2, float(shape.attrib["radius"]))
    return trimesh.creation.cylinder(float(shape.attrib["radius"]), float(shape.attrib["length"]), sections=24)


def _numbers(parent: Element, child: str, attribute: str) -> Array:
    return np.array(parent.findall(child)[0].attrib[attribute].split(), float)


def main() -> None:
    simulation = Simulation(load_scenario("showcase"), cameras=True, lift=True)
    robot, picker = SeeingRobot(simulation, HarvestSettings(), Journal()), simulation.picker
    random = np.random.default_rng(0)
    background = Renderer(still_life(simulation.world, random))
    fruit, links = fruit_surfaces(simulation.world, random), _link_surfaces()

    def draw() -> Image.Image:
        assert isinstance(picker, FeelingPicker)
        centres = picker.fruit_at(simulation.time)
        moving = [fruit[number].shifted(centres[number]) for number in np.flatnonzero(picker.visible)]
        for link, surface in links:
            vertices = apply(simulation.pose @ picker.arm.pose(picker.positions, link), surface.mesh.vertices)
            moving.append(scenery.painted(surface.mesh._replace(vertices=vertices), surface.colours, gloss=0.2))
        picture = background.picture(_CAMERA, _VIEWPOINT @ OPTICAL, _LIGHT, Renderer(moving))
        return Image.fromarray(picture.colour).reduce(_SHRINK)

    robot.start()
    frames = []
    while robot.mission.active and len(picker.binned) < _FRUIT_SHOWN:
        robot.step()
        if robot.navigator.status().place.x > 2 and simulation.steps % round(_SPEED_UP * _FRAME_S / STEP_S) == 0:
            frames.append(draw())
    # With one palette and no dithering, the background is stored only once.
    palette = frames[len(frames) // 2].quantize(255, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(_FILE, save_all=True, append_images=rest, duration=round(1000 * _FRAME_S), loop=0)
    print(f"{_FILE}: {len(frames)} frames, {_FILE.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
