"""A simulated block as a world for Gazebo: the same ground, trees, leaves, weeds, posts and fruit."""

from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np

from orchard import meshes
from orchard.files.access import write_text
from orchard.geometry import Array
from orchard.sim.scenery import painted
from orchard.sim.world import World

WORLD_NAME = "orchard"
STEP_S = 0.004
_SYSTEMS = {
    "physics": "Physics",
    "user-commands": "UserCommands",
    "scene-broadcaster": "SceneBroadcaster",
    "contact": "Contact",
}
_SOIL, _WOOD, _LEAF, _UNRIPE, _RIPE = "0.45 0.5 0.3", "0.45 0.33 0.2", "0.25 0.5 0.2", "0.6 0.75 0.3", "0.85 0.15 0.1"
_SKY = "0.85 0.9 1"


def write_world(world: World, folder: Path) -> Path:
    """Each ripe fruit is a model of its own, `fruit_N`, so that it can be picked."""

    def mesh(name: str, shape: meshes.Mesh, smooth: bool = False, scale: float = 1.0) -> str:
        if name not in written:
            written.add(name)
            write_text(folder / f"{name}.obj", _obj(shape, smooth))
        uri = escape(f"file://{folder.absolute()}/{name}.obj")
        return f"<geometry><mesh><uri>{uri}</uri><scale>{scale} {scale} {scale}</scale></mesh></geometry>"

    written, canopy = set[str](), world.canopy
    solid = np.vstack([canopy.branches, world.structures])
    ground = mesh("ground", world.terrain.mesh(solid[:, :2].min(axis=0), solid[:, :2].max(axis=0)))
    wood = mesh("wood", meshes.tubes(solid))
    leaves = np.vstack(world.leaves)
    # The lidar sees only visuals, and only their fronts.
    visuals = [(ground, _SOIL), (wood, _WOOD)]
    if len(leaves):
        visuals.append((mesh("leaves", meshes.triangles(np.vstack([leaves, leaves[:, ::-1]]))), _LEAF))
    if not canopy.ripe.all():
        visuals.append((mesh("unripe", meshes.balls(canopy.fruit[~canopy.ripe], bands=4), smooth=True), _UNRIPE))
    wires = np.vstack([world.wires, world.anchors])
    wood_and_wires = mesh("wood_and_wires", meshes.tubes(np.vstack([solid, wires]))) if len(wires) else wood
    ball = meshes.balls(np.array([[0, 0, 0, 1.0]]), bands=8)
    seen = "".join(_visual(i, *each) for i, each in enumerate(visuals))
    models = [
        _static("ground", f'<collision name="ground">{ground}</collision>'),
        _static(
            "trees",
            f'<collision name="wood">{wood_and_wires}</collision>{seen}'
            '<sensor name="touch" type="contact"><always_on>true</always_on><contact><collision>wood</collision>'
            f"<topic>/{WORLD_NAME}/contacts</topic></contact></sensor>",
        ),
        *(
            _static(f"fruit_{n}", _visual(0, mesh("fruit", ball, True, canopy.fruit[n, 3]), _RIPE), canopy.fruit[n, :3])
            for n in np.flatnonzero(canopy.ripe)
        ),
    ]
    systems = [
        f'<plugin filename="gz-sim-{file}-system" name="gz::sim::systems::{name}"/>' for file, name in _SYSTEMS.items()
    ]
    lines = "\n".join([*systems, *models])
    write_text(
        path := folder / f"{WORLD_NAME}.sdf",
        f"""<?xml version="1.0"?>
<sdf version="1.9"><world name="{WORLD_NAME}">
<physics name="physics" type="dart"><max_step_size>{STEP_S}</max_step_size>
<real_time_factor>1</real_time_factor></physics>
<scene><ambient>0.6 0.6 0.6</ambient><background>{_SKY}</background><grid>false</grid></scene>
<light name="sun" type="directional"><direction>-0.4 0.2 -0.9</direction><cast_shadows>false</cast_shadows></light>
<plugin filename="gz-sim-sensors-system" name="gz::sim::systems::Sensors"><render_engine>ogre2</render_engine></plugin>
{lines}
</world></sdf>
""",
    )
    return path


def loose_fruit(number: int, radius: float) -> str:
    """A fruit that falls, and reports where it is."""
    sphere, mass = f"<geometry><sphere><radius>{radius}</radius></sphere></geometry>", 3500 * radius**3
    inertia = "".join(f"<{axes}>{0.4 * mass * radius**2}</{axes}>" for axes in ("ixx", "iyy", "izz"))
    return f"""<sdf version="1.9"><model name="picked_{number}"><link name="body">
<inertial><mass>{mass}</mass><inertia>{inertia}</inertia></inertial>
<collision name="body">{sphere}</collision>{_visual(0, sphere, _RIPE)}</link>
<plugin filename="gz-sim-odometry-publisher-system" name="gz::sim::systems::OdometryPublisher">
<odom_topic>/{WORLD_NAME}/picked_fruit</odom_topic><robot_base_frame>{number}</robot_base_frame>
<odom_publish_frequency>2</odom_publish_frequency><dimensions>3</dimensions></plugin>
</model></sdf>"""


def _static(name: str, content: str, place: Array | tuple[int, ...] = (0, 0, 0)) -> str:
    pose = f"<pose>{place[0]} {place[1]} {place[2]} 0 0 0</pose>"
    return f'<model name="{name}"><static>true</static>{pose}<link name="body">{content}</link></model>'


def _visual(index: int, geometry: str, colour: str) -> str:
    material = f"<material><ambient>{colour} 1</ambient><diffuse>{colour} 1</diffuse></material>"
    return f'<visual name="part_{index}">{geometry}{material}</visual>'


def _obj(mesh: meshes.Mesh, smooth: bool) -> str:
    """With normals, without which DART takes no mesh. Faces that have no area are left out."""
    a, b, c = mesh.vertices[mesh.faces].transpose(1, 0, 2)
    areas = np.linalg.norm(normals := np.cross(b - a, c - a), axis=1)
    faces, normals = mesh.faces[areas > 1e-10] + 1, normals[areas > 1e-10] / areas[areas > 1e-10, None]
    lines = ["o shape", *(f"v {x:.5f} {y:.5f} {z:.5f}" for x, y, z in mesh.vertices.tolist())]
    of_corners = np.repeat(np.arange(1, len(faces) + 1)[:, None], 3, axis=1)
    if smooth:
        normals, of_corners = painted(mesh, (0, 0, 0)).normals, faces
    lines += [f"vn {x:.3f} {y:.3f} {z:.3f}" for x, y, z in normals.tolist()]
    lines += [f"f {i}//{p} {j}//{q} {k}//{r}" for i, j, k, p, q, r in np.hstack([faces, of_corners]).tolist()]
    return "\n".join(lines) + "\n"
